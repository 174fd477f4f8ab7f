// Participants that run only discovery, on the simulated network.
#pragma once

#include <gtest/gtest.h>

#include <deque>
#include <map>
#include <set>
#include <string>

#include "core/discovery/discovery.hpp"
#include "tests/core/simulation/network.hpp"

namespace gannet::core {

using namespace std::chrono_literals;

inline constexpr Locator discovery_group = Locator::v4({239, 255, 0, 1}, 7400);

// Records what its Discovery reports, and fails the test if that is not consistent.
class Member final : public simulation::Node, public DiscoveryHost, public DatagramSender {
 public:
  Member(simulation::Network& network, std::size_t number);

  // The three public fields above `discovery` may be changed before this.
  Member& start();
  Guid add_writer(const std::string& topic, const Qos& qos = Qos::writer_defaults(),
                  std::shared_ptr<const xtypes::Type> type = nullptr);
  Guid add_reader(const std::string& topic, const Qos& qos = {},
                  std::shared_ptr<const xtypes::Type> type = nullptr);
  void change(const Guid& endpoint, FunctionRef<void(EndpointRecord&)> edit);
  void remove(const Guid& endpoint) { discovery->remove_endpoint(endpoint.entity, network_.now()); }

  bool knows(const Member& other) const { return participants.contains(other.record.prefix); }
  bool matches(const Guid& local, const Guid& other) const {
    return pairs.contains({local.entity, other});
  }

  void receive(Bytes datagram, Instant now) override;
  void on_timer(Instant now) override;
  Instant next_deadline() const override { return alone_ ? deadline_ : discovery->next_deadline(); }
  // The test will not touch it again, so the network need not keep asking for its deadline.
  void leave_alone() { alone_ = true; }

  simulation::Host& host;
  ParticipantRecord record;
  std::vector<Locator> announce_to{discovery_group};
  DiscoveryLimits limits;
  std::optional<Discovery> discovery;

  std::map<GuidPrefix, ParticipantRecord> participants;
  std::map<Guid, EndpointRecord> endpoints;
  std::set<std::pair<EntityId, Guid>> pairs;
  std::map<Guid, Parting> partings;
  std::vector<Refusal> refusals;
  std::vector<EntityId> match_calls;
  std::map<Liveliness, std::vector<Instant>> assertions;
  std::size_t endpoint_reports = 0;
  std::size_t departures = 0;
  std::size_t timers = 0;
  std::uint64_t allocations = 0;  // while receiving or on a timer, without the network's own

 private:
  Guid add(std::uint32_t kind, const std::string& topic, const Qos& qos,
           std::shared_ptr<const xtypes::Type> type);

  std::size_t send(std::span<const Datagram> datagrams) noexcept override;
  std::vector<Path> paths_to(std::span<const Locator> offered) override;
  void participant_changed(const ParticipantRecord& participant, bool present) override;
  void endpoint_changed(const EndpointRecord& endpoint, bool present) override;
  void matched(EntityId local, const EndpointRecord& other,
               const ParticipantRecord& owner) override;
  void unmatched(EntityId local, const Guid& other) override;
  void refused(EntityId local, const EndpointRecord& other, const Refusal& refusal) override;
  void liveliness_asserted(const GuidPrefix& participant, Liveliness kind) override;

  simulation::Network& network_;
  std::uint32_t entities_ = 0;
  bool alone_ = false;
  Instant deadline_{};
};

class Domain : public ::testing::Test {
 protected:
  Domain();
  ~Domain() override;

  // Not started yet.
  Member& add() { return members.emplace_back(network, members.size() + 1); }
  Member& join() { return add().start(); }
  // Runs until both report the match.
  bool connect(Member& writing, const Guid& writer, Member& reading, const Guid& reader,
               Duration limit = 60s);
  // Drops each datagram with a submessage that satisfies `unwanted`.
  void drop_if(std::function<bool(const Submessage&)> unwanted);

  simulation::Network network;
  std::deque<Member> members;
  std::vector<std::string> warnings;
};

}  // namespace gannet::core
