// The payloads of the submessages (XRCE annex A), in both dialects. Text and bytes are views.
#pragma once

#include <array>
#include <optional>
#include <variant>

#include "xrce/wire/fixed.hpp"
#include "xrce/wire/message.hpp"

namespace gannet::xrce {

enum class Status : std::uint8_t {
  ok = 0x00,
  ok_matched = 0x01,
  dds_error = 0x80,
  mismatch = 0x81,
  already_exists = 0x82,
  denied = 0x83,
  unknown_reference = 0x84,
  invalid_data = 0x85,
  incompatible = 0x86,
  resources = 0x87,
  // The client library's own, never on the wire.
  timeout = 0xf0,
  not_connected = 0xf1,
  too_large = 0xf2,  // for the buffers, or for one best-effort message
  busy = 0xf3,       // the reliable stream is full, or the call would wait inside a listener
};

constexpr bool succeeded(Status status) { return status <= Status::ok_matched; }
std::string_view to_string(Status status);

enum class ObjectKind : std::uint8_t {
  invalid = 0x0,
  participant = 0x1,
  topic = 0x2,
  publisher = 0x3,
  subscriber = 0x4,
  writer = 0x5,
  reader = 0x6,
  requester = 0x7,  // eProsima's
  replier = 0x8,    // eProsima's
  domain = 0x9,     // annex A gives domains no number, and this is the one left
  type = 0xa,
  qos_profile = 0xb,
  application = 0xc,
  agent = 0xd,
  client = 0xe,
};

// The two bytes read big-endian: twelve bits of the client's choice, then the kind (7.7.6).
enum class ObjectId : std::uint16_t { invalid = 0, agent = 0xfffd, client = 0xfffe };

constexpr ObjectId object_id(std::uint16_t number, ObjectKind kind) {
  return static_cast<ObjectId>(static_cast<std::uint16_t>(number << 4 | static_cast<int>(kind)));
}
constexpr ObjectKind kind_of(ObjectId id) {
  return static_cast<ObjectKind>(static_cast<int>(id) & 0xf);
}
constexpr std::uint16_t number_of(ObjectId id) { return static_cast<std::uint16_t>(id) >> 4; }

// Gannet's own: GET_INFO of this object lists the topics in the domains that the client has joined.
inline constexpr ObjectId discovered_domains = object_id(0xfff, ObjectKind::domain);

// The flags of CREATE (table 5).
enum class CreationMode : std::uint8_t { fresh = 0, reuse = 2, replace = 4, reuse_or_replace = 6 };

// The flags of WRITE_DATA and DATA (table 11).
enum class DataFormat : std::uint8_t {
  data = 0x0,
  sample = 0x2,
  data_sequence = 0x8,
  sample_sequence = 0xa,
  packed_samples = 0xe,
};

enum class RepresentationFormat : std::uint8_t { reference = 1, xml = 2, binary = 3 };

using VendorId = std::uint16_t;  // big-endian, like the identifiers
inline constexpr VendorId unknown_vendor = 0x0000;
inline constexpr VendorId eprosima_vendor = 0x010f;
inline constexpr std::uint32_t xrce_cookie = 0x58524345;
inline constexpr std::uint16_t xrce_version = 0x0100;

constexpr Dialect dialect_of(VendorId vendor) {
  return vendor == eprosima_vendor ? Dialect::eprosima : Dialect::standard;
}

// Properties of a client that the agent knows. Numbers are decimal.
namespace property {
inline constexpr std::string_view mtu = "gannet.mtu";
inline constexpr std::string_view timeout = "gannet.timeout";  // milliseconds of silence
// Present if WRITE_DATA needs a STATUS only when it fails.
inline constexpr std::string_view quiet_writes = "gannet.quiet";
inline constexpr std::string_view eprosima_timeout = "uxr_hl";
}  // namespace property

struct Property {
  std::string_view name;
  std::string_view value;
};
// A decoder skips properties and locators beyond these capacities.
using Properties = FixedVector<Property, 8>;

struct Locator {
  enum class Format : std::uint8_t { small, ipv4, ipv6, text };

  Format format = Format::ipv4;
  std::array<std::uint8_t, 16> address{};  // the first 2, 4 or 16 bytes
  std::uint32_t port = 0;
  std::string_view text;
};
using Locators = FixedVector<Locator, 4>;

struct Time {
  std::int32_t seconds = 0;
  std::uint32_t nanoseconds = 0;

  static constexpr Time from_nanoseconds(std::int64_t count) {
    return {static_cast<std::int32_t>(count / 1'000'000'000),
            static_cast<std::uint32_t>(count % 1'000'000'000)};
  }
  // Seconds count as unsigned, so that the epoch lasts beyond 2038.
  constexpr std::int64_t to_nanoseconds() const {
    return std::int64_t{static_cast<std::uint32_t>(seconds)} * 1'000'000'000 + nanoseconds;
  }
};

struct Request {
  std::uint16_t id = 0;  // big-endian
  ObjectId object = ObjectId::invalid;
};

struct Result {
  Status status = Status::ok;
  std::uint8_t detail = 0;
};

struct AgentRepresentation {
  std::uint32_t cookie = xrce_cookie;
  std::uint16_t version = xrce_version;
  VendorId vendor = unknown_vendor;
};

struct ParticipantBinary {
  std::optional<std::string_view> domain;
  std::optional<std::string_view> qos_profile;  // eProsima puts the participant's name here
};

struct TypeIdentifier {
  std::uint8_t equivalence = 0;  // 0xf1 for a minimal type, 0xf2 for a complete one
  std::array<std::uint8_t, 14> hash{};
};

struct TopicBinary {
  std::string_view name;
  std::optional<std::string_view> type_reference;
  std::optional<TypeIdentifier> type_identifier;  // standard
  std::optional<std::string_view> type_name;      // eProsima
};

struct GroupQos {
  std::optional<FixedVector<std::string_view, 8>> partitions;
  std::optional<Bytes> group_data;
};

struct GroupBinary {
  std::optional<std::string_view> name;
  std::optional<GroupQos> qos;
};

enum class Durability : std::uint8_t { volatile_only, transient_local, transient, persistent };

struct EndpointQos {
  bool reliable = false;
  bool keep_all = false;
  bool exclusive = false;
  Durability durability = Durability::volatile_only;
  std::optional<std::uint16_t> depth;
  std::optional<std::uint32_t> deadline_ms;
  std::optional<std::uint32_t> lifespan_ms;
  std::optional<Bytes> user_data;
  std::optional<std::uint32_t> strength;               // a writer's
  std::optional<std::uint32_t> minimum_separation_ms;  // a reader's
  std::optional<std::string_view> filter;              // a reader's
};

struct EndpointBinary {
  std::string_view topic_name;         // standard
  ObjectId topic = ObjectId::invalid;  // eProsima
  std::optional<EndpointQos> qos;
};

struct ServiceBinary {
  std::string_view name;
  std::string_view request_type;
  std::string_view reply_type;
  std::optional<std::string_view> request_topic;
  std::optional<std::string_view> reply_topic;
};

struct ObjectVariant {
  ObjectKind kind = ObjectKind::invalid;
  RepresentationFormat format = RepresentationFormat::binary;
  // Text for a reference or XML; else the alternative that belongs to the kind.
  std::variant<std::string_view, ParticipantBinary, TopicBinary, GroupBinary, EndpointBinary,
               ServiceBinary, AgentRepresentation>
      content;
  std::int16_t domain = 0;              // of a participant
  ObjectId parent = ObjectId::invalid;  // of what lies inside a participant
};

struct Activity {
  ObjectKind kind = ObjectKind::agent;
  std::int16_t availability = 0;      // the agent's
  Locators locators;                  // the agent's
  std::uint64_t samples_written = 0;  // a writer's
  // The last message that a writer was sent, or that a reader's client has acknowledged.
  Sequence sequence = 0;
};

struct DeliveryControl {
  static constexpr std::uint16_t unlimited_samples = 0xffff;

  std::uint16_t max_samples = unlimited_samples;  // 0 cancels the read
  // For these, 0 is no limit.
  std::uint16_t max_seconds = 0;
  std::uint16_t max_bytes_per_second = 0;
  std::uint16_t min_pace_ms = 0;
};

struct ReadSpecification {
  StreamId stream = no_stream;
  DataFormat format = DataFormat::data;
  std::optional<std::string_view> filter;
  std::optional<DeliveryControl> control;
};

struct CreateClient {
  static constexpr auto id = SubmessageId::create_client;
  std::uint32_t cookie = xrce_cookie;
  std::uint16_t version = xrce_version;
  VendorId vendor = unknown_vendor;
  ClientKey key = 0;
  SessionId session = 0;
  std::optional<Properties> properties;
  std::uint16_t mtu = 0;  // present if the vendor is eProsima
};

struct Create {
  static constexpr auto id = SubmessageId::create;
  Request request;
  ObjectVariant object;
};

struct GetInfo {
  static constexpr auto id = SubmessageId::get_info;
  static constexpr std::uint32_t configuration = 1, activity = 2;
  Request request;
  std::uint32_t mask = 0;
};

struct Delete {
  static constexpr auto id = SubmessageId::delete_object;
  Request request;
};

struct StatusAgent {
  static constexpr auto id = SubmessageId::status_agent;
  Result result;  // eProsima
  AgentRepresentation agent;
};

struct StatusReply {
  static constexpr auto id = SubmessageId::status;
  Request request;
  Result result;
};

struct Info {
  static constexpr auto id = SubmessageId::info;
  Request request;
  Result result;
  std::optional<Activity> activity;
  std::optional<ObjectVariant> configuration;
};

struct ReadData {
  static constexpr auto id = SubmessageId::read_data;
  Request request;
  ReadSpecification read;
};

struct AckNack {
  static constexpr auto id = SubmessageId::acknack;
  Sequence first_unacknowledged = 0;
  std::uint16_t missing = 0;  // bit 0 is the first unacknowledged
  StreamId stream = no_stream;
};

struct Heartbeat {
  static constexpr auto id = SubmessageId::heartbeat;
  Sequence first = 0;
  Sequence last = 0;
  StreamId stream = no_stream;
};

struct Timestamp {
  static constexpr auto id = SubmessageId::timestamp;
  Time transmit;
};

struct TimestampReply {
  static constexpr auto id = SubmessageId::timestamp_reply;
  Time transmit;
  Time receive;
  Time originate;
};

// Defined for Request, ObjectVariant and each payload above. WRITE_DATA and DATA hold a Request and
// then samples (samples.hpp), FRAGMENT holds plain bytes, and RESET nothing.
template <class Payload>
void encode_payload(Encoder& encoder, const Payload& payload);
template <class Payload>
bool decode_payload(Decoder& decoder, Payload& payload);

template <class Payload>
bool decode_payload(const Submessage& submessage, Dialect dialect, Payload& payload) {
  Decoder decoder = submessage.decoder(dialect);
  return decode_payload(decoder, payload);
}

}  // namespace gannet::xrce
