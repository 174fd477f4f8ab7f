// The communication statuses (DDS 2.2.4.1). Reading one from its entity resets its changes.
#pragma once

#include "dds/core/InstanceHandle.hpp"
#include "dds/core/policy/QosPolicyCount.hpp"
#include "dds/core/status/State.hpp"

namespace gannet::detail {

template <class Values>
class Counted {
 public:
  Counted() = default;
  explicit Counted(const Values& values) noexcept : values_(values) {}

  std::int32_t total_count() const noexcept { return values_.total; }
  std::int32_t total_count_change() const noexcept { return values_.total_change; }

 protected:
  dds::core::InstanceHandle last() const noexcept {
    return dds::core::InstanceHandle(values_.last);
  }

  Values values_;
};

struct Missed : Counted<engine::DeadlineStatus> {
  using Counted::Counted;
  dds::core::InstanceHandle last_instance_handle() const noexcept { return last(); }
};

struct Matched : Counted<engine::MatchedStatus> {
  using Counted::Counted;
  std::int32_t current_count() const noexcept { return values_.current; }
  std::int32_t current_count_change() const noexcept { return values_.current_change; }
};

struct Incompatible : Counted<engine::IncompatibleQosStatus> {
  using Counted::Counted;
  using Counts = dds::core::policy::QosPolicyCountSeq;

  dds::core::policy::QosPolicyId last_policy_id() const noexcept {
    return static_cast<dds::core::policy::QosPolicyId>(values_.last);
  }
  // Those that have been incompatible at least once.
  Counts policies() const;
  const Counts& policies(Counts& counts) const { return counts = policies(); }
};

}  // namespace gannet::detail

namespace dds::core::status {

struct InconsistentTopicStatus : gannet::detail::Counted<gannet::engine::CountStatus> {
  using Counted::Counted;
};
struct SampleLostStatus : gannet::detail::Counted<gannet::engine::CountStatus> {
  using Counted::Counted;
};
struct LivelinessLostStatus : gannet::detail::Counted<gannet::engine::CountStatus> {
  using Counted::Counted;
};
struct OfferedDeadlineMissedStatus : gannet::detail::Missed {
  using Missed::Missed;
};
struct RequestedDeadlineMissedStatus : gannet::detail::Missed {
  using Missed::Missed;
};
struct OfferedIncompatibleQosStatus : gannet::detail::Incompatible {
  using Incompatible::Incompatible;
};
struct RequestedIncompatibleQosStatus : gannet::detail::Incompatible {
  using Incompatible::Incompatible;
};

struct PublicationMatchedStatus : gannet::detail::Matched {
  using Matched::Matched;
  InstanceHandle last_subscription_handle() const noexcept { return last(); }
};

struct SubscriptionMatchedStatus : gannet::detail::Matched {
  using Matched::Matched;
  InstanceHandle last_publication_handle() const noexcept { return last(); }
};

struct SampleRejectedStatus : gannet::detail::Counted<gannet::engine::RejectedStatus> {
  using Counted::Counted;
  SampleRejectedState last_reason() const noexcept {
    return SampleRejectedState((1U << static_cast<unsigned>(values_.reason)) >> 1);
  }
  InstanceHandle last_instance_handle() const noexcept { return last(); }
};

class LivelinessChangedStatus {
 public:
  LivelinessChangedStatus() = default;
  explicit LivelinessChangedStatus(const gannet::engine::LivelinessStatus& values) noexcept
      : values_(values) {}

  std::int32_t alive_count() const noexcept { return values_.alive; }
  std::int32_t not_alive_count() const noexcept { return values_.not_alive; }
  std::int32_t alive_count_change() const noexcept { return values_.alive_change; }
  std::int32_t not_alive_count_change() const noexcept { return values_.not_alive_change; }
  InstanceHandle last_publication_handle() const noexcept { return InstanceHandle(values_.last); }

 private:
  gannet::engine::LivelinessStatus values_;
};

// The bit of a status.
template <class Status>
StatusMask get_status() = delete;
template <>
inline StatusMask get_status<InconsistentTopicStatus>() {
  return StatusMask::inconsistent_topic();
}
template <>
inline StatusMask get_status<SampleLostStatus>() {
  return StatusMask::sample_lost();
}
template <>
inline StatusMask get_status<LivelinessLostStatus>() {
  return StatusMask::liveliness_lost();
}
template <>
inline StatusMask get_status<OfferedDeadlineMissedStatus>() {
  return StatusMask::offered_deadline_missed();
}
template <>
inline StatusMask get_status<RequestedDeadlineMissedStatus>() {
  return StatusMask::requested_deadline_missed();
}
template <>
inline StatusMask get_status<OfferedIncompatibleQosStatus>() {
  return StatusMask::offered_incompatible_qos();
}
template <>
inline StatusMask get_status<RequestedIncompatibleQosStatus>() {
  return StatusMask::requested_incompatible_qos();
}
template <>
inline StatusMask get_status<PublicationMatchedStatus>() {
  return StatusMask::publication_matched();
}
template <>
inline StatusMask get_status<SubscriptionMatchedStatus>() {
  return StatusMask::subscription_matched();
}
template <>
inline StatusMask get_status<SampleRejectedStatus>() {
  return StatusMask::sample_rejected();
}
template <>
inline StatusMask get_status<LivelinessChangedStatus>() {
  return StatusMask::liveliness_changed();
}

}  // namespace dds::core::status
