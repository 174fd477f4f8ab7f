#include "tools/gannet/services/known_services.hpp"

#include <algorithm>

#include "tools/gannet/describe.hpp"

namespace gannet::tools {
namespace {

using EndpointsByOwner = std::multimap<core::GuidPrefix, const KnownEndpoint*>;

struct ServiceEndpoints {
  ServiceNames names;
  EndpointsByOwner request_writers{};
  EndpointsByOwner request_readers{};
  EndpointsByOwner reply_writers{};
  EndpointsByOwner reply_readers{};
};

// It takes the readers that it uses.
std::vector<ServiceParty> pair_up(const EndpointsByOwner& writers, EndpointsByOwner& readers) {
  std::vector<ServiceParty> parties;
  for (const auto& entry : writers) {
    const core::EndpointRecord& writer = entry.second->record;
    const auto [first, last] = readers.equal_range(entry.first);
    const auto partner = std::find_if(first, last, [&](const auto& candidate) {
      const core::EndpointRecord& reader = candidate.second->record;
      if (writer.related != core::Guid{}) return writer.related == reader.guid;
      return engine::header_mark(writer) == engine::header_mark(reader);
    });
    if (partner == last) continue;
    parties.push_back({entry.second, partner->second});
    readers.erase(partner);
  }
  return parties;
}

}  // namespace

const std::string& KnownService::request_type() const noexcept {
  return (servers.empty() ? clients[0].writer : servers[0].reader)->record.type_name;
}

const std::string& KnownService::reply_type() const noexcept {
  return (servers.empty() ? clients[0].reader : servers[0].writer)->record.type_name;
}

std::optional<ServiceNames> service_of_topic(const std::string& topic) {
  if (topic.starts_with("rt/")) return std::nullopt;
  if (const std::string name = ros_topic_name(topic); !name.empty()) {
    return ServiceNames{name, "rq" + name + "Request", "rr" + name + "Reply"};
  }
  for (const std::string_view suffix : {"Request", "Reply"}) {
    if (!topic.ends_with(suffix)) continue;
    const std::string stem = topic.substr(0, topic.size() - suffix.size());
    const std::string name = stem.substr(0, stem.size() - (stem.ends_with('_') ? 1 : 0));
    if (!name.empty()) return ServiceNames{name, stem + "Request", stem + "Reply"};
  }
  return std::nullopt;
}

std::vector<KnownService> find_services(const Survey& survey) {
  std::map<std::string, ServiceEndpoints> candidates;
  for (const KnownEndpoint& endpoint : survey.endpoints) {
    const core::EndpointRecord& record = endpoint.record;
    const std::optional<ServiceNames> names = service_of_topic(record.topic);
    if (!names) continue;
    ServiceEndpoints& all =
        candidates.try_emplace(names->request_topic, ServiceEndpoints{*names}).first->second;
    const bool of_requests = record.topic == names->request_topic;
    (record.is_writer() ? (of_requests ? all.request_writers : all.reply_writers)
                        : (of_requests ? all.request_readers : all.reply_readers))
        .emplace(record.guid.prefix, &endpoint);
  }
  std::vector<KnownService> services;
  for (auto& [topic, all] : candidates) {
    KnownService service{all.names, pair_up(all.reply_writers, all.request_readers),
                         pair_up(all.request_writers, all.reply_readers)};
    for (const auto& [owner, reader] : all.request_readers) service.onlookers.push_back(reader);
    if (!service.servers.empty() || !service.clients.empty())
      services.push_back(std::move(service));
  }
  std::ranges::sort(services, {}, &KnownService::name);
  return services;
}

std::string party_label(const Survey& survey, const KnownEndpoint& endpoint) {
  const core::ParticipantRecord* const owner = survey.owner(endpoint.record);
  return owner != nullptr ? identify(*owner).label() : core::to_string(endpoint.record.guid);
}

}  // namespace gannet::tools
