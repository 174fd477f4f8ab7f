// Where a participant meets the others of its host: it listens under a name made from its GUID
// prefix, and connects to a peer when it first has a link to offer. One thread at a time owns it.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

#include "core/base/guid.hpp"
#include "core/base/limit_log.hpp"
#include "shm/exchange/admission.hpp"
#include "shm/exchange/channel.hpp"
#include "shm/exchange/notifications.hpp"
#include "shm/link/inbound_link.hpp"

namespace gannet::shm {

struct LinkName {
  core::Guid writer;
  core::Guid reader;
  std::uint64_t serial = 0;
};

// Called from `Exchange::process`. They may call the exchange in turn.
class ExchangeEvents {
 public:
  // For a local reader. `link` is null if it could not be mapped, and has then been refused.
  virtual void offered(const LinkName& name, std::unique_ptr<InboundLink> link,
                       const std::string& problem) = 0;
  virtual void withdrawn(const LinkName& name) = 0;
  // For a local writer.
  virtual void accepted(const LinkName& name, std::shared_ptr<Ringer> ringer) = 0;
  virtual void refused(const LinkName& name, const std::string& problem) = 0;
  virtual void dropped(const LinkName& name) = 0;
  // With EntityId::unknown, every endpoint.
  virtual void notified(core::EntityId local) = 0;
  // The peer's readers (or else its writers) have ended, or broke the protocol. If it had
  // `greeted`, and so was a working participant, it is dead or closed.
  virtual void disconnected(const core::GuidPrefix& peer, bool readers, bool greeted) = 0;

 protected:
  ~ExchangeEvents() = default;
};

// What each secret that is shared with the peer says of a statement. The first is the one to give.
using Prover = std::function<std::vector<std::array<std::byte, 32>>(const core::GuidPrefix& peer,
                                                                    const std::string& statement)>;

struct ExchangeOptions {
  core::GuidPrefix self{};
  std::string directory;  // empty for the abstract namespace
  std::vector<std::string> users;
  std::vector<std::string> groups;
  std::size_t max_peers = 4096;
  core::LimitLog* limit_log = nullptr;
  Prover prover;  // empty without security
};

// Nothing listens under the peer's name.
class NobodyListens : public std::runtime_error {
 public:
  NobodyListens() : std::runtime_error("it is on another host, or in another network namespace") {}
};

class Exchange {
 public:
  // `poller` wakes the thread that sleeps on the participant's socket.
  Exchange(const ExchangeOptions& options, const Event& poller, ExchangeEvents& events);
  ~Exchange();

  // For epoll: readable when `process` has work.
  int descriptor() const noexcept { return epoll_.get(); }
  void process();
  // Whether `process` should be called again soon, readable or not.
  bool has_backlog() const noexcept { return backlogged_; }
  // For another thread to read. `notified` tells only of those that could not go that way.
  Notifications& notifications() noexcept { return notifications_; }

  // Equal for two participants only if each can reach the other's socket while it lives. Empty
  // where that cannot be told.
  const std::string& place() const noexcept { return place_; }
  // Connects if need be. Throws std::runtime_error saying why this peer cannot have our pools.
  void reach(const core::GuidPrefix& peer);
  void offer(const LinkName& name, LinkFiles files);
  void withdraw(const LinkName& name) { tell(name, Message::Kind::withdraw); }
  void accept(const LinkName& name) { tell(name, Message::Kind::accept); }
  // `error` is an errno value. The writer then uses the network.
  void refuse(const LinkName& name, int error);
  void drop(const LinkName& name) { tell(name, Message::Kind::drop); }

 private:
  struct Connection {
    std::shared_ptr<Channel> channel;
    core::GuidPrefix peer{};
    bool outbound = false;  // our writers, its readers
    bool greeted = false;
    bool broken = false;
    std::vector<Message> early_offers;  // made before its hello
    std::vector<Parcel> held;           // until its hello has proved who it is
  };
  using Connections = std::map<int, Connection>;

  std::string path_of(const core::GuidPrefix& participant) const;
  void flush_backlogs();
  void accept_connections();
  bool turn_away_next(int error);
  void turn_away(const Descriptor& socket, int error) const noexcept;
  void add(Descriptor& socket, const core::GuidPrefix& peer, bool outbound);
  Parcel hello_for(const Descriptor& socket, const core::GuidPrefix& peer, bool outbound) const;
  std::string statement(const core::GuidPrefix& from, const core::GuidPrefix& to,
                        bool from_writers) const;
  bool is_proved(const Connection& connection, const Message& hello) const;
  bool take_hello(Connection& connection, Parcel& parcel);
  void listen_for_notifications(Channel& channel, Descriptor socket, bool outbound);
  void read(int socket);
  bool handle(Connection& connection, Parcel& parcel);
  void take_offer(const Connection& connection, const LinkName& name, Parcel& parcel);
  void remove(int socket);
  LinkName name_in(const Connection& connection, const Message& message) const;
  Message message_for(const LinkName& name, Message::Kind kind) const;
  void tell(const LinkName& name, Message::Kind kind);
  void send(const LinkName& name, Parcel parcel);

  const ExchangeOptions options_;
  const Admission admission_;
  const Event& poller_;
  ExchangeEvents& events_;
  Descriptor epoll_;
  Notifications notifications_;
  Descriptor listener_;
  Descriptor spare_;  // makes room to tell a writer that descriptors have run out
  std::string place_;
  Connections connections_;
  std::map<std::pair<core::GuidPrefix, bool>, int> sockets_;  // by peer and `outbound`
  bool backlogged_ = false;
};

}  // namespace gannet::shm
