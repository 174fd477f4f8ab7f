#include "core/discovery/admission.hpp"

#include <algorithm>

namespace gannet::core {
namespace {

constexpr AddressRange v4_range(std::uint8_t first, std::uint8_t second, unsigned bits) {
  return {Locator::v4({first, second, 0, 0}, 0), bits};
}

// Loopback, RFC 1918, RFC 3927, RFC 4193 and RFC 4291.
constexpr std::array local_ranges{
    v4_range(127, 0, 8),
    v4_range(10, 0, 8),
    v4_range(172, 16, 12),
    v4_range(192, 168, 16),
    v4_range(169, 254, 16),
    AddressRange{{LocatorKind::udp_v6, 0, {0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1}}, 128},
    AddressRange{{LocatorKind::udp_v6, 0, {0xfc}}, 7},
    AddressRange{{LocatorKind::udp_v6, 0, {0xfe, 0x80}}, 10}};

Locator address_of(const Locator& locator) noexcept {
  Locator address{locator.kind, 0, locator.address};
  if (locator.kind == LocatorKind::udp_v4) std::fill_n(address.address.begin(), 12, 0);
  return address;
}

}  // namespace

void PeerAdmission::configure(std::vector<AddressRange> ranges, std::span<const Locator> named) {
  ranges_ = std::move(ranges);
  named_.clear();
  for (const Locator& locator : named) named_.insert(address_of(locator));
}

bool PeerAdmission::admits(const Locator& locator) const noexcept {
  const auto holds = [&](const AddressRange& range) { return range.contains(locator); };
  return !locator.valid() || locator.multicast() || std::ranges::any_of(local_ranges, holds) ||
         std::ranges::any_of(ranges_, holds) || named_.contains(address_of(locator)) ||
         introduced_.contains(address_of(locator));
}

bool PeerAdmission::introduce(const ParticipantRecord& participant, const Locator& source) {
  if (!named_.contains(address_of(source))) return false;
  const auto known = introductions_.find(participant.prefix);
  const auto is_known = [&](const Locator& locator) {
    return known != introductions_.end() && known->second.contains(address_of(locator));
  };
  if (std::ranges::all_of(participant.discovery_unicast, is_known) &&
      std::ranges::all_of(participant.data_unicast, is_known)) {
    return false;
  }
  forget(participant.prefix);
  std::set<Locator>& addresses = introductions_[participant.prefix];
  for (const auto* const locators : {&participant.discovery_unicast, &participant.data_unicast}) {
    for (const Locator& locator : *locators) {
      if (addresses.insert(address_of(locator)).second) introduced_.insert(address_of(locator));
    }
  }
  return true;
}

void PeerAdmission::forget(const GuidPrefix& participant) noexcept {
  const auto entry = introductions_.extract(participant);
  if (entry.empty()) return;
  for (const Locator& address : entry.mapped()) {
    if (const auto one = introduced_.find(address); one != introduced_.end())
      introduced_.erase(one);
  }
}

}  // namespace gannet::core
