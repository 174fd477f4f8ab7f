// The example messages of XRCE annex B. Where the text contradicts itself, a comment says how.
#include <gtest/gtest.h>

#include "tests/xrce/bytes.hpp"
#include "xrce/wire/samples.hpp"

namespace gannet::xrce::test {
namespace {

// Holds the bytes that the decoded views point into.
class AnnexB : public ::testing::Test {
 protected:
  Submessage parse(std::string_view text) {
    bytes_ = hex(text);
    const Message message = parse_message(bytes_).value();
    header = message.header;
    std::size_t offset = 0;
    const Submessage result = next_submessage(message.body, offset).value();
    EXPECT_GE(offset, message.body.size());
    return result;
  }

  template <class Fill>
  void expect_encodes_back(const Submessage& submessage, Fill fill) {
    Buffer again(bytes_.size());
    write_header(again, header);
    const std::span rest = std::span(again).subspan(header.size());
    SubmessageWriter writer(rest, submessage.decoder(Dialect::standard).encoding());
    fill(writer.payload());
    EXPECT_TRUE(writer.finish(submessage.id, submessage.flags & 0xfe));
    EXPECT_EQ(again, bytes_);
  }

  template <class Payload>
  Payload decoded(std::string_view text) {
    const Submessage submessage = parse(text);
    Payload payload;
    EXPECT_EQ(submessage.id, Payload::id);
    EXPECT_TRUE(decode_payload(submessage, Dialect::standard, payload));
    expect_encodes_back(submessage, [&](Encoder& encoder) { encode_payload(encoder, payload); });
    return payload;
  }

  template <class T>
  std::vector<std::pair<SampleInfo, T>> samples(std::string_view text, DataFormat format) {
    const Submessage submessage = parse(text);
    EXPECT_EQ(format_of(submessage.flags), format);
    Decoder decoder = submessage.decoder(Dialect::standard);
    decode_payload(decoder, request);
    EXPECT_EQ(request.id, 0xaa01);
    SampleDecoder items(decoder, format);
    std::vector<std::pair<SampleInfo, T>> result;
    for (SampleInfo info; items.next(info);) {
      T value{};
      if constexpr (Scalar<T>) {
        decoder.field(value);
      } else {
        decoder.scalars(value.data(), 1, value.size());
      }
      result.emplace_back(info, value);
    }
    EXPECT_TRUE(decoder.ok() && decoder.remaining() == 0);
    expect_encodes_back(submessage, [&](Encoder& encoder) {
      encode_payload(encoder, request);
      SampleEncoder out(encoder, format);
      for (const auto& [info, value] : result) {
        out.add(info);
        if constexpr (Scalar<T>) {
          encoder.field(value);
        } else {
          encoder.scalars(value.data(), 1, value.size());
        }
      }
      out.finish();
    });
    return result;
  }

  Header header;
  Request request;

 private:
  Buffer bytes_;
};

template <class T>
using Samples = std::vector<std::pair<SampleInfo, T>>;

// The stated length, "26 = 0x001B", dates from before the timestamp was struck out: it is 14.
TEST_F(AnnexB, B1CreateClient) {
  const auto client =
      decoded<CreateClient>("80 00 0000  00 07 0e00  `XRCE` 0100 0f0f 22334455 dd 00");
  EXPECT_EQ(header.session, 0x80);
  EXPECT_EQ(client.cookie, xrce_cookie);
  EXPECT_EQ(client.version, 0x0100);
  EXPECT_EQ(client.vendor, 0x0f0f);
  EXPECT_EQ(client.key, 0x22334455U);
  EXPECT_EQ(client.session, 0xdd);
  EXPECT_FALSE(client.properties);
}

// The figure's offsets jump from 16 to 24, and the length of 26 should be 40.
TEST_F(AnnexB, B21ParticipantByReference) {
  const auto create = decoded<Create>(
      "81 80 0700  01 07 2800  aa01 ddd1  01 01 0000  19000000 `MyLibrary::MyParticipant` 00 00 "
      "0000");
  EXPECT_EQ(header.stream, reliable_stream);
  EXPECT_EQ(header.sequence, 7);
  EXPECT_EQ(create.request.id, 0xaa01);
  EXPECT_EQ(create.request.object, object_id(0xddd, ObjectKind::participant));
  EXPECT_EQ(create.object.format, RepresentationFormat::reference);
  EXPECT_EQ(std::get<std::string_view>(create.object.content), "MyLibrary::MyParticipant");
  EXPECT_EQ(create.object.domain, 0);
}

TEST_F(AnnexB, B22ParticipantInBinary) {
  const auto create =
      decoded<Create>("81 80 0700  01 07 1000  aa01 ddd1  01 03 0000  02000080 00 00 0000");
  EXPECT_FALSE(std::get<ParticipantBinary>(create.object.content).domain);
  EXPECT_FALSE(std::get<ParticipantBinary>(create.object.content).qos_profile);
}

// The figure spells the topic with a small s.
TEST_F(AnnexB, B23WriterInBinary) {
  const auto create = decoded<Create>(
      "81 80 0700  01 07 1a00  aa01 ddd5  05 03 0000  0c000080 07000000 `Square` 00 00  bbb3");
  EXPECT_EQ(create.object.kind, ObjectKind::writer);
  EXPECT_EQ(std::get<EndpointBinary>(create.object.content).topic_name, "Square");
  EXPECT_FALSE(std::get<EndpointBinary>(create.object.content).qos);
  EXPECT_EQ(create.object.parent, ObjectId{0xbbb3});
}

// Byte 35, "padding", must be the flag that says a deadline follows. Byte 43 cannot be padding: an
// ObjectId is octets. The prose says BEST_EFFORT where the flags say reliable.
TEST_F(AnnexB, B24WriterWithQos) {
  const auto create = decoded<Create>(
      "81 80 0700  01 07 2500  aa01 ddd5  05 03 0000  17000080 07000000 `Square` 00 01"
      "0300 00 01 c0d40100 00 00 00  bbb3");
  const EndpointQos qos = std::get<EndpointBinary>(create.object.content).qos.value();
  EXPECT_TRUE(qos.reliable && qos.keep_all);
  EXPECT_EQ(qos.deadline_ms, 120000U);
  EXPECT_FALSE(qos.depth || qos.lifespan_ms || qos.user_data || qos.strength);
  EXPECT_EQ(create.object.parent, ObjectId{0xbbb3});
}

// The figure has format 0x01 and closes <data_writer_qos> twice; the table is right. The string has
// 181 characters, not 180.
TEST_F(AnnexB, B25WriterAsXml) {
  const std::string xml =
      R"(<data_writer name="MyWriter" topic_ref="Square"><data_writer_qos base_name="MyQosLib::MyProfile">)"
      "<deadline><period><sec>120</sec></period></deadline></data_writer_qos></data_writer>";
  ASSERT_EQ(xml.size(), 181U);
  const auto create = decoded<Create>("81 80 0700  01 07 c400  aa01 ddd5  05 02 0000  b6000000 `" +
                                      xml + "` 00 bbb3");
  EXPECT_EQ(create.object.format, RepresentationFormat::xml);
  EXPECT_EQ(std::get<std::string_view>(create.object.content), xml);
}

// The table gives OBJK_DATAREADER as 0x05, and the DHEADER of another example.
TEST_F(AnnexB, B26ReaderInBinary) {
  const auto create = decoded<Create>(
      "81 80 0700  01 07 1a00  aa01 ddd6  06 03 0000  0c000080 07000000 `Square` 00 00  ccc4");
  EXPECT_EQ(create.object.kind, ObjectKind::reader);
  EXPECT_EQ(create.object.parent, ObjectId{0xccc4});
}

// Byte 35 is again the deadline's flag. The prose says five minutes where the bytes say three, and
// the table ends in a publisher's id.
TEST_F(AnnexB, B27ReaderWithQos) {
  const auto create = decoded<Create>(
      "81 80 0700  01 07 3000  aa01 ddd6  06 03 0000  22000080 07000000 `Square` 00 01"
      "0200 00 01 20bf0200 00 00 00 01 06000000 `x>100` 00  ccc4");
  const EndpointQos qos = std::get<EndpointBinary>(create.object.content).qos.value();
  EXPECT_TRUE(!qos.reliable && qos.keep_all);
  EXPECT_EQ(qos.deadline_ms, 180000U);
  EXPECT_EQ(qos.filter, "x>100");
}

TEST_F(AnnexB, B31WriteOneSample) {
  EXPECT_EQ(samples<std::int16_t>("dd 80 0100  07 01 0600  aa01 4405 1900", DataFormat::data),
            (Samples<std::int16_t>{{{}, 25}}));
  EXPECT_EQ(request.object, ObjectId{0x4405});
}

// The length is 16, not 6, and 40 is 0x28, not 0x24.
TEST_F(AnnexB, B32WriteASequence) {
  EXPECT_EQ(samples<std::int16_t>("dd 80 0100  07 09 1000  aa01 4405 04000000 1400 1100 1a00 2800",
                                  DataFormat::data_sequence),
            (Samples<std::int16_t>{{{}, 20}, {{}, 17}, {{}, 26}, {{}, 40}}));
}

// The length is 14, not 13 or 6. The text gives the time no value.
TEST_F(AnnexB, B33WriteWithATimestamp) {
  EXPECT_EQ(samples<std::int16_t>("dd 80 0100  07 03 0e00  aa01 4405 00 02 0000 e8030000 1900",
                                  DataFormat::sample),
            (Samples<std::int16_t>{{{.time_offset_ms = 1000}, 25}}));
}

// The length is 12, not 6.
TEST_F(AnnexB, B34WriteADisposal) {
  using Sensor = std::array<std::uint8_t, 6>;
  EXPECT_EQ(
      samples<Sensor>("dd 80 0100  07 03 0c00  aa01 4405 02 00 11223364 1900", DataFormat::sample),
      (Samples<Sensor>{{{SampleInfo::disposed}, {0x11, 0x22, 0x33, 0x64, 25, 0}}}));
}

// READ_DATA is 8, not 7, and so is the length, which dates from before the stream id.
TEST_F(AnnexB, B41ReadOneSample) {
  const auto data = decoded<ReadData>("dd 80 0100  08 01 0800  aa01 4406 00 00 00 00");
  EXPECT_EQ(data.request.object, ObjectId{0x4406});
  EXPECT_EQ(data.read.stream, no_stream);
  EXPECT_EQ(data.read.format, DataFormat::data);
  EXPECT_FALSE(data.read.filter || data.read.control);
}

// The table's offsets forget the DHEADER, and it writes 1024 as 00 40. Its 30000 would be 30
// seconds in milliseconds, but table 9 counts seconds.
TEST_F(AnnexB, B42ReadWithAFilter) {
  const auto data = decoded<ReadData>(
      "dd 80 0100  08 01 2000  aa01 4406 00 08 01 00 06000000 `x>100` 00 01 00"
      "08000080 6400 3075 0004 e803");
  EXPECT_EQ(data.read.format, DataFormat::data_sequence);
  EXPECT_EQ(data.read.filter, "x>100");
  const DeliveryControl control = data.read.control.value();
  EXPECT_EQ(control.max_samples, 100);
  EXPECT_EQ(control.max_seconds, 30000);
  EXPECT_EQ(control.max_bytes_per_second, 1024);
  EXPECT_EQ(control.min_pace_ms, 1000);
}

TEST_F(AnnexB, B51ReceiveOneSample) {
  EXPECT_EQ(samples<std::int32_t>("dd 01 0100  09 00 0800  aa01 4406 00000013", DataFormat::data),
            (Samples<std::int32_t>{{{}, 19}}));
  EXPECT_EQ(header.stream, best_effort_stream);
}

// From here on the tables give DATA as 8, sequence number 1 as 0a 00, and flags without the format.
// They give the sample information no values.
TEST_F(AnnexB, B52ReceiveASequence) {
  EXPECT_EQ(samples<std::int32_t>("dd 01 0100  09 08 1000  aa01 4406 00000002 00000001 00000001",
                                  DataFormat::data_sequence),
            (Samples<std::int32_t>{{{}, 1}, {{}, 1}}));
}

TEST_F(AnnexB, B53ReceiveASampleWithItsInformation) {
  EXPECT_EQ(samples<std::int32_t>(
                "dd 01 0100  09 02 1400  aa01 4406 04 03 0000 00000005 00000064 00000001",
                DataFormat::sample),
            (Samples<std::int32_t>{{{SampleInfo::is_new, 5, 100}, 1}}));
}

TEST_F(AnnexB, B54ReceiveASequenceWithInformation) {
  EXPECT_EQ(samples<std::int32_t>("dd 01 0100  09 0a 2800  aa01 4406 00000002"
                                  "04 03 0000 00000005 00000064 00000001"
                                  "00 03 0000 00000006 000000c8 00000001",
                                  DataFormat::sample_sequence),
            (Samples<std::int32_t>{{{SampleInfo::is_new, 5, 100}, 1}, {{0, 6, 200}, 1}}));
}

// The table's offsets leave out the request; its length of 36 counts it.
TEST_F(AnnexB, B55ReceivePackedSamples) {
  EXPECT_EQ(samples<std::int32_t>("dd 80 0100  09 0e 2400  aa01 4406 04 03 0000 00000005 00000064"
                                  "00000002  04 00 0000 00000001  00 02 0003 00000001",
                                  DataFormat::packed_samples),
            (Samples<std::int32_t>{{{SampleInfo::is_new, 5, 100}, 1}, {{0, 7, 400}, 1}}));
}

// Not in annex B: the example of 8.3.5.11, and the other submessages as annex A lays them out.
TEST_F(AnnexB, TheOtherSubmessages) {
  const auto acknack = decoded<AckNack>("01 00 0000 22334455  0a 01 0500  6400 4009 80");
  EXPECT_EQ(header.key, 0x22334455U);
  EXPECT_EQ(acknack.first_unacknowledged, 100);
  EXPECT_EQ(acknack.missing, 1 << 0 | 1 << 3 | 1 << 14);
  EXPECT_EQ(decoded<Heartbeat>("81 00 0000  0b 00 0500  0001 0002 80").last, 2);
  EXPECT_EQ(decoded<GetInfo>("80 00 0000  02 01 0800  0001 fffd 03000000").mask, 3U);
  EXPECT_EQ(decoded<Delete>("81 80 0000  03 01 0400  0002 fffe").request.object, ObjectId::client);
  EXPECT_EQ(decoded<StatusAgent>("81 00 0000  04 01 0900  `XRCE` 0100 0f0f 00").agent.vendor,
            0x0f0f);
  EXPECT_EQ(decoded<StatusReply>("81 80 0000  05 01 0600  aa01 ddd1 82 00").result.status,
            Status::already_exists);
  EXPECT_EQ(
      decoded<Timestamp>("81 00 0000  0e 01 0800  8caa885a 0065cd1d").transmit.to_nanoseconds(),
      1518905996'500000000);
  EXPECT_EQ(decoded<TimestampReply>("81 00 0000  0f 01 1800  01000000 00000000 02000000 00000000"
                                    "03000000 00000000")
                .originate.seconds,
            3);
  const auto info = decoded<Info>(
      "80 00 0000  06 01 2700  0001 fffd 00 00  01 0d 10000080 0100 0000 01000000 01 0a000001 00 "
      "b822"
      "01 0d `XRCE` 0100 0000 00");
  EXPECT_EQ(info.activity.value().locators[0].port, 8888U);
  EXPECT_EQ(info.configuration.value().kind, ObjectKind::agent);
}

TEST(BinaryRepresentation, IsAlsoReadAsAnnexAHasItWithTwoLengths) {
  const Buffer bytes =
      hex("aa01 ddd5  05 03 0000  10000000 0c000000 07000000 `Square` 00 00  bbb3");
  Decoder decoder(bytes, {.little_endian = true});
  Create create;
  ASSERT_TRUE(decode_payload(decoder, create));
  EXPECT_EQ(std::get<EndpointBinary>(create.object.content).topic_name, "Square");
  EXPECT_EQ(create.object.parent, ObjectId{0xbbb3});

  for (std::size_t size = 0; size < bytes.size(); ++size) {
    const Buffer cut(bytes.begin(), bytes.begin() + static_cast<std::ptrdiff_t>(size));
    Decoder truncated(cut, {.little_endian = true});
    EXPECT_FALSE(decode_payload(truncated, create)) << size;
  }
}

}  // namespace
}  // namespace gannet::xrce::test
