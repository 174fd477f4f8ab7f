// The records that a reader's cache links together.
#pragma once

#include <cstdint>

#include "core/history/body.hpp"
#include "core/history/change.hpp"
#include "core/history/selection.hpp"
#include "core/memory/hash_index.hpp"
#include "core/memory/intrusive_list.hpp"

namespace gannet::core {

struct ReaderInstance;
struct Source;

// It lives while it is in the cache or in a batch that the application holds.
struct CachedSample {
  Body body;
  xtypes::Payload payload;
  const void* data = nullptr;  // once decoded: `object`, or a plain type where it lies
  void* object = nullptr;
  ReaderInstance* instance = nullptr;  // null once out of the cache
  ListHook<CachedSample> of_instance;
  ListHook<CachedSample> by_arrival;
  Timestamp source_timestamp;
  Instant expires = never;
  SequenceNumber sequence = 0;
  ChangeExtras* extras = nullptr;
  InstanceHandle publication = 0;
  InstanceHandle publisher = 0;
  std::int32_t disposed_generation = 0;
  std::int32_t no_writers_generation = 0;
  std::uint32_t loans = 0;
  std::uint8_t state = state::not_read;
  bool valid = false;
};

// The way around an empty cache, for one sample at a time. What the samples of one writer have in
// common is filled in when it is opened, which a polling reader does while it has nothing else to
// do.
struct Passage {
  Sample sample;
  BodyOwner* owner = nullptr;
  std::uint64_t ticket = 0;
  void* object = nullptr;  // if the sample had to be decoded
};

// Says that a writer has written an instance and not unregistered it.
struct Registration {
  Source* source = nullptr;
  ReaderInstance* instance = nullptr;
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
  IntrusiveList<Registration, &Registration::of_source> registrations;  // the cache's
};

struct ReaderInstance {
  xtypes::Key key;
  InstanceHandle handle = 0;
  HashHook<ReaderInstance> by_key;
  HashHook<ReaderInstance> by_handle;
  HashHook<ReaderInstance> by_key_hash;
  xtypes::KeyHash key_hash{};  // as its writers last sent it

  IntrusiveList<CachedSample, &CachedSample::of_instance> samples;
  std::size_t valid_samples = 0;  // all but a last one that only tells of a change of state
  IntrusiveList<Registration, &Registration::of_instance> writers;
  Source* owner = nullptr;
  std::int32_t disposed_generation = 0;
  std::int32_t no_writers_generation = 0;
  std::uint8_t view = state::is_new;
  std::uint8_t liveness = state::alive;

  Timestamp newest = no_timestamp;  // of the last change accepted, and its writer
  Guid newest_writer;
  Timestamp last_passed = no_timestamp;  // the time-based filter's
  CachedSample* withheld = nullptr;      // the newest sample that it stopped

  Instant updated{};  // what its deadline, or once not alive its purge delay, counts from
  Instant withheld_at{};
  ListHook<ReaderInstance> with_samples;
  ListHook<ReaderInstance> by_timer;  // in the list that belongs to `liveness`, if `timed`
  ListHook<ReaderInstance> by_withheld;
  bool timed = false;

  // Scratch for the ranks of one batch.
  std::uint64_t batch = 0;
  std::int32_t batch_count = 0;
  std::int32_t batch_generation = 0;
};

}  // namespace gannet::core
