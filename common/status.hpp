// The communication statuses (DDS 2.2.4.1) as plain values.
#pragma once

#include <array>
#include <cstdint>

#include "common/guid.hpp"
#include "common/policy_id.hpp"

namespace gannet::engine {

// The standard's bits.
namespace status {
inline constexpr std::uint32_t inconsistent_topic = 1U << 0;
inline constexpr std::uint32_t offered_deadline_missed = 1U << 1;
inline constexpr std::uint32_t requested_deadline_missed = 1U << 2;
inline constexpr std::uint32_t offered_incompatible_qos = 1U << 5;
inline constexpr std::uint32_t requested_incompatible_qos = 1U << 6;
inline constexpr std::uint32_t sample_lost = 1U << 7;
inline constexpr std::uint32_t sample_rejected = 1U << 8;
inline constexpr std::uint32_t data_available = 1U << 10;
inline constexpr std::uint32_t liveliness_lost = 1U << 11;
inline constexpr std::uint32_t liveliness_changed = 1U << 12;
inline constexpr std::uint32_t publication_matched = 1U << 13;
inline constexpr std::uint32_t subscription_matched = 1U << 14;

// Those that an arriving sample can cause.
inline constexpr std::uint32_t caused_by_data =
    data_available | sample_rejected | sample_lost | liveliness_changed | requested_deadline_missed;
}  // namespace status

struct CountStatus {
  std::int32_t total = 0;
  std::int32_t total_change = 0;
};

struct MatchedStatus : CountStatus {
  std::int32_t current = 0;
  std::int32_t current_change = 0;
  detail::InstanceHandle last = 0;
};

struct DeadlineStatus : CountStatus {
  detail::InstanceHandle last = 0;
};

struct IncompatibleQosStatus : CountStatus {
  detail::PolicyId last = detail::PolicyId::invalid;
  std::array<std::int32_t, detail::policy_id_count> by_policy{};
};

enum class Rejection : std::uint8_t { none, instances_limit, samples_limit, per_instance_limit };

struct RejectedStatus : CountStatus {
  Rejection reason = Rejection::none;
  detail::InstanceHandle last = 0;
};

struct LivelinessStatus {
  std::int32_t alive = 0;
  std::int32_t not_alive = 0;
  std::int32_t alive_change = 0;
  std::int32_t not_alive_change = 0;
  detail::InstanceHandle last = 0;
};

}  // namespace gannet::engine
