// Which addresses a participant hears and talks to. docs/network.md has the rules.
#pragma once

#include <map>
#include <set>
#include <span>
#include <vector>

#include "core/discovery/records.hpp"

namespace gannet::core {

class PeerAdmission {
 public:
  // `ranges` add to the private and link-local ones. Of `named` only the addresses count.
  void configure(std::vector<AddressRange> ranges, std::span<const Locator> named);

  // So is a group, and an invalid locator, which stands for a network without addresses.
  bool admits(const Locator& locator) const noexcept;
  // If `source` is a named peer, the participant's addresses are admitted until `forget`.
  // Returns whether that has changed anything.
  bool introduce(const ParticipantRecord& participant, const Locator& source);
  void forget(const GuidPrefix& participant) noexcept;

 private:
  std::vector<AddressRange> ranges_;
  std::set<Locator> named_;
  std::map<GuidPrefix, std::set<Locator>> introductions_;
  std::multiset<Locator> introduced_;
};

}  // namespace gannet::core
