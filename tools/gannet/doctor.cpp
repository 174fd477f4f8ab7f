#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "engine/api/security.hpp"
#include "net/transport/address.hpp"
#include "tools/common/output.hpp"
#include "tools/common/text.hpp"
#include "tools/gannet/describe.hpp"
#include "tools/gannet/diagnosis.hpp"
#include "tools/gannet/json.hpp"
#include "tools/gannet/services/known_services.hpp"
#include "tools/gannet/services/service_diagnosis.hpp"

namespace gannet::tools {
namespace {

constexpr std::array verdict_names{"ok", "warning", "problem"};

Json findings_json(const std::vector<Finding>& findings) {
  Json all = Json::array();
  for (const Finding& finding : findings) {
    Json& object = all.emplace_back(
        Json{{"verdict", verdict_names.at(static_cast<std::size_t>(finding.verdict))},
             {"check", finding.check}});
    set_if_any(object, "topic", finding.topic);
    set_if_any(object, "writer", finding.writer);
    set_if_any(object, "reader", finding.reader);
    object["subject"] = finding.subject;
    set_if_any(object, "cause", finding.cause);
    set_if_any(object, "remedy", finding.remedy);
  }
  return all;
}

std::string findings_text(const std::string& title, const std::vector<Finding>& findings,
                          const Output& output) {
  constexpr std::array colours{Colour::green, Colour::yellow, Colour::red};
  std::string text = output.paint(Colour::bold, title) + '\n';
  for (const Finding& finding : findings) {
    const auto verdict = static_cast<std::size_t>(finding.verdict);
    text += fmt::format(
        "  {} {}{}\n",
        output.paint(colours.at(verdict), fmt::format("{:<8}", verdict_names.at(verdict))),
        finding.topic.empty() ? "" : output.paint(Colour::bold, printable(finding.topic)) + ": ",
        printable(finding.subject));
    if (!finding.cause.empty()) text += fmt::format("{:11}{}\n", "", printable(finding.cause));
    if (!finding.remedy.empty()) text += fmt::format("{:11}To mend: {}\n", "", finding.remedy);
  }
  return text;
}

Finding unreachable(const core::ParticipantRecord& peer) {
  std::string addresses;
  for (const core::Locator& locator : peer.discovery_unicast) {
    addresses += fmt::format(" {} port {};", net::address_text(locator), locator.port);
  }
  return {Verdict::problem, "unreachable",
          identify(peer).label() + " is heard, but cannot be reached",
          "it announces" + addresses + " and answers at none",
          "check the routes and firewalls both ways, and both sides' GANNET_INTERFACE and "
          "GANNET_ADMIT"};
}

// By the certificate and the permissions that doctor itself runs with.
std::vector<Finding> diagnose_security(engine::Participant& participant, const std::string& topic) {
  std::vector<Finding> findings;
  for (auto& [peer, cause] : engine::refused_by(participant)) {
    findings.push_back(
        {Verdict::problem, "security",
         "participant " + core::to_string(core::Guid{peer, core::EntityId::participant}) +
             " is not admitted",
         std::move(cause), "`gannet keys list KEYSTORE` shows each enclave's state"});
  }
  for (const bool writes : {true, false}) {
    std::string cause = topic.empty() ? "" : engine::objection_to(participant, topic, writes);
    if (cause.empty()) continue;
    findings.push_back({Verdict::warning, "security",
                        fmt::format("this enclave may not {} it", writes ? "write" : "read"),
                        std::move(cause),
                        fmt::format("if it should, grant it by `gannet keys add --replace --{}`",
                                    writes ? "publish" : "subscribe"),
                        topic});
  }
  return findings;
}

std::vector<Finding> diagnose_domain(const CommonOptions& common, const DoctorOptions& options) {
  std::optional<Domain> domain;
  try {
    domain.emplace(common);
  } catch (const std::exception& error) {
    return {{Verdict::problem, "participant", "no participant can start here", error.what()}};
  }
  const Survey survey =
      domain->settle(seconds(common.wait), [](const std::string&) { return true; });
  const std::size_t others = survey.participants.size();
  std::vector<Finding> findings = diagnose_topics_and_services(survey, options.topic);
  for (const core::GuidPrefix& prefix : domain->participant().unreachable()) {
    const auto peer =
        std::ranges::find(survey.participants, prefix, &core::ParticipantRecord::prefix);
    if (peer != survey.participants.end()) findings.insert(findings.begin(), unreachable(*peer));
  }
  const bool is_service =
      std::ranges::count(find_services(survey), options.topic, &KnownService::name) != 0;
  const std::vector<Finding> security =
      diagnose_security(domain->participant(), is_service ? "" : options.topic);
  findings.insert(findings.begin(), security.begin(), security.end());
  findings.insert(
      findings.begin(),
      others != 0
          ? Finding{Verdict::ok, "participants", fmt::format("{} other participant(s)", others)}
          : Finding{Verdict::warning, "participants", "nobody else is in this domain", "",
                    "check --domain, GANNET_INTERFACE and the firewall, or try --peer ADDRESS"});
  return findings;
}

}  // namespace

int run_doctor(const CommonOptions& common, const DoctorOptions& options) {
  const std::vector<Finding> host = diagnose_host(make_config(common));
  const std::vector<Finding> topics = diagnose_domain(common, options);
  const auto problems = std::ranges::count(topics, Verdict::problem, &Finding::verdict);
  Output output;
  output.write(common.json
                   ? json_text({{"domain", common.domain},
                                {"problems", problems},
                                {"host", findings_json(host)},
                                {"findings", findings_json(topics)}}) +
                         '\n'
                   : findings_text("This host", host, output) + '\n' +
                         findings_text(fmt::format("Domain {}", common.domain), topics, output));
  return problems == 0 ? 0 : exit_failure;
}

}  // namespace gannet::tools
