// The policies that can keep a writer and a reader from matching.
#pragma once

#include <cstddef>
#include <cstdint>

namespace gannet::detail {

// The standard's QosPolicyId_t.
enum class PolicyId : std::uint32_t {
  invalid = 0,
  durability = 2,
  presentation = 3,
  deadline = 4,
  latency_budget = 5,
  ownership = 6,
  liveliness = 8,
  partition = 10,
  reliability = 11,
  destination_order = 12,
  data_representation = 23,
  type_consistency = 24,
};
inline constexpr std::size_t policy_id_count = 25;

}  // namespace gannet::detail
