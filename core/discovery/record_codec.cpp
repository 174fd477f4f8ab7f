// Each record has one table, which says which members a parameter holds. Both directions walk it.
#include "core/discovery/record_codec.hpp"

#include <stdexcept>

#include "core/discovery/discovery.hpp"
#include "core/wire/parameter_list.hpp"

namespace gannet::core {
namespace {

using Pid = ParameterId;

constexpr Pid fast_dds_product_version{0x8000};
constexpr Pid fast_dds_network_configuration{0x8007};  // since 2.12
constexpr Pid opendds_flags{0xb005};
constexpr std::uint32_t opendds_announces_fractions = 8;
constexpr Pid own_product{0x8a00};
constexpr std::array<char, 8> own_product_name{"Gannet"};
constexpr Pid own_ignored{0x8a01};
constexpr Pid own_ignored_topics{0x8a02};
constexpr Pid own_last_sequence{0x8a03};
constexpr Pid own_unanswered{0x8a04};
constexpr Pid own_open_choices{0x8a05};
constexpr Pid own_seeks_topics{0x8a06};
constexpr std::string_view sql_filter_class = "DDSSQL";

struct Field {
  Pid id;
  std::string_view name;
  bool in_line = false;  // RTPS table 9.20
};

template <class Visit>
void qos_fields(Visit&& visit) {
  visit({Pid::reliability, "RELIABILITY", true}, &Qos::reliability, &Qos::max_blocking_time);
  visit({Pid::durability, "DURABILITY", true}, &Qos::durability);
  visit({Pid::durability_service, "DURABILITY_SERVICE"}, &Qos::durability_service);
  visit({Pid::history, "HISTORY"}, &Qos::history);
  visit({Pid::resource_limits, "RESOURCE_LIMITS"}, &Qos::limits);
  visit({Pid::deadline, "DEADLINE", true}, &Qos::deadline);
  visit({Pid::latency_budget, "LATENCY_BUDGET", true}, &Qos::latency_budget);
  visit({Pid::lifespan, "LIFESPAN", true}, &Qos::lifespan);
  visit({Pid::liveliness, "LIVELINESS", true}, &Qos::liveliness, &Qos::lease);
  visit({Pid::ownership, "OWNERSHIP", true}, &Qos::ownership);
  visit({Pid::ownership_strength, "OWNERSHIP_STRENGTH", true}, &Qos::strength);
  visit({Pid::destination_order, "DESTINATION_ORDER", true}, &Qos::destination_order);
  visit({Pid::presentation, "PRESENTATION", true}, &Qos::presentation);
  visit({Pid::partition, "PARTITION", true}, &Qos::partitions);
  visit({Pid::time_based_filter, "TIME_BASED_FILTER"}, &Qos::minimum_separation);
  visit({Pid::transport_priority, "TRANSPORT_PRIORITY", true}, &Qos::transport_priority);
  visit({Pid::user_data, "USER_DATA"}, &Qos::user_data);
  visit({Pid::topic_data, "TOPIC_DATA"}, &Qos::topic_data);
  visit({Pid::group_data, "GROUP_DATA"}, &Qos::group_data);
  visit({Pid::data_representation, "DATA_REPRESENTATION"}, &Qos::representations);
  visit({Pid::type_consistency, "TYPE_CONSISTENCY_ENFORCEMENT"}, &Qos::type_consistency);
}

template <class Visit>
void participant_fields(Visit&& visit) {
  using Record = ParticipantRecord;
  visit({Pid::protocol_version, "the protocol version"}, &Record::version);
  visit({Pid::vendor_id, "the vendor id"}, &Record::vendor);
  visit({Pid::domain_id, "the domain id"}, &Record::domain);
  visit({Pid::participant_lease_duration, "the lease duration"}, &Record::lease);
  visit({Pid::builtin_endpoint_set, "the built-in endpoint set"}, &Record::builtin_endpoints);
}

template <class Visit>
void optional_participant_fields(Visit&& visit) {
  using Record = ParticipantRecord;
  visit({Pid::domain_tag, "the domain tag"}, &Record::domain_tag);
  visit({Pid::entity_name, "the participant's name"}, &Record::name);
  visit({Pid::user_data, "USER_DATA"}, &Record::user_data);
  visit({Pid::property_list, "the property list"}, &Record::properties);
  visit({Pid::participant_security_info, "the security attributes"}, &Record::security);
  visit({Pid::further_builtin_endpoint_set, "the further built-in endpoints"},
        &Record::further_builtin_endpoints);
}

template <class Visit>
void own_participant_fields(Visit&& visit) {
  visit({own_ignored, "the ignored entities"}, &ParticipantRecord::ignored);
  visit({own_ignored_topics, "the ignored topics"}, &ParticipantRecord::ignored_topics);
  visit({own_unanswered, "the unanswered endpoints"}, &ParticipantRecord::unanswered);
  visit({own_seeks_topics, "the search for topics"}, &ParticipantRecord::seeks_topics);
}

template <class Visit>
void own_endpoint_fields(Visit&& visit) {
  visit({own_open_choices, "the open choices"}, &EndpointRecord::any_representation,
        &EndpointRecord::assumes_extensibility);
}

template <class Visit>
void endpoint_fields(Visit&& visit) {
  visit({Pid::topic_name, "the topic name"}, &EndpointRecord::topic);
  visit({Pid::type_name, "the type name"}, &EndpointRecord::type_name);
  visit({Pid::expects_inline_qos, "the in-line QoS flag"}, &EndpointRecord::expects_inline_qos);
  visit({Pid::endpoint_security_info, "the security attributes"}, &EndpointRecord::security);
}

// A token is its class and two lists, which the built-in plug-ins can do without.
constexpr std::array<std::pair<Pid, std::string ParticipantRecord::*>, 2> participant_tokens{
    {{Pid::identity_token, &ParticipantRecord::identity_class},
     {Pid::permissions_token, &ParticipantRecord::permissions_class}}};

template <class Record>
using LocatorField = std::pair<Pid, std::vector<Locator> Record::*>;

constexpr std::array<LocatorField<ParticipantRecord>, 4> participant_locators{
    {{Pid::metatraffic_unicast_locator, &ParticipantRecord::discovery_unicast},
     {Pid::metatraffic_multicast_locator, &ParticipantRecord::discovery_multicast},
     {Pid::default_unicast_locator, &ParticipantRecord::data_unicast},
     {Pid::default_multicast_locator, &ParticipantRecord::data_multicast}}};
constexpr std::array<LocatorField<EndpointRecord>, 2> endpoint_locators{
    {{Pid::unicast_locator, &EndpointRecord::unicast},
     {Pid::multicast_locator, &EndpointRecord::multicast}}};

// The values of each policy kind on the wire.
template <class Kind>
constexpr std::pair<std::uint32_t, std::uint32_t> wire_range{0, 1};
template <>
constexpr std::pair<std::uint32_t, std::uint32_t> wire_range<Reliability>{1, 2};
template <>
constexpr std::pair<std::uint32_t, std::uint32_t> wire_range<Durability>{0, 3};
template <>
constexpr std::pair<std::uint32_t, std::uint32_t> wire_range<Liveliness>{0, 2};
template <>
constexpr std::pair<std::uint32_t, std::uint32_t> wire_range<AccessScope>{0, 3};

// The members of each compound value, in the order of the wire.
template <class Value, class Visit>
void each_part(Value& value, Visit&& visit) {
  using Plain = std::remove_const_t<Value>;
  const auto parts = [&](auto&... part) { (visit(part), ...); };
  if constexpr (std::is_same_v<Plain, History>) {
    parts(value.kind, value.depth);
  } else if constexpr (std::is_same_v<Plain, ResourceLimits>) {
    parts(value.max_samples, value.max_instances, value.max_samples_per_instance);
  } else if constexpr (std::is_same_v<Plain, DurabilityService>) {
    parts(value.cleanup_delay, value.history, value.limits);
  } else if constexpr (std::is_same_v<Plain, Presentation>) {
    parts(value.scope, value.coherent, value.ordered);
  } else if constexpr (std::is_same_v<Plain, TypeConsistency>) {
    parts(value.ignore_sequence_bounds, value.ignore_string_bounds, value.ignore_member_names,
          value.prevent_type_widening, value.force_type_validation);
  } else if constexpr (std::is_same_v<Plain, SecurityInfo>) {
    parts(value.attributes, value.plugin_attributes);
  } else {
    parts(value.first, value.second);
  }
}

struct ValueWriter {
  ByteWriter& out;
  bool nanoseconds = false;

  void operator()(bool value) const { out.u8(value ? 1 : 0); }
  void operator()(std::int32_t value) const { out.i32(value); }
  void operator()(std::uint32_t value) const { out.u32(value); }
  void operator()(Duration value) const {
    if (!nanoseconds) return out.duration(value);
    const auto seconds = std::chrono::floor<std::chrono::seconds>(value);
    const bool infinite = seconds.count() >= INT32_MAX;
    out.i32(infinite ? INT32_MAX : static_cast<std::int32_t>(seconds.count()));
    out.i32(infinite ? INT32_MAX : static_cast<std::int32_t>((value - seconds).count()));
  }
  void operator()(const std::array<std::uint8_t, 2>& value) const { out.raw(value); }
  void operator()(const Guid& value) const { out.guid(value); }
  void operator()(const std::string& value) const { out.string(value); }
  void operator()(const Octets& value) const { out.octets(std::as_bytes(std::span(value))); }
  void operator()(xtypes::Representation value) const {
    out.u16(static_cast<std::uint16_t>(value));
  }
  void operator()(const TypeConsistency& value) const {
    out.u16(value.allow_coercion ? 1 : 0);
    each_part(value, *this);
  }
  template <class Item>
  void operator()(const std::vector<Item>& items) const {
    out.align();
    out.u32(static_cast<std::uint32_t>(items.size()));
    for (const Item& item : items) (*this)(item);
  }
  template <class Value>
  void operator()(const Value& value) const {
    if constexpr (std::is_enum_v<Value>) {
      out.u32(static_cast<std::uint32_t>(value) + wire_range<Value>.first);
    } else {
      each_part(value, *this);
    }
  }
};

struct ValueReader {
  ByteReader& in;
  bool nanoseconds = false;

  void operator()(bool& value) const { value = in.u8() != 0; }
  void operator()(std::int32_t& value) const { value = in.i32(); }
  void operator()(std::uint32_t& value) const { value = in.u32(); }
  void operator()(Duration& value) const {
    ByteReader words = in;
    value = in.duration();
    if (!nanoseconds || value == forever) return;
    const std::chrono::seconds seconds(words.i32());
    value = seconds + Duration(words.u32());
  }
  void operator()(std::array<std::uint8_t, 2>& value) const { value = {in.u8(), in.u8()}; }
  void operator()(Guid& value) const { value = in.guid(); }
  void operator()(std::string& value) const { value = in.string(); }
  void operator()(Octets& value) const {
    const Bytes bytes = in.octets();
    const auto* const first = reinterpret_cast<const std::uint8_t*>(bytes.data());
    value.assign(first, first + bytes.size());
  }
  void operator()(xtypes::Representation& value) const {
    value = static_cast<xtypes::Representation>(in.u16());
  }
  void operator()(TypeConsistency& value) const {
    value.allow_coercion = in.u16() != 0;
    if (in.left() > 2) each_part(value, *this);  // XTypes 1.1 has only the kind
  }
  // Grows item by item, so that a false count allocates nothing.
  template <class Item>
  void operator()(std::vector<Item>& items) const {
    items.clear();
    in.align();
    for (std::uint32_t left = in.u32(); left != 0 && in.ok(); --left) (*this)(items.emplace_back());
  }
  template <class Value>
  void operator()(Value& value) const {
    if constexpr (std::is_enum_v<Value>) {
      const std::uint32_t number = in.u32();
      const auto [first, last] = wire_range<Value>;
      if (number < first || number > last) return in.fail();
      // The scope "highest offered" asks for nothing.
      const bool is_open = std::is_same_v<Value, AccessScope> && number == last;
      value = static_cast<Value>(is_open ? 0 : number - first);
    } else {
      each_part(value, *this);
    }
  }
};

class RecordWriter {
 public:
  explicit RecordWriter(std::endian order = std::endian::little) : list_(bytes_, order) {}

  template <class Fill>
  void add(const Field& field, Fill&& fill) {
    fill(list_.add(field.id));
    if (list_.close()) return;
    throw std::invalid_argument(std::string(field.name) +
                                " is too large to announce: the limit is 65,532 bytes");
  }

  void add_guid(Pid id, const Guid& guid) { list_.add(id).guid(guid); }

  // A visitor for a table. It leaves out what equals `implied`, if that is given.
  template <class Record>
  auto members_of(const Record& record, const Record* implied = nullptr, bool in_line = false) {
    return [this, &record, implied, in_line](const Field& field, auto... members) {
      if (in_line && !field.in_line) return;
      // Vendors disagree on the defaults of these two.
      const bool always = field.id == Pid::reliability || field.id == Pid::durability;
      if (implied != nullptr && !always && ((record.*members == implied->*members) && ...)) return;
      this->add(field,
                [&](ByteWriter& out) { (ValueWriter{out, nanoseconds}(record.*members), ...); });
    };
  }

  template <class Record, class Fields>
  void add_locators(const Record& record, const Fields& fields) {
    for (const auto& [id, member] : fields) {
      for (const Locator& locator : record.*member) list_.add(id).locator(locator);
    }
  }

  std::vector<std::byte> finish(bool sentinel = true) {
    sentinel ? list_.finish() : list_.close();
    return std::move(bytes_);
  }

  bool nanoseconds = false;

 private:
  std::vector<std::byte> bytes_;
  ParameterListWriter list_;
};

// Reads one parameter into whichever table knows it.
struct ParameterReader {
  Parameter& parameter;
  DecodeResult& result;
  bool known = false;
  bool nanoseconds = false;

  bool is(Pid id, std::string_view name) {
    if (parameter.id != id) return false;
    known = true;
    result.subject = name;
    return true;
  }

  template <class Record>
  auto members_of(Record& record) {
    return [this, &record](const Field& field, auto... members) {
      if (is(field.id, field.name))
        (ValueReader{parameter.value, nanoseconds}(record.*members), ...);
    };
  }

  template <class Record, class Fields>
  void locators(Record& record, const Fields& fields, std::size_t limit) {
    for (const auto& [id, member] : fields) {
      if (!is(id, "a locator")) continue;
      const Locator locator = parameter.value.locator();
      const bool udp = locator.kind == LocatorKind::udp_v4 || locator.kind == LocatorKind::udp_v6;
      if (!udp || locator.port == 0 || locator.port > UINT16_MAX) continue;
      if ((record.*member).size() < limit) {
        (record.*member).push_back(locator);
      } else {
        result.locators_cut = true;
      }
    }
  }
};

DecodeResult read_parameters(const xtypes::Payload& payload,
                             FunctionRef<void(ParameterReader&)> read) {
  DecodeResult result;
  ParameterListReader list(payload.body, payload.encapsulation);
  while (auto parameter = list.next()) {
    ParameterReader reader{*parameter, result};
    read(reader);
    if (!parameter->value.ok()) return {result.subject, "is invalid"};
    if (!reader.known && must_understand(parameter->id) && !is_vendor_specific(parameter->id)) {
      return {"a parameter that must be understood", "is unknown"};
    }
  }
  if (!list.complete()) return {"the parameter list", "is malformed"};
  return result;
}

void read_filter(ByteReader& in, EndpointRecord& endpoint) {
  ContentFilter filter;
  filter.name = in.string();
  in.string();  // the related topic
  const std::string kind(in.string());
  const bool sql =
      kind == sql_filter_class || kind == "DDSSTRINGMATCH";  // Connext's part of the same
  filter.expression = in.string();
  ValueReader{in}(filter.parameters);
  if (sql) endpoint.filter = std::move(filter);
}

}  // namespace

std::vector<std::byte> encode_record(const ParticipantRecord& participant, std::endian order) {
  const ParticipantRecord empty;
  RecordWriter writer(order);
  participant_fields(writer.members_of(participant));
  if (participant.is_gannet)
    writer.add({own_product, "the product"}, [](ByteWriter& out) { out.raw(own_product_name); });
  writer.add_guid(Pid::participant_guid, {participant.prefix, EntityId::participant});
  if (participant.has_best_effort_messages) {
    writer.add({Pid::builtin_endpoint_qos, "the built-in endpoints' QoS"},
               [](ByteWriter& out) { out.u32(1); });
  }
  writer.add_locators(participant, participant_locators);
  for (const auto& token : participant_tokens) {
    if ((participant.*token.second).empty()) continue;
    writer.add({token.first, "a token"}, [&](ByteWriter& out) {
      out.string(participant.*token.second);
      out.align();
      out.zeros(8);
    });
  }
  optional_participant_fields(writer.members_of(participant, &empty));
  own_participant_fields(writer.members_of(participant, &empty));
  return writer.finish();
}

std::vector<std::byte> encode_record(const EndpointRecord& endpoint,
                                     const ParticipantRecord& audience) {
  const EndpointRecord empty;
  const GuidPrefix& prefix = endpoint.guid.prefix;
  RecordWriter writer;
  writer.nanoseconds = audience.announces_nanoseconds;
  writer.add_guid(Pid::endpoint_guid, endpoint.guid);
  writer.add_guid(Pid::participant_guid, {prefix, EntityId::participant});
  if (endpoint.group != EntityId::unknown)
    writer.add_guid(Pid::group_guid, {prefix, endpoint.group});
  if (endpoint.related != Guid{}) writer.add_guid(Pid::related_entity_guid, endpoint.related);
  endpoint_fields(writer.members_of(endpoint, &empty));
  own_endpoint_fields(writer.members_of(endpoint, &empty));
  writer.add_locators(endpoint, endpoint_locators);

  Qos qos = endpoint.qos;
  if (qos.representations.empty() && !endpoint.is_writer()) {
    qos.representations = {xtypes::Representation::xcdr1, xtypes::Representation::xcdr2};
  }
  qos_fields(writer.members_of(qos, &empty.qos));

  if (const auto& filter = endpoint.filter) {
    writer.add({Pid::content_filter_property, "the content filter"}, [&](ByteWriter& out) {
      out.string(filter->name);
      out.string(endpoint.topic);
      out.string(sql_filter_class);
      out.string(filter->expression);
      ValueWriter{out}(filter->parameters);
    });
  }
  if (!endpoint.type_information.empty() && endpoint.type_information_little_endian) {
    writer.add({Pid::type_information, "the type information"},
               [&](ByteWriter& out) { out.bytes(endpoint.type_information); });
  }
  return writer.finish();
}

std::vector<std::byte> encode_record_key(const Guid& guid, SequenceNumber last_sequence) {
  RecordWriter writer;
  writer.add_guid(guid.entity == EntityId::participant ? Pid::participant_guid : Pid::endpoint_guid,
                  guid);
  if (last_sequence != 0) {
    writer.add({own_last_sequence, "the last number"},
               [&](ByteWriter& out) { out.sequence(last_sequence); });
  }
  return writer.finish();
}

std::vector<std::byte> encode_inline_qos(const EndpointRecord& writer) {
  const Qos implied;
  RecordWriter list(std::endian::native);
  list.add({Pid::topic_name, "the topic name"}, [&](ByteWriter& out) { out.string(writer.topic); });
  qos_fields(list.members_of(writer.qos, &implied, true));
  return list.finish(false);
}

DecodeResult decode_record(const xtypes::Payload& payload, ParticipantRecord& participant,
                           std::size_t max_locators) {
  participant = {.vendor = participant.vendor,
                 .domain = participant.domain,
                 .lease = std::chrono::seconds(100),
                 .is_gannet = false};
  bool announces_fractions = false;
  const DecodeResult result = read_parameters(payload, [&](ParameterReader& reader) {
    ByteReader& value = reader.parameter.value;
    participant_fields(reader.members_of(participant));
    optional_participant_fields(reader.members_of(participant));
    if (reader.parameter.id == own_product && value.left() == own_product_name.size()) {
      participant.is_gannet = value.raw<std::array<char, 8>>() == own_product_name;
    }
    if (participant.is_gannet) own_participant_fields(reader.members_of(participant));
    reader.locators(participant, participant_locators, max_locators);
    for (const auto& [id, member] : participant_tokens) {
      if (reader.is(id, "a token")) participant.*member = value.string();
    }
    if (reader.is(Pid::participant_guid, "the GUID")) participant.prefix = value.guid().prefix;
    if (reader.is(Pid::builtin_endpoint_qos, "the built-in endpoints' QoS")) {
      participant.has_best_effort_messages = (value.u32() & 1) != 0;
    }
    if (participant.vendor == fast_dds_vendor &&
        (reader.parameter.id == fast_dds_product_version ||
         reader.parameter.id == fast_dds_network_configuration)) {
      participant.is_fast_dds_3 = true;
    }
    if (participant.vendor == opendds_vendor && reader.is(opendds_flags, "the flags")) {
      announces_fractions = (value.u32() & opendds_announces_fractions) != 0;
    }
  });
  participant.announces_nanoseconds = participant.vendor == opendds_vendor && !announces_fractions;
  if (result && participant.prefix == GuidPrefix{}) return {"the GUID", "is missing"};
  return result;
}

DecodeResult decode_record(const xtypes::Payload& payload, EndpointRecord& endpoint,
                           std::size_t max_locators, const ParticipantRecord& owner) {
  endpoint = {};
  bool reliability_given = false;
  const DecodeResult result = read_parameters(payload, [&](ParameterReader& reader) {
    ByteReader& value = reader.parameter.value;
    reader.nanoseconds = owner.announces_nanoseconds;
    endpoint_fields(reader.members_of(endpoint));
    if (owner.is_gannet) own_endpoint_fields(reader.members_of(endpoint));
    qos_fields(reader.members_of(endpoint.qos));
    reader.locators(endpoint, endpoint_locators, max_locators);
    reliability_given = reliability_given || reader.parameter.id == Pid::reliability;
    if (reader.is(Pid::endpoint_guid, "the GUID")) endpoint.guid = value.guid();
    if (reader.is(Pid::group_guid, "the group")) endpoint.group = value.guid().entity;
    if (reader.is(Pid::group_entity_id, "the group")) endpoint.group = value.entity();
    if (reader.is(Pid::related_entity_guid, "its partner")) endpoint.related = value.guid();
    if (reader.is(Pid::content_filter_property, "the content filter")) read_filter(value, endpoint);
    if (reader.is(Pid::type_information, "the type information")) {
      endpoint.type_information.assign(value.rest().begin(), value.rest().end());
      endpoint.type_information_little_endian = value.order() == std::endian::little;
    }
  });
  if (!result) return result;
  if (endpoint.guid.entity == EntityId::unknown) return {"the GUID", "is missing"};
  if (endpoint.topic.empty()) return {"the topic name", "is missing"};
  if (!reliability_given && endpoint.is_writer()) endpoint.qos.reliability = Reliability::reliable;
  if (endpoint.qos.representations.empty()) {
    endpoint.qos.representations = {xtypes::Representation::xcdr1};
  }
  return result;
}

std::optional<Guid> decode_record_key(const xtypes::Payload& payload) {
  std::optional<Guid> key;
  ParameterListReader list(payload.body, payload.encapsulation);
  while (auto parameter = list.next()) {
    if (parameter->id != Pid::endpoint_guid && parameter->id != Pid::participant_guid) continue;
    const Guid guid = parameter->value.guid();
    if (!parameter->value.ok()) return std::nullopt;
    key = guid;
    if (parameter->id == Pid::endpoint_guid) break;
  }
  return key;
}

SequenceNumber decode_last_sequence(const xtypes::Payload& payload) {
  ParameterListReader list(payload.body, payload.encapsulation);
  while (auto parameter = list.next()) {
    if (parameter->id != own_last_sequence) continue;
    const SequenceNumber last = parameter->value.sequence();
    return parameter->value.ok() && last > 0 && last <= max_sequence ? last : 0;
  }
  return 0;
}

}  // namespace gannet::core
