#include "tools/gannet/recording.hpp"

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include <algorithm>
#include <cmath>

namespace gannet::tools {
namespace {

void read_info(std::string_view text, Entry& entry) {
  const auto refuse = [&](std::string_view member, std::string_view expected) {
    throw std::runtime_error(fmt::format("{}:{}: member 'info{}': expected {}", entry.source,
                                         entry.line, member, expected));
  };
  const nlohmann::json info = nlohmann::json::parse(text, nullptr, false);
  if (!info.is_object()) refuse("", "a JSON object");
  const auto string = [&](const std::string& name) {
    const auto member = info.find(name);
    if (member == info.end()) return std::string();
    if (!member->is_string()) refuse('.' + name, "a string");
    return member->get<std::string>();
  };
  entry.writer = string("writer");
  entry.type_name = string("type");
  entry.idl = string("idl");

  if (const auto time = info.find("source_timestamp"); time != info.end()) {
    // jq and JavaScript turn such large integers into floating point.
    if (!time->is_number() || !(std::abs(time->get<double>()) < 4.6e18)) {
      refuse(".source_timestamp", "a number of nanoseconds");
    }
    entry.time = core::Duration(time->get<std::int64_t>());
  }
  const auto valid = info.find("valid");
  if (valid != info.end() && !valid->is_boolean()) refuse(".valid", "true or false");
  if (valid == info.end() || valid->get<bool>()) return;
  const std::string state = string("instance_state");
  if (state != "disposed" && state != "no_writers") {
    refuse(".instance_state", R"("disposed" or "no_writers", as 'valid' is false)");
  }
  entry.kind = state == "disposed" ? core::ChangeKind::disposed : core::ChangeKind::unregistered;
}

}  // namespace

Entry parse_entry(JsonSplitter::Document document, const std::string& source) {
  Entry entry{source, document.line};
  const std::vector<JsonMember> members =
      split_members(document.text).value_or(std::vector<JsonMember>{});
  const auto value = [&](std::string_view name) {
    const auto member = std::ranges::find(members, name, &JsonMember::name);
    return member != members.end() ? member->value : std::string_view();
  };
  const std::string_view data = value("data");
  if (members.size() != 3 || !value("topic").starts_with('"') || !value("info").starts_with('{') ||
      !data.starts_with('{')) {
    entry.data = std::move(document.text);
    return entry;
  }
  read_info(value("info"), entry);
  entry.line += static_cast<std::size_t>(std::count(document.text.c_str(), data.begin(), '\n'));
  entry.data = data;
  return entry;
}

}  // namespace gannet::tools
