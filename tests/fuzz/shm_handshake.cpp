// A peer on this host that sends a participant any messages with any files, and then writes
// anything into the memory that they share. The input is a run of steps, on the socket that the
// peer has opened, as a writer does, or on the one that it has accepted.
#include <fcntl.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "core/base/log.hpp"
#include "shm/exchange/exchange.hpp"
#include "shm/link/outbound_link.hpp"
#include "tests/fuzz/support/fuzzer.hpp"

namespace gannet::fuzz {
namespace {

using namespace shm;

enum class Step : std::uint8_t {
  message,
  noise,
  hang_up,
  write,
  forge_slot,
  read,
  forge_returns,
  count
};
enum class File : std::uint8_t {
  none,
  pool,
  forward,
  backward,
  forged,
  event,
  unsealed,
  tiny,
  pipe,
  count
};

constexpr std::uint64_t quota = 1 << 16;
constexpr std::size_t pool_size = 1 << 20;

// Apart from those of other fuzzers, should they share a network namespace.
core::GuidPrefix prefix(std::uint8_t number) {
  core::GuidPrefix made{number};
  const pid_t process = getpid();
  std::memcpy(&made[4], &process, sizeof process);
  return made;
}

Descriptor socket_for(const core::GuidPrefix& owner, decltype(&connect) join) {
  const std::string name = "gannet-" + core::to_string({owner}).substr(0, 26);
  sockaddr_un address{.sun_family = AF_UNIX};
  name.copy(address.sun_path + 1, name.size());
  Descriptor made(socket(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK, 0));
  const auto size = static_cast<socklen_t>(offsetof(sockaddr_un, sun_path) + 1 + name.size());
  require(join(made.get(), reinterpret_cast<const sockaddr*>(&address), size) == 0);
  return made;
}

// Takes every link, and rings every doorbell that it is told of.
class Participant final : public ExchangeEvents {
 public:
  void offered(const LinkName& name, std::unique_ptr<InboundLink> link,
               const std::string& problem) override {
    require((link == nullptr) != problem.empty());
    if (!link) return;
    link_ = std::move(link);
    exchange.accept(name);
  }
  void withdrawn(const LinkName& name) override { exchange.drop(name); }
  void accepted(const LinkName& name, std::shared_ptr<Ringer> ringer) override {
    for (const WakeTarget target : {doorbell_count - 1, wake_poller, wake_service})
      ringer->ring(target);
    exchange.withdraw(name);
  }
  void refused(const LinkName& /*name*/, const std::string& problem) override {
    require(!problem.empty());
  }
  void dropped(const LinkName& /*name*/) override {}
  void notified(core::EntityId /*local*/) override {}
  void disconnected(const core::GuidPrefix& /*peer*/, bool /*readers*/, bool /*greeted*/) override {
  }

  void read(std::uint8_t room) {
    if (!link_) return;
    const auto accept = [&](const Delivery& delivery) {
      if (room == 0) return false;
      --room;
      touch({delivery.body.data, delivery.header.size});
      delivery.body.release();
      return true;
    };
    while (link_->has_news() && link_->deliver(accept)) {
    }
    if (room == 1) link_->abandon();
    link_->report();
    link_->assertions();
    link_->caught_up();
    require(link_->idle());
  }

 private:
  Event poller_;
  std::unique_ptr<InboundLink> link_;

 public:
  Exchange exchange{{.self = prefix(1)}, poller_, *this};
};

// A real writer, whose blocks the peer can also change behind its back.
struct Writer {
  Writer() { link->start(&history); }

  SharedPool memory{pool_size, {}};
  core::ChunkPool pool{memory};
  core::WriterHistory history{pool};
  LinkFiles files;
  std::unique_ptr<OutboundLink> link = std::make_unique<OutboundLink>(memory, pool, quota, files);
  Mapping backward = map_peer_block<BackwardBlock>(files.backward, Access::write);
};

class Peer {
 public:
  Peer() { listen(listener_.get(), 4); }
  Peer(const Peer&) = delete;
  Peer& operator=(const Peer&) = delete;
  ~Peer() {
    if (!writer_) return;
    writer_->link.reset();
    writer_->pool.collect_returned();
    require(writer_->pool.chunks_in_use() == 0);
  }

  void take_step(Input& input) {
    const std::uint8_t choice = input.take();
    const bool accepted = choice >= 128;
    switch (static_cast<Step>(choice % 128 % static_cast<int>(Step::count))) {
      case Step::message:
        send_message(channel(accepted), input);
        break;
      case Step::noise: {
        const std::vector<std::byte> noise = input.part();
        send(channel(accepted).socket().get(), noise.data(), noise.size(), MSG_NOSIGNAL);
        break;
      }
      case Step::hang_up:
        channels_[accepted ? 1 : 0].reset();
        break;
      case Step::write:
        return write(input.take());
      case Step::forge_slot:
        return forge_slot(input);
      case Step::read:
        return participant_.read(input.take());
      default:
        return forge_returns(input);
    }
    // Once to accept, and once to read.
    participant_.exchange.process();
    participant_.exchange.process();
  }

 private:
  Writer& writer() { return writer_ ? *writer_ : writer_.emplace(); }
  const SharedBlock& forged() {
    return forged_ ? *forged_ : forged_.emplace("forged", sizeof(ForwardBlock), Access::write);
  }

  Channel& channel(bool accepted) {
    std::optional<Channel>& found = channels_[accepted ? 1 : 0];
    if (found) return *found;
    if (!accepted) return found.emplace(socket_for(prefix(1), connect));
    participant_.exchange.reach(prefix(2));
    return found.emplace(Descriptor(accept4(listener_.get(), nullptr, nullptr, SOCK_NONBLOCK)));
  }

  Descriptor open_file(File kind) {
    const auto copy = [](const Descriptor& file) { return Descriptor(dup(file.get())); };
    switch (kind) {
      case File::pool:
        return copy(writer().files.pool);
      case File::forward:
        return copy(writer().files.forward);
      case File::backward:
        return copy(writer().files.backward);
      case File::forged:
        return copy(forged().file);
      case File::event:
        return copy(Event().descriptor());
      case File::unsealed:
        return create_file("unsealed");
      case File::tiny:
        return SharedBlock("tiny", 100, Access::write).file;
      default:
        std::array<int, 2> ends{};
        require(pipe2(ends.data(), O_NONBLOCK) == 0);
        close(ends[0]);
        return Descriptor(ends[1]);
    }
  }

  void send_message(Channel& to, Input& input) {
    Parcel parcel{input.take<Message>()};
    for (int count = 0; count < 3; ++count) {
      const auto kind = static_cast<File>(input.take() % static_cast<int>(File::count));
      if (kind != File::none) parcel.files.push_back(open_file(kind));
    }
    to.send(std::move(parcel));
  }

  void write(std::uint32_t size) {
    auto& [memory, pool, history, files, link, backward] = writer();
    const core::ChangeExtras extras;
    core::Chunk* const chunk = pool.allocate(size + 1);
    if (chunk != nullptr) chunk->shares().store(1);
    history.append({.size = size, .extras = size % 4 == 1 ? &extras : nullptr}, chunk);
    link->reclaim();
    link->catch_up(history, nullptr, OutboundLink::Reminder::if_filling);
    history.remove(history.oldest());
  }

  void forge_slot(Input& input) {
    ForwardBlock& block = *forged().mapping.last<ForwardBlock>();
    block.wake_request = input.take<std::uint16_t>();
    block.slot(slots_forged_).content = input.take<SlotContent>();
    block.slot(slots_forged_).stamp = slots_forged_ + 1;
    ++slots_forged_;
  }

  void forge_returns(Input& input) {
    BackwardBlock& block = *writer().backward.last<BackwardBlock>();
    block.consumed = input.take();
    block.returned = input.take();
    for (std::size_t index = 0; index < 4; ++index)
      block.tickets[index] = input.take<std::uint16_t>();
    writer().link->reclaim();
    writer().link->notify_if_filling();
  }

  Descriptor listener_ = socket_for(prefix(2), bind);
  Participant participant_;
  std::array<std::optional<Channel>, 2> channels_;
  std::optional<Writer> writer_;
  std::optional<SharedBlock> forged_;
  std::uint32_t slots_forged_ = 0;
};

int open_descriptors() {
  int count = 0;
  for (int number = 0; number < 48; ++number) count += fcntl(number, F_GETFD) >= 0 ? 1 : 0;
  return count;
}

}  // namespace

Seeds make_seeds() {
  using enum Message::Kind;
  const auto message = [](int side, Message::Kind kind, File first = {}, File second = {},
                          File third = {}) {
    return choices(side) + value(Message{.kind = kind, .sender = {2}, .pool_capacity = pool_size}) +
           choices(first, second, third);
  };
  const auto slot = [](const SlotContent& content) {
    return choices(Step::forge_slot, 1, 0) + value(content);
  };
  const std::string greeting = message(0, hello, File::forged, File::event);
  const std::string reading = choices(Step::read, 1, Step::read, 9);
  return {
      greeting + message(0, offer, File::pool, File::forward, File::backward) +
          choices(Step::write, 8, Step::write, 9) + reading + choices(Step::write, 0) +
          message(0, notification) + message(0, withdraw) + choices(Step::hang_up),
      greeting + message(0, offer, File::forged, File::forged, File::backward) +
          slot({.offset = 3, .sequence = 1, .kind = gap_kind}) +
          slot({.sequence = 4, .has_extras = 1}) + slot({}) + slot({}) +
          slot({.offset = 64, .sequence = 1, .size = 8, .footprint = 64}) + reading,
      message(128, hello, File::forged, File::event) + message(128, Message::Kind::accept) +
          message(128, notification) + message(128, refuse) + message(128, drop),
      choices(Step::write, 8, Step::write, 8, Step::forge_returns, 2, 2, 1, 0, 0, 0, 0, 0, 0, 0)};
}

}  // namespace gannet::fuzz

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace gannet::fuzz;
  gannet::set_log_level(gannet::LogLevel::off);
  gannet::shm::DoorbellPage::own();
  const int before = open_descriptors();
  {
    Peer peer;
    Input input(data, size);
    for (int steps = 0; steps < 32 && !input.empty(); ++steps) peer.take_step(input);
  }
  require(open_descriptors() == before, "a descriptor was left open");
  return 0;
}
