#include <gtest/gtest.h>

#include <string>
#include <string_view>

#include "core/wire/parameter_list.hpp"
#include "tests/core/wire/message_builder.hpp"

namespace gannet::core {
namespace {

using namespace std::chrono_literals;
using Buffer = std::vector<std::byte>;

constexpr GuidPrefix sender{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12};
constexpr GuidPrefix receiver{0xaa, 0xaa, 0xaa, 0xaa, 0xaa, 0xaa,
                              0xaa, 0xaa, 0xaa, 0xaa, 0xaa, 0xaa};
constexpr EntityPair entities{EntityId{0x107}, EntityId{0x202}};
constexpr std::array orders{std::endian::little, std::endian::big};

Buffer hex(std::string_view text) {
  Buffer bytes;
  for (std::size_t index = 0; index < text.size(); index += text[index] == ' ' ? 1 : 2) {
    if (text[index] == ' ') continue;
    bytes.push_back(
        static_cast<std::byte>(std::stoi(std::string(text.substr(index, 2)), nullptr, 16)));
  }
  return bytes;
}

Buffer message_of(const std::string& submessages) {
  Buffer message = hex("52545053 0205 0000 0102030405060708090a0b0c" + submessages);
  std::ranges::copy(std::as_bytes(std::span(own_vendor)), message.begin() + 6);
  return message;
}

Buffer build(std::endian order, FunctionRef<void(MessageBuilder&)> add) {
  Buffer buffer(2000);
  MessageBuilder message(buffer, sender, order);
  add(message);
  buffer.resize(message.finish().size());
  return buffer;
}

struct Parsed {
  explicit Parsed(Buffer message) : bytes(std::move(message)) {
    valid = parse_message(bytes, receiver, [&](const Submessage& each) { all.push_back(each); });
  }

  Buffer bytes;
  std::vector<Submessage> all;
  bool valid = false;
};

// The big-endian bytes are written out from RTPS 9.4.5; the other order must say the same.
template <class Control>
void expect_layout(const Control& control, const std::string& big_endian) {
  for (const std::endian order : orders) {
    const Parsed parsed(build(order, [&](MessageBuilder& out) { out.add(entities, control); }));
    if (order == std::endian::big) {
      EXPECT_EQ(parsed.bytes, message_of(big_endian));
    }
    ASSERT_EQ(parsed.all.size(), 1U);
    EXPECT_EQ(parsed.all[0].reader, entities.reader);
    EXPECT_EQ(parsed.all[0].writer, entities.writer);
    Control decoded;
    ASSERT_TRUE(decode(parsed.all[0], decoded));
    EXPECT_EQ(decoded, control);
  }
}

const std::string ids = " 00000107 00000202 ";
const std::string some_heartbeat =
    " 0702001c" + ids + "0000000000000001 0000000000000002 00000003 ";

TEST(Wire, GannetsOwnSubmessagesInBothOrders) {
  NumberSet set{.base = 10};
  set.insert(10);
  expect_layout(FurtherNack{set}, "89000018" + ids + "000000000000000a 00000001 80000000");
  Probe probe{Instant(1ns), 2, 3, 4, 5ns, true};
  const std::string sent = ids + "0000000000000001 0000000000000002 0000000000000003" +
                           "0000000000000004 0000000000000005";
  expect_layout(probe, "8a020030" + sent);
  probe.returned = true;
  probe.arrival = Instant(6ns);
  probe.held = 7ns;
  probe.bytes_received = 8;
  expect_layout(probe, "8b020048" + sent + "0000000000000006 0000000000000007 0000000000000008");
}

TEST(Wire, ControlSubmessagesInBothOrders) {
  NumberSet set{.base = 10};
  set.insert(10);
  set.insert(43);
  const std::string bitmap = " 00000022 80000000 40000000 ";
  expect_layout(AckNack{set, 5, true}, "06020020" + ids + "000000000000000a" + bitmap + "00000005");
  expect_layout(NackFragment{0x1'0000'0002, set, 6},
                "12000024" + ids + "0000000100000002 0000000a" + bitmap + "00000006");
  expect_layout(Heartbeat{1, 2, 3}, some_heartbeat);
  expect_layout(Heartbeat{1, 0, 3, false, true, Heartbeat::Group{9, 7, 8, {std::byte{0xd1}}}},
                "070c003c" + ids + "0000000000000001 0000000000000000 00000003" +
                    "0000000000000009 0000000000000007 0000000000000008 d1000000 00000000");
  expect_layout(HeartbeatFragment{4, 5, 6},
                "13000018" + ids + "0000000000000004 00000005 00000006");
  const std::string gap = ids + "0000000000000003 000000000000000a" + bitmap;
  expect_layout(Gap{3, set}, "08000024" + gap);
  expect_layout(Gap{3, set, Gap::Group{20, 30}, 4},
                "0806003c" + gap + "0000000000000014 000000000000001e 0000000000000004");
}

TEST(Wire, DataIsPaddedAndSaysBySoMuch) {
  const ChangeHeader header{.sequence = 7, .source_timestamp = Timestamp{1500ms}};
  const Buffer body = hex("a1a2a3a4a5");
  EXPECT_EQ(
      build(std::endian::big, [&](MessageBuilder& out) { out.add_data(entities, header, body); }),
      message_of("09000008 00000001 80000000 15040020 0000 0010" + ids +
                 "0000000000000007 00010003 a1a2a3a4 a5000000"));
  EXPECT_EQ(
      build(std::endian::little,
            [&](MessageBuilder& out) { out.add_fragment(entities, {header, body, {}}, 1, 8); }),
      message_of("09010800 01000000 00000080 16012400 0000 1c00" + ids +
                 "0000000007000000 02000000 0100 0800 0c000000 a5000000"));
}

TEST(Wire, InLineQosInBothOrders) {
  const ChangeExtras extras{.coherent_set = 4,
                            .group_sequence = 14,
                            .group_coherent_set = 11,
                            .writer_group_digest = 0xd1d2d3d4,
                            .directed_to = {receiver, entities.reader},
                            .original_writer = {sender, entities.writer},
                            .original_sequence = 99};
  const ChangeHeader header{.sequence = 7,
                            .kind = ChangeKind::disposed_unregistered,
                            .key_only = true,
                            .has_key_hash = true,
                            .key_hash = {std::byte{0x4b}},
                            .extras = &extras};
  for (const std::endian order : orders) {
    const Parsed parsed(
        build(order, [&](MessageBuilder& out) { out.add_data(entities, header, hex("01")); }));
    Data data;
    ASSERT_TRUE(decode(parsed.all.at(0), data));
    EXPECT_EQ(data.header.kind, header.kind);
    EXPECT_EQ(data.header.key_hash, header.key_hash);
    EXPECT_TRUE(data.header.key_only);
    EXPECT_EQ(data.body.size(), 1U);
    const Buffer again = build(std::endian::big, [&](MessageBuilder& out) {
      out.add_data(entities, data.header, data.body);
    });
    EXPECT_EQ(again, message_of("150a0098 0000 0010" + ids +
                                "0000000000000007"
                                "00700010 4b000000000000000000000000000000 00710004 00000003"
                                "00560008 0000000000000004 00640008 000000000000000e"
                                "00630008 000000000000000b 00650004 d1d2d3d4"
                                "00570010 aaaaaaaaaaaaaaaaaaaaaaaa 00000107"
                                "00610018 0102030405060708090a0b0c 00000202 0000000000000063"
                                "00010000 00010003 01000000"));
  }
}

TEST(Wire, TheRelatedSampleGoesUnderBothIdsAndIsReadFromEither) {
  const std::string identity = "0018 aaaaaaaaaaaaaaaaaaaaaaaa 00000107 ffffffff00000000";
  const std::string head = "0000 0010" + ids + "0000000000000007";
  const ChangeExtras extras{.related_writer = {receiver, entities.reader}};
  EXPECT_EQ(
      build(std::endian::big,
            [&](MessageBuilder& out) {
              out.add_data(entities, {.sequence = 7, .extras = &extras}, {});
            }),
      message_of("15060054" + head + "0083" + identity + "800f" + identity + "00010000 00010000"));
  for (const VendorId vendor : {fast_dds_vendor, cyclone_vendor}) {
    for (const std::string id : {"0083", "800f"}) {
      Parsed parsed(message_of(("15020000" + head).append(id).append(identity).append("00010000")));
      parsed.all.at(0).vendor = vendor;
      Data data;
      ASSERT_TRUE(decode(parsed.all[0], data));
      EXPECT_EQ(data.extras.value_or(ChangeExtras{}).related_writer == extras.related_writer,
                id == "0083" || vendor == fast_dds_vendor);
    }
  }
}

TEST(Wire, ContentFilterInfoNamesTheFilterByItsStrings) {
  const FilterSignature signature =
      filter_signature("near", "pose", "x < %0", std::array{std::string("5")});
  EXPECT_EQ(build(std::endian::big,
                  [&](MessageBuilder& out) {
                    out.add_data(entities, {.sequence = 7}, {}, {.passed_filter = &signature});
                  }),
            message_of("1506003c 0000 0010" + ids +
                       "0000000000000007 0055001c 00000001 80000000 00000001"
                       "6738acbd6ee1704733774fc2ddd133b3 00010000 00010000"));
}

TEST(Wire, EveryFormOfStateChangeAndEndOfSet) {
  const struct {
    const char* flags;
    const char* rest;
    ChangeKind kind;
    SequenceNumber coherent_set;
    std::size_t size;
  } forms[] = {
      {"06", "00560008 0000000000000007 00010000 00010000 aabbccdd", ChangeKind::alive, 7, 4},
      {"02", "00560008 ffffffff00000000 00010000", ChangeKind::marker, 0, 0},
      {"00", "", ChangeKind::marker, 0, 0},
      {"02", "00560008 0000000000000004 00630008 000000000000000b 00010000", ChangeKind::marker, 4,
       0},
      {"02", "00700010 00000000000000000000000000000001 00710004 00000001 00010000",
       ChangeKind::disposed, 0, 0},
      {"0a", "00710004 00000002 00010000 00010000 aabbcc", ChangeKind::unregistered, 0, 3},
  };
  for (const auto& form : forms) {
    const Parsed parsed(message_of(std::string("15") + form.flags + "0000 0000 0010" + ids +
                                   "0000000000000007" + form.rest));
    Data data;
    ASSERT_TRUE(decode(parsed.all.at(0), data)) << form.rest;
    EXPECT_EQ(data.header.kind, form.kind) << form.rest;
    EXPECT_EQ(data.extras.value_or(ChangeExtras{}).coherent_set, form.coherent_set) << form.rest;
    EXPECT_EQ(data.header.size, form.size) << form.rest;
  }
}

TEST(Wire, InterpreterSubmessagesSetTheReceiversState) {
  const Parsed parsed(
      message_of("09010800 02000000 00000040" + some_heartbeat +
                 "01000000 01010400 00000000 80000004 deadbeef 7f010400 deadbeef"
                 "0f020020 00000001 00000001 00001cf3 0000000000000000000000000a000001 00000000"
                 "0d031000 0100000a f31c0000 0100ffef e81c0000"
                 "09020000" +
                 some_heartbeat + "0e00000c bbbbbbbbbbbbbbbbbbbbbbbb" + some_heartbeat +
                 "0e010c00 aaaaaaaaaaaaaaaaaaaaaaaa 09000008 00000002 00000000"
                 "0c000014 00000000 0201 0110 cccccccccccccccccccccccc" +
                 some_heartbeat));
  EXPECT_TRUE(parsed.valid);
  ASSERT_EQ(parsed.all.size(), 3U);
  EXPECT_EQ(parsed.all[0].timestamp, Timestamp{2250ms});
  EXPECT_EQ(parsed.all[1].timestamp, no_timestamp);
  EXPECT_EQ(parsed.all[1].source, sender);
  EXPECT_EQ(parsed.all[2].timestamp, no_timestamp);
  EXPECT_EQ(parsed.all[2].source[0], 0xcc);
  EXPECT_EQ(parsed.all[2].vendor, cyclone_vendor);
}

TEST(Wire, AnInvalidSubmessageEndsTheMessage) {
  const std::string invalid[] = {
      "0702001c" + ids + "0000000000000000 0000000000000002 00000003",  // first is 0
      "0702001c" + ids + "0000000000000004 0000000000000002 00000003",  // last is too low
      "070a001c" + ids + "0000000000000001 0000000000000002 00000003",  // no group info
      "06000018" + ids + "0000000000000001 00000101 00000001",          // 257 bits
      "06000018" + ids + "0000000000000001 00000001 00000001",          // no bitmap
      "0800001c" + ids + "ffffffff00000000 0000000000000001 00000000",
      "1200001c" + ids + "0000000000000001 00000000 00000000 00000001",  // fragment 0
      "13000018" + ids + "0000000000000001 00000000 00000001",
      "15000014 0000 0010" + ids + "0000000000000000",
      "15000014 0000 0020" + ids + "0000000000000001",  // in-line QoS past the end
      "16000014 0000 0010" + ids + "0000000000000001",
      "09000004 00000000",
      "0e000004 00000000",
      "0c000014 00000000 0300 0000 cccccccccccccccccccccccc",
      "0f000004 ffffffff",
      "0d020008 0000000000000000",
      "00020004 00000044",  // a header extension that is not first
      "0100ffff",
  };
  for (const std::string& submessage : invalid) {
    const Parsed parsed(message_of((some_heartbeat + submessage).append(some_heartbeat)));
    EXPECT_FALSE(parsed.valid) << submessage;
    EXPECT_EQ(parsed.all.size(), 1U) << submessage;
  }
}

TEST(Wire, InvalidDataIsRefused) {
  const std::string data = "0000 0000 0010" + ids + "0000000000000001";
  const std::string fragment = "1600 0000 0000 001c" + ids + "0000000000000001";
  const std::string invalid[] = {
      "150c" + data + "00010000",                         // both data and key
      "1504" + data + "0001",                             // half an encapsulation
      "1502" + data + "00710004 00000001",                // no sentinel
      "1502" + data + "00700004 00000001 00010000",       // a short key hash
      "1502" + data + "00050003 000000 00010000",         // an unaligned parameter
      fragment + "00000000 0001 0004 00000008 00000000",  // fragment 0
      fragment + "00000003 0001 0004 00000008 00000000",  // past the last
      fragment + "00000002 0002 0004 00000008 00000000",  // partly so
      fragment + "00000001 0000 0004 00000008 00000000",  // no fragments
      fragment + "00000001 0001 0000 00000008 00000000",  // of no size
      fragment + "00000001 0001 0008 00000010 00000000",  // cut short
  };
  for (const std::string& submessage : invalid) {
    const Parsed parsed(message_of(submessage));
    Data decoded;
    EXPECT_FALSE(decode(parsed.all.at(0), decoded)) << submessage;
  }
}

TEST(Wire, OnlyWholeMessagesOfVersion2AreValid) {
  const Buffer whole = message_of(some_heartbeat);
  for (std::size_t size = 0; size <= whole.size(); ++size) {
    EXPECT_EQ(Parsed(Buffer(whole.begin(), whole.begin() + size)).valid,
              size == message_header_size || size == whole.size());
  }
  for (const auto& [index, valid] : {std::pair{0, false}, {4, false}, {5, true}, {6, true}}) {
    Buffer changed = whole;
    changed[index] ^= std::byte{1};
    EXPECT_EQ(Parsed(changed).valid, valid) << index;
  }
}

TEST(Wire, ChecksumsOfTheStandardsExamples) {
  const struct {
    ChecksumKind kind;
    const char* input;
    const char* sum;
  } examples[] = {
      {ChecksumKind::crc32c, "00000000", "48674bc7"},
      {ChecksumKind::crc32c, "ffffffff", "ffffffff"},
      {ChecksumKind::crc32c, "332255aabbccddeeff", "b59ca09b"},
      {ChecksumKind::crc64, "00000000", "f4a586351e1b9f4b"},
      {ChecksumKind::crc64, "ffffffff", "ffffffff00000000"},
      {ChecksumKind::crc64, "332255aabbccddeeff", "701eceb219a8e5d5"},
      {ChecksumKind::md5, "616263", "900150983cd24fb0d6963f7d28e17f72"},  // RFC 1321
  };
  for (const auto& example : examples) {
    const Buffer input = hex(example.input);
    const std::array parts{Bytes(input).first(1), Bytes(input).subspan(1)};
    const Checksum sum = compute_checksum(example.kind, parts);
    EXPECT_EQ(Buffer(sum.begin(), sum.begin() + checksum_size(example.kind)), hex(example.sum));
  }
}

TEST(Wire, AHeaderExtensionGuardsTheWholeMessage) {
  for (const std::endian order : orders) {
    for (const auto kind : {ChecksumKind::crc32c, ChecksumKind::crc64, ChecksumKind::md5}) {
      Buffer whole = build(order, [&](MessageBuilder& out) {
        out.add_extension({.length = true, .sent = Timestamp{5s}, .checksum = kind});
        out.add(entities, Heartbeat{});
      });
      for (std::size_t index = 0; index < whole.size(); ++index) {
        Buffer changed = whole;
        changed[index] ^= std::byte{0x40};
        // These two say whether there is a checksum at all.
        if (index == message_header_size || index == message_header_size + 1) continue;
        EXPECT_TRUE(Parsed(changed).all.empty()) << index;
      }
      EXPECT_FALSE(Parsed(Buffer(whole.begin(), whole.end() - 32)).valid);
      whole.resize(whole.size() + 3);  // beyond the stated length
      const Parsed parsed(whole);
      EXPECT_TRUE(parsed.valid);
      EXPECT_EQ(parsed.all.size(), 1U);
    }
  }
}

TEST(Wire, AHeaderExtensionsUnknownPartsAreSkippedUnlessTheyMustBeUnderstood) {
  const std::string extensions = "00980014 11111111 2222222222222222";
  EXPECT_EQ(Parsed(message_of(extensions + "0fff0004 00000000" + some_heartbeat)).all.size(), 1U);
  EXPECT_EQ(Parsed(message_of(extensions + "4fff0004 00000000" + some_heartbeat)).all.size(), 0U);
}

TEST(Wire, TimesSurviveToTheNanosecond) {
  for (const Duration time : {0ns, 1ns, 999'999'999ns, 1'234'567'890'123'456'789ns, forever}) {
    Buffer bytes;
    ByteWriter out(bytes);
    const Timestamp stamp = time == forever ? no_timestamp : Timestamp{time + 1'000'000'000s};
    out.duration(time);
    out.timestamp(stamp);
    ByteReader in(bytes, std::endian::native);
    EXPECT_EQ(in.duration(), time);
    EXPECT_EQ(in.timestamp(), stamp);
  }
}

TEST(Wire, ParameterListsInBothOrders) {
  const Locator locator = Locator::v4({10, 0, 0, 1}, 7411);
  for (const std::endian order : orders) {
    Buffer bytes;
    ParameterListWriter out(bytes, order);
    out.add(ParameterId::topic_name).string("pose");
    out.add(ParameterId::pad).u32(0);
    out.add(ParameterId::unicast_locator).locator(locator);
    ASSERT_TRUE(out.finish());
    ParameterListReader in(bytes, out.encapsulation());
    EXPECT_EQ(in.next().value().value.string(), "pose");
    EXPECT_EQ(in.next().value().value.locator(), locator);
    EXPECT_FALSE(in.next());
    EXPECT_TRUE(in.complete());
    out.add(ParameterId::user_data).zeros(65'533);
    EXPECT_FALSE(out.finish());
  }
}

}  // namespace
}  // namespace gannet::core
