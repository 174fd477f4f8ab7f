#include "tools/gannet/archive/channels.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>

#include "core/discovery/record_codec.hpp"
#include "tools/gannet/archive/ros_bag.hpp"
#include "tools/gannet/describe.hpp"
#include "tools/gannet/type_files.hpp"

namespace gannet::tools {
namespace {

constexpr const char* recording_format = "1";
constexpr const char* format_key = "gannet.format";
constexpr const char* announcement_key = "gannet.announcement";
constexpr const char* dialect_key = "gannet.dialect";
constexpr const char* idl_key = "gannet.idl";
constexpr const char* idl_name_key = "gannet.idl_name";

constexpr std::uint8_t event_has_key_hash = 1;
constexpr std::uint8_t event_is_key_only = 2;

std::string value_of(const mcap::Channel& channel, const char* key) {
  const auto found = channel.metadata.find(key);
  return found == channel.metadata.end() ? "" : found->second;
}

bool is_own_channel(const mcap::Channel& channel) {
  const std::string format = value_of(channel, format_key);
  if (format.empty() || format == recording_format) return !format.empty();
  throw std::runtime_error(fmt::format("it has Gannet's format {:.20}, and this Gannet reads {}",
                                       format, recording_format));
}

std::vector<std::byte> from_hexadecimal(std::string_view text) {
  std::vector<std::byte> bytes;
  for (; !text.empty(); text.remove_prefix(2)) {
    std::uint8_t value = 0;
    if (text.size() < 2 || std::from_chars(&text[0], &text[0] + 2, value, 16).ptr != &text[0] + 2)
      throw mcap::FormatError("its announcement is not hexadecimal");
    bytes.push_back(std::byte{value});
  }
  return bytes;
}

void read_own_writer(const mcap::Channel& channel, RecordedWriter& writer) {
  const std::vector<std::byte> announcement = from_hexadecimal(value_of(channel, announcement_key));
  core::EndpointRecord record;
  if (const auto decoded = decode_record({announcement, core::record_encapsulation}, record);
      !decoded) {
    throw mcap::FormatError("in its announcement, " + decoded.message());
  }
  const std::string dialect = value_of(channel, dialect_key);
  const auto number = static_cast<std::size_t>(dialect.size() == 1 ? dialect[0] - '0' : -1);
  if (number >= xtypes::dialect_rules.size()) throw mcap::FormatError("its dialect is unknown");
  if (!record.is_writer()) throw mcap::FormatError("its announcement is not a writer's");
  writer.record = std::move(record);
  writer.dialect = static_cast<xtypes::Dialect>(number);
  writer.announced = true;
  if (channel.metadata.contains(idl_key))
    writer.schema = {0, value_of(channel, idl_name_key), "omgidl", value_of(channel, idl_key)};
}

void read_foreign_writer(const mcap::Channel& channel, RecordedWriter& writer) {
  const std::string ros_type = dds_type_name(writer.schema.name);
  if (!ros_type.empty()) {
    writer.record.type_name = ros_type;
    writer.record.topic = (channel.topic.starts_with('/') ? "rt" : "rt/") + channel.topic;
  }
  if (writer.record.type_name.empty()) throw mcap::FormatError("it names no type");
  if (writer.record.topic.empty()) throw mcap::FormatError("it names no topic");
  writer.record.qos = qos_of_ros_metadata(channel.metadata);
}

}  // namespace

Declaration declare_writer(const core::EndpointRecord& writer, xtypes::Dialect dialect,
                           const xtypes::DynamicType& type) {
  const std::string ros_type = ros_type_name(writer.type_name);
  const bool of_ros = writer.topic.starts_with("rt/") && !ros_type.empty();
  Declaration made{{.name = of_ros ? ros_type : writer.type_name},
                   {.topic = of_ros ? ros_topic_name(writer.topic) : writer.topic,
                    .encoding = "cdr",
                    .metadata = of_ros ? ros_metadata_of(writer.qos) : mcap::Map{}}};
  mcap::Map& metadata = made.channel.metadata;
  metadata[format_key] = recording_format;
  metadata[dialect_key] = std::to_string(static_cast<int>(dialect));
  metadata[announcement_key] = fmt::format(
      "{:02x}",
      fmt::join(core::encode_record({.guid = writer.guid,
                                     .topic = writer.topic,
                                     .type_name = writer.type_name,
                                     .qos = writer.qos,
                                     .any_representation = writer.any_representation,
                                     .assumes_extensibility = writer.assumes_extensibility}),
                ""));
  if (type && !of_ros) made.schema = {0, type.name(), "omgidl", to_idl(*type)};
  if (type && of_ros) {
    metadata[idl_key] = to_idl(*type);
    metadata[idl_name_key] = type.name();
    if (const auto text = to_ros2msg(*type)) made.schema = {0, ros_type, "ros2msg", *text};
  }
  return made;
}

// rosbag2 opens a file only if all of its channels have a schema, and the same encoding.
Declaration declare_events() {
  return {{0, "gannet_msgs/msg/Event", "ros2msg",
           "uint16 channel\nuint8 kind\nuint8 flags\nuint8[16] key_hash\nuint8[] payload\n"},
          {0, 0, "/gannet/events", "cdr", {{format_key, recording_format}}}};
}

bool is_event_channel(const mcap::Channel& channel) {
  return is_own_channel(channel) && !channel.metadata.contains(announcement_key);
}

RecordedWriter writer_of(const mcap::Channel& channel, const mcap::Schema& schema) {
  constexpr core::EntityId keyless_writer{3};
  RecordedWriter writer{
      .record = {.guid = {{}, keyless_writer}, .topic = channel.topic, .type_name = schema.name},
      .schema = schema};
  try {
    if (channel.encoding != "cdr") {
      writer.objection = fmt::format("its encoding is '{}', not CDR", channel.encoding);
    } else if (is_own_channel(channel)) {
      read_own_writer(channel, writer);
    } else {
      read_foreign_writer(channel, writer);
    }
  } catch (const mcap::FormatError& error) {
    writer.objection = error.what();
  }
  return writer;
}

xtypes::DynamicType RecordedWriter::type() const {
  // A message of ROS 2 may have no fields.
  if (schema.encoding.empty() || (schema.data.empty() && schema.encoding != "ros2msg")) return {};
  if (schema.encoding == "omgidl") return from_idl(schema.data, schema.name, "its schema");
  if (schema.encoding == "ros2msg" || schema.encoding == "ros2idl") return from_ros_schema(schema);
  throw xtypes::TypeError(fmt::format("its schema is in '{}', which is unknown", schema.encoding));
}

EncapsulationHeader header_of(xtypes::Encapsulation encapsulation) noexcept {
  const auto number = static_cast<std::uint16_t>(encapsulation);
  return {static_cast<std::byte>(number >> 8), static_cast<std::byte>(number)};
}

xtypes::Payload payload_in(mcap::Bytes data, xtypes::Dialect dialect) {
  const auto last = static_cast<std::byte>(xtypes::Encapsulation::parameter_list_cdr2_little);
  if (data.size() < sizeof(EncapsulationHeader) || data[0] != std::byte{0} || data[1] > last)
    throw mcap::FormatError("a message does not begin as CDR does");
  return {data.subspan(sizeof(EncapsulationHeader)), static_cast<xtypes::Encapsulation>(data[1]),
          dialect};
}

mcap::Encoder event_head(const Event& event) {
  const std::size_t size = event.payload.body.size();
  mcap::Encoder head;
  head.raw(header_of(xtypes::Encapsulation::cdr_little)).u16(event.channel);
  head.u8(static_cast<std::uint8_t>(event.kind));
  head.u8((event.key_hash ? event_has_key_hash : 0) | (event.key_only ? event_is_key_only : 0));
  head.raw(event.key_hash.value_or(xtypes::KeyHash{}));
  head.u32(static_cast<std::uint32_t>(size == 0 ? 0 : sizeof(EncapsulationHeader) + size));
  if (size != 0) head.raw(header_of(event.payload.encapsulation));
  return head;
}

Event event_in(mcap::Bytes data) {
  mcap::Decoder in(payload_in(data, {}).body);
  Event event{in.u16(), in.number<Event::Kind>()};
  if (event.kind > Event::Kind::departed) throw mcap::FormatError("an event is of no known kind");
  const auto flags = in.number<std::uint8_t>();
  const mcap::Bytes hash = in.bytes(sizeof(xtypes::KeyHash));
  if ((flags & event_has_key_hash) != 0) std::ranges::copy(hash, event.key_hash.emplace().begin());
  event.key_only = (flags & event_is_key_only) != 0;
  if (const mcap::Bytes payload = in.counted(); !payload.empty())
    event.payload = payload_in(payload, {});
  return event;
}

}  // namespace gannet::tools
