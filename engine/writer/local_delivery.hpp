// A writer's links to its readers on this host.
//
// The service half publishes them as an immutable list, which the application's half reads under
// its own lock. An old list is freed once that lock has been seen free, or its holder has moved on.
#pragma once

#include <atomic>
#include <memory>
#include <span>
#include <vector>

#include "core/base/function_ref.hpp"
#include "engine/runtime/lock.hpp"
#include "engine/writer/reader_progress.hpp"
#include "shm/link/outbound_link.hpp"

namespace gannet::engine {

struct LinkedReader {
  std::shared_ptr<shm::OutboundLink> link;
  std::shared_ptr<const core::ChangeFilter> filter;
  core::Guid guid;
  bool reliable = false;
  bool may_hold_back = false;  // a reliable KEEP_ALL pair
  // Told when its ring fills. One in another process that holds the writer back is told only if the
  // writer has to wait, since that costs a system call.
  bool reminded = false;
};

class LocalDelivery {
 public:
  using Readers = std::span<const LinkedReader>;

  // The arguments outlive it.
  LocalDelivery(const Lock& application, const core::WriterHistory& history,
                const core::SequenceNumber& next_sequence, std::size_t pool_capacity);

  // For the application's half.

  // They last until the next call, or until the application's lock is released.
  Readers readers() noexcept {
    const List* const list = current_.load();  // sequentially consistent, as is the lock
    seen_.store(list->version, std::memory_order_release);  // Release (seen).
    return list->readers;
  }
  static void prefetch(Readers readers) noexcept {
    for (const LinkedReader& reader : readers) reader.link->prefetch_slot();
  }
  // Whether all of them can take the change with this number directly.
  bool prepare(Readers readers, core::SequenceNumber sequence) noexcept {
    if (has_bypassed_) [[unlikely]]
      update_bypassed(readers);
    bool all = true;
    for (const LinkedReader& reader : readers) all &= reader.link->is_ready_for(sequence);
    if (!all) in_step_version_ = no_version;
    return all;
  }
  // Those of `all` that a change directed to one reader concerns. While every link is in step, the
  // others need not hear of it, and so cost nothing.
  [[gnu::noinline]] Readers addressed(Readers all, const core::Guid& reader) noexcept;
  struct Sent {
    std::uint32_t shares = 0;  // of the chunk, which the caller must give
    bool begins_batch = false;
  };
  // To those that can. A fence follows, and then `wake`.
  static Sent send(Readers readers, const core::Change& change, bool batching) noexcept {
    Sent sent;
    for (const LinkedReader& reader : readers) {
      if (!reader.link->in_step()) continue;
      if ((reader.filter != nullptr && !reader.filter->passes(change)) ||
          bypasses(change.header, reader.guid)) {
        reader.link->skip(change.header.sequence);
        continue;
      }
      sent.begins_batch |= reader.link->append(change, batching);
      ++sent.shares;
    }
    return sent;
  }
  static void wake(Readers readers) noexcept {
    for (const LinkedReader& reader : readers) reader.link->wake_reader();
  }
  // Takes back the chunks that they have returned, where that is due or `urgent`.
  static void reclaim(Readers readers, bool urgent) noexcept {
    for (const LinkedReader& reader : readers) {
      if (!reader.link->in_step() || !(urgent || reader.link->reclaim_due())) continue;
      reader.link->reclaim();
      if (reader.reminded) reader.link->notify_if_filling();
    }
  }
  // While over half of the pool is in use, readers that may not hold the writer back get so little
  // of it that all of them together cannot exhaust it. Returns whether that is so.
  bool ration(Readers readers, std::size_t bytes_in_use) noexcept {
    const bool scarce = bytes_in_use > pool_capacity_ / 2;
    if (scarce != scarce_.load(std::memory_order_relaxed)) [[unlikely]] {
      scarce_.store(scarce, std::memory_order_relaxed);
      set_allowances(readers);
    }
    return scarce;
  }

  // For the service half.

  // The bytes of the pool that one reader may have.
  std::uint64_t quota() const noexcept;
  Readers current() const noexcept { return lists_.back()->readers; }
  void add(LinkedReader reader, bool wants_history);
  void connect(const core::Guid& reader, std::shared_ptr<shm::Ringer> ringer) const noexcept;
  void set_filter(const core::Guid& reader, std::shared_ptr<const core::ChangeFilter> filter);
  // Unless the reader never had the link, its chunks stay its own until it releases them or dies.
  void remove(const core::Guid& reader, bool never_used);
  void forget(const core::GuidPrefix& dead) noexcept;
  // Sends from the history what readers lack. Returns whether any still does.
  bool catch_up(bool insists) const noexcept;
  // The same, after showing readers the batches that wait.
  bool flush(bool insists) const noexcept;
  // The first change that the history must keep. With `until_consumed`, also what waits in the ring
  // of a reader that may hold the writer back.
  core::SequenceNumber needed_from(bool until_consumed) const noexcept;
  // Frees what is no longer used, and returns how soon to try again.
  core::Duration tidy() noexcept;
  std::uint64_t faults() const noexcept;

  // For a thread that has both halves.

  void reclaim_all() const noexcept;
  // The first change that some reader with that trait has not taken out of its ring.
  core::SequenceNumber unconsumed_from(bool LinkedReader::* trait) const noexcept;
  void for_each_progress(core::FunctionRef<void(const ReaderProgress&)> visit) const;
  // Once the pool hands out nothing more, so that what readers still hold cannot change.
  void drop_retired() noexcept;

 private:
  struct List {
    std::vector<LinkedReader> readers;  // in order of GUID
    std::uint64_t version = 0;
  };
  static constexpr std::uint64_t no_version = UINT64_MAX;

  // A reader needs every change of a coherent set or a group, to tell that it has all of its own.
  static bool bypasses(const core::ChangeHeader& header, const core::Guid& reader) noexcept {
    const core::ChangeExtras* const extras = header.extras;
    return extras != nullptr && extras->directed_to != core::Guid{} &&
           extras->directed_to != reader && extras->coherent_set == 0 &&
           extras->group_sequence == 0;
  }

  void publish(std::vector<LinkedReader> readers);
  [[gnu::noinline]] void set_allowances(Readers readers) const noexcept;
  // Tells the links that are in step of the changes that `addressed` has kept from them.
  [[gnu::noinline]] void update_bypassed(Readers readers) const noexcept;
  bool drop_old_lists() noexcept;

  std::atomic<const List*> current_;
  std::atomic<std::uint64_t> seen_{0};
  std::uint64_t in_step_version_ = no_version;  // the application's: all of that list are in step
  bool has_bypassed_ = false;                   // the application's
  const core::SequenceNumber& next_sequence_;   // the application's
  const std::size_t pool_capacity_;
  std::atomic<bool> scarce_{false};
  const Lock& application_;
  const core::WriterHistory& history_;
  std::vector<std::unique_ptr<const List>> lists_;  // the current one comes last
  std::vector<LinkedReader> retired_;
};

}  // namespace gannet::engine
