// Introduces to each other the participants that announce themselves to it, by passing their
// announcements on as they came. It has no GUID and says nothing of its own. All that it knows
// comes again with the next announcements. One thread at a time owns it.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "core/base/limit_log.hpp"
#include "core/discovery/discovery.hpp"
#include "core/discovery/schedule.hpp"

namespace gannet::core {

class Rendezvous {
 public:
  // `domain` is that of participants that do not say theirs.
  Rendezvous(std::uint32_t domain, const DiscoveryLimits& limits, DatagramSender& sender)
      : domain_(domain), limits_(limits), sender_(sender) {}

  // From an address that is admitted.
  void receive(Bytes datagram, const Locator& source, Instant now);
  void on_timer(Instant now);
  Instant next_deadline() const noexcept { return leases_.next(); }
  std::size_t size() const noexcept { return guests_.size(); }

 private:
  struct Guest {
    std::uint32_t domain = 0;
    std::string domain_tag;
    Locator locator;
    std::vector<std::byte> announcement;  // the whole datagram
    SequenceNumber sequence = 0;
    int rounds = 0;
    Instant next_round{};
  };

  void take_announcement(const ParticipantRecord& record, SequenceNumber sequence, Bytes datagram,
                         const Locator& source, Instant now);
  void pass_on(const Guest& guest, Bytes datagram, bool both_ways);
  void send(const Guest& guest, Bytes datagram) noexcept;
  void drop(const GuidPrefix& prefix);

  const std::uint32_t domain_;
  const DiscoveryLimits limits_;
  DatagramSender& sender_;
  std::map<GuidPrefix, Guest> guests_;
  Schedule<GuidPrefix> leases_;
  std::size_t held_bytes_ = 0;
  RateLimit newcomers_{512, std::chrono::milliseconds(5)};
  LimitLog limit_log_;
};

}  // namespace gannet::core
