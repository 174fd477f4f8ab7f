#include "tools/gannet/services/service_diagnosis.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "core/discovery/terms.hpp"
#include "tools/gannet/services/known_services.hpp"

namespace gannet::tools {
namespace {

using RefusedPairs =
    std::set<std::pair<std::string, std::string>>;  // a writer's and a reader's GUID

Finding judge_unserved(const std::vector<KnownService>& services, const std::string& name) {
  Finding finding{.verdict = Verdict::problem,
                  .check = "no_server",
                  .subject = "the service has no server",
                  .remedy = "start one, and check that it uses this domain and can reach this host",
                  .topic = name};
  for (const KnownService& other : services) {
    if (other.servers.empty() || !nearly_same_name(other.name, name)) continue;
    finding.check = "service_name";
    finding.cause = fmt::format("'{}' has one, on the topics '{}' and '{}'", other.name,
                                other.request_topic, other.reply_topic);
    finding.remedy = "give both sides the same name, and the same topics";
    break;
  }
  return finding;
}

bool is_gannets(const Survey& survey, const ServiceParty& party) {
  const core::ParticipantRecord* const owner = survey.owner(party.writer->record);
  return owner != nullptr && owner->is_gannet;
}

// Their topics match, and each misreads what the other sends.
bool differ_in_form(const Survey& survey, const ServiceParty& client, const ServiceParty& server) {
  return !is_gannets(survey, client) && !is_gannets(survey, server) &&
         engine::header_mark(client.writer->record).empty() !=
             engine::header_mark(server.writer->record).empty();
}

std::optional<Finding> judge_client(const Survey& survey, const KnownService& service,
                                    const ServiceParty& client, const RefusedPairs& refused) {
  const auto is_refused = [&](const KnownEndpoint* writer, const KnownEndpoint* reader) {
    return refused.contains(
        {core::to_string(writer->record.guid), core::to_string(reader->record.guid)});
  };
  Finding finding{.verdict = Verdict::problem,
                  .subject = fmt::format("no server can answer the client in {}",
                                         party_label(survey, *client.writer)),
                  .topic = service.name};
  for (const ServiceParty& server : service.servers) {
    const bool no_request = is_refused(client.writer, server.reader);
    if (no_request || is_refused(server.writer, client.reader)) {
      finding.check = "service_match";
      finding.cause =
          fmt::format("its {} do not match those of the server in {}",
                      no_request ? "requests" : "replies", party_label(survey, *server.writer));
      finding.remedy = "mend what is said here of the service's topics";
    } else if (differ_in_form(survey, client, server)) {
      finding.check = "service_form";
      finding.cause = "only one side is ROS 2 over Cyclone DDS, whose calls have a header";
      finding.remedy = "give both the same RMW_IMPLEMENTATION";
    } else {
      return std::nullopt;
    }
  }
  return finding;
}

// ROS 2 over Fast DDS counts a service's request readers and reply writers.
std::optional<Finding> judge_onlookers(const Survey& survey, const KnownService& service) {
  if (!service.is_ros() || service.onlookers.empty()) return std::nullopt;
  const bool hidden = std::ranges::any_of(service.clients, [&](const ServiceParty& client) {
    const core::ParticipantRecord* const owner = survey.owner(client.writer->record);
    return owner != nullptr && core::vendor_of(*owner) == core::Vendor::fast_dds;
  });
  return Finding{.verdict = hidden ? Verdict::problem : Verdict::warning,
                 .check = "service_onlooker",
                 .subject = fmt::format("{} reads the requests, and writes no replies",
                                        party_label(survey, *service.onlookers[0])),
                 .cause = "while it does, ROS 2 over Fast DDS finds the service not available",
                 .remedy = "stop that reader",
                 .topic = service.name};
}

void judge_service(const Survey& survey, const KnownService& service, const RefusedPairs& refused,
                   std::vector<Finding>& findings) {
  std::size_t served = 0;
  std::size_t unserved = 0;
  for (const ServiceParty& client : service.clients) {
    const std::optional<Finding> finding = judge_client(survey, service, client, refused);
    if (!finding) ++served;
    if (finding && ++unserved <= max_findings_per_topic) findings.push_back(*finding);
  }
  if (const auto finding = judge_onlookers(survey, service)) findings.push_back(*finding);
  if (served == 0 && unserved != 0) return;
  findings.push_back(
      {.check = "service",
       .subject = fmt::format("{} server(s), and {} client(s) that can call",
                              service.servers.size(), served),
       .cause = served == 0 ? ""
                            : "if a call times out, the server's handler is slow or stuck, or its "
                              "program does not take or answer requests",
       .topic = service.name});
}

}  // namespace

std::vector<Finding> diagnose_topics_and_services(const Survey& survey, const std::string& only) {
  const std::vector<KnownService> services = find_services(survey);
  std::vector<const KnownService*> chosen;
  std::set<std::string> topics;
  for (const KnownService& service : services) {
    if (!only.empty() && service.name != only) continue;
    chosen.push_back(&service);
    topics.insert({service.request_topic, service.reply_topic});
  }
  std::vector<Finding> findings = diagnose_topics(survey, only);
  const auto is_unused = [&](const Finding& finding) {
    return finding.topic == only &&
           std::ranges::count(survey.endpoints, only,
                              [](const auto& each) { return each.record.topic; }) == 0;
  };
  if (!only.empty() && is_unused(findings[0])) {
    const Finding unserved = judge_unserved(services, only);
    if (!chosen.empty()) findings.clear();
    if (chosen.empty() && findings[0].cause.empty() && !unserved.cause.empty()) return {unserved};
  }
  for (const std::string& topic : topics) {
    if (!only.empty()) std::ranges::move(diagnose_topics(survey, topic), back_inserter(findings));
  }
  // Of a service's topics, only the pairs that do not match are news.
  std::erase_if(findings, [&](const Finding& finding) {
    return topics.contains(finding.topic) && finding.writer.empty() && finding.check != "more";
  });
  RefusedPairs refused;
  for (const Finding& finding : findings) refused.emplace(finding.writer, finding.reader);
  for (const KnownService* service : chosen) {
    if (service->servers.empty()) {
      Finding& finding = findings.emplace_back(judge_unserved(services, service->name));
      if (only.empty() && finding.cause.empty()) finding.verdict = Verdict::warning;
    } else {
      judge_service(survey, *service, refused, findings);
    }
  }
  return findings;
}

}  // namespace gannet::tools
