#include "tools/gannet/replay/replay_plan.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "tools/common/output.hpp"
#include "tools/gannet/describe.hpp"
#include "xtypes/assignability/peer_type.hpp"

namespace gannet::tools {
namespace {

// OLD=NEW, or OLD:=NEW as in ROS 2.
std::pair<std::string, std::string> parse_renaming(const std::string& text) {
  const std::size_t sign = text.find('=');
  std::string from = text.substr(0, sign);
  if (from.ends_with(':')) from.pop_back();
  if (sign == std::string::npos || from.empty() || sign + 1 == text.size())
    throw BadArgument(fmt::format("--rename: expected OLD=NEW, not '{}'", text));
  return {from, text.substr(sign + 1)};
}

// As if its IDL named no extensibility, so that it adapts to vendors that then take it for final.
xtypes::DynamicType left_open(const xtypes::DynamicType& type) {
  constexpr std::string_view annotation = "@appendable\n";
  std::string idl = to_idl(*type);
  for (std::size_t at = 0; (at = idl.find(annotation, at)) != std::string::npos;)
    idl.replace(at, annotation.size(), annotation.size(), ' ');
  return from_idl(idl, type.name(), "its type");
}

// Readers cannot tell such writers apart but by their names, and a long recording may have
// thousands.
bool can_share_writer(const OutletSetup& one, const OutletSetup& other) {
  const core::Qos& qos = one.writer.qos;
  return !one.writer.keyed() && !other.writer.keyed() && !qos.durable() &&
         qos.ownership == core::Ownership::shared && qos == other.writer.qos &&
         one.writer.type_name == other.writer.type_name && one.dialect == other.dialect &&
         one.encapsulation == other.encapsulation &&
         (one.type && other.type ? one.type == other.type : !one.type && !other.type);
}

}  // namespace

ReplayPlan::ReplayPlan(Archive& archive, const ReplayOptions& options)
    : archive_(archive), options_(options), files_(options.types) {
  const mcap::Time length = archive.end() - archive.start();
  const auto offset = [](double count) { return static_cast<mcap::Time>(seconds(count).count()); };
  if (offset(options.start) > length) {
    throw BadArgument(fmt::format("--start: the recording lasts only {:.3f} s",
                                  static_cast<double>(length) / 1e9));
  }
  if (options.end && *options.end < options.start) throw BadArgument("--end comes before --start");
  start_ = archive.start() + offset(options.start);
  end_ = archive.start() + (options.end ? std::min(length, offset(*options.end)) : length);

  const auto require = [&](const char* flag, const std::string& name, auto&& names) {
    const auto is_named = [&](const ArchivedStream& stream) {
      return names(stream.writer.record.topic);
    };
    if (std::ranges::any_of(archive.streams(), is_named)) return;
    throw BadArgument(
        fmt::format("{}: no recorded topic is '{}'; `gannet ls FILE` lists them", flag, name));
  };
  for (const std::string& pattern : options.topics) {
    require("--topic", pattern,
            [&](const std::string& topic) { return selects_topic({&pattern, 1}, topic); });
  }
  for (const std::string& text : options.renamings) {
    const std::string& from = renamings_.emplace_back(parse_renaming(text)).first;
    require("--rename", from, [&](const std::string& topic) { return names_topic(from, topic); });
  }
  choose_streams();
}

std::string ReplayPlan::new_name(const std::string& topic) const {
  for (const auto& [from, to] : renamings_) {
    if (names_topic(from, topic)) return topic.starts_with("rt/") && to[0] == '/' ? "rt" + to : to;
  }
  return topic;
}

void ReplayPlan::choose_streams() {
  std::set<std::string> remarks;
  for (const auto& [writer, samples] : archive_.streams()) {
    const std::string& topic = writer.record.topic;
    const std::string name = new_name(topic);
    chosen_.push_back(false);
    if (!selects_topic(options_.topics, topic) || excludes_topic(options_.excluded, topic))
      continue;
    if (!writer.objection.empty()) {
      remarks.insert(fmt::format("'{}' cannot be replayed: {}", topic, writer.objection));
      whole_ = false;
    } else if (is_ros_service(name) || name == ros_graph_topic) {
      // It would repeat commands, hide the live server, or conjure up nodes.
      remarks.insert(
          fmt::format("'{}' belongs to ROS 2's own workings, and is left out unless "
                      "--rename gives it another name",
                      topic));
    } else {
      chosen_.back() = true;
      topics_.insert(name);
      if (const auto lost = archive_.losses().find(topic); lost != archive_.losses().end())
        remarks.insert(fmt::format("the recorder lost {} samples of '{}'", lost->second, topic));
    }
  }
  for (const std::string& remark : remarks) note(remark);
  if (topics_.empty()) throw std::runtime_error("there is no topic to replay");
}

void ReplayPlan::choose_types(const RecordedWriter& recorded, const Survey& survey,
                              OutletSetup& setup) const {
  const core::EndpointRecord& writer = setup.writer;
  try {
    setup.recorded_type = recorded.type();
  } catch (const xtypes::TypeError& error) {
    note(fmt::format("'{}' is replayed without its type: {}", writer.topic, error.what()));
  }
  setup.type = files_.find(writer.type_name);
  if (setup.type) return;
  setup.type = setup.recorded_type;
  if (setup.type && writer.assumes_extensibility) setup.type = left_open(setup.type);
  if (recorded.dialect == xtypes::Dialect::standard) return;

  // A Gannet reader adapted to the recorded vendor, and does not to another Gannet.
  for (const auto& [reader, type, pending] : survey.endpoints) {
    if (type == nullptr || reader.topic != writer.topic || reader.type_name != writer.type_name)
      continue;
    const xtypes::DynamicType open = reader.assumes_extensibility ? left_open(type) : type;
    const xtypes::DynamicType there =
        xtypes::type_at_peer(open.share(), recorded.dialect, setup.recorded_type.share().get());
    if (setup.recorded_type && !(there == setup.recorded_type)) continue;
    setup.type = open;
    return;
  }
}

xtypes::Encapsulation ReplayPlan::encapsulation_of(std::size_t stream, bool must_be_exact) const {
  const RecordedWriter& writer = archive_.streams()[stream].writer;
  const std::vector<xtypes::Representation>& offered = writer.record.qos.representations;
  // Other programs do not record the representation. That of ROS 2 is XCDR1.
  if (must_be_exact || (!writer.announced && writer.schema.encoding == "omgidl")) {
    std::vector<bool> alone(chosen_.size());
    alone[stream] = true;
    Archive::Playback playback(archive_, alone, 0, UINT64_MAX);
    while (const ArchivedChange* const change = playback.next()) {
      if (change->kind == core::ChangeKind::alive) return change->payload.encapsulation;
    }
  }
  if (offered.empty() || offered[0] == xtypes::Representation::xcdr1)
    return xtypes::Encapsulation::cdr_little;
  return offered[0] == xtypes::Representation::xml ? xtypes::Encapsulation::xml
                                                   : xtypes::Encapsulation::cdr2_little;
}

std::vector<PlannedWriter> ReplayPlan::writers(const Survey& survey) const {
  std::vector<PlannedWriter> planned;
  std::multimap<std::string, std::size_t> shareable;  // by topic
  for (std::size_t stream = 0; stream < chosen_.size(); ++stream) {
    if (!chosen_[stream]) continue;
    const auto& [recorded, samples] = archive_.streams()[stream];
    OutletSetup setup{recorded.record, recorded.dialect};
    setup.writer.topic = new_name(recorded.record.topic);
    choose_types(recorded, survey, setup);
    setup.encapsulation = encapsulation_of(stream, setup.needs_hashes() && samples != 0);

    const auto [first, last] = shareable.equal_range(setup.writer.topic);
    const auto twin = std::find_if(first, last, [&](const auto& other) {
      return can_share_writer(planned[other.second].setup, setup);
    });
    if (twin != last) {
      planned[twin->second].streams.push_back(stream);
      continue;
    }
    if (can_share_writer(setup, setup)) shareable.emplace(setup.writer.topic, planned.size());
    planned.push_back({std::move(setup), {stream}});
  }
  return planned;
}

}  // namespace gannet::tools
