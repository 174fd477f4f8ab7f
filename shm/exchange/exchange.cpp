#include "shm/exchange/exchange.hpp"

#include <fcntl.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstddef>
#include <filesystem>
#include <fstream>
#include <stdexcept>
#include <system_error>

namespace gannet::shm {
namespace {

class ChannelRinger final : public Ringer {
 public:
  ChannelRinger(std::shared_ptr<Channel> channel, const Message& notification)
      : channel_(std::move(channel)), notification_(notification) {}
  void ring(WakeTarget target) noexcept override { channel_->ring(target, notification_); }

 private:
  std::shared_ptr<Channel> channel_;
  Message notification_;
};

struct SocketAddress {
  explicit SocketAddress(const std::string& path) {
    if (path.size() >= sizeof address.sun_path) {
      throw std::invalid_argument("GANNET_SHM_DIRECTORY: the path is too long for a socket");
    }
    address.sun_family = AF_UNIX;
    path.copy(address.sun_path, path.size());
    size = static_cast<socklen_t>(offsetof(sockaddr_un, sun_path) + path.size());
  }
  const sockaddr* get() const { return reinterpret_cast<const sockaddr*>(&address); }

  sockaddr_un address{};
  socklen_t size = 0;
};

// A child that was forked before the socket had its owner would hide this process's end.
Descriptor open_unix_socket() {
  const core::ForkDelay delay;
  return Descriptor(socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK, 0),
                    "opening a Unix socket");
}

Descriptor accept_socket(const Descriptor& listener) {
  const core::ForkDelay delay;
  return Descriptor(accept4(listener.get(), nullptr, nullptr, SOCK_CLOEXEC | SOCK_NONBLOCK));
}

void watch_socket(const Descriptor& epoll, const Descriptor& socket, std::uint32_t events) {
  epoll_event event{.events = events, .data = {.fd = socket.get()}};
  if (epoll_ctl(epoll.get(), EPOLL_CTL_ADD, socket.get(), &event) != 0) {
    throw_system_error("watching a Unix socket");
  }
}

// A process that is killed leaves its socket in a directory, where nothing listens on it.
void remove_dead_sockets(const std::string& directory) {
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator(directory, ignored)) {
    if (!entry.path().filename().string().starts_with("gannet-") || !entry.is_socket(ignored))
      continue;
    const SocketAddress address(entry.path());
    if (connect(open_unix_socket().get(), address.get(), address.size) != 0 &&
        errno == ECONNREFUSED) {
      unlink(entry.path().c_str());
    }
  }
}

// This boot of this host, and the directory or else the network namespace.
std::string place_of(const Descriptor& listener, const std::string& directory) {
  std::string boot;
  std::ifstream("/proc/sys/kernel/random/boot_id") >> boot;
  if (boot.empty()) return {};
  if (!directory.empty()) {
    struct stat status{};
    if (stat(directory.c_str(), &status) != 0) return {};
    return boot + ":" + std::to_string(status.st_dev) + ":" + std::to_string(status.st_ino);
  }
  std::uint64_t cookie = 0;
  socklen_t size = sizeof cookie;
  if (getsockopt(listener.get(), SOL_SOCKET, SO_NETNS_COOKIE, &cookie, &size) != 0) return {};
  return boot + ":" + std::to_string(cookie);
}

Descriptor duplicate(const Descriptor& file) {
  return Descriptor(fcntl(file.get(), F_DUPFD_CLOEXEC, 0), "sharing a descriptor");
}

}  // namespace

Exchange::Exchange(const ExchangeOptions& options, const Event& poller, ExchangeEvents& events)
    : options_(options),
      admission_(options.users, options.groups),
      poller_(poller),
      events_(events),
      epoll_(Descriptor(epoll_create1(EPOLL_CLOEXEC), "creating an epoll set")),
      listener_(open_unix_socket()),
      spare_(duplicate(epoll_)) {
  const bool named = !options_.directory.empty();
  const std::string path = path_of(options_.self);
  // A socket in a directory gets its name once it listens, so that nobody takes it for a dead one.
  std::string first_path = path;
  if (named) first_path[path.rfind('/') + 1] = '.';
  const SocketAddress address(first_path);
  if (named) remove_dead_sockets(options_.directory);
  // Any writer may offer its pool. Who may map ours is decided by credentials.
  if (bind(listener_.get(), address.get(), address.size) != 0 ||
      listen(listener_.get(), SOMAXCONN) != 0 ||
      (named &&
       (chmod(first_path.c_str(), 0666) != 0 || rename(first_path.c_str(), path.c_str()) != 0))) {
    throw_system_error(named ? ("listening in GANNET_SHM_DIRECTORY " + options_.directory).c_str()
                             : "listening for shared-memory peers");
  }
  place_ = place_of(listener_, options_.directory);
  // By edge, so that a connection that cannot be accepted does not keep the thread awake.
  watch_socket(epoll_, listener_, EPOLLIN | EPOLLET);
}

Exchange::~Exchange() {
  if (!options_.directory.empty()) unlink(path_of(options_.self).c_str());
}

std::string Exchange::path_of(const core::GuidPrefix& participant) const {
  const std::string name = "gannet-" + core::to_string({participant}).substr(0, 26);
  return options_.directory.empty() ? '\0' + name : options_.directory + "/" + name;
}

void Exchange::reach(const core::GuidPrefix& peer) {
  if (sockets_.contains({peer, true})) return;
  Descriptor socket = open_unix_socket();
  const SocketAddress address(path_of(peer));
  if (connect(socket.get(), address.get(), address.size) != 0) {
    if (errno == ECONNREFUSED) throw NobodyListens();
    throw_system_error("connecting to its socket");
  }
  if (const auto objection = admission_.objection(socket)) throw std::runtime_error(*objection);
  add(socket, peer, true);
}

// A proof is good only between these two, in this place and in this direction. A writer gives its
// own only to an admitted user who listens under the reader's name, and a reader only in answer to
// that.
std::string Exchange::statement(const core::GuidPrefix& from, const core::GuidPrefix& to,
                                bool from_writers) const {
  return core::to_string({from}) + (from_writers ? " writes to " : " reads from ") +
         core::to_string({to}) + " at " + place_;
}

Parcel Exchange::hello_for(const Descriptor& socket, const core::GuidPrefix& peer,
                           bool outbound) const {
  Parcel hello{.message = {.sender = options_.self}};
  if (options_.prover) {
    const auto proofs = options_.prover(peer, statement(options_.self, peer, outbound));
    if (proofs.empty()) throw_system_error("proving this participant to a stranger", EACCES);
    std::copy_n(proofs.front().begin(), hello.message.proof.size(), hello.message.proof.begin());
  }
  if (!admission_.objection(socket)) {
    hello.files.push_back(duplicate(DoorbellPage::own().file()));
    hello.files.push_back(duplicate(poller_.descriptor()));
  }
  return hello;
}

bool Exchange::is_proved(const Connection& connection, const Message& hello) const {
  const core::GuidPrefix& peer = connection.outbound ? connection.peer : hello.sender;
  const auto is_given = [&](const auto& proof) {
    std::byte difference{};  // in a time that does not tell where they differ
    for (std::size_t index = 0; index < hello.proof.size(); ++index)
      difference |= proof[index] ^ hello.proof[index];
    return difference == std::byte{};
  };
  return std::ranges::any_of(
      options_.prover(peer, statement(peer, options_.self, !connection.outbound)), is_given);
}

// It takes the socket, unless it throws std::system_error.
void Exchange::add(Descriptor& socket, const core::GuidPrefix& peer, bool outbound) {
  const bool speaks_first = outbound || !options_.prover;
  Parcel hello = speaks_first ? hello_for(socket, peer, outbound) : Parcel{};
  std::array<int, 2> pair{-1, -1};
  if (outbound && socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, pair.data()) != 0) {
    throw_system_error("opening a pair of Unix sockets");
  }
  Descriptor own_end(pair[0]);
  if (outbound) hello.files.emplace_back(pair[1]);
  watch_socket(epoll_, socket, EPOLLIN);
  const int number = socket.get();
  const auto channel = std::make_shared<Channel>(std::move(socket));
  connections_[number] = {.channel = channel, .peer = peer, .outbound = outbound};
  if (outbound) {
    sockets_[{peer, true}] = number;
    listen_for_notifications(*channel, std::move(own_end), true);
  }
  if (speaks_first) channel->send(std::move(hello));
  backlogged_ |= channel->has_backlog();
}

void Exchange::listen_for_notifications(Channel& channel, Descriptor socket, bool outbound) {
  const auto shared = std::make_shared<const Descriptor>(std::move(socket));
  try {
    notifications_.add(shared, outbound);
  } catch (const std::system_error&) {
    return;  // closing it sends both sides' notifications to the channel's own socket
  }
  channel.adopt_notification_socket(shared);
}

void Exchange::process() {
  if (std::exchange(backlogged_, false)) {
    accept_connections();
    flush_backlogs();
  }
  std::array<epoll_event, 64> ready{};
  const int count = epoll_wait(epoll_.get(), ready.data(), static_cast<int>(ready.size()), 0);
  for (int index = 0; index < count; ++index) {
    const int socket = ready.at(static_cast<std::size_t>(index)).data.fd;
    if (socket == listener_.get()) {
      accept_connections();
    } else {
      read(socket);
    }
  }
}

void Exchange::flush_backlogs() {
  std::vector<std::pair<LinkName, int>> given_up;
  for (const auto& [socket, connection] : connections_) {
    for (const Message& offer : connection.channel->give_up_offers()) {
      given_up.emplace_back(name_in(connection, offer), offer.error);
    }
    connection.channel->flush();
    backlogged_ |= connection.channel->has_backlog();
  }
  for (const auto& [name, error] : given_up) {
    events_.refused(name, describe_failure("passing shared memory to it", error));
  }
}

void Exchange::accept_connections() {
  for (;;) {
    Descriptor socket = accept_socket(listener_);
    if (!socket) {
      if ((errno == EMFILE || errno == ENFILE) && turn_away_next(errno)) continue;
      backlogged_ |= errno != EAGAIN;
      break;
    }
    // Closing before the hello sends the writer to UDP.
    if (connections_.size() >= 2 * options_.max_peers) {
      if (options_.limit_log != nullptr) options_.limit_log->note(core::Limit::connections);
      continue;
    }
    try {
      add(socket, {}, false);
    } catch (const std::system_error& error) {
      turn_away(socket, error.code().value());
    }
  }
}

// Sets `errno` if there was no connection to turn away.
bool Exchange::turn_away_next(int error) {
  spare_ = {};
  Descriptor socket = accept_socket(listener_);
  const int failure = socket ? 0 : errno;
  if (socket) turn_away(std::exchange(socket, {}), error);
  spare_ = Descriptor(fcntl(epoll_.get(), F_DUPFD_CLOEXEC, 0));
  errno = failure;
  return failure == 0;
}

void Exchange::turn_away(const Descriptor& socket, int error) const noexcept {
  const Message refusal{.kind = Message::Kind::refuse, .sender = options_.self, .error = error};
  ::send(socket.get(), &refusal, sizeof refusal, MSG_DONTWAIT | MSG_NOSIGNAL);
}

void Exchange::read(int socket) {
  Connection& connection = connections_.at(socket);
  Parcel parcel;
  for (int count = 0; count < crowded_socket; ++count) {
    const Channel::Reading reading = connection.channel->receive(parcel);
    if (reading == Channel::Reading::nothing) return;
    if (reading == Channel::Reading::closed) {
      remove(socket);
      return;
    }
    // A peer that talks nonsense is no longer heard, but its socket still tells of its end.
    connection.broken = connection.broken || !handle(connection, parcel);
    if (connection.broken && !connection.greeted && options_.prover) return remove(socket);
  }
  events_.notified(core::EntityId::unknown);
}

bool Exchange::take_hello(Connection& connection, Parcel& parcel) {
  const Message& message = parcel.message;
  Channel& channel = *connection.channel;
  if (options_.prover && !is_proved(connection, message)) return false;
  if (!connection.outbound) {
    try {
      if (options_.prover)
        connection.held.push_back(hello_for(channel.socket(), message.sender, false));
    } catch (const std::system_error& error) {
      turn_away(channel.socket(), error.code().value());
      return false;
    }
    if (!sockets_.try_emplace({message.sender, false}, channel.socket().get()).second) return false;
    connection.peer = message.sender;
    if (parcel.files.size() == 3) {
      listen_for_notifications(channel, std::move(parcel.files.back()), false);
      parcel.files.pop_back();
    }
  }
  connection.greeted = true;
  connection.early_offers = std::vector<Message>();
  channel.adopt_doorbells(std::move(parcel.files));
  for (Parcel& held : std::exchange(connection.held, {})) channel.send(std::move(held));
  backlogged_ |= channel.has_backlog();
  return true;
}

bool Exchange::handle(Connection& connection, Parcel& parcel) {
  using enum Message::Kind;
  const Message& message = parcel.message;
  if (message.version != layout_version) return false;
  if (!connection.greeted && message.kind == Message::Kind::refuse) {
    for (const Message& early : std::exchange(connection.early_offers, {})) {
      events_.refused(name_in(connection, early),
                      describe_failure("it could not take the connection", message.error));
    }
  }
  if (connection.greeted == (message.kind == hello)) return false;
  if (message.kind == hello) return take_hello(connection, parcel);

  const bool outbound = connection.outbound;
  const LinkName name = name_in(connection, message);
  if (message.kind == notification) {
    events_.notified(outbound ? message.writer : message.reader);
  } else if (!outbound && message.kind == Message::Kind::offer) {
    take_offer(connection, name, parcel);
  } else if (!outbound && message.kind == Message::Kind::withdraw) {
    events_.withdrawn(name);
  } else if (outbound && message.kind == Message::Kind::accept) {
    events_.accepted(
        name, std::make_shared<ChannelRinger>(connection.channel, message_for(name, notification)));
  } else if (outbound && message.kind == Message::Kind::refuse) {
    events_.refused(name, describe_failure("it could not map the pool", message.error));
  } else if (outbound && message.kind == Message::Kind::drop) {
    events_.dropped(name);
  } else {
    return false;
  }
  return true;
}

void Exchange::take_offer(const Connection& connection, const LinkName& name, Parcel& parcel) {
  std::unique_ptr<InboundLink> link;
  std::string problem;
  try {
    if (parcel.files.size() != 3) {
      throw_system_error("receiving the writer's pool", EMFILE);
    }
    link = std::make_unique<InboundLink>(
        LinkFiles{std::move(parcel.files[0]), std::move(parcel.files[1]),
                  std::move(parcel.files[2]), parcel.message.pool_capacity},
        std::make_shared<ChannelRinger>(connection.channel,
                                        message_for(name, Message::Kind::notification)));
  } catch (const std::system_error& error) {
    problem = error.what();
    refuse(name, error.code().value());
  }
  events_.offered(name, std::move(link), problem);
}

void Exchange::remove(int socket) {
  epoll_ctl(epoll_.get(), EPOLL_CTL_DEL, socket, nullptr);
  const Connection connection = std::move(connections_.extract(socket).mapped());
  if (const Descriptor* const line = connection.channel->notification_socket())
    notifications_.remove(line->get());
  if (!connection.outbound && !connection.greeted) return;
  sockets_.erase({connection.peer, connection.outbound});
  events_.disconnected(connection.peer, connection.outbound, connection.greeted);
}

void Exchange::offer(const LinkName& name, LinkFiles files) {
  Parcel parcel{message_for(name, Message::Kind::offer)};
  parcel.message.pool_capacity = files.pool_capacity;
  for (Descriptor* const file : {&files.pool, &files.forward, &files.backward}) {
    parcel.files.push_back(std::move(*file));
  }
  send(name, std::move(parcel));
}

void Exchange::refuse(const LinkName& name, int error) {
  Parcel refusal{message_for(name, Message::Kind::refuse)};
  refusal.message.error = error;
  send(name, std::move(refusal));
}

LinkName Exchange::name_in(const Connection& connection, const Message& message) const {
  return {{connection.outbound ? options_.self : connection.peer, message.writer},
          {connection.outbound ? connection.peer : options_.self, message.reader},
          message.link};
}

Message Exchange::message_for(const LinkName& name, Message::Kind kind) const {
  return {.kind = kind,
          .sender = options_.self,
          .writer = name.writer.entity,
          .reader = name.reader.entity,
          .link = name.serial};
}

void Exchange::tell(const LinkName& name, Message::Kind kind) {
  send(name, {message_for(name, kind)});
}

void Exchange::send(const LinkName& name, Parcel parcel) {
  const bool outbound = name.writer.prefix == options_.self;
  const auto found = sockets_.find({outbound ? name.reader.prefix : name.writer.prefix, outbound});
  if (found == sockets_.end()) return;
  Connection& connection = connections_.at(found->second);
  if (!connection.greeted && parcel.message.kind == Message::Kind::offer) {
    connection.early_offers.push_back(parcel.message);
  }
  if (!connection.greeted && options_.prover) return connection.held.push_back(std::move(parcel));
  Channel& channel = *connection.channel;
  channel.send(std::move(parcel));
  backlogged_ |= channel.has_backlog();
}

}  // namespace gannet::shm
