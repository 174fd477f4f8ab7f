// What a client and a server have in common: a writer and a reader, what is known of their matches,
// and the threads that wait for them. It needs only the engine, and has no thread of its own: it
// gets on whenever somebody looks.
//
// `mutex_` guards all that is neither constant nor atomic. It comes before the engine's locks.
#pragma once

#include <atomic>
#include <mutex>
#include <unordered_map>

#include "engine/api/engine.hpp"

namespace gannet::calls {

using core::Instant;

// A serialized request or reply in a loan of the writer. What sends it empties it.
struct Message {
  core::Chunk* chunk = nullptr;
  std::size_t size = 0;
  xtypes::Encapsulation encapsulation = xtypes::Encapsulation::cdr_little;
};

// A request or reply that has been taken. Its object outlasts it, to be filled again.
struct Received {
  struct Destroy {
    void operator()(void* sample) const noexcept { type->destroy_sample(sample); }
    const xtypes::TypeSupport* type;
  };

  const core::Sample& sample() const noexcept { return batch->samples.front(); }

  engine::Batch* batch = nullptr;
  std::unique_ptr<void, Destroy> object{nullptr, {nullptr}};
  bool decoded = false;
};

// The owner makes the endpoints, and closes them.
struct Ends {
  std::shared_ptr<engine::Participant> participant;
  std::shared_ptr<engine::Writer> writer;
  std::shared_ptr<engine::Reader> reader;
  std::shared_ptr<const xtypes::TypeSupport> written_type;
  std::shared_ptr<const xtypes::TypeSupport> read_type;
};

class Channel {
 public:
  Channel(const Channel&) = delete;
  Channel& operator=(const Channel&) = delete;
  virtual ~Channel() = default;

  const Ends& ends() const noexcept { return ends_; }
  // Announces both endpoints.
  void enable() const;

  Error serialize(const void* sample, Message& message) const noexcept;
  Error copy(const xtypes::Payload& payload, Message& message) const noexcept;
  // Describes a loan that a plain object has been written into, and fills in its prefix.
  void complete_plain(Message& message) const noexcept;
  void discard(Message& message) const noexcept;
  // The sample where it lies, or else decoded. Null if that fails.
  const void* data_of(Received& received) const noexcept;

  // Does all that is due, and returns whether the owner has something to collect.
  virtual bool triggered() noexcept = 0;
  // When `triggered` may change without any news from the endpoints.
  Instant due() const noexcept { return due_.load(); }
  // `wake` is called, under the lock, when `triggered` may have become true or `due` earlier.
  void on_change(std::function<void()> wake);

 protected:
  struct Peer {
    core::Guid guid;
    core::Guid related;
    std::string mark;  // see `header_mark`
    bool near = false;
  };
  using Peers = std::unordered_map<core::InstanceHandle, Peer>;

  Channel(Ends ends, engine::ServiceSide side);

  // Whether the two are the halves of one client or server, as far as can be told.
  static bool belong_together(const Peer& writer, const Peer& reader) noexcept;
  static Instant now() noexcept { return std::chrono::steady_clock::now(); }

  // These need the lock.
  // Brings `writers_` and `readers_` up to date. False if they were.
  bool survey() noexcept;
  // The next valid sample, if there is one.
  Error take(Received& received) const noexcept;
  void set_due(Instant time) noexcept;
  void wake_all() const noexcept;

  // These do not.
  void give_back(Received& received) const noexcept;
  // Sends it to that reader alone, behind `header` if there is one.
  Error send(Message& message, const core::ChangeExtras& extras,
             const std::optional<engine::CallHeader>& header) noexcept;
  // Calls `done` whenever there is news or something is due, and tells it which. Gives `timeout`
  // at the deadline.
  Error await(core::FunctionRef<bool(bool timed)> done, Instant deadline) noexcept;

  const Ends ends_;
  std::mutex mutex_;
  Peers writers_;  // those that the reader has matched
  Peers readers_;

 private:
  void survey(engine::Endpoint& own, Peers& peers) const;
  Error write(Message& message, const core::ChangeExtras& extras) noexcept;
  engine::Waiter* borrow_waiter() noexcept;

  const bool keyed_;
  const xtypes::PlainLayout plain_;
  std::atomic<Instant> due_{core::never};
  std::uint32_t surveyed_ = 0;
  std::function<void()> wake_;
  std::vector<std::unique_ptr<engine::Waiter>>
      waiters_;  // one for each thread that has waited at once
  std::vector<engine::Waiter*> idle_waiters_;

  std::mutex key_mutex_;  // for these two
  xtypes::Key key_;
  std::unique_ptr<void, Received::Destroy> key_sample_;
};

}  // namespace gannet::calls
