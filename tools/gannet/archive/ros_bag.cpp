#include "tools/gannet/archive/ros_bag.hpp"

#include <fmt/core.h>
#include <yaml-cpp/yaml.h>

#include <algorithm>

#include "tools/gannet/describe.hpp"
#include "xtypes/idl/idl.hpp"

namespace gannet::tools {
namespace {

constexpr const char* profiles_key = "offered_qos_profiles";
constexpr const char* type_hash_key = "topic_type_hash";
constexpr std::string_view type_hash_prefix = "typehash=";
constexpr std::size_t max_profiles_size = std::size_t{1} << 20;
constexpr std::int64_t billion = 1'000'000'000;

std::string schema_rule() { return '\n' + std::string(80, '=') + '\n'; }

std::string duration_yaml(core::Duration duration) {
  return fmt::format("\n    sec: {}\n    nsec: {}", duration.count() / billion,
                     duration.count() % billion);
}

// Zero is ROS 2's default, and each release and vendor has had its own infinity.
core::Duration duration_in(const YAML::Node& node) {
  if (!node) return core::forever;
  const auto whole = node["sec"].as<std::uint64_t>();
  const auto nanoseconds = node["nsec"].as<std::uint64_t>();
  if (whole >= INT32_MAX || nanoseconds > UINT32_MAX || whole + nanoseconds == 0)
    return core::forever;
  return core::Duration(static_cast<std::int64_t>(whole * billion + nanoseconds));
}

// Humble writes numbers, and later releases names.
bool is_policy(const YAML::Node& node, std::string_view number, std::string_view name) {
  return node && (node.Scalar() == number || node.Scalar() == name);
}

core::Qos qos_of_profiles(const YAML::Node& profiles) {
  core::Qos qos = core::Qos::writer_defaults();
  if (profiles.IsNull() || (profiles.IsSequence() && profiles.size() == 0)) return qos;
  if (!profiles.IsSequence()) throw mcap::FormatError("offered_qos_profiles is not a list");
  qos.durability = core::Durability::transient_local;
  qos.liveliness = core::Liveliness::manual_by_topic;
  qos.reliability = core::Reliability::best_effort;
  qos.deadline = qos.lease = qos.lifespan = {};
  std::int64_t depth = 0;
  for (const YAML::Node& profile : profiles) {
    if (!is_policy(profile["reliability"], "2", "best_effort"))
      qos.reliability = core::Reliability::reliable;
    if (!is_policy(profile["durability"], "1", "transient_local"))
      qos.durability = core::Durability::volatile_only;
    if (!is_policy(profile["liveliness"], "3", "manual_by_topic"))
      qos.liveliness = core::Liveliness::automatic;
    if (is_policy(profile["history"], "2", "keep_all"))
      qos.history.kind = core::HistoryKind::keep_all;
    // One writer stands for all, so it keeps what each of them did.
    depth += std::max(profile["depth"].as<std::int32_t>(1), 1);
    qos.deadline = std::max(qos.deadline, duration_in(profile["deadline"]));
    qos.lifespan = std::max(qos.lifespan, duration_in(profile["lifespan"]));
    qos.lease = std::max(qos.lease, duration_in(profile["liveliness_lease_duration"]));
  }
  qos.history.depth = static_cast<std::int32_t>(std::min<std::int64_t>(depth, INT32_MAX));
  return qos;
}

// `pkg/Name`, or empty.
std::string message_name(const xtypes::Type& type) {
  std::string name = ros_type_name(type.name);
  const std::size_t kind = name.find("/msg/");
  return kind == std::string::npos ? "" : name.erase(kind, 4);
}

// Empty for what a field's elements cannot be.
std::string element_text(const xtypes::Type& type) {
  using enum xtypes::TypeKind;
  static const std::map<xtypes::TypeKind, std::string> names{
      {boolean, "bool"},    {byte, "byte"},      {char8, "char"},      {int8, "int8"},
      {uint8, "uint8"},     {int16, "int16"},    {uint16, "uint16"},   {int32, "int32"},
      {uint32, "uint32"},   {int64, "int64"},    {uint64, "uint64"},   {float32, "float32"},
      {float64, "float64"}, {string8, "string"}, {string16, "wstring"}};
  if (type.kind == structure) return message_name(type);
  const auto found = names.find(type.kind);
  if (found == names.end()) return {};
  return type.bound == 0 ? found->second : fmt::format("{}<={}", found->second, type.bound);
}

std::optional<std::string> message_text(const xtypes::Type& type) {
  if (type.kind != xtypes::TypeKind::structure ||
      type.extensibility == xtypes::Extensibility::mutable_) {
    return std::nullopt;
  }
  std::string text;
  for (const xtypes::Member* member : xtypes::all_members(type)) {
    const xtypes::Type& field = xtypes::resolve(*member->type);
    std::string count;
    if (field.kind == xtypes::TypeKind::sequence) {
      count = field.bound == 0 ? "[]" : fmt::format("[<={}]", field.bound);
    } else if (field.kind == xtypes::TypeKind::array) {
      count = fmt::format("[{}]", xtypes::element_count(field));
    }
    const std::string element =
        element_text(count.empty() ? field : xtypes::resolve(*field.element.type));
    if (element.empty() || member->optional) return std::nullopt;
    text += fmt::format("{}{} {}\n", element, count, member->name);
  }
  return text;
}

}  // namespace

mcap::Map ros_metadata_of(const core::Qos& qos) {
  mcap::Map metadata{
      {profiles_key,
       fmt::format("- history: {}\n  depth: {}\n  reliability: {}\n  durability: {}\n"
                   "  deadline:{}\n  lifespan:{}\n  liveliness: {}\n"
                   "  liveliness_lease_duration:{}\n  avoid_ros_namespace_conventions: false",
                   qos.keeps_all() ? 2 : 1, std::max(qos.history.depth, 1), qos.reliable() ? 1 : 2,
                   qos.durable() ? 1 : 2, duration_yaml(qos.deadline), duration_yaml(qos.lifespan),
                   qos.liveliness == core::Liveliness::automatic ? 1 : 3,
                   duration_yaml(qos.lease))}};
  const std::string user_data(qos.user_data.begin(), qos.user_data.end());
  if (std::size_t start = user_data.find(type_hash_prefix); start != std::string::npos) {
    start += type_hash_prefix.size();
    metadata[type_hash_key] = user_data.substr(start, user_data.find(';', start) - start);
  }
  return metadata;
}

core::Qos qos_of_ros_metadata(const mcap::Map& metadata) try {
  const auto profiles = metadata.find(profiles_key);
  const std::string text = profiles == metadata.end() ? "" : profiles->second;
  if (text.size() > max_profiles_size) throw mcap::FormatError("offered_qos_profiles exceeds 1 MB");
  core::Qos qos = qos_of_profiles(YAML::Load(text));
  if (const auto hash = metadata.find(type_hash_key);
      hash != metadata.end() && hash->second.starts_with("RIHS")) {
    const std::string entry = fmt::format("{}{};", type_hash_prefix, hash->second);
    qos.user_data.assign(entry.begin(), entry.end());
  }
  return qos;
} catch (const YAML::Exception& error) {
  throw mcap::FormatError(std::string("offered_qos_profiles: ") + error.what());
}

std::string dds_type_name(std::string_view ros_name) {
  const std::size_t first = ros_name.find('/');
  const std::size_t last = ros_name.rfind('/');
  if (first == std::string_view::npos || std::ranges::count(ros_name, '/') > 2) return {};
  return fmt::format("{}::{}::dds_::{}_", ros_name.substr(0, first),
                     first == last ? "msg" : ros_name.substr(first + 1, last - first - 1),
                     ros_name.substr(last + 1));
}

std::optional<std::string> to_ros2msg(const xtypes::Type& type) {
  const xtypes::Type& top = xtypes::resolve(type);
  std::optional<std::string> text = message_text(top);
  for (const xtypes::Type* part : xtypes::reachable_types(top)) {
    if (part == &top || part->kind != xtypes::TypeKind::structure) continue;
    const std::optional<std::string> more = message_text(*part);
    if (!text || !more) return std::nullopt;
    *text += fmt::format("{}MSG: {}\n{}", schema_rule(), message_name(*part), *more);
  }
  return text;
}

xtypes::DynamicType from_ros_schema(const mcap::Schema& schema) {
  if (schema.name.find("/srv/") != std::string::npos)
    throw xtypes::TypeError("its schema describes the service, and not this type");
  const bool is_idl = schema.encoding == "ros2idl";
  const auto file_of = [&](std::string_view name) {
    return ros_type_name(dds_type_name(name)) + (is_idl ? ".idl" : ".msg");
  };
  // Each text follows a rule and a line with its name. The first of `ros2msg` has neither.
  const std::string rule = schema_rule();
  const std::string bundle = is_idl ? '\n' + schema.data : schema.data;
  std::map<std::string, std::string> texts;
  std::size_t end = bundle.find(rule);
  if (!is_idl) texts[file_of(schema.name)] = bundle.substr(0, end);
  while (end != std::string::npos) {
    const std::size_t start = end + rule.size();
    end = bundle.find(rule, start);
    const std::string_view part = std::string_view(bundle).substr(start, end - start);
    const std::string_view title = part.substr(0, part.find('\n'));
    texts.try_emplace(file_of(title.substr(title.rfind(' ') + 1)), part.substr(title.size()));
  }
  const auto find_text = [&](const std::string& name) -> std::optional<std::string> {
    const auto found = texts.find(name);
    if (found == texts.end()) return std::nullopt;
    return found->second;
  };
  const std::string top = file_of(schema.name);
  const xtypes::IdlOptions options{.default_extensibility = xtypes::Extensibility::final,
                                   .ros2_names = true,
                                   .find_text = find_text};
  const auto type = xtypes::parse_idl(texts[top], options, top)->find(dds_type_name(schema.name));
  if (!type) throw xtypes::TypeError(fmt::format("its schema does not define '{}'", schema.name));
  return type;
}

}  // namespace gannet::tools
