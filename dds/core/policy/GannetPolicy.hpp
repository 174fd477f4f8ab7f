// Gannet's own QoS policies. Their ids are in the range that the standard leaves to vendors.
#pragma once

#include <utility>

#include "dds/core/policy/CorePolicy.hpp"

namespace gannet::policy {

// What a writer or reader sets aside and prefaults when it is enabled. A `sample_size` of 0 is the
// largest that a bounded type allows, and a `pool_limit` of 0 the default, both in bytes.
class Memory {
 public:
  static constexpr gannet::detail::PolicyTraits traits{0x8000, "Memory", false};

  Memory(std::size_t samples = 0, std::size_t sample_size = 0, std::size_t pool_limit = 0,
         bool lock = false, bool huge_pages = false)
      : samples_(samples),
        sample_size_(sample_size),
        pool_limit_(pool_limit),
        lock_(lock),
        huge_pages_(huge_pages) {}

  // How many are made ready.
  GANNET_POLICY_FIELD(Memory, std::size_t, samples)
  // Their serialized size.
  GANNET_POLICY_FIELD(Memory, std::size_t, sample_size)
  // The most that the pool may grow to.
  GANNET_POLICY_FIELD(Memory, std::size_t, pool_limit)
  // Whether the pool is locked in memory.
  GANNET_POLICY_FIELD(Memory, bool, lock)
  // Whether a writer's pool is on huge pages.
  GANNET_POLICY_FIELD(Memory, bool, huge_pages)
  bool operator==(const Memory&) const = default;

 private:
  std::size_t samples_;
  std::size_t sample_size_;
  std::size_t pool_limit_;
  bool lock_;
  bool huge_pages_;
};

// A reader that asks for its data by multicast.
class Multicast {
 public:
  static constexpr gannet::detail::PolicyTraits traits{0x8001, "Multicast", false};

  explicit Multicast(bool enabled = false) : enabled_(enabled) {}
  // The policy, turned on.
  static Multicast Enabled() { return Multicast(true); }

  // Off by default.
  GANNET_POLICY_FIELD(Multicast, bool, enabled)
  bool operator==(const Multicast&) const = default;

 private:
  bool enabled_;
};

// A reader that the application owns outright: Gannet's own threads never enter it.
class Unshared {
 public:
  static constexpr detail::PolicyTraits traits{0x8004, "Unshared", false};

  explicit Unshared(bool enabled = false) : enabled_(enabled) {}
  // The policy, turned on.
  static Unshared Enabled() { return Unshared(true); }

  // Off by default.
  GANNET_POLICY_FIELD(Unshared, bool, enabled)
  bool operator==(const Unshared&) const = default;

 private:
  bool enabled_;
};

// A writer that batches within its LatencyBudget sends once it has so many bytes; 0 is the default.
class Batch {
 public:
  static constexpr detail::PolicyTraits traits{0x8003, "Batch", false};

  explicit Batch(std::size_t max_bytes = 0) : max_bytes_(max_bytes) {}

  // What ends a batch before its time.
  GANNET_POLICY_FIELD(Batch, std::size_t, max_bytes)
  bool operator==(const Batch&) const = default;

 private:
  std::size_t max_bytes_;
};

// Names and values that a participant announces.
class Property {
 public:
  static constexpr detail::PolicyTraits traits{0x8002, "Property", false};
  // A name and its value.
  using Entry = std::pair<std::string, std::string>;

  Property() = default;
  Property(std::initializer_list<Entry> entries);

  // Replaces any of the same name.
  Property& set(const Entry& entry);
  // False if there was none of that name.
  bool remove(const std::string& name);
  // Whether there is one of that name.
  bool exists(const std::string& name) const;
  // Throws InvalidArgumentError if there is none of that name.
  std::string get(const std::string& name) const;
  // All of them.
  const std::vector<Entry>& entries() const noexcept { return entries_; }
  // Their number.
  std::size_t size() const noexcept { return entries_.size(); }
  bool operator==(const Property&) const = default;

 private:
  std::vector<Entry> entries_;
};

}  // namespace gannet::policy
