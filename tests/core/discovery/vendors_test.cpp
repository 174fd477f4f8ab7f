// What other vendors announce and expect, played by hand from their sources and manuals.
#include "core/discovery/record_codec.hpp"
#include "core/discovery/terms.hpp"
#include "core/wire/parameter_list.hpp"
#include "tests/core/discovery/domain.hpp"
#include "xtypes/idl/idl.hpp"

namespace gannet::core {
namespace {

constexpr GuidPrefix their_prefix{9, 8, 7, 6, 5, 4, 3, 2, 1, 0, 1, 2};
constexpr Guid their_reader{their_prefix, EntityId{0x207}};

using Parameters = FunctionRef<void(ParameterListWriter&)>;

ParticipantRecord participant_of(VendorId vendor, Parameters extra) {
  std::vector<std::byte> bytes;
  ParameterListWriter list(bytes);
  list.add(ParameterId::participant_guid).guid({their_prefix, EntityId::participant});
  extra(list);
  list.finish();
  ParticipantRecord record{.vendor = vendor};
  EXPECT_TRUE(decode_record({bytes, list.encapsulation()}, record));
  return record;
}

ParticipantRecord participant_of(VendorId vendor) {
  return participant_of(vendor, [](ParameterListWriter&) {});
}

EndpointRecord reader_of(const ParticipantRecord& owner, Parameters extra) {
  std::vector<std::byte> bytes;
  ParameterListWriter list(bytes);
  list.add(ParameterId::endpoint_guid).guid(their_reader);
  list.add(ParameterId::topic_name).string("pose");
  extra(list);
  list.finish();
  EndpointRecord record;
  EXPECT_TRUE(decode_record({bytes, list.encapsulation()}, record, 4, owner));
  return record;
}

TEST(Vendors, NoVendorIdMakesAGannet) {
  EXPECT_NE(own_vendor, VendorId{});
  for (const VendorId vendor : {VendorId{}, own_vendor}) {
    EXPECT_EQ(vendor_of(participant_of(vendor)), Vendor::other);
  }
  ParticipantRecord decoded;
  const ParticipantRecord gannet{.prefix = their_prefix, .vendor = cyclone_vendor};
  ASSERT_TRUE(decode_record({encode_record(gannet), record_encapsulation}, decoded));
  EXPECT_EQ(vendor_of(decoded), Vendor::gannet);
}

TEST(Vendors, OpenDdsCountsNanosecondsUnlessItSaysOtherwise) {
  const auto deadline_from = [](const ParticipantRecord& owner) {
    const auto deadline = [](ParameterListWriter& list) {
      list.add(ParameterId::deadline).raw(std::array<std::uint32_t, 2>{1, 1U << 29});
    };
    return reader_of(owner, deadline).qos.deadline;
  };
  const ParticipantRecord opendds = participant_of(opendds_vendor);
  EXPECT_EQ(deadline_from(opendds), 1s + Duration(1U << 29));
  EXPECT_EQ(deadline_from(participant_of(connext_vendor)), 1125ms);
  const auto flags = [](ParameterListWriter& list) { list.add(ParameterId{0xb005}).u32(8); };
  EXPECT_EQ(deadline_from(participant_of(opendds_vendor, flags)), 1125ms);

  const EndpointRecord own{.guid = their_reader, .topic = "pose", .qos = {.deadline = 1500ms}};
  EndpointRecord there;
  ASSERT_TRUE(
      decode_record({encode_record(own, opendds), record_encapsulation}, there, 4, opendds));
  EXPECT_EQ(there.qos.deadline, 1500ms);
  EXPECT_EQ(there.qos.lease, forever);
}

TEST(Vendors, TheScopeHighestOfferedAsksForNothing) {
  const auto scope = [](ParameterListWriter& list) {
    list.add(ParameterId::presentation).raw(std::array<std::uint32_t, 2>{3, 0});
  };
  EXPECT_EQ(reader_of(participant_of(connext_vendor), scope).qos.presentation, Presentation{});
}

TEST(Vendors, ConnextIsOfferedXcdr1UnlessTheApplicationChose) {
  using enum xtypes::Representation;
  const ParticipantRecord gannet;
  const ParticipantRecord connext = participant_of(connext_vendor);
  const EndpointRecord reader = reader_of(connext, [](ParameterListWriter&) {});
  EndpointRecord writer{.guid = {{1}, EntityId{0x102}}, .qos = {.representations = {xcdr2}}};
  EXPECT_TRUE(check_policies({writer, gannet, nullptr}, {reader, connext, nullptr}));
  writer.any_representation = true;
  EXPECT_FALSE(check_policies({writer, gannet, nullptr}, {reader, connext, nullptr}));
  EXPECT_EQ(as_announced_to(dialect_of(connext), writer, nullptr).qos.representations,
            std::vector{xcdr1});
  EXPECT_EQ(as_announced_to(xtypes::Dialect::cyclone, writer, nullptr).qos.representations,
            std::vector{xcdr2});
}

TEST(Vendors, APairThatThePeerWouldMatchByNameNeedsEqualNames) {
  const ParticipantRecord gannet;
  const ParticipantRecord fast_dds = participant_of(fast_dds_vendor);
  const auto type = xtypes::parse_idl("@final struct A { long x; };")->find("A");
  const EndpointRecord writer{.guid = {{1}, EntityId{0x103}}, .type_name = "A"};
  EndpointRecord reader{.guid = {their_prefix, EntityId{0x204}}, .type_name = "A"};
  EXPECT_FALSE(check_types({writer, gannet, type}, {reader, fast_dds, type}));
  reader.type_name = "B";
  const auto refusal = check_types({writer, gannet, type}, {reader, fast_dds, type});
  ASSERT_TRUE(refusal);
  EXPECT_EQ(refusal.value_or(Refusal{}).cause, Refusal::Cause::type);
}

// Such a reader acknowledges nothing, so a reliable writer's history would fill.
TEST_F(Domain, LivelinessGoesOnToABestEffortMessageReader) {
  const auto says_so = [](ParameterListWriter& list) {
    list.add(ParameterId::builtin_endpoint_qos).u32(1);
  };
  EXPECT_TRUE(participant_of(connext_vendor, says_so).has_best_effort_messages);
  EXPECT_FALSE(participant_of(connext_vendor).has_best_effort_messages);

  Member& writing = join();
  Member& reading = add();
  reading.record.has_best_effort_messages = true;
  reading.start();
  ASSERT_TRUE(network.run_until([&] { return writing.knows(reading); }, 5s));
  network.run_for(1s);
  drop_if([](const Submessage& each) {
    return each.kind == SubmessageKind::acknack && each.writer == EntityId{0x000200c2};
  });
  writing.add_writer("pose", {.lease = 100ms});
  network.run_for(20s);
  EXPECT_GT(reading.assertions[Liveliness::automatic].size(), 400U);
}

}  // namespace
}  // namespace gannet::core
