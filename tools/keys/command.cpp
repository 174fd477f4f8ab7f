#include "tools/keys/command.hpp"

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include "core/base/text.hpp"
#include "security/access/grant_contents.hpp"
#include "tools/common/output.hpp"
#include "tools/common/text.hpp"
#include "tools/keys/keystore.hpp"

namespace gannet::keys {
namespace {

using Json = nlohmann::ordered_json;
using security::date_text;

constexpr std::uint32_t last_domain = 232;

struct KeysOptions {
  std::string keystore;
  std::string name;
  std::vector<std::string> names;
  Rights rights;
  std::vector<std::string> called;
  std::vector<std::string> served;
  Protection protection;
  int authority_days = 7300;
  int days = 3650;
  bool rsa = false;
  bool replace = false;
  bool json = false;

  Validity validity() const { return valid_for(std::chrono::days(days)); }
};

void say(const std::string& line) { tools::Output().write(tools::printable(line) + '\n'); }

// A name with a slash in front may be ROS 2's, as for the other commands.
Rights rights_of(const KeysOptions& options) {
  Rights rights = options.rights;
  bool any = false;
  for (std::vector<std::string>* topics : {&rights.publish, &rights.subscribe}) {
    for (const std::string& topic : std::vector(*topics)) {
      if (!topic.starts_with('/')) continue;
      topics->push_back("rt" + topic);
      any = true;
    }
  }
  const auto grant_service = [&](const std::string& name, auto& requests, auto& replies) {
    requests.push_back(name + "_Request");
    replies.push_back(name + "_Reply");
    if (!name.starts_with('/')) return;
    requests.push_back("rq" + name + "Request");
    replies.push_back("rr" + name + "Reply");
    any = true;
  };
  for (const auto& name : options.called) grant_service(name, rights.publish, rights.subscribe);
  for (const auto& name : options.served) grant_service(name, rights.subscribe, rights.publish);
  if (any) {
    rights.publish.emplace_back("ros_discovery_info");
    rights.subscribe.emplace_back("ros_discovery_info");
  }
  return rights;
}

Json describe_domains(const security::DomainSet& domains) {
  const security::DomainSet untagged{domains.ids, {}, {}};
  std::uint32_t domain = 0;
  while (domain <= last_domain && untagged.contains(domain, "")) ++domain;
  if (domain > last_domain) return Json::array({"all"});
  Json texts = Json::array();
  for (const auto [first, last] : domains.ids) {
    texts.push_back(first == last ? std::to_string(first) : fmt::format("{}-{}", first, last));
  }
  return texts;
}

Json describe_enclave(const EnclaveState& state) {
  Json enclave{{"name", state.name}, {"valid", state.fault.empty()}};
  if (!state.fault.empty()) {
    enclave["fault"] = state.fault;
    return enclave;
  }
  enclave["expires"] = date_text(state.expiry);
  enclave["rules"] = Json::array();
  const security::Grant::Contents& grant = state.grant->contents();
  for (const auto& rule : grant.rules) {
    Json entry{{"effect", rule.allows ? "allow" : "deny"},
               {"action", "join"},
               {"domains", describe_domains(rule.domains)}};
    if (rule.criteria.empty()) enclave["rules"].push_back(entry);
    for (const auto& criteria : rule.criteria) {
      constexpr std::array actions{"publish", "subscribe", "relay"};
      entry["action"] = actions.at(static_cast<std::size_t>(criteria.action));
      entry["topics"] = criteria.topics;
      entry["partitions"] = criteria.partitions;
      if (criteria.partitions.empty()) entry["partitions"].push_back(rule.allows ? "" : "*");
      enclave["rules"].push_back(entry);
    }
  }
  enclave["default"] = grant.allows_by_default ? "allow" : "deny";
  return enclave;
}

std::string words_of(const Json& list) {
  std::string text;
  for (const std::string word : list) text += ' ' + (word.empty() ? "''" : word);
  return text;
}

void print_enclave(const EnclaveState& state) {
  if (!state.fault.empty()) return say(state.name + "  not valid: " + state.fault);
  say(state.name + "  valid until " + date_text(state.expiry));
  const Json enclave = describe_enclave(state);
  for (const Json& rule : enclave["rules"]) {
    std::string line = fmt::format("  {} {}", rule["effect"].get<std::string>(),
                                   rule["action"].get<std::string>());
    if (rule.contains("topics")) line += words_of(rule["topics"]);
    if (rule["domains"] != Json::array({"all"})) line += ", in domains" + words_of(rule["domains"]);
    if (rule.contains("partitions") && rule["partitions"] != Json::array({"*"})) {
      line += ", in partitions" + words_of(rule["partitions"]);
    }
    say(line);
  }
  if (enclave["default"] == "allow") say("  allow all else");
}

int run_init(const KeysOptions& options) {
  Keystore::create(options.keystore, options.rsa ? KeyKind::rsa : KeyKind::ec, options.protection,
                   valid_for(std::chrono::days(options.authority_days)));
  say("Made the keystore " + options.keystore + ". Keep " +
      (Path(options.keystore) / "private").string() + " off the hosts that run your programs.");
  return 0;
}

int run_add(const KeysOptions& options) {
  Keystore keystore(options.keystore);
  const Rights rights = rights_of(options);
  if (options.replace && std::filesystem::exists(keystore.folder_of(options.name) / "cert.pem")) {
    keystore.replace_rights(options.name, rights, options.validity());
  } else {
    keystore.add(options.name, rights, options.validity());
  }
  print_enclave(keystore.examine(options.name));
  say("Use it with GANNET_SECURITY=" + keystore.folder_of(options.name).string());
  return 0;
}

int run_list(const KeysOptions& options) {
  const Keystore keystore(options.keystore);
  for (const std::string& name : keystore.names()) {
    const EnclaveState state = keystore.examine(name);
    if (options.json) {
      say(describe_enclave(state).dump(-1, ' ', false, Json::error_handler_t::replace));
    } else {
      print_enclave(state);
    }
  }
  return 0;
}

int run_renew(const KeysOptions& options) {
  Keystore keystore(options.keystore);
  const bool all = options.names.empty();
  if (all) keystore.renew_governance();
  int status = 0;
  for (const std::string& name : all ? keystore.names() : options.names) {
    try {
      if (!all || !keystore.is_revoked(name)) keystore.renew(name, options.validity());
      print_enclave(keystore.examine(name));
    } catch (const std::exception& error) {
      tools::note(error.what());
      status = 1;
    }
  }
  return status;
}

int run_revoke(const KeysOptions& options) {
  Keystore(options.keystore).revoke(options.names);
  for (const std::string& name : options.names) say("Revoked " + enclave_name(name));
  say("Each enclave has the new crl.pem. Copy it to those on other hosts.");
  return 0;
}

CLI::Validator any_enclave_name() {
  return {[](const std::string& text) -> std::string {
            try {
              enclave_name(text);
              return {};
            } catch (const std::invalid_argument& error) {
              return error.what();
            }
          },
          ""};
}

// What XML cannot hold, or a reader would strip, must not reach a document.
CLI::Validator any_expression(bool may_be_empty) {
  return {[=](const std::string& text) -> std::string {
            const bool good = (may_be_empty || !text.empty()) && core::trimmed(text) == text &&
                              tools::printable(text) == text;
            return good ? ""
                        : security::in_quotes(text) +
                              " is empty, or has blanks at an end, or is not text";
          },
          ""};
}

CLI::App& add_keys_action(CLI::App& keys, const std::string& name, const std::string& help,
                          KeysOptions& options) {
  CLI::App& action = *keys.add_subcommand(name, help);
  action.footer("");
  action.add_option("KEYSTORE", options.keystore, "The keystore's folder")->required();
  return action;
}

void add_days(CLI::App& action, int& days, const std::string& what) {
  action.add_option("--days", days, fmt::format("How long {} valid [{}]", what, days))
      ->type_name("N")
      ->check(CLI::Range(1, 36500).description(""));
}

void add_expressions(CLI::App& action, const std::string& flag, std::vector<std::string>& values,
                     const std::string& help) {
  action.add_option(flag, values, help)
      ->type_name("PATTERN")
      ->allow_extra_args(false)
      ->check(any_expression(flag == "--partition"));
}

}  // namespace

std::function<int()> add_keys_command(CLI::App& program) {
  const auto shared = std::make_shared<KeysOptions>();
  KeysOptions& options = *shared;
  CLI::App& keys = *program.add_subcommand("keys", "Make certificates and permissions");
  keys.require_subcommand(1);
  keys.footer(
      "Examples:\n"
      "  gannet keys init keys\n"
      "  gannet keys add keys arm --publish pose --subscribe 'command/*'\n"
      "  GANNET_SECURITY=keys/enclaves/arm ./arm");

  CLI::App& init =
      add_keys_action(keys, "init", "Make a keystore that encrypts everything", options);
  init.add_flag("--rsa", options.rsa, "RSA keys of 2048 bits, in place of EC P-256");
  add_days(init, options.authority_days, "the CAs are");
  add_expressions(init, "--domain-tag", options.protection.domain_tags,
                  "Also admit this domain tag");

  CLI::App& add =
      add_keys_action(keys, "add", "Make an enclave: a key and what it may do", options);
  add.add_option("NAME", options.name, "Such as arm, or /robot/arm")
      ->required()
      ->check(any_enclave_name());
  add_expressions(add, "--publish", options.rights.publish, "It may write these topics");
  add_expressions(add, "--subscribe", options.rights.subscribe, "It may read these topics");
  add_expressions(add, "--call", options.called, "It may call these services");
  add_expressions(add, "--serve", options.served, "It may offer these services");
  add_expressions(add, "--partition", options.rights.partitions, "Only in these partitions [all]");
  add.add_option("-d,--domain", options.rights.domains, "Only in this domain [all]")
      ->type_name("N")
      ->allow_extra_args(false)
      ->check(CLI::Range(0U, last_domain).description(""));
  add_days(add, options.days, "it is");
  add.add_flag("--replace", options.replace, "If it exists, keep its key and replace its grant");

  CLI::App& list = add_keys_action(keys, "list", "Show each enclave's dates and grant", options);
  list.add_flag("--json", options.json, "Print JSON, one document a line");

  CLI::App& renew =
      add_keys_action(keys, "renew", "Sign again, with new dates and any edits", options);
  renew.add_option("NAME", options.names, "These enclaves [all, and the governance]")
      ->check(any_enclave_name());
  add_days(renew, options.days, "they are");

  CLI::App& revoke = add_keys_action(keys, "revoke", "Shut enclaves out for good", options);
  revoke.add_option("NAME", options.names, "These enclaves")->required()->check(any_enclave_name());

  return [shared, &init, &add, &list, &renew] {
    if (init.parsed()) return run_init(*shared);
    if (add.parsed()) return run_add(*shared);
    if (list.parsed()) return run_list(*shared);
    if (renew.parsed()) return run_renew(*shared);
    return run_revoke(*shared);
  };
}

}  // namespace gannet::keys
