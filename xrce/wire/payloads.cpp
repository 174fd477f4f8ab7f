// Each layout is written once, as a `walk` that serves both an Encoder and a Decoder.
#include "xrce/wire/payloads.hpp"

#include <algorithm>

namespace gannet::xrce {
namespace {

template <class Io>
constexpr bool decodes = std::is_same_v<Io, Decoder>;
// What a walk is given: something to fill in, or something to look at.
template <class Io, class T>
using Part = std::conditional_t<decodes<Io>, T, const T>;

// XTypes 1.2 put the byte order into the top bit of a DHEADER, and annex B follows it.
constexpr std::uint32_t dheader_little_endian = 0x80000000;

bool is_standard(const Cursor& io) { return io.encoding().dialect == Dialect::standard; }

// An array of octets that is kept as one big-endian number.
template <class Io, class T>
void walk_octets(Io& io, T& value) {
  std::array<std::byte, sizeof value> octets{};
  if constexpr (!decodes<Io>) Encoder(octets, {.little_endian = false}).field(value);
  io.scalars(octets.data(), 1, octets.size());
  if constexpr (decodes<Io>) Decoder(octets, {.little_endian = false}).field(value);
}

// A number that is narrower or wider on the wire. One that is too large for T saturates.
template <class Wire, class Io, class T>
void walk_as(Io& io, T& value) {
  auto wire = static_cast<Wire>(value);
  io.field(wire);
  if constexpr (decodes<Io>) value = static_cast<T>(std::min<std::uint64_t>(wire, T(-1)));
}

template <class Io, class Optional>
bool walk_presence(Io& io, Optional& optional) {
  bool present = optional.has_value();
  io.field(present);
  if constexpr (decodes<Io>) {
    optional.reset();
    if (present) optional.emplace();
  }
  return present;
}

template <class Io, class Optional>
void walk_optional(Io& io, Optional& optional) {
  if (walk_presence(io, optional)) io.field(*optional);
}

// Returns false if the decoder had to skip items.
template <class Io, class List, class WalkItem>
bool walk_list(Io& io, List& list, WalkItem walk_item) {
  auto count = static_cast<std::uint32_t>(list.size());
  io.field(count);
  if constexpr (decodes<Io>) {
    list.clear();
    for (std::uint32_t index = 0; index < count && io.ok(); ++index) {
      typename List::value_type item{};
      walk_item(item);
      list.push_back(item);
    }
  } else {
    for (const auto& item : list) walk_item(item);
  }
  return count == list.size();
}

template <class Members>
void walk_delimited(Encoder& encoder, Members members) {
  const std::size_t length = encoder.placeholder();
  const std::size_t origin = encoder.align_from(encoder.position());
  members();
  encoder.align_from(origin);
  const bool flagged = is_standard(encoder) && encoder.encoding().little_endian;
  encoder.fill_length(length, flagged ? dheader_little_endian : 0);
}

template <class Members>
void walk_delimited(Decoder& decoder, Members members) {
  const std::size_t end = decoder.enter(decoder.read<std::uint32_t>() & ~dheader_little_endian);
  const std::size_t origin = decoder.align_from(decoder.position());
  members();
  decoder.align_from(origin);
  decoder.leave(end);
}

template <class Io, class Members>
void walk_appendable(Io& io, Members members) {
  if (is_standard(io)) return walk_delimited(io, members);
  members();
}

// Annex A makes the binary form an octet sequence that holds an appendable structure, so two
// lengths; annex B shows one. Both are read, and annex B's is written.
template <class Io, class Members>
void walk_binary(Io& io, Members members) {
  walk_delimited(io, [&] {
    if constexpr (decodes<Io>) {
      Decoder ahead = io;
      const std::uint32_t length = ahead.read<std::uint32_t>() & ~dheader_little_endian;
      if (is_standard(io) && ahead.ok() && length == ahead.remaining()) io = ahead;
    }
    members();
  });
}

template <class Io>
void walk(Io& io, Part<Io, Request>& request) {
  walk_octets(io, request.id);
  walk_octets(io, request.object);
}

template <class Io>
void walk(Io& io, Part<Io, Result>& result) {
  io.field(result.status);
  io.field(result.detail);
}

template <class Io>
void walk(Io& io, Part<Io, Time>& time) {
  io.field(time.seconds);
  io.field(time.nanoseconds);
}

template <class Io, class OptionalList>
void walk_properties(Io& io, OptionalList& properties) {
  if (!walk_presence(io, properties)) return;
  walk_list(io, *properties, [&](auto& property) {
    io.field(property.name);
    io.field(property.value);
  });
}

template <class Io>
void walk(Io& io, Part<Io, AgentRepresentation>& agent) {
  walk_octets(io, agent.cookie);
  walk_octets(io, agent.version);
  walk_octets(io, agent.vendor);
  std::optional<FixedVector<Property, 1>> skipped;
  walk_properties(io, skipped);
}

template <class Io>
void walk(Io& io, Part<Io, Locator>& locator) {
  io.field(locator.format);
  switch (locator.format) {
    case Locator::Format::small:
      io.scalars(locator.address.data(), 1, 2);
      return walk_as<std::uint8_t>(io, locator.port);
    case Locator::Format::ipv4:
      io.scalars(locator.address.data(), 1, 4);
      return walk_as<std::uint16_t>(io, locator.port);
    case Locator::Format::ipv6:
      io.scalars(locator.address.data(), 1, 16);
      return io.field(locator.port);
    case Locator::Format::text:
      return io.field(locator.text);
  }
  io.fail();
}

template <class Io>
void walk(Io& io, Part<Io, ParticipantBinary>& participant) {
  walk_optional(io, participant.domain);
  walk_optional(io, participant.qos_profile);
}

template <class Io>
void walk(Io& io, Part<Io, TopicBinary>& topic) {
  io.field(topic.name);
  walk_optional(io, topic.type_reference);
  if (!is_standard(io)) return walk_optional(io, topic.type_name);
  if (!walk_presence(io, topic.type_identifier)) return;
  // A topic's type is a structure or a union, so its identifier is a hash.
  io.field(topic.type_identifier->equivalence);
  io.scalars(topic.type_identifier->hash.data(), 1, topic.type_identifier->hash.size());
}

template <class Io>
void walk(Io& io, Part<Io, GroupBinary>& group) {
  walk_optional(io, group.name);
  if (!walk_presence(io, group.qos)) return;
  if (walk_presence(io, group.qos->partitions) &&
      !walk_list(io, *group.qos->partitions, [&](auto& name) { io.field(name); })) {
    io.fail();
  }
  walk_optional(io, group.qos->group_data);
}

template <class Io>
void walk_qos_flags(Io& io, Part<Io, EndpointQos>& qos) {
  // Bit 1 asks for KEEP_ALL in annex A, and for KEEP_LAST in eProsima's client.
  const bool history_bit = qos.keep_all == is_standard(io);
  const int durability = static_cast<int>(qos.durability);
  auto flags =
      static_cast<std::uint16_t>((qos.reliable ? 1 : 0) | (history_bit ? 2 : 0) |
                                 (qos.exclusive ? 4 : 0) | (durability != 0 ? 4 << durability : 0));
  io.field(flags);
  if constexpr (decodes<Io>) {
    qos.reliable = (flags & 1) != 0;
    qos.keep_all = ((flags & 2) != 0) == is_standard(io);
    qos.exclusive = (flags & 4) != 0;
    qos.durability = static_cast<Durability>(std::bit_width(flags >> 3U & 7U));
  }
}

template <class Io>
void walk_endpoint(Io& io, Part<Io, EndpointBinary>& endpoint, ObjectKind kind) {
  if (is_standard(io)) {
    io.field(endpoint.topic_name);
  } else {
    walk_octets(io, endpoint.topic);
  }
  if (!walk_presence(io, endpoint.qos)) return;
  auto& qos = *endpoint.qos;
  walk_qos_flags(io, qos);
  walk_optional(io, qos.depth);
  walk_optional(io, qos.deadline_ms);
  walk_optional(io, qos.lifespan_ms);
  walk_optional(io, qos.user_data);
  auto& number = kind == ObjectKind::writer ? qos.strength : qos.minimum_separation_ms;
  if (is_standard(io)) {
    walk_optional(io, number);
  } else if (walk_presence(io, number)) {
    walk_as<std::uint64_t>(io, *number);
  }
  if (kind == ObjectKind::reader) walk_optional(io, qos.filter);
}

template <class Io>
void walk(Io& io, Part<Io, ServiceBinary>& service) {
  io.field(service.name);
  io.field(service.request_type);
  io.field(service.reply_type);
  walk_optional(io, service.request_topic);
  walk_optional(io, service.reply_topic);
}

template <class T, class Io>
void walk_content(Io& io, Part<Io, ObjectVariant>& object) {
  if constexpr (decodes<Io>) object.content.template emplace<T>();
  auto* content = std::get_if<T>(&object.content);
  if (content == nullptr) return io.fail();
  if constexpr (std::is_same_v<T, std::string_view>) {
    io.field(*content);
  } else if constexpr (std::is_same_v<T, EndpointBinary>) {
    walk_endpoint(io, *content, object.kind);
  } else {
    walk(io, *content);
  }
}

template <class Io>
void walk_binary_content(Io& io, Part<Io, ObjectVariant>& object) {
  switch (object.kind) {
    case ObjectKind::participant:
      return walk_content<ParticipantBinary>(io, object);
    case ObjectKind::topic:
      return walk_content<TopicBinary>(io, object);
    case ObjectKind::publisher:
    case ObjectKind::subscriber:
      return walk_content<GroupBinary>(io, object);
    case ObjectKind::writer:
    case ObjectKind::reader:
      return walk_content<EndpointBinary>(io, object);
    case ObjectKind::requester:
    case ObjectKind::replier:
      return walk_content<ServiceBinary>(io, object);
    default:
      io.fail();
  }
}

template <class Io>
void walk(Io& io, Part<Io, ObjectVariant>& object) {
  io.field(object.kind);
  if (object.kind == ObjectKind::agent) return walk_content<AgentRepresentation>(io, object);
  if (object.kind == ObjectKind::invalid || object.kind > ObjectKind::agent) return io.fail();
  io.field(object.format);
  if (object.format == RepresentationFormat::binary) {
    walk_binary(io, [&] { walk_binary_content(io, object); });
  } else if (object.format == RepresentationFormat::reference ||
             object.format == RepresentationFormat::xml) {
    walk_content<std::string_view>(io, object);
  } else {
    io.fail();
  }
  if (object.kind == ObjectKind::participant) {
    io.field(object.domain);
  } else if (object.kind <= ObjectKind::replier) {
    walk_octets(io, object.parent);
  }
}

template <class Io>
void walk(Io& io, Part<Io, Activity>& activity) {
  io.field(activity.kind);
  walk_appendable(io, [&] {
    if (activity.kind == ObjectKind::agent) {
      io.field(activity.availability);
      walk_list(io, activity.locators, [&](auto& locator) { walk(io, locator); });
      return;
    }
    const bool writer = activity.kind == ObjectKind::writer;
    if (writer && is_standard(io)) io.field(activity.samples_written);
    io.field(activity.sequence);
    if (writer && !is_standard(io)) io.field(activity.samples_written);
  });
}

template <class Io>
void walk(Io& io, Part<Io, CreateClient>& client) {
  walk_octets(io, client.cookie);
  walk_octets(io, client.version);
  walk_octets(io, client.vendor);
  walk_octets(io, client.key);
  io.field(client.session);
  walk_properties(io, client.properties);
  if (dialect_of(client.vendor) == Dialect::eprosima) io.field(client.mtu);
}

template <class Io>
void walk(Io& io, Part<Io, Create>& create) {
  walk(io, create.request);
  walk(io, create.object);
}

template <class Io>
void walk(Io& io, Part<Io, GetInfo>& get) {
  walk(io, get.request);
  io.field(get.mask);
}

template <class Io>
void walk(Io& io, Part<Io, Delete>& removal) {
  walk(io, removal.request);
}

template <class Io>
void walk(Io& io, Part<Io, StatusAgent>& status) {
  if (!is_standard(io)) walk(io, status.result);
  walk(io, status.agent);
}

template <class Io>
void walk(Io& io, Part<Io, StatusReply>& status) {
  walk(io, status.request);
  walk(io, status.result);
}

template <class Io>
void walk(Io& io, Part<Io, Info>& info) {
  walk(io, info.request);
  walk(io, info.result);
  if (is_standard(io) && walk_presence(io, info.activity)) walk(io, *info.activity);
  if (walk_presence(io, info.configuration)) walk(io, *info.configuration);
  if (!is_standard(io) && walk_presence(io, info.activity)) walk(io, *info.activity);
}

template <class Io>
void walk(Io& io, Part<Io, ReadData>& data) {
  walk(io, data.request);
  io.field(data.read.stream);
  io.field(data.read.format);
  walk_optional(io, data.read.filter);
  if (!walk_presence(io, data.read.control)) return;
  walk_appendable(io, [&] {
    io.field(data.read.control->max_samples);
    io.field(data.read.control->max_seconds);
    io.field(data.read.control->max_bytes_per_second);
    io.field(data.read.control->min_pace_ms);
  });
}

template <class Io>
void walk(Io& io, Part<Io, AckNack>& acknack) {
  io.field(acknack.first_unacknowledged);
  walk_octets(io, acknack.missing);
  io.field(acknack.stream);
}

template <class Io>
void walk(Io& io, Part<Io, Heartbeat>& heartbeat) {
  io.field(heartbeat.first);
  io.field(heartbeat.last);
  io.field(heartbeat.stream);
}

template <class Io>
void walk(Io& io, Part<Io, Timestamp>& timestamp) {
  walk(io, timestamp.transmit);
}

template <class Io>
void walk(Io& io, Part<Io, TimestampReply>& reply) {
  walk(io, reply.transmit);
  walk(io, reply.receive);
  walk(io, reply.originate);
}

}  // namespace

template <class Payload>
void encode_payload(Encoder& encoder, const Payload& payload) {
  walk(encoder, payload);
}

template <class Payload>
bool decode_payload(Decoder& decoder, Payload& payload) {
  walk(decoder, payload);
  return decoder.ok();
}

// NOLINTBEGIN(bugprone-macro-parentheses): the argument is a type
#define GANNET_XRCE_PAYLOAD(Payload)                      \
  template void encode_payload(Encoder&, const Payload&); \
  template bool decode_payload(Decoder&, Payload&)
// NOLINTEND(bugprone-macro-parentheses)
GANNET_XRCE_PAYLOAD(Request);
GANNET_XRCE_PAYLOAD(ObjectVariant);
GANNET_XRCE_PAYLOAD(CreateClient);
GANNET_XRCE_PAYLOAD(Create);
GANNET_XRCE_PAYLOAD(GetInfo);
GANNET_XRCE_PAYLOAD(Delete);
GANNET_XRCE_PAYLOAD(StatusAgent);
GANNET_XRCE_PAYLOAD(StatusReply);
GANNET_XRCE_PAYLOAD(Info);
GANNET_XRCE_PAYLOAD(ReadData);
GANNET_XRCE_PAYLOAD(AckNack);
GANNET_XRCE_PAYLOAD(Heartbeat);
GANNET_XRCE_PAYLOAD(Timestamp);
GANNET_XRCE_PAYLOAD(TimestampReply);
#undef GANNET_XRCE_PAYLOAD

std::string_view to_string(Status status) {
  switch (status) {
    case Status::ok:
      return "ok";
    case Status::ok_matched:
      return "ok, matched";
    case Status::dds_error:
      return "DDS error";
    case Status::mismatch:
      return "mismatch";
    case Status::already_exists:
      return "already exists";
    case Status::denied:
      return "denied";
    case Status::unknown_reference:
      return "unknown reference";
    case Status::invalid_data:
      return "invalid data";
    case Status::incompatible:
      return "incompatible";
    case Status::resources:
      return "out of resources";
    case Status::timeout:
      return "timeout";
    case Status::not_connected:
      return "not connected";
    case Status::too_large:
      return "too large";
    case Status::busy:
      return "busy";
  }
  return "unknown status";
}

}  // namespace gannet::xrce
