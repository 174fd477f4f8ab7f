// Sets of statuses, and the reasons for rejecting a sample.
#pragma once

#include <bitset>
#include <cstdint>

#include "common/status.hpp"

namespace gannet::detail {

inline constexpr std::uint32_t data_on_readers = 1U << 9;

template <class Self>
class Mask : public std::bitset<32> {
 public:
  using MaskType = std::bitset<32>;

  // NOLINTBEGIN(bugprone-crtp-constructor-accessibility): the masks inherit them.
  constexpr Mask() noexcept = default;
  constexpr explicit Mask(std::uint32_t value) noexcept : MaskType(value) {}
  constexpr Mask(const MaskType& value) noexcept : MaskType(value) {}
  // NOLINTEND(bugprone-crtp-constructor-accessibility)

  std::uint32_t bits() const noexcept { return static_cast<std::uint32_t>(to_ulong()); }
  Self& operator<<(const Self& other) noexcept {
    *this |= other;
    return static_cast<Self&>(*this);
  }
  friend Self operator|(const Self& left, const Self& right) noexcept {
    return Self(left.bits() | right.bits());
  }
};

}  // namespace gannet::detail

namespace dds::core::status {

class SampleRejectedState : public gannet::detail::Mask<SampleRejectedState> {
 public:
  using Mask::Mask;

  static SampleRejectedState not_rejected() { return {}; }
  static SampleRejectedState rejected_by_instances_limit() { return SampleRejectedState(1); }
  static SampleRejectedState rejected_by_samples_limit() { return SampleRejectedState(2); }
  static SampleRejectedState rejected_by_samples_per_instance_limit() {
    return SampleRejectedState(4);
  }
};

class StatusMask : public gannet::detail::Mask<StatusMask> {
 public:
  using Mask::Mask;

  static StatusMask all() { return StatusMask(0x7fe7); }
  static StatusMask none() { return {}; }
  static StatusMask data_on_readers() { return StatusMask(gannet::detail::data_on_readers); }
  static StatusMask inconsistent_topic() {
    return StatusMask(gannet::engine::status::inconsistent_topic);
  }
  static StatusMask offered_deadline_missed() {
    return StatusMask(gannet::engine::status::offered_deadline_missed);
  }
  static StatusMask requested_deadline_missed() {
    return StatusMask(gannet::engine::status::requested_deadline_missed);
  }
  static StatusMask offered_incompatible_qos() {
    return StatusMask(gannet::engine::status::offered_incompatible_qos);
  }
  static StatusMask requested_incompatible_qos() {
    return StatusMask(gannet::engine::status::requested_incompatible_qos);
  }
  static StatusMask sample_lost() { return StatusMask(gannet::engine::status::sample_lost); }
  static StatusMask sample_rejected() {
    return StatusMask(gannet::engine::status::sample_rejected);
  }
  static StatusMask data_available() { return StatusMask(gannet::engine::status::data_available); }
  static StatusMask liveliness_lost() {
    return StatusMask(gannet::engine::status::liveliness_lost);
  }
  static StatusMask liveliness_changed() {
    return StatusMask(gannet::engine::status::liveliness_changed);
  }
  static StatusMask publication_matched() {
    return StatusMask(gannet::engine::status::publication_matched);
  }
  static StatusMask subscription_matched() {
    return StatusMask(gannet::engine::status::subscription_matched);
  }
};

}  // namespace dds::core::status
