// The records that a reader's cache links together.
#pragma once

#include <cstdint>
#include <optional>

#include "core/history/arbitration.hpp"
#include "core/history/body.hpp"
#include "core/history/change.hpp"
#include "core/history/clock_lag.hpp"
#include "core/history/selection.hpp"
#include "core/memory/hash_index.hpp"
#include "core/memory/intrusive_list.hpp"
#include "core/memory/timer_heap.hpp"

namespace gannet::core {

struct ReaderInstance;
struct Source;

// It lives while it is in the cache or in a batch that the application holds. One that is not
// `valid` is a notice: it only tells of the end of its instance.
struct CachedSample {
  Body body;
  xtypes::Payload payload;
  const void* data = nullptr;  // a plain type where it lies, or once decoded `object`
  void* object = nullptr;
  ReaderInstance* instance = nullptr;  // null once out of the cache
  ListHook<CachedSample> of_instance;
  Timestamp source_timestamp;
  SequenceNumber sequence = 0;
  ChangeExtras* extras = nullptr;
  InstanceHandle publication = 0;
  InstanceHandle publisher = 0;
  std::int32_t disposed_generation = 0;
  std::int32_t no_writers_generation = 0;
  std::uint32_t loans = 0;
  std::uint8_t state = state::not_read;
  bool valid = false;
  TimerHook expiry;
  ListHook<CachedSample> by_arrival;  // under ordered access
};

// Says that a writer has written an instance and not unregistered it.
struct Registration {
  Source* source = nullptr;
  ReaderInstance* instance = nullptr;
  Instant written{};  // what its claim's deadline counts from; `never` after a dispose
  ListHook<Registration> of_source;
  ListHook<Registration> of_instance;
};

// A matched writer, as the cache needs to know it. The cache's owner keeps it up to date.
struct Source {
  Guid guid;
  InstanceHandle handle = 0;
  InstanceHandle publisher = 0;
  std::int32_t strength = 0;
  Duration lifespan = forever;
  xtypes::Dialect dialect = xtypes::Dialect::standard;
  std::optional<ClockLag> clock_lag;  // unless it is known to share this host's clock
  IntrusiveList<Registration, &Registration::of_source> registrations;  // the cache's
};

struct ReaderInstance {
  // What every sample needs comes first.
  xtypes::Key key;
  HashHook<ReaderInstance> by_key;
  InstanceHandle handle = 0;
  IntrusiveList<CachedSample, &CachedSample::of_instance> samples;
  IntrusiveList<Registration, &Registration::of_instance> writers;
  ListHook<ReaderInstance> with_samples;
  std::uint32_t valid_samples = 0;  // all but a notice, which comes last
  std::int32_t disposed_generation = 0;
  std::int32_t no_writers_generation = 0;
  std::uint8_t view = state::is_new;
  std::uint8_t liveness = state::alive;
  bool end_unseen = false;  // no sample has shown the application that it is not alive

  // Scratch for the ranks of one batch.
  std::uint64_t batch = 0;
  std::int32_t batch_count = 0;
  std::int32_t batch_generation = 0;

  Instant updated{};  // what its deadline, or once not alive its purge delay, counts from
  TimerHook timer;    // no later than the next of those and the release of `withheld`
  Instant last_passed = Instant::min();  // the time-based filter's
  CachedSample* withheld = nullptr;      // the newest sample that it stopped
  Instant withheld_expires = never;
  SourceOrder order;

  struct End {
    Timestamp timestamp;
    InstanceHandle publication = 0;
    InstanceHandle publisher = 0;
  } end;  // for a notice

  HashHook<ReaderInstance> by_handle;
  HashHook<ReaderInstance> by_key_hash;
  xtypes::KeyHash key_hash{};  // as its writers last sent it
};

}  // namespace gannet::core
