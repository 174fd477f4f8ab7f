#include "tools/gannet/domain.hpp"

#include <algorithm>
#include <tuple>

#include "tools/common/interrupt.hpp"
#include "tools/gannet/describe.hpp"

namespace gannet::tools {
namespace {

constexpr core::Duration wait_slice = std::chrono::milliseconds(100);

}  // namespace

const core::ParticipantRecord* Survey::owner(const core::EndpointRecord& endpoint) const {
  const auto found = std::ranges::lower_bound(participants, endpoint.guid.prefix, {},
                                              &core::ParticipantRecord::prefix);
  return found != participants.end() && found->prefix == endpoint.guid.prefix ? &*found : nullptr;
}

bool Survey::types_pending() const {
  return std::ranges::any_of(endpoints, &KnownEndpoint::type_pending);
}

Config make_config(const CommonOptions& options) {
  Config config = Config::from_environment();
  if (!options.interfaces.empty()) config.interfaces = options.interfaces;
  config.peers.insert(config.peers.end(), options.peers.begin(), options.peers.end());
  config.threads = true;
  config.wait = WaitPolicy::sleep;
  return config;
}

core::Qos qos_to_hear(const core::Qos& writer) {
  core::Qos qos;
  qos.reliability = writer.reliability;
  qos.durability = writer.durability;
  qos.ownership = writer.ownership;
  qos.latency_budget = core::forever;
  qos.representations = {xtypes::Representation::xcdr1, xtypes::Representation::xcdr2,
                         xtypes::Representation::xml};
  for (const std::string& name : writer.partitions) qos.partitions.push_back(plain_partition(name));
  return qos;
}

Domain::Domain(const CommonOptions& options, const core::Properties& properties)
    : Domain(options.domain, make_config(options), properties) {}

Domain::Domain(std::uint32_t domain, const Config& config, const core::Properties& properties)
    : waiter_(engine::Waiter::create()),
      participant_(engine::Participant::create(
          {.domain = domain, .config = config, .properties = properties})) {
  participant_->add_observer(*this);
  participant_->enable();
}

Domain::~Domain() {
  participant_->remove_observer(*this);
  participant_->close();
}

std::shared_ptr<engine::Reader> Domain::create_reader(engine::EndpointSetup setup) {
  setup.group = participant_->create_subscriber(setup.qos.presentation);
  std::shared_ptr<engine::Reader> reader = participant_->create_reader(setup);
  waiter_->watch(reader, true);
  reader->enable();
  return reader;
}

std::shared_ptr<engine::Writer> Domain::create_writer(engine::EndpointSetup setup) {
  setup.group = participant_->create_publisher(setup.qos.presentation);
  std::shared_ptr<engine::Writer> writer = participant_->create_writer(setup);
  waiter_->watch(writer, false);
  writer->enable();
  return writer;
}

void Domain::close(engine::Endpoint& endpoint) noexcept {
  waiter_->unwatch(endpoint);
  endpoint.close();
}

Survey Domain::survey(TopicTest wanted) {
  changed_ = false;
  const core::GuidPrefix self = participant_->guid().prefix;
  Survey survey{participant_->participants(), {}};
  std::erase_if(survey.participants, [&](const auto& other) { return other.prefix == self; });
  std::ranges::sort(survey.participants, {}, &core::ParticipantRecord::prefix);

  const Clock::time_point now = Clock::now();
  std::map<core::Guid, Clock::time_point> deadlines;
  next_type_deadline_ = Clock::time_point::max();
  for (core::EndpointRecord& record : participant_->endpoints()) {
    if (record.guid.prefix == self || core::is_builtin(record.guid.entity)) continue;
    if (!wanted(record.topic)) continue;
    KnownEndpoint endpoint{.type = participant_->resolve_type(record.guid)};
    if (!endpoint.type && !record.type_information.empty()) {
      const auto asked = type_deadlines_.try_emplace(record.guid, now + type_patience).first;
      deadlines.insert(*asked);
      endpoint.type_pending = now < asked->second;
      if (endpoint.type_pending) next_type_deadline_ = std::min(next_type_deadline_, asked->second);
    }
    endpoint.record = std::move(record);
    survey.endpoints.push_back(std::move(endpoint));
  }
  type_deadlines_ = std::move(deadlines);
  std::ranges::sort(survey.endpoints, {}, [](const KnownEndpoint& endpoint) {
    return std::tie(endpoint.record.topic, endpoint.record.guid);
  });
  return survey;
}

bool Domain::changed() const noexcept { return changed_ || Clock::now() >= next_type_deadline_; }

Survey Domain::settle(core::Duration time, TopicTest wanted) {
  const Clock::time_point earliest = Clock::now() + time;
  const Clock::time_point latest = earliest + type_patience;
  Survey last = survey(wanted);
  for (bool busy = true; !interrupted() && Clock::now() < (busy ? latest : earliest);) {
    sleep_until(Clock::now() + wait_slice);
    busy = changed();
    if (busy) last = survey(wanted);
    busy = busy || last.types_pending();
  }
  return last;
}

void Domain::wait(core::FunctionRef<bool()> ready, core::Duration most) {
  waiter_->wait(ready, std::clamp(most, core::Duration::zero(), wait_slice));
}

void Domain::sleep_until(Clock::time_point end) {
  while (!interrupted() && Clock::now() < end) wait([] { return false; }, end - Clock::now());
}

void Domain::participant_changed(const core::ParticipantRecord& /*participant*/, bool /*present*/) {
  changed_ = true;
  waiter_->wake();
}

void Domain::endpoint_changed(const core::EndpointRecord& /*endpoint*/, bool /*present*/) {
  changed_ = true;
  waiter_->wake();
}

}  // namespace gannet::tools
