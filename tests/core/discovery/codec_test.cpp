#include <gtest/gtest.h>

#include <set>

#include "core/discovery/discovery.hpp"
#include "core/discovery/record_codec.hpp"
#include "core/discovery/terms.hpp"
#include "core/wire/parameter_list.hpp"

namespace gannet::core {
namespace {

using namespace std::chrono_literals;
using xtypes::Representation;

constexpr GuidPrefix some_prefix{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12};
constexpr Guid some_writer{some_prefix, EntityId{0x102}};
constexpr Guid some_reader{some_prefix, EntityId{0x207}};

EndpointRecord full_endpoint() {
  return {.guid = some_reader,
          .group = EntityId{0x509},
          .topic = "pose",
          .type_name = "a::Pose",
          .qos = {.reliability = Reliability::reliable,
                  .max_blocking_time = 1ns,
                  .durability = Durability::persistent,
                  .durability_service = {3s, {HistoryKind::keep_all, 4}, {5, 6, 7}},
                  .history = {HistoryKind::keep_last, 8},
                  .limits = {9, 10, 11},
                  .deadline = 999'999'999ns,
                  .latency_budget = 12us,
                  .lifespan = 13h,
                  .liveliness = Liveliness::manual_by_topic,
                  .lease = 100ms,
                  .ownership = Ownership::exclusive,
                  .strength = -14,
                  .destination_order = DestinationOrder::by_source,
                  .presentation = {AccessScope::group, false, true},
                  .partitions = {"a", "", "four*"},
                  .minimum_separation = 15ms,
                  .transport_priority = 16,
                  .user_data = {1},
                  .topic_data = {2, 3},
                  .group_data = {4, 5, 6, 7, 8},
                  .representations = {Representation::xcdr2, Representation::xml,
                                      Representation::xcdr1},
                  .type_consistency = {false, false, true, true, false, true}},
          .unicast = {Locator::v4({10, 0, 0, 1}, 1), {LocatorKind::udp_v6, 65535, {0xfd}}},
          .multicast = {Locator::v4({239, 0, 0, 1}, 2)},
          .expects_inline_qos = true,
          .filter = ContentFilter{"near", "x < %0", {"5", "'six'"}},
          .type_information = std::vector(8, std::byte{7})};
}

// A writer's announcement with nothing but what `extra` adds.
std::vector<std::byte> bare_writer(std::endian order,
                                   FunctionRef<void(ParameterListWriter&)> extra) {
  std::vector<std::byte> bytes;
  ParameterListWriter list(bytes, order);
  list.add(ParameterId::endpoint_guid).guid(some_writer);
  list.add(ParameterId::topic_name).string("pose");
  extra(list);
  list.finish();
  return bytes;
}

std::string fault_with(FunctionRef<void(ParameterListWriter&)> extra) {
  EndpointRecord record;
  const auto result =
      decode_record({bare_writer(std::endian::little, extra), record_encapsulation}, record);
  return result ? "" : result.message();
}

TEST(RecordCodec, EveryPolicyOfAnEndpointSurvives) {
  EndpointRecord decoded;
  ASSERT_TRUE(decode_record({encode_record(full_endpoint()), record_encapsulation}, decoded));
  EXPECT_TRUE(decoded == full_endpoint());
}

TEST(RecordCodec, EveryFieldOfAParticipantSurvives) {
  const ParticipantRecord record{.prefix = some_prefix,
                                 .vendor = {1, 2},
                                 .domain = 42,
                                 .domain_tag = "lab",
                                 .name = "arm",
                                 .discovery_unicast = {Locator::v4({10, 0, 0, 1}, 1)},
                                 .discovery_multicast = {Locator::v4({239, 0, 0, 1}, 2)},
                                 .data_unicast = {Locator::v4({10, 0, 0, 1}, 3)},
                                 .data_multicast = {Locator::v4({239, 0, 0, 1}, 4)},
                                 .lease = forever,
                                 .builtin_endpoints = 0xfc3f,
                                 .user_data = {1, 2, 3},
                                 .properties = {{"a", "bc"}, {"def", ""}}};
  ParticipantRecord decoded;
  ASSERT_TRUE(decode_record({encode_record(record), record_encapsulation}, decoded));
  EXPECT_TRUE(decoded == record);
}

TEST(RecordCodec, ReadsBigEndianAndFillsInDefaults) {
  const auto bytes = bare_writer(std::endian::big, [](ParameterListWriter& list) {
    list.add(ParameterId::deadline).duration(250ms);
    list.add(ParameterId::unicast_locator).locator({LocatorKind{16}, 7411});
    list.add(ParameterId::unicast_locator).locator(Locator::v4({10, 0, 0, 1}, 0));
  });
  EndpointRecord decoded = full_endpoint();
  ASSERT_TRUE(decode_record({bytes, xtypes::Encapsulation::parameter_list_big}, decoded));
  EndpointRecord expected{.guid = some_writer, .topic = "pose", .qos = Qos::writer_defaults()};
  expected.qos.deadline = 250ms;
  expected.qos.representations = {Representation::xcdr1};
  EXPECT_TRUE(decoded == expected);
}

TEST(RecordCodec, AReaderAcceptsBothRepresentationsByDefault) {
  EndpointRecord decoded;
  const auto bytes = encode_record(EndpointRecord{.guid = some_reader, .topic = "pose"});
  ASSERT_TRUE(decode_record({bytes, record_encapsulation}, decoded));
  EXPECT_EQ(decoded.qos.representations,
            (std::vector{Representation::xcdr1, Representation::xcdr2}));
}

TEST(RecordCodec, SkipsUnknownParametersUnlessTheyMustBeUnderstood) {
  const auto with = [](std::uint16_t id) {
    return fault_with([&](ParameterListWriter& list) { list.add(ParameterId{id}).u32(1); });
  };
  EXPECT_EQ(with(0x0999), "");
  EXPECT_EQ(with(0x8007), "");
  EXPECT_EQ(with(0xc007), "");
  EXPECT_EQ(with(0x4999), "a parameter that must be understood is unknown");
}

TEST(RecordCodec, SkipsAParameterThatHasAnExtendedHeader) {
  const auto is_read_after = [](std::uint32_t id, std::uint32_t length) {
    std::vector<std::byte> bytes;
    ByteWriter out(bytes, std::endian::little);
    for (const std::uint32_t word : {0x0008'7f01U, id, length}) out.u32(word);
    out.zeros(70'000);
    out.bytes(encode_record(full_endpoint()));
    EndpointRecord record;
    return decode_record({bytes, record_encapsulation}, record) && record.topic == "pose";
  };
  EXPECT_TRUE(is_read_after(0x72, 70'000));
  EXPECT_TRUE(is_read_after(0x0001'0005, 69'998));
  EXPECT_FALSE(is_read_after(0x4000'0072, 70'000));
  EXPECT_FALSE(is_read_after(0x72, UINT32_MAX));
}

TEST(RecordCodec, NamesAnInvalidValue) {
  const auto with = [](ParameterId id, std::uint32_t value) {
    return fault_with([&](ParameterListWriter& list) { list.add(id).u32(value); });
  };
  EXPECT_EQ(with(ParameterId::durability, 4), "DURABILITY is invalid");
  EXPECT_EQ(with(ParameterId::partition, UINT32_MAX), "PARTITION is invalid");
  EXPECT_EQ(with(ParameterId::user_data, 1), "USER_DATA is invalid");
  EXPECT_EQ(with(ParameterId::deadline, 1), "DEADLINE is invalid");
}

TEST(RecordCodec, RefusesEveryTruncation) {
  const auto bytes = encode_record(full_endpoint());
  for (std::size_t size = 0; size < bytes.size(); ++size) {
    EndpointRecord decoded;
    EXPECT_FALSE(decode_record({Bytes(bytes).first(size), record_encapsulation}, decoded)) << size;
  }
}

TEST(RecordCodec, CutsLongLocatorLists) {
  EndpointRecord decoded;
  const auto result =
      decode_record({encode_record(full_endpoint()), record_encapsulation}, decoded, 1);
  EXPECT_TRUE(result && result.locators_cut);
  EXPECT_EQ(decoded.unicast, std::vector{full_endpoint().unicast.front()});
}

TEST(RecordCodec, NamesAValueTooLargeToAnnounce) {
  EndpointRecord record = full_endpoint();
  record.qos.topic_data.resize(65'528);
  EXPECT_GT(encode_record(record).size(), 65'532U);
  record.qos.topic_data.push_back(0);
  try {
    encode_record(record);
    FAIL();
  } catch (const std::invalid_argument& error) {
    EXPECT_TRUE(std::string_view(error.what()).starts_with("TOPIC_DATA is too large"));
  }
}

TEST(RecordCodec, FindsTheKeyInAKeyOrARecord) {
  const Guid participant{some_prefix, EntityId::participant};
  EXPECT_EQ(decode_record_key({encode_record_key(participant), record_encapsulation}), participant);
  EXPECT_EQ(decode_record_key({encode_record(full_endpoint()), record_encapsulation}), some_reader);
  EXPECT_EQ(decode_record_key({}), std::nullopt);
}

TEST(RecordCodec, InlineQosHoldsOnlyWhatMayTravelInLine) {
  const auto bytes = encode_inline_qos(full_endpoint());
  ParameterListReader list(bytes, std::endian::native);
  std::set<ParameterId> ids;
  while (const auto parameter = list.next()) ids.insert(parameter->id);
  EXPECT_TRUE(list.ok() && !list.complete());
  EXPECT_EQ(ids.size(), 13U);
  EXPECT_TRUE(ids.contains(ParameterId::topic_name) && ids.contains(ParameterId::partition));
  EXPECT_FALSE(ids.contains(ParameterId::user_data));
}

TEST(RecordCodec, TellsDialectsApart) {
  using xtypes::Dialect;
  EXPECT_EQ(dialect_of({}), Dialect::standard);
  EXPECT_EQ(dialect_of({.vendor = cyclone_vendor, .version = {2, 1}, .is_gannet = false}),
            Dialect::cyclone_0_10);
  EXPECT_EQ(dialect_of({.vendor = cyclone_vendor, .is_gannet = false}), Dialect::cyclone);

  std::vector<std::byte> bytes;
  ParameterListWriter list(bytes);
  list.add(ParameterId::participant_guid).guid({some_prefix, EntityId::participant});
  list.add(ParameterId{0x8000}).raw(std::array<std::uint8_t, 4>{3, 6, 2, 0});
  list.finish();
  ParticipantRecord record{.vendor = fast_dds_vendor, .is_gannet = false};
  EXPECT_EQ(dialect_of(record), Dialect::fast_dds_2);
  ASSERT_TRUE(decode_record({bytes, list.encapsulation()}, record));
  EXPECT_EQ(dialect_of(record), Dialect::fast_dds_3);
}

}  // namespace
}  // namespace gannet::core
