// A reader's samples and instances, under every policy that decides what the application sees
// (DDS 2.2.2.5). All transports feed the same cache. One thread at a time owns it.
//
// It has a time of its own, which its owner moves on to each change's arrival, running the timers
// on the way. So what it holds does not depend on when it was told.
//
// reader_admission.cpp takes changes in, reader_access.cpp hands samples out, reader_timers.cpp
// applies the policies that depend on time, reader_trial.cpp tells what would fit, and
// reader_cache.cpp keeps the records.
#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <memory_resource>
#include <optional>
#include <set>
#include <span>
#include <vector>

#include "core/base/function_ref.hpp"
#include "core/history/instance_table.hpp"
#include "core/history/reader_records.hpp"
#include "core/history/sample_objects.hpp"
#include "core/memory/memory_limit.hpp"
#include "core/qos/qos.hpp"

namespace gannet::core {

// Asked only for a lifespan, so that other topics pay for no clock.
class Clock {
 public:
  // When the wall clock shows that time.
  virtual Instant instant_of(Timestamp time) const noexcept = 0;

 protected:
  ~Clock() = default;
};

// After any but the first, the cache is as it was and the body is still the caller's.
enum class Admission { done, instances_limit, samples_limit, per_instance_limit, malformed };

// Samples that the time filter withheld, and that found no room when their time came.
struct Overflow {
  std::uint64_t count = 0;
  Admission cause = Admission::done;  // of the last
  InstanceHandle instance = 0;
};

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
  using DeadlineMissed = FunctionRef<void(InstanceHandle, std::uint64_t periods)>;

  // The arguments outlive the cache. `instance_limit` applies where the QoS sets none.
  ReaderCache(const xtypes::TypeSupport& type, const Qos& qos, const Clock& clock,
              std::size_t instance_limit);
  ~ReaderCache();

  void reserve(std::size_t samples, std::size_t size);
  // For the limit, which outlives the cache: what the records take, with all that they lead to.
  void limit_memory(MemoryLimit& limit) noexcept;
  std::size_t footprint() const noexcept;
  void trim() noexcept;
  std::size_t sample_records() const noexcept { return samples_.created(); }
  void set_filter(const PayloadFilter* filter) noexcept { filter_ = filter; }

  // Takes over `body` if the result is `done`, whether it kept the change or not.
  Admission admit(Source& source, const ChangeHeader& header, const Body& body) noexcept;
  // The same, where the caller knows the key, and the handle that the instance must have.
  Admission admit(Source& source, const ChangeHeader& header, const Body& body,
                  std::span<const std::byte> key, InstanceHandle handle) noexcept;
  // A coherent set must fit as a whole, which its owner finds out with this. `admit` then holds its
  // samples to no limit of number.
  class Trial {
   public:
    explicit Trial(ReaderCache& cache) noexcept : cache_(cache) {}
    void add(Source& source, const ChangeHeader& header, const Body& body);
    Admission result() const noexcept { return result_; }

   private:
    ReaderCache& cache_;
    std::map<xtypes::Key, std::size_t> samples_of_;  // as they would be
    std::size_t new_instances_ = 0;
    std::size_t new_samples_ = 0;
    Admission result_ = Admission::done;
  };
  // If so, they need no trial.
  bool has_room_for_any(std::size_t samples) const noexcept;
  // Before a change is admitted a second time, by its original writer and number.
  void drop_unread_copy(std::span<const std::byte> key, const Guid& writer,
                        SequenceNumber sequence) noexcept;
  // A writer that is gone or no longer alive gives up one instance. False if it had none.
  bool withdraw_one(Source& source, Timestamp timestamp) noexcept;
  // Drops every sample that is not on loan.
  void clear() noexcept;

  // Fills `samples` with the selected ones, which stay valid until they are released.
  void collect(const Selection& selection, std::vector<Sample>& samples);
  void release(std::span<const Sample> samples) noexcept;
  // Visits the selected samples without changing them, until `visit` returns false.
  void peek(const Selection& selection, FunctionRef<bool(const CachedSample&)> visit) noexcept;

  // Whether a policy of the reader needs the time. A writer's lifespan does too.
  bool needs_time() const noexcept;
  Instant now() const noexcept { return now_; }
  // It never goes back. The timers up to that time have been run.
  void set_time(Instant time) noexcept { now_ = std::max(now_, time); }
  Instant next_timer() const noexcept { return std::min(timers_.next_due(), expiry_.next_due()); }
  // The same without the expiry of samples, which nobody waits for.
  Instant next_urgent_timer() const noexcept { return timers_.next_due(); }
  // Runs the next timer. No change arrives before `horizon`, which is not before that timer.
  void run_timer(Instant horizon, DeadlineMissed missed) noexcept;
  // After a change of QoS. A period that has changed starts afresh.
  void restart_timers(const Qos& former) noexcept;

  const InstanceTable<ReaderInstance>& instances() const noexcept { return instances_; }
  bool has_writers(std::span<const std::byte> key) const noexcept {
    const ReaderInstance* const instance = instances_.find(key);
    return instance != nullptr && !instance->writers.empty();
  }
  // Whether there has been something new to read since the last call.
  bool take_news() noexcept { return std::exchange(news_, false); }
  bool empty() const noexcept { return with_samples_.empty(); }
  std::size_t size() const noexcept { return valid_samples_; }
  InstanceHandle last_rejected() const noexcept { return last_rejected_; }
  bool has_overflow() const noexcept { return overflow_.count != 0; }
  Overflow take_overflow() noexcept { return std::exchange(overflow_, {}); }
  const ReaderCacheCounts& counts() const noexcept { return counts_; }

 private:
  using InstanceList = IntrusiveList<ReaderInstance, &ReaderInstance::with_samples>;
  using SampleList = IntrusiveList<CachedSample, &CachedSample::of_instance>;
  using ArrivalList = IntrusiveList<CachedSample, &CachedSample::by_arrival>;

  // A record in the cache, among the timers, and in a batch whose storage doubles.
  static constexpr std::size_t sample_bytes =
      ObjectPool<CachedSample>::record_bytes + 2 * sizeof(void*) + 2 * sizeof(Sample);
  // A record in three hash tables, the timers and `order_`, and the object of its notice.
  static constexpr std::size_t instance_bytes =
      ObjectPool<ReaderInstance>::record_bytes + 20 * sizeof(void*) + SampleObjects::overhead;

  struct Arrival {
    Source& source;
    const ChangeHeader& header;
    const Body& body;
    xtypes::Payload payload;
    const void* in_place = nullptr;
    Instant expires = never;
  };

  const void* find_in_place(const xtypes::Payload& payload) const noexcept;
  bool extract_key(const Arrival& arrival) noexcept;
  Admission pass_over(const Arrival& arrival, std::uint64_t& count) noexcept;
  Admission admit_sample(Arrival& arrival, std::span<const std::byte> key,
                         InstanceHandle handle) noexcept;
  Admission admit_to(ReaderInstance& instance, const Arrival& arrival) noexcept;
  [[gnu::noinline]] void admit_end(const Arrival& arrival, std::span<const std::byte> key) noexcept;
  void end_instance(ReaderInstance& instance, const Arrival& arrival) noexcept;
  bool has_passed_trial(const ChangeHeader& header) const noexcept {
    return qos_.presentation.coherent && header.extras != nullptr &&
           header.extras->coherent_set != 0;
  }
  bool has_room_for_instance() const noexcept { return instances_.size() < instance_limit_; }
  [[gnu::noinline]] ReaderInstance* add_instance(std::span<const std::byte> key,
                                                 InstanceHandle handle) noexcept;
  void note_key_hash(ReaderInstance& instance, const ChangeHeader& header) noexcept;
  Admission room_in(const ReaderInstance& instance) const noexcept;
  bool has_memory_for(const ReaderInstance& instance, const Arrival& arrival) noexcept;
  bool prevails(const ReaderInstance& instance, const Arrival& arrival) const noexcept;
  Registration* register_writer(ReaderInstance& instance, Source& source) noexcept;
  void unregister_writer(Registration* registration, Timestamp timestamp) noexcept;
  [[gnu::noinline]] void revive(ReaderInstance& instance) noexcept;
  void end_life(ReaderInstance& instance, std::uint8_t liveness, const Source& source,
                Timestamp timestamp) noexcept;
  void show_end(ReaderInstance& instance) noexcept;

  void store(ReaderInstance& instance, CachedSample* sample, Instant expires) noexcept;
  void link(ReaderInstance& instance, CachedSample* sample) noexcept;
  void unlink(CachedSample* sample) noexcept;
  [[gnu::noinline]] void discard(CachedSample* sample) noexcept;
  void destroy(CachedSample* sample) noexcept;
  void remove_if_unused(ReaderInstance& instance) noexcept {
    if (instance.writers.empty() && instance.samples.empty()) [[unlikely]]
      remove(instance);
  }
  [[gnu::noinline]] void remove(ReaderInstance& instance) noexcept;
  [[gnu::noinline]] void update_order(const ReaderInstance& instance) noexcept;

  template <class Visit>
  void for_each_selected(const Selection& selection, Visit visit);
  bool selects(const Selection& selection, const CachedSample& sample);
  [[gnu::noinline]] ReaderInstance* next_selected(const Selection& selection);
  [[gnu::noinline]] xtypes::Payload queried_payload(const CachedSample& sample,
                                                    std::vector<std::byte>& scratch);
  [[gnu::noinline]] void sort_by(const PayloadFilter& query, std::span<Sample> samples);
  [[gnu::noinline]] bool decode(CachedSample& sample);
  void finish_batch(const Selection& selection, std::span<Sample> samples) noexcept;

  static Duration period_of(const Qos& qos, std::uint8_t liveness) noexcept;
  Instant release_time(const ReaderInstance& instance) const noexcept;
  Instant due_time(const ReaderInstance& instance) const noexcept;
  [[gnu::noinline]] void start_period(ReaderInstance& instance) noexcept;
  [[gnu::noinline]] Instant expiry_of(const Arrival& arrival) const noexcept;
  [[gnu::noinline]] void withhold(ReaderInstance& instance, CachedSample* sample,
                                  Instant expires) noexcept;
  void drop_withheld(ReaderInstance& instance) noexcept;
  void deliver_withheld(ReaderInstance& instance) noexcept;

  const xtypes::TypeSupport& type_;
  const Qos& qos_;
  const Clock& clock_;
  const std::size_t instance_limit_;
  const std::size_t depth_;  // SIZE_MAX under KEEP_ALL
  const bool keyed_;
  const bool ordered_;     // samples come out in order of arrival, not instance by instance
  const bool arbitrates_;  // by OWNERSHIP or DESTINATION_ORDER
  bool news_ = false;
  const PayloadFilter* filter_ = nullptr;
  MemoryLimit* memory_ = nullptr;
  // For XCDR1 and XCDR2: the encapsulation in which the type can be read where it lies.
  struct InPlace {
    xtypes::Encapsulation encapsulation;
    std::uint8_t misaligned;  // the bits that an object's address must lack
    xtypes::PlainLayout layout;
  };
  std::array<std::optional<InPlace>, 2> in_place_;
  Instant now_{};
  InstanceList with_samples_;
  std::size_t valid_samples_ = 0;
  std::uint64_t batches_ = 0;
  ReaderCacheCounts counts_;
  Overflow overflow_;
  xtypes::Key key_;
  ObjectPool<CachedSample> samples_;
  InstanceTable<ReaderInstance> instances_;
  TimerHeap<ReaderInstance, &ReaderInstance::timer> timers_;
  TimerHeap<CachedSample, &CachedSample::expiry> expiry_;

  // The handles of `with_samples_`, from the first selection of a next instance on.
  std::pmr::unsynchronized_pool_resource order_memory_;
  std::optional<std::pmr::set<InstanceHandle>> order_;
  ArrivalList arrivals_;
  HashIndex<ReaderInstance, &ReaderInstance::by_key_hash> key_hashes_;
  ObjectPool<Registration> registrations_;
  ObjectPool<ChangeExtras> extras_;
  SampleObjects objects_;
  SampleObjects key_objects_;  // only their key members are ever set
  std::array<std::vector<std::byte>, 2> queried_;
  InstanceHandle last_rejected_ = 0;
};

}  // namespace gannet::core
