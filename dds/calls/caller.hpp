// The client's side of a service, for any type.
//
// A request waits here until both endpoints of one server are matched, and is then sent once, to
// that server alone. The server in its turn waits for the client's reader: so no reply is lost to
// discovery, and no request is run twice.
#pragma once

#include "core/memory/hash_index.hpp"
#include "core/memory/intrusive_list.hpp"
#include "core/memory/object_pool.hpp"
#include "core/memory/timer_heap.hpp"
#include "dds/calls/channel.hpp"

namespace gannet::calls {

// The caller's until it has been seen to end, and then its holder's to read.
struct Call {
  enum class Stage : std::uint8_t { unsent, sent, ended, seen };

  Stage stage = Stage::unsent;
  Error error = Error::none;
  Received reply;         // also that of a failure
  std::uint64_t tag = 0;  // the holder's

  Message request;
  core::SequenceNumber sequence = 0;
  core::InstanceHandle server = 0;  // its writer
  core::ListHook<Call> by_stage;
  core::HashHook<Call> by_sequence;
  core::TimerHook timer;
};

class Caller final : public Channel {
 public:
  // The writer must not block. Every call must be released before this ends.
  explicit Caller(Ends ends) : Channel(std::move(ends), engine::ServiceSide::client) {}

  // Takes over the request if it succeeds. `sent` says whether it has left already.
  Error start(Message& request, core::Duration timeout, Call*& call, bool& sent) noexcept;
  // Each of these three sees the end of the call that it reports.
  bool has_ended(Call& call) noexcept;
  Error wait(Call& call) noexcept;
  Call* next_ended() noexcept;
  // A request that has not left yet never will, and a later reply is dropped.
  void release(Call& call) noexcept;

  // While a call has ended unseen.
  bool triggered() noexcept override;
  Error wait_for_server(core::Duration timeout) noexcept;
  bool has_unsent() noexcept;
  void wait_until_sent() noexcept;

 private:
  struct Server {
    core::InstanceHandle writer = 0;
    core::InstanceHandle reader = 0;
    core::ChangeExtras extras;  // of a request
    bool uses_headers = false;
  };
  using Calls = core::IntrusiveList<Call, &Call::by_stage>;

  // It may leave replies to others once `awaited` has ended.
  void advance(bool timed, const Call* awaited = nullptr) noexcept;
  void follow_servers() noexcept;
  void choose_server() noexcept;
  void take_replies(const Call* awaited) noexcept;
  void send_waiting() noexcept;
  Error send_request(Call& call) noexcept;
  void unlink(Call& call) noexcept;
  void end(Call& call, Error error) noexcept;
  bool see(Call& call) noexcept;
  void update_due() noexcept { set_due(std::min(deadlines_.next_due(), retry_at_)); }

  std::optional<Server> server_;  // it stays with one, so that requests keep their order
  bool closed_ = false;
  Instant retry_at_ = core::never;  // while the writer has no room
  core::ObjectPool<Call> records_;
  Calls unsent_;
  Calls sent_;
  Calls ended_;
  core::HashIndex<Call, &Call::by_sequence> by_sequence_;
  core::TimerHeap<Call, &Call::timer> deadlines_;
};

}  // namespace gannet::calls
