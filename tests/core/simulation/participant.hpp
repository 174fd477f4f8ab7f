// A process whose endpoints are matched by the real discovery protocol.
#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>

#include "core/discovery/guard.hpp"
#include "tests/core/simulation/process.hpp"

namespace gannet::simulation {

// All null for a participant without DDS Security.
struct Security {
  core::GuidPrefix prefix{};
  std::unique_ptr<core::Guard> guard;
  std::unique_ptr<Layer> layer;
};

class Participant final : public Process, public core::DiscoveryHost {
 public:
  static constexpr core::Duration lease = std::chrono::seconds(2);

  // What one local endpoint has known of one other, over all their matches.
  struct Relation {
    bool matched = false;
    core::SequenceNumber matched_at = 0;  // a writer's next number at its latest match
    core::SequenceNumber first_matched_at = 0;
    core::SequenceNumber resume_after = 0;  // a reader's
    core::SequenceNumber lost_from = 0;
    core::Parting parting;
    std::vector<Inbox*> inboxes;  // a reader's, one a match
  };

  Participant(Network& simulated, std::uint32_t number, Host* existing = nullptr,
              Security security = {});

  Writer& publish(const std::string& topic, const WriterSettings& settings);
  Reader& subscribe(const std::string& topic, const ReaderSettings& settings, bool multicast);
  core::DiscoveryStatistics discovery_statistics() const { return discovery_.statistics(); }
  void withdraw(core::EntityId endpoint);
  void take_for_dead(const core::GuidPrefix& peer) {
    discovery_.remove_participant(peer, network.now());
  }
  void leave() { discovery_.leave(network.now()); }

  void on_timer(core::Instant now) override;
  core::Instant next_deadline() const override;

  std::map<core::EntityId, std::map<core::Guid, Relation>> relations;
  std::set<core::Guid> heard_shared;    // the writers that sent to no reader in particular
  std::vector<std::string> partitions;  // of the endpoints that it makes next
  bool deaf_to_endpoints = false;       // planted faults
  bool forgets_parted_writers = false;

 private:
  core::ParticipantRecord describe(const core::GuidPrefix& certified);
  core::EndpointRecord endpoint_record(const core::Guid& guid, const std::string& topic,
                                       bool reliable, bool durable) const;
  void dispatch(const core::Submessage& submessage, core::Instant now) override;

  std::vector<core::Path> paths_to(std::span<const core::Locator> offered) override;
  void matched(core::EntityId local, const core::EndpointRecord& other,
               const core::ParticipantRecord& owner) override;
  void unmatched(core::EntityId local, const core::Guid& other) override;
  void participant_changed(const core::ParticipantRecord&, bool) override {}
  void endpoint_changed(const core::EndpointRecord&, bool) override {}
  void refused(core::EntityId, const core::EndpointRecord&, const core::Refusal&) override {}
  void liveliness_asserted(const core::GuidPrefix&, core::Liveliness) override {}

  const std::unique_ptr<Layer> layer_;
  core::Discovery discovery_;
};

}  // namespace gannet::simulation
