#include "tools/gannet/diagnosis.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <numeric>

#include "core/discovery/matching.hpp"
#include "core/discovery/terms.hpp"
#include "tools/gannet/describe.hpp"

namespace gannet::tools {
namespace {

struct Parties {
  std::vector<const KnownEndpoint*> writers;
  std::vector<const KnownEndpoint*> readers;
};
using Topics = std::map<std::string, Parties>;

std::string_view remedy_for(core::PolicyId policy) {
  using enum core::PolicyId;
  switch (policy) {
    case reliability:
      return "make the writer RELIABLE, or the reader BEST_EFFORT";
    case durability:
      return "raise the writer's DURABILITY to the reader's, or lower the reader's";
    case presentation:
      return "give the publisher at least the subscriber's PRESENTATION";
    case deadline:
      return "make the writer's DEADLINE no longer than the reader's";
    case latency_budget:
      return "make the writer's LATENCY_BUDGET no longer than the reader's";
    case ownership:
      return "give both the same OWNERSHIP kind";
    case liveliness:
      return "give the writer a LIVELINESS kind at least as strict, and a lease at most as long, "
             "as the reader's";
    case destination_order:
      return "make the writer's DESTINATION_ORDER BY_SOURCE_TIMESTAMP";
    case data_representation:
      return "put first in the writer's DATA_REPRESENTATION one that the reader lists";
    case partition:
      return "give the publisher and the subscriber a PARTITION name in common";
    default:
      return "build both from the same IDL, or change a type only as its extensibility allows; "
             "`gannet ls TOPIC` prints both";
  }
}

bool finds_unanswered(const core::Party& local, const core::Party& other) {
  const std::vector<core::Guid>& pairs = local.owner.unanswered;
  for (std::size_t index = 0; index + 1 < pairs.size(); index += 2) {
    if (pairs[index] == local.record.guid && pairs[index + 1] == other.record.guid) return true;
  }
  return false;
}

core::Party party_of(const Survey& survey, const KnownEndpoint& endpoint) {
  static const core::ParticipantRecord unknown;
  const core::ParticipantRecord* const owner = survey.owner(endpoint.record);
  return {endpoint.record, owner != nullptr ? *owner : unknown, endpoint.type};
}

// Every cause, where matching itself stops at the first.
std::vector<core::Refusal> refusals(const core::Party& writer, const core::Party& reader) {
  std::vector<core::Refusal> found;
  const auto add = [&](std::optional<core::Refusal> refusal) {
    if (refusal) found.push_back(std::move(*refusal));
  };
  add(core::check_policies(writer, reader));
  if (!found.empty() && found[0].cause == core::Refusal::Cause::partition) {
    core::EndpointRecord offered = writer.record;
    core::EndpointRecord requested = reader.record;
    offered.qos.partitions = requested.qos.partitions = {};
    add(core::check_policies({offered, writer.owner, writer.type},
                             {requested, reader.owner, reader.type}));
  }
  add(core::check_types(writer, reader));
  if (found.empty() && (finds_unanswered(writer, reader) || finds_unanswered(reader, writer))) {
    found.push_back({core::Refusal::Cause::silence,
                     {core::PolicyId::type_consistency},
                     core::unanswered_cause});
  }
  return found;
}

std::string owner_label(const Survey& survey, const KnownEndpoint& endpoint) {
  const core::ParticipantRecord* const owner = survey.owner(endpoint.record);
  return owner != nullptr ? identify(*owner).label() : core::to_string(endpoint.record.guid);
}

void judge_pairs(const Survey& survey, const std::string& topic, const Parties& parties,
                 std::vector<Finding>& findings) {
  const auto shares_partition = [](const KnownEndpoint* endpoint, const auto& others) {
    return std::ranges::any_of(others, [&](const KnownEndpoint* other) {
      return core::partitions_match(endpoint->record.qos.partitions, other->record.qos.partitions);
    });
  };
  std::size_t matches = 0;
  std::size_t causes = 0;
  for (const KnownEndpoint* reader : parties.readers) {
    const bool reader_served = shares_partition(reader, parties.writers);
    for (const KnownEndpoint* writer : parties.writers) {
      const std::vector<core::Refusal> found =
          refusals(party_of(survey, *writer), party_of(survey, *reader));
      if (found.empty()) ++matches;
      for (const core::Refusal& refusal : found) {
        if (++causes > max_findings_per_topic) continue;
        // Partitions are there to keep pairs apart, as long as each side has somebody.
        const bool intended = found[0].cause == core::Refusal::Cause::partition && reader_served &&
                              shares_partition(writer, parties.readers);
        constexpr std::array checks{"qos", "partition", "type", "one_sided", "security"};
        Finding finding{
            .verdict = intended ? Verdict::warning : Verdict::problem,
            .check = checks.at(static_cast<std::size_t>(refusal.cause)),
            .subject = fmt::format("the writer in {} does not match the reader in {}",
                                   owner_label(survey, *writer), owner_label(survey, *reader)),
            .cause = refusal.explanation,
            .topic = topic,
            .writer = core::to_string(writer->record.guid),
            .reader = core::to_string(reader->record.guid)};
        for (const core::PolicyId policy : refusal.policies) {
          (finding.remedy += finding.remedy.empty() ? "" : "; ") += remedy_for(policy);
        }
        findings.push_back(std::move(finding));
      }
    }
  }
  const std::size_t pairs = parties.writers.size() * parties.readers.size();
  if (causes > max_findings_per_topic) {
    findings.push_back(
        {.verdict = Verdict::warning,
         .check = "more",
         .subject = fmt::format("{} more causes are not shown", causes - max_findings_per_topic),
         .topic = topic});
  }
  if (matches != 0) {
    findings.push_back(
        {.check = "match",
         .subject = fmt::format("{} of {} writer-reader pairs match", matches, pairs),
         .topic = topic});
  }
}

// For a topic that lacks writers, readers or both.
Finding judge_lone(const Topics& topics, const std::string& topic, const Parties& parties,
                   bool asked_for) {
  const bool unused = parties.writers.empty() && parties.readers.empty();
  const bool unwritten = parties.writers.empty();
  const char* const missing = unused ? "writer or reader" : unwritten ? "writer" : "reader";
  Finding finding{.verdict = !unwritten  ? Verdict::ok
                             : asked_for ? Verdict::problem
                                         : Verdict::warning,
                  .check = unwritten ? "no_writer" : "no_reader",
                  .subject = fmt::format("there is no {}", missing),
                  .topic = topic};
  if (unwritten) {
    finding.remedy = "start one, and check that it uses this domain and can reach this host";
  }
  for (const auto& [name, others] : topics) {
    const bool completes = unused || !(unwritten ? others.writers : others.readers).empty();
    if (name == topic || !completes || !nearly_same_name(name, topic)) continue;
    // `cam1` beside `cam2` is no slip if the other is in full use, or only this one is unread.
    const bool other_lone = others.writers.empty() || others.readers.empty();
    if (!other_lone && !unwritten) continue;
    if (other_lone) finding.verdict = Verdict::problem;
    finding.check = "topic_name";
    finding.cause =
        fmt::format("'{}' has {}, and nearly the same name", name, unused ? "some" : "one");
    finding.remedy = "spell the topic alike on both sides; case and slashes count";
    if (other_lone) break;
  }
  return finding;
}

// Without what people most often get wrong: case, punctuation and ROS 2's prefix.
std::string bare_name(std::string_view name) {
  if (name.starts_with("rt/")) name.remove_prefix(3);
  std::string bare;
  for (const char character : name.substr(0, 256)) {
    const auto byte = static_cast<unsigned char>(character);
    if (std::ispunct(byte) == 0 && std::isspace(byte) == 0) {
      bare += static_cast<char>(std::tolower(byte));
    }
  }
  return bare;
}

// Insertions, deletions, replacements and swaps of neighbours.
std::size_t edit_distance(std::string_view first, std::string_view second) {
  std::vector<std::size_t> older(second.size() + 1);
  std::vector<std::size_t> old = older;
  std::vector<std::size_t> row = older;
  std::iota(row.begin(), row.end(), 0);
  for (std::size_t i = 1; i <= first.size(); ++i) {
    older.swap(old);
    old.swap(row);
    row[0] = i;
    for (std::size_t j = 1; j <= second.size(); ++j) {
      row[j] = std::min({old[j] + 1, row[j - 1] + 1, old[j - 1] + (first[i - 1] != second[j - 1])});
      if (i > 1 && j > 1 && first[i - 1] == second[j - 2] && first[i - 2] == second[j - 1]) {
        row[j] = std::min(row[j], older[j - 2] + 1);
      }
    }
  }
  return row.back();
}

}  // namespace

bool nearly_same_name(std::string_view first, std::string_view second) {
  const std::string one = bare_name(first);
  const std::string other = bare_name(second);
  const std::size_t shorter = std::min(one.size(), other.size());
  const std::size_t allowed = shorter < 4 ? 0 : shorter < 16 ? 1 : 2;
  return std::max(one.size(), other.size()) - shorter <= allowed &&
         edit_distance(one, other) <= allowed;
}

std::vector<Finding> diagnose_topics(const Survey& survey, const std::string& only) {
  Topics topics;
  for (const KnownEndpoint& endpoint : survey.endpoints) {
    Parties& parties = topics[endpoint.record.topic];
    (endpoint.record.is_writer() ? parties.writers : parties.readers).push_back(&endpoint);
  }
  std::vector<Finding> findings;
  for (const auto& [topic, parties] : topics) {
    if (!only.empty() && !names_topic(only, topic)) continue;
    if (parties.writers.empty() || parties.readers.empty()) {
      findings.push_back(judge_lone(topics, topic, parties, !only.empty()));
    } else {
      judge_pairs(survey, topic, parties, findings);
    }
  }
  if (findings.empty() && !only.empty()) findings.push_back(judge_lone(topics, only, {}, true));
  return findings;
}

}  // namespace gannet::tools
