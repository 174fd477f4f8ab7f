// How often a policy has kept endpoints from matching.
#pragma once

#include "dds/core/types.hpp"

namespace dds::core::policy {

using QosPolicyId = std::uint32_t;

class QosPolicyCount {
 public:
  QosPolicyCount(QosPolicyId policy_id, std::int32_t count) : id_(policy_id), count_(count) {}

  QosPolicyId policy_id() const noexcept { return id_; }
  std::int32_t count() const noexcept { return count_; }
  bool operator==(const QosPolicyCount&) const = default;

 private:
  QosPolicyId id_;
  std::int32_t count_;
};

using QosPolicyCountSeq = std::vector<QosPolicyCount>;

}  // namespace dds::core::policy
