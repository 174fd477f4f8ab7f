// A reader's samples and instances, under every policy that decides what the application sees
// (DDS 2.2.2.5). All transports feed the same cache. One thread at a time owns it.
//
// reader_cache.cpp takes changes in, reader_access.cpp hands samples out, and reader_timers.cpp
// applies the policies that depend on time. reader_steps.hpp has what is inline.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "core/base/function_ref.hpp"
#include "core/history/instance_table.hpp"
#include "core/history/reader_records.hpp"
#include "core/history/sample_objects.hpp"
#include "core/qos/qos.hpp"

namespace gannet::core {

// Asked only where a policy needs the time, so that other topics pay for no clock.
class Clock {
 public:
  virtual Instant now() const noexcept = 0;
  virtual Timestamp wall() const noexcept = 0;

 protected:
  ~Clock() = default;
};

enum class Admission { done, instances_limit, samples_limit, per_instance_limit };

struct ReaderCacheCounts {
  std::uint64_t samples = 0;
  std::uint64_t bytes = 0;
  std::uint64_t malformed = 0;
  std::uint64_t filtered = 0;
  std::uint64_t replaced = 0;
  std::uint64_t expired = 0;
};

class ReaderCache {
 public:
  // The arguments outlive the cache. `instance_limit` applies where the QoS sets none.
  ReaderCache(const xtypes::TypeSupport& type, const Qos& qos, const Clock& clock,
              std::size_t instance_limit);
  ~ReaderCache();

  void reserve(std::size_t samples, std::size_t size);
  void limit_key_bytes(std::size_t bytes) noexcept { instances_.limit_key_bytes(bytes); }
  void set_filter(const PayloadFilter* filter) noexcept;
  // After a policy that depends on time has changed.
  void restart_timers() noexcept;

  // Takes over `body` if the result is `done`, whether it kept the change or not.
  Admission admit(Source& source, const ChangeHeader& header, const Body& body) noexcept;
  // The same, where the caller knows the key, and perhaps the handle that the instance must have.
  Admission admit(Source& source, const ChangeHeader& header, const Body& body,
                  std::span<const std::byte> key, InstanceHandle handle) noexcept;
  // Whether one more sample of this writer is one of a keyless topic that no policy has anything to
  // say about.
  inline bool is_simple(const Source& source) const noexcept;
  // The short way for such a one. If false, it has done nothing.
  inline bool admit_simply(const Source& source, const ChangeHeader& header,
                           const Body& body) noexcept;
  // Whether this writer's samples may go around the cache, which is empty. If so they may until the
  // cache or the source is changed by any other call than the next two. The passage is vacant.
  inline bool open(Passage& passage, const Source& source) const noexcept;
  // Takes a sample at once, and its body, into an open and vacant passage. If false, it has not.
  inline bool pass(Passage& passage, const ChangeHeader& header, const Body& body,
                   bool decodes) noexcept;
  inline void vacate(Passage& passage) noexcept;
  // The writer is gone or no longer alive: it gives up all its instances.
  void withdraw(Source& source) noexcept;
  // Drops every sample that is not on loan.
  void clear() noexcept;

  // Appends the selected samples, which stay valid until they are released.
  void collect(const Selection& selection, std::vector<Sample>& samples);
  void release(std::span<const Sample> samples) noexcept;
  // Visits the selected samples without changing them, until `visit` returns false.
  void peek(const Selection& selection, FunctionRef<bool(const CachedSample&)> visit) noexcept;

  // Reports missed deadlines and does all else that is due.
  void on_timer(Instant now, FunctionRef<void(InstanceHandle)> deadline_missed) noexcept;
  // Never later than what is next due, and cheap.
  Instant next_deadline() const noexcept { return next_deadline_; }

  const InstanceTable<ReaderInstance>& instances() const noexcept { return instances_; }
  // Grows whenever there is something new to read.
  std::uint64_t news() const noexcept { return news_; }
  bool empty() const noexcept { return arrivals_.empty(); }
  std::size_t size() const noexcept { return valid_samples_; }
  InstanceHandle last_rejected() const noexcept { return last_rejected_; }
  const ReaderCacheCounts& counts() const noexcept { return counts_; }

 private:
  using TimerList = IntrusiveList<ReaderInstance, &ReaderInstance::by_timer>;
  using InstanceList = IntrusiveList<ReaderInstance, &ReaderInstance::with_samples>;
  using SampleList = IntrusiveList<CachedSample, &CachedSample::of_instance>;
  using ArrivalList = IntrusiveList<CachedSample, &CachedSample::by_arrival>;

  void find_simple_depth() noexcept;
  static inline void fill(CachedSample& sample, const Source& source, const ChangeHeader& header,
                          const Body& body) noexcept;
  bool extract_key(const ChangeHeader& header, const xtypes::Payload& payload) noexcept;
  Admission admit_to(ReaderInstance& instance, Source& source, const ChangeHeader& header,
                     const Body& body) noexcept;
  Admission admit_sample(ReaderInstance& instance, Source& source, const ChangeHeader& header,
                         const Body& body) noexcept;
  Admission room_in(const ReaderInstance& instance) const noexcept;
  bool prevails(ReaderInstance& instance, Source& source, const ChangeHeader& header) noexcept;
  bool register_writer(ReaderInstance& instance, Source& source) noexcept;
  [[gnu::noinline]] void unregister_writer(Registration* registration,
                                           Timestamp timestamp) noexcept;
  void set_liveness(ReaderInstance& instance, std::uint8_t liveness) noexcept;
  [[gnu::noinline]] void end_life(ReaderInstance& instance, std::uint8_t liveness,
                                  const Source& source, Timestamp timestamp) noexcept;
  void store(ReaderInstance& instance, CachedSample* sample) noexcept;
  inline void append(ReaderInstance& instance, CachedSample* sample) noexcept;
  inline void link(ReaderInstance& instance, CachedSample* sample) noexcept;
  void unlink(CachedSample* sample) noexcept;
  void destroy(CachedSample* sample) noexcept;
  void remove_if_unused(ReaderInstance& instance) noexcept;

  template <class Visit>
  void for_each_selected(const Selection& selection, Visit visit);
  bool take_all(const Selection& selection, std::vector<Sample>& samples);
  [[gnu::noinline]] void collect_selected(const Selection& selection, std::vector<Sample>& samples);
  static inline void describe(const ReaderInstance& instance, CachedSample& cached,
                              Sample& sample) noexcept;
  inline const void* find_in_place(const xtypes::Payload& payload) const noexcept;
  [[gnu::noinline]] bool decode(Passage& passage) noexcept;
  bool decode(CachedSample& sample);
  void finish_batch(const Selection& selection, std::span<Sample> samples) noexcept;

  Duration period_of(std::uint8_t liveness) const noexcept;
  TimerList& timers_of(std::uint8_t liveness) noexcept { return timers_[liveness >> 1]; }
  [[gnu::noinline]] void start_timer(ReaderInstance& instance) noexcept;
  void stop_timer(ReaderInstance& instance) noexcept;
  [[gnu::noinline]] bool too_soon(ReaderInstance& instance, CachedSample* sample) noexcept;
  [[gnu::noinline]] void drop_withheld(ReaderInstance& instance) noexcept;
  void deliver_withheld(ReaderInstance& instance) noexcept;
  [[gnu::noinline]] void drop_expired(Instant now) noexcept;
  void purge(ReaderInstance& instance) noexcept;

  const xtypes::TypeSupport& type_;
  const Qos& qos_;
  const Clock& clock_;
  const std::size_t instance_limit_;
  const bool keyed_;
  const bool ordered_;  // samples come out in order of arrival, not instance by instance
  const PayloadFilter* filter_ = nullptr;
  std::size_t simple_depth_ = 0;  // below this many samples, no policy of the reader applies
  // For XCDR1 and XCDR2: the encapsulation in which the type can be read where it lies.
  struct InPlace {
    xtypes::Encapsulation encapsulation;
    std::uint8_t misaligned;  // the bits that an object's address must lack
    xtypes::PlainLayout layout;
  };
  std::array<std::optional<InPlace>, 2> in_place_;
  ReaderCacheCounts counts_;

  InstanceTable<ReaderInstance> instances_;
  HashIndex<ReaderInstance, &ReaderInstance::by_key_hash> key_hashes_;
  ReaderInstance* sole_instance_ = nullptr;  // of a keyless topic
  ObjectPool<CachedSample> samples_;
  ObjectPool<Registration> registrations_;
  ObjectPool<ChangeExtras> extras_;
  SampleObjects objects_;
  SampleObjects key_objects_;  // only their key members are ever set
  xtypes::Key key_;

  InstanceList with_samples_;
  ArrivalList arrivals_;
  std::array<TimerList, 3> timers_;  // alive, disposed, without writers: each oldest first
  IntrusiveList<ReaderInstance, &ReaderInstance::by_withheld> withholding_;
  Instant next_expiry_ = never;
  Instant next_deadline_ = never;
  std::size_t valid_samples_ = 0;
  std::uint64_t news_ = 0;
  std::uint64_t batches_ = 0;
  InstanceHandle last_rejected_ = 0;
};

}  // namespace gannet::core
