// The Unix socket from a participant that has writers to one that has their readers. It carries
// the files of each link, and its closing is the news of the peer's death.
#pragma once

#include <array>
#include <chrono>
#include <cstdint>
#include <deque>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/base/guid.hpp"
#include "shm/link/layout.hpp"

namespace gannet::shm {

struct Message {
  enum class Kind : std::uint32_t {
    hello,     // each way, first: the sender's doorbells, unless it does not admit the receiver;
               // and from the writers' side, one end of a socket pair for notifications
    offer,     // from the writer: the files of a link
    withdraw,  // from the writer: it has unmatched the reader
    accept,    // from the reader: it has matched the writer and reads the link
    refuse,    // from the reader: it cannot use the link, or before its hello any; `error` says why
    drop,      // from the reader: it has unmatched the writer, and may match it again
    notification,  // each way: the receiver's endpoint should look at its links
  };

  std::uint32_t version = layout_version;
  Kind kind = Kind::hello;
  core::GuidPrefix sender{};
  core::EntityId writer = core::EntityId::unknown;
  core::EntityId reader = core::EntityId::unknown;
  std::int32_t error = 0;
  std::uint64_t link = 0;  // tells a link from an earlier one of the same pair
  std::uint64_t pool_capacity = 0;
  std::array<std::byte, 16> proof{};  // in a hello: that the sender has the domain's secret
};
static_assert(sizeof(Message) == 64);

struct Parcel {
  Message message;
  std::vector<Descriptor> files;
};

// The exchange owns all but `ring`, which the links' threads call once the peer's
// hello has come. Links keep the socket open: a writer may reuse a reader's chunks once it has
// closed.
class Channel {
 public:
  enum class Reading { parcel, nothing, closed };

  explicit Channel(Descriptor socket) noexcept : socket_(std::move(socket)) {}

  const Descriptor& socket() const noexcept { return socket_; }
  // Queues what the socket has no room for, until `flush`.
  void send(Parcel parcel);
  void flush();
  // If the kernel has refused to pass files for a second, takes the offers that wait out of the
  // queue. Each has the cause as its `error`.
  std::vector<Message> give_up_offers();
  bool has_backlog() const noexcept { return !backlog_.empty(); }
  // A parcel whose files did not fit this process's limit comes without them. One that makes no
  // sense has the version 0.
  Reading receive(Parcel& parcel);

  void adopt_doorbells(std::vector<Descriptor> files);
  // Notifications go there from now on, unless the peer has closed its end.
  void adopt_notification_socket(std::shared_ptr<const Descriptor> socket) {
    notifications_ = std::move(socket);
  }
  const Descriptor* notification_socket() const noexcept { return notifications_.get(); }
  void ring(WakeTarget target, const Message& notification) const noexcept;

 private:
  bool try_send(const Parcel& parcel) noexcept;

  Descriptor socket_;
  std::shared_ptr<const Descriptor> notifications_;
  std::deque<Parcel> backlog_;
  int refusal_ = 0;  // why the first parcel's files cannot go
  std::chrono::steady_clock::time_point refused_since_;
  std::optional<DoorbellPage> doorbells_;
  std::optional<Event> poller_;
};

}  // namespace gannet::shm
