#include "tests/core/discovery/domain.hpp"

#include "core/base/log.hpp"
#include "tests/support/allocations.hpp"
#include "xtypes/model/type.hpp"

namespace gannet::core {

Member::Member(simulation::Network& network, std::size_t number)
    : host(network.add_host()), network_(network) {
  record.prefix = {0, 0, static_cast<std::uint8_t>(number >> 8), static_cast<std::uint8_t>(number)};
  record.discovery_unicast = {host.locator(7410)};
  record.discovery_multicast = {discovery_group};
  record.data_unicast = {host.locator()};
}

Member& Member::start() {
  for (const Locator& group : record.discovery_multicast) host.join(group);
  discovery.emplace(record, core::Neighbourhood{announce_to}, limits, *this, *this, network_.now());
  host.attach(this);
  return *this;
}

Guid Member::add(std::uint32_t kind, const std::string& topic, const Qos& qos,
                 std::shared_ptr<const xtypes::Type> type) {
  const EndpointRecord endpoint{.guid = {record.prefix, EntityId{++entities_ << 8 | kind}},
                                .topic = topic,
                                .type_name = type != nullptr ? type->name : "Sample",
                                .qos = qos};
  discovery->put_endpoint(endpoint, std::move(type), network_.now());
  return endpoint.guid;
}

Guid Member::add_writer(const std::string& topic, const Qos& qos,
                        std::shared_ptr<const xtypes::Type> type) {
  return add(3, topic, qos, std::move(type));
}

Guid Member::add_reader(const std::string& topic, const Qos& qos,
                        std::shared_ptr<const xtypes::Type> type) {
  return add(4, topic, qos, std::move(type));
}

void Member::change(const Guid& endpoint, FunctionRef<void(EndpointRecord&)> edit) {
  EndpointRecord changed = *discovery->find_endpoint(endpoint);
  edit(changed);
  discovery->put_endpoint(changed, discovery->resolve_type(endpoint, network_.now()),
                          network_.now());
}

void Member::receive(Bytes datagram, Instant now) {
  allocations -= testing::allocations();
  parse_message(datagram, record.prefix,
                [&](const Submessage& submessage) { discovery->receive(submessage, now); });
  allocations += testing::allocations();
  deadline_ = discovery->next_deadline();
}

void Member::on_timer(Instant now) {
  ++timers;
  allocations -= testing::allocations();
  discovery->on_timer(now);
  allocations += testing::allocations();
  deadline_ = discovery->next_deadline();
}

std::size_t Member::send(std::span<const Datagram> datagrams) noexcept {
  allocations += testing::allocations();
  const std::size_t sent = host.send(datagrams);
  allocations -= testing::allocations();
  return sent;
}

std::vector<Path> Member::paths_to(std::span<const Locator> offered) {
  if (offered.empty()) return {};
  return {Path{offered.front()}};
}

void Member::participant_changed(const ParticipantRecord& participant, bool present) {
  if (present) {
    participants[participant.prefix] = participant;
    return;
  }
  ++departures;
  EXPECT_EQ(participants.erase(participant.prefix), 1U);
  const auto orphan = endpoints.lower_bound({participant.prefix});
  EXPECT_TRUE(orphan == endpoints.end() || orphan->first.prefix != participant.prefix);
}

void Member::endpoint_changed(const EndpointRecord& endpoint, bool present) {
  ++endpoint_reports;
  EXPECT_TRUE(participants.contains(endpoint.guid.prefix));
  if (present) {
    endpoints[endpoint.guid] = endpoint;
  } else {
    EXPECT_EQ(endpoints.erase(endpoint.guid), 1U);
  }
}

void Member::matched(EntityId local, const EndpointRecord& other, const ParticipantRecord& owner) {
  EXPECT_EQ(other.guid.prefix, owner.prefix);
  EXPECT_TRUE(owner.prefix == record.prefix || endpoints.contains(other.guid));
  pairs.emplace(local, other.guid);
  match_calls.push_back(local);
}

void Member::unmatched(EntityId local, const Guid& other) {
  EXPECT_EQ(pairs.erase({local, other}), 1U);
  partings[other] = discovery->parting_of(other);
}

void Member::refused(EntityId local, const EndpointRecord& other, const Refusal& refusal) {
  EXPECT_FALSE(pairs.contains({local, other.guid}));
  refusals.push_back(refusal);
}

void Member::liveliness_asserted(const GuidPrefix& /*participant*/, Liveliness kind) {
  assertions[kind].push_back(network_.now());
}

Domain::Domain() {
  set_log_handler([this](LogLevel level, std::string_view message) {
    if (level == LogLevel::warning) warnings.emplace_back(message);
  });
}

Domain::~Domain() { set_log_handler({}); }

bool Domain::connect(Member& writing, const Guid& writer, Member& reading, const Guid& reader,
                     Duration limit) {
  return network.run_until(
      [&] { return writing.matches(writer, reader) && reading.matches(reader, writer); }, limit);
}

void Domain::drop_if(std::function<bool(const Submessage&)> unwanted) {
  network.tap = [this, unwanted = std::move(unwanted)](const simulation::Host&, const Locator&,
                                                       Bytes datagram) {
    bool drop = false;
    for (const Member& member : members) {
      parse_message(datagram, member.record.prefix,
                    [&](const Submessage& submessage) { drop = drop || unwanted(submessage); });
    }
    return !drop;
  };
}

}  // namespace gannet::core
