// Each place where eProsima's client departs from the standard, as bytes written out by hand.
#include "tests/xrce/rig.hpp"

namespace gannet::xrce::test {
namespace {

using namespace std::chrono_literals;

Buffer flagged_string(Buffer before, std::string_view text) {
  return padded(std::move(before) + hex("01")) + cdr_string(text);
}

class Firmware {
 public:
  explicit Firmware(Rig& rig, std::uint16_t port = 7) : rig_(rig), port_(port) {}

  std::deque<Buffer>& inbox() { return rig_.inbox(port_); }
  // The last message of the answer.
  Buffer exchange(const Buffer& message) {
    inbox().clear();
    rig_.to_agent(port_, message);
    return inbox().empty() ? Buffer{} : inbox().back();
  }
  // The length says 16 whatever follows.
  Buffer hello(std::string_view properties_and_mtu = "00 fc01") {
    sent_ = received_ = 0;
    return exchange(hex("80 00 0000  00 01 1000  `XRCE` 0100 010f aaaabb") + little(port_, 1) +
                    hex("81") + hex(properties_and_mtu));
  }
  void send(const Buffer& submessages) {
    exchange(hex("81 80") + little(sent_++, 2) + submessages);
  }

  // The next reliable submessage, acknowledged.
  Buffer next() {
    Buffer body;
    EXPECT_TRUE(rig_.until([&] {
      for (; !inbox().empty() && body.empty(); inbox().pop_front()) {
        if (copy(Bytes(inbox().front()).first(4)) != hex("81 80") + little(received_, 2)) continue;
        body = copy(Bytes(inbox().front()).subspan(4));
      }
      return !body.empty();
    }));
    rig_.to_agent(port_, hex("81 00 0000  0a 01 0500") + little(++received_, 2) + hex("0000 80"));
    return body;
  }

  // `id` ends in the kind. `tail` is the domain or the parent.
  Status create(std::string_view id, int format, const Buffer& content, const Buffer& tail) {
    const Buffer kind{hex(id)[1] & std::byte{0xf}};
    Buffer payload = hex("000a") + hex(id) + kind + little(format, 3) + content;
    send(submessage("01 05", (kind == hex("01") ? padded(payload, 2) : payload) + tail));
    return static_cast<Status>(next().at(8));
  }
  Status binary(std::string_view id, const Buffer& content, std::string_view parent) {
    return create(id, 3, little(content.size(), 4) + content, hex(parent));
  }
  Status xml(std::string_view id, std::string_view text, std::string_view parent) {
    return create(id, 2, cdr_string(text), hex(parent));
  }
  // As micro-ROS does: a named participant, here in domain 255, and then all in binary.
  bool join(std::string_view topic_name) {
    hello();
    return binary("0011", flagged_string(hex("00"), "node_name"), "ff00") == Status::ok &&
           add_topic("0012", topic_name) && binary("0013", hex("00 00"), "0011") == Status::ok &&
           binary("0014", hex("00 00"), "0011") == Status::ok;
  }
  bool add_topic(std::string_view id, std::string_view name) {
    return binary(id, flagged_string(cdr_string(name) + hex("00"), "msg::dds_::T_"), "0011") ==
           Status::ok;
  }
  Status add_service(std::string_view id) {
    const Buffer names =
        padded(cdr_string("add")) + padded(cdr_string("Request_")) + cdr_string("Response_");
    return binary(id, flagged_string(flagged_string(names, "rq/addRequest"), "rr/addReply"),
                  "0011");
  }
  void read_all(std::string_view id, std::string_view stream = "80") {
    send(submessage("08 01",
                    hex("0020") + hex(id) + hex(stream) + hex("00 00 01 ffff 0000 0000 0000")));
  }

 private:
  Rig& rig_;
  std::uint16_t port_;
  std::size_t sent_ = 0;
  std::size_t received_ = 0;
};

class Eprosima : public ::testing::Test {
 protected:
  bool add_writer_and_reader() {
    return board.binary("0015", hex("0012 01 00 0b00 00 00 00 00 00"), "0013") == Status::ok &&
           board.binary("0016", hex("0012 01 00 0100 00 00 00 00 00 00"), "0014") == Status::ok;
  }
  static core::Qos durable() {
    return {.reliability = core::Reliability::reliable,
            .durability = core::Durability::transient_local};
  }

  Rig rig;
  Firmware board{rig};
};

TEST_F(Eprosima, CreateClientEndsInAnMtuAndItsAnswerStartsWithAStatus) {
  EXPECT_EQ(board.hello(), hex("81 00 0000  04 01 0b00  00 00 `XRCE` 0100 0000 00"));
  EXPECT_EQ(board.hello("00 0400"), hex("81 00 0000  04 01 0b00  85 00 `XRCE` 0100 0000 00"));
}

TEST_F(Eprosima, ARepeatedCreateClientResetsTheStreamsAndKeepsTheObjects) {
  ASSERT_TRUE(board.join("again"));
  board.hello();
  EXPECT_EQ(board.binary("0015", hex("0012 00"), "0013"), Status::ok);
}

TEST_F(Eprosima, ANewKeyAtTheSameAddressReplacesTheOldClient) {
  board.hello();
  board.exchange(hex("80 00 0000  00 01 1000  `XRCE` 0100 010f 12345678 81 00 fc01"));
  EXPECT_EQ(rig.agent->statistics().clients, 1U);
}

TEST_F(Eprosima, PingAndDiscoveryGetConfigurationBeforeActivity) {
  const auto ping = [&](const char* session) {
    return board.exchange(hex(session) + hex("00 0000  02 01 0800  000a fffd 02000000"));
  };
  EXPECT_EQ(ping("80"), hex("80 00 0000  06 01 1000  000a fffd 00 00  00 01 0d 00 0100 00000000"));
  EXPECT_EQ(ping("81"), hex("81 00 0000  06 01 1000  000a fffd 00 00  00 01 0d 00 0100 00000000"));
  board.hello();
  EXPECT_EQ(ping("81"), hex("81 00 0000  06 01 1000  000a fffd 00 01  00 01 0d 00 0100 00000000"));
  const auto answer = rig.agent->answer_discovery(hex("80 00 0000  02 01 0800  0009 fffd 03000000"),
                                                  rig.locators({}));
  EXPECT_EQ(copy(answer.value()),
            hex("80 00 0000  06 01 2400  0009 fffd 00 00  01 0d `XRCE` 0100 0000 00"
                "01 0d 00 0100 0000 01000000 01 0a000001 00 b822"));
}

TEST_F(Eprosima, BinaryEndpointsNameTheirTopicByIdAndBitOneMeansKeepLast) {
  ASSERT_TRUE(board.join("binary"));
  // Exclusive, depth 5000, and a strength of 64 bits, aligned from the start of the binary form.
  EXPECT_EQ(
      board.binary("0015", hex("0012 01 00 0700 01 00 8813 00 00 00 01 0000 0900000000000000"),
                   "0013"),
      Status::resources);
  ASSERT_EQ(
      board.binary("0015", hex("0012 01 00 0500 01 00 8813 00 00 00 01 0000 0900000000000000"),
                   "0013"),
      Status::ok);
  const core::EndpointRecord record = Peer(rig).await("binary", true);
  EXPECT_EQ(record.type_name, "msg::dds_::T_");
  EXPECT_EQ(record.qos.strength, 9);
  EXPECT_FALSE(record.keyed());
}

TEST_F(Eprosima, SamplesAreXcdr1WithoutAHeaderAndEachMessageIsAcknowledged) {
  ASSERT_TRUE(board.join("plain") && add_writer_and_reader());
  Peer peer(rig);
  engine::Reader& far_reader = peer.reader("plain", "msg::dds_::T_", durable());
  const Buffer sample = hex("01000000 00000000 0200000000000000");
  board.send(submessage("07 01", hex("0030 0015") + sample));
  EXPECT_EQ(board.inbox(), std::deque{hex("81 00 0000  0a 01 0500  0700 0000 80")})
      << "and no STATUS";
  const Peer::Taken taken = peer.take(far_reader);
  EXPECT_EQ(taken.body, sample);
  EXPECT_EQ(taken.encapsulation, xtypes::Encapsulation::cdr_little);

  // Without delivery control it waits for one sample.
  const Buffer read_one = submessage("08 01", hex("0031 0016 80 00 00 00"));
  board.send(read_one);
  EXPECT_EQ(board.next(), submessage("09 01", hex("0031 0016") + sample));
  board.send(read_one);
  peer.write(peer.writer("plain", "msg::dds_::T_"), hex("2a000000"));
  EXPECT_EQ(board.next(), submessage("09 01", hex("0031 0016 2a000000")));

  board.send(submessage("08 01", hex("0032 0016 80 08 00 00")));
  EXPECT_EQ(board.next(), submessage("05 01", hex("0032 0016 86 00")))
      << "a sequence needs the type";
}

TEST_F(Eprosima, TheBitmapIsHighByteFirst) {
  board.hello();
  EXPECT_EQ(board.exchange(hex("81 00 0000  0b 01 0500  0000 0800 80")),
            hex("81 00 0000  0a 01 0500  0000 01ff 80"));
}

TEST_F(Eprosima, FragmentsComeInAnyPlaceAndGoOutFirstAndWithinTheMtu) {
  ASSERT_TRUE(board.join("big") && add_writer_and_reader());
  board.read_all("0016");
  // The first fragment follows another submessage, and the last ends in what the buffer held
  // before.
  const Buffer whole = submessage("07 01", hex("0030 0015") + Buffer(1000, std::byte{7}));
  board.send(submessage("0e 01", Buffer(8)) + submessage("0d 01", copy(Bytes(whole).first(600))));
  board.send(
      submessage("0d 03", copy(Bytes(whole).subspan(600)) + submessage("03 01", hex("0001 fffe"))));
  Buffer assembled;
  for (const char* start : {"0d 01 f401", "0d 01 f401", "0d 03 0800"}) {
    const Buffer fragment = board.next();
    EXPECT_EQ(copy(Bytes(fragment).first(4)), hex(start));
    assembled = assembled + copy(Bytes(fragment).subspan(4));
  }
  EXPECT_EQ(assembled, submessage("09 01", hex("0020 0016") + Buffer(1000, std::byte{7})));
  EXPECT_EQ(rig.agent->statistics().clients, 1U);
}

TEST_F(Eprosima, AnInnerLengthOfZeroMeansAbove64KiB) {
  ASSERT_TRUE(board.join("huge") && add_writer_and_reader());
  Peer peer(rig);
  engine::Reader& far_reader = peer.reader("huge", "msg::dds_::T_", durable());
  board.send(submessage("0d 01", hex("07 01 0000 0030 0015")));
  for (int count = 1; count <= 140; ++count) {
    board.send(submessage(count == 140 ? "0d 03" : "0d 01", Buffer(500, std::byte{9})));
  }
  EXPECT_EQ(peer.take(far_reader).body, Buffer(70000, std::byte{9}));
}

TEST_F(Eprosima, RequestsAndRepliesCarryTheirIdentities) {
  Firmware server(rig, 8);
  Firmware bystander(rig, 9);
  ASSERT_TRUE(board.join("a") && server.join("b") && bystander.join("c"));
  ASSERT_EQ(board.add_service("0017"), Status::ok);
  ASSERT_EQ(bystander.add_service("0017"), Status::ok);
  // The attributes have no space between them, as in eProsima's examples.
  ASSERT_EQ(
      server.xml(
          "0018",
          R"(<dds><replier profile_name="p"service_name="add"request_type="Request_"reply_type="Response_">
    <request_topic_name>rq/addRequest</request_topic_name><reply_topic_name>rr/addReply</reply_topic_name>
    </replier></dds>)",
          "0011"),
      Status::ok);
  board.read_all("0017");
  bystander.read_all("0017");
  server.read_all("0018");

  board.send(submessage("07 01", hex("0044 0017 02000000 03000000")));
  const Buffer request = server.next();
  ASSERT_EQ(request.size(), 8 + 24 + 8U);
  EXPECT_EQ(copy(Bytes(request).subspan(24)), hex("00000000 01000000 02000000 03000000"));
  server.send(submessage("07 01",
                         hex("0050 0018") + copy(Bytes(request).subspan(8, 24)) + hex("05000000")));
  EXPECT_EQ(board.next(), submessage("09 01", hex("0020 0017  0044 0017 05000000")));
  EXPECT_EQ(rig.agent->statistics().samples_delivered, 2U) << "none went to the bystander";
}

TEST_F(Eprosima, ARequestWaitsAWhileForOneServer) {
  const auto ends_in = [](const Buffer& request, std::string_view body) {
    return request.size() == 8 + 24 + 4 && copy(Bytes(request).last(4)) == hex(body);
  };
  Firmware first(rig, 8);
  Firmware second(rig, 9);
  ASSERT_TRUE(board.join("a") && first.join("b") && second.join("c"));
  ASSERT_EQ(board.add_service("0017"), Status::ok);
  board.read_all("0017");
  board.send(submessage("07 01", hex("0044 0017 01000000")));
  rig.pass(6s);
  EXPECT_EQ(board.next(), submessage("05 01", hex("0044 0017 80 00")));

  board.send(submessage("07 01", hex("0045 0017 02000000")));
  ASSERT_EQ(first.add_service("0018"), Status::ok);
  first.read_all("0018");
  EXPECT_TRUE(ends_in(first.next(), "02000000"));
  ASSERT_EQ(second.add_service("0018"), Status::ok);
  second.read_all("0018");
  board.send(submessage("07 01", hex("0046 0017 03000000")));
  EXPECT_TRUE(ends_in(first.next(), "03000000"));
  EXPECT_EQ(rig.agent->statistics().samples_delivered, 2U) << "none went to the second";
}

TEST_F(Eprosima, ItsXmlIsFastDdsProfiles) {
  const TemporaryFile file(
      R"(<profiles><participant profile_name="px4_participant"><rtps/></participant>
    <data_reader profile_name="listener"><topic><name>Hello</name><dataType>Greeting</dataType></topic>
      <qos><partition><names><name>p</name></names></partition></qos></data_reader></profiles>)");
  AgentOptions options = local_options();
  options.reference_files = {file.path()};
  Rig configured(options);
  Firmware client(configured);
  client.hello();
  EXPECT_EQ(client.create("0011", 1, cdr_string("other"), hex("ff00")), Status::unknown_reference);
  ASSERT_EQ(client.create("0011", 1, cdr_string("px4_participant"), hex("ff00")), Status::ok);
  ASSERT_EQ(client.xml("0012",
                       "<dds><topic><name>Hello</name><dataType>Greeting</dataType></topic></dds>",
                       "0011"),
            Status::ok);
  ASSERT_EQ(client.xml("0013", "", "0011"), Status::ok);
  ASSERT_EQ(client.xml("0014", "", "0011"), Status::ok);
  ASSERT_EQ(
      client.xml("0015", R"(<dds><data_writer><historyMemoryPolicy>DYNAMIC</historyMemoryPolicy>
    <topic><kind>NO_KEY</kind><name>Hello</name><dataType>Greeting</dataType></topic>
    <qos><reliability><kind>BEST_EFFORT</kind></reliability><userData><value>0a.ff</value></userData>
    <deadline><period><sec>2</sec></period></deadline></qos></data_writer></dds>)",
                 "0013"),
      Status::ok);
  ASSERT_EQ(client.create("0016", 1, cdr_string("listener"), hex("0014")), Status::ok);

  Peer peer(configured);
  const core::Qos qos = peer.await("Hello", true).qos;
  EXPECT_FALSE(qos.reliable());
  EXPECT_EQ(qos.durability, core::Durability::transient_local) << "Fast DDS's default";
  EXPECT_EQ(qos.user_data, (core::Octets{0x0a, 0xff}));
  EXPECT_EQ(qos.deadline, 2s);
  EXPECT_EQ(peer.await("Hello", false).qos.partitions, std::vector<std::string>{"p"});
}

TEST_F(Eprosima, HardLivelinessProbesThreeTimesAndTakesAnAnswerWithoutAHeader) {
  board.hello("01 0000 01000000 07000000 `uxr_hl` 00 00 07000000 `000500` 00 00 fc01");
  board.inbox().clear();
  rig.pass(1200ms);
  ASSERT_EQ(board.inbox().size(), 2U);
  EXPECT_EQ(board.inbox().back(), hex("81 00 0000  02 01 0800  ff00 fffe 02000000"));
  EXPECT_EQ(board.exchange(hex("81 00 0000  ff00 0000 00 00 00 00")), Buffer{});
  rig.pass(1900ms);
  EXPECT_EQ(board.inbox().size(), 3U);
  EXPECT_EQ(rig.agent->statistics().clients, 1U);
  rig.pass(200ms);
  EXPECT_EQ(rig.agent->statistics().clients, 0U);
}

TEST_F(Eprosima, Px4StartsUp) {
  // It pings until there is an agent, and then waits for the time.
  EXPECT_FALSE(board.exchange(hex("80 00 0000  02 01 0800  000a fffd 02000000")).empty());
  board.hello();
  const Buffer time = board.exchange(hex("81 00 0000  0e 01 0800  05000000 06000000"));
  ASSERT_EQ(time.size(), 32U);
  EXPECT_EQ(copy(Bytes(time).subspan(4, 4)), hex("0f 01 1800"));
  EXPECT_EQ(copy(Bytes(time).last(8)), hex("05000000 06000000"));

  ASSERT_EQ(
      board.create(
          "0011", 2,
          cdr_string(
              "<dds><profiles><transport_descriptors><transport_descriptor><transport_id>udp_"
              "localhost</transport_id>"
              "<type>UDPv4</type><interfaceWhiteList><address>127.0.0.1</address></"
              "interfaceWhiteList>"
              "</transport_descriptor></transport_descriptors></"
              "profiles><participant><rtps><name>px4_micro_xrce_dds</name>"
              "<useBuiltinTransports>false</"
              "useBuiltinTransports><userTransports><transport_id>udp_localhost</transport_id>"
              "</userTransports></rtps></participant></dds>"),
          little(test_domain(), 2)),
      Status::ok);
  ASSERT_TRUE(board.add_topic("0012", "rt/fmu/out/status") &&
              board.add_topic("8002", "rt/fmu/in/command"));
  ASSERT_EQ(board.binary("0013", hex("00 00"), "0011"), Status::ok);
  ASSERT_EQ(board.binary("8004", hex("00 00"), "0011"), Status::ok);
  // Best effort, keep last, transient-local, and no depth.
  ASSERT_EQ(board.binary("0015", hex("0012 01 00 0a00 00 00 00 00 00"), "0013"), Status::ok);
  ASSERT_EQ(board.binary("8006", hex("8002 01 00 0200 01 00 0400 00 00 00 00 00"), "8004"),
            Status::ok);
  ASSERT_EQ(board.add_service("0018"), Status::ok);
  board.read_all("8006", "01");
  board.read_all("0018");

  Peer peer(rig);
  const core::Qos qos = peer.await("rt/fmu/out/status", true).qos;
  EXPECT_TRUE(!qos.reliable() && qos.durability == core::Durability::transient_local);
  // Its best-effort messages are four times its MTU.
  engine::Reader& status = peer.reader("rt/fmu/out/status", "msg::dds_::T_");
  engine::Writer& command = peer.writer("rt/fmu/in/command", "msg::dds_::T_");
  std::size_t sequence = 0;
  ASSERT_TRUE(rig.until([&] {
    rig.to_agent(7, hex("81 01") + little(sequence++, 2) +
                        submessage("07 01", hex("0040 0015") + Buffer(2000)));
    peer.write(command, hex("2a000000"));
    return status.has_samples({}) && board.inbox().back().at(1) == std::byte{1};
  }));
  EXPECT_EQ(peer.take(status).body.size(), 2000U);
  EXPECT_EQ(copy(Bytes(board.inbox().back()).subspan(4)),
            submessage("09 01", hex("0020 8006 2a000000")));

  // A ROS 2 client names its reply reader in the request, and finds it again in the reply.
  engine::Reader& replies =
      peer.reader("rr/addReply", "Response_", {.reliability = core::Reliability::reliable});
  const core::ChangeExtras extras{.related_writer = replies.guid()};
  peer.write(peer.writer("rq/addRequest", "Request_"), hex("01000000"), &extras);
  const Buffer request = board.next();
  board.send(submessage("07 01",
                        hex("0050 0018") + copy(Bytes(request).subspan(8, 24)) + hex("02000000")));
  const Peer::Taken reply = peer.take(replies);
  EXPECT_EQ(reply.body, hex("02000000"));
  EXPECT_EQ(reply.extras.related_writer, replies.guid());
  EXPECT_EQ(reply.extras.related_sequence, 1);
}

}  // namespace
}  // namespace gannet::xrce::test
