// What only Cyclone DDS can check: type evolution, domain tags, ddsperf and ROS 2's names. Also
// tshark.
#include <set>
#include <sstream>

#include "tests/interop/peer.hpp"

namespace gannet::interop {
namespace {

class Evolution : public TwoPeers {
 protected:
  void evolve(const std::string& older, const std::string& newer) {
    pair("topic=grown type=" + older, "topic=grown type=" + newer);
    std::string written = writing->write("w", 1);
    EXPECT_EQ(reading->expect("r sample"), written + " + 0 + 0");

    pair("topic=shrunk type=" + newer, "topic=shrunk type=" + older);
    written = writing->write("w", 2);
    EXPECT_EQ(reading->expect("r sample") + " + 7 + 7", written);
    writing->send("dispose w 2");
    reading->expect("r disposed 2");
  }
};

TEST_P(Evolution, AppendableTypes) { evolve("OldAppendable", "NewAppendable"); }
TEST_P(Evolution, MutableTypes) { evolve("OldMutable", "NewMutable"); }

TEST_P(Evolution, AnUnassignableTypeIsRefusedWithItsMember) {
  const bool we_write = GetParam().writing == Vendor::gannet;
  Peer& ours = we_write ? *writing : *reading;
  Peer& theirs = we_write ? *reading : *writing;
  ours.send(we_write ? "writer e type=OldAppendable" : "reader e type=OldAppendable");
  theirs.send(we_write ? "reader e type=Clashing" : "writer e type=Clashing");
  ours.expect("e inconsistent");
  theirs.expect("e incompatible");
  ours.process.close_input();
  EXPECT_EQ(ours.process.wait(), 0);
  EXPECT_NE(ours.process.errors().find("member 'value'"), std::string::npos);
  EXPECT_FALSE(theirs.look_for("e matched", 0ms));
}

INSTANTIATE_TEST_SUITE_P(Interop, Evolution,
                         ::testing::Values(Direction{Vendor::gannet, Vendor::cyclone},
                                           Direction{Vendor::cyclone, Vendor::gannet}),
                         name_of);

class BuiltTypes : public TwoPeers {
 protected:
  void read_as_both(const std::string& older, const std::string& newer) {
    pair("topic=whole built=1 type=" + newer, "topic=whole type=" + newer);
    pass(1);

    pair("topic=shrunk built=1 type=" + newer, "topic=shrunk type=" + older);
    const std::string written = writing->write("w", 2);
    EXPECT_EQ(reading->expect("r sample") + " + 7 + 7", written);
  }
};

TEST_P(BuiltTypes, AppendableIsReadWholeAndByAnOlderType) {
  read_as_both("OldAppendable", "NewAppendable");
}

TEST_P(BuiltTypes, MutableIsReadWholeAndByAnOlderType) { read_as_both("OldMutable", "NewMutable"); }

INSTANTIATE_TEST_SUITE_P(Interop, BuiltTypes,
                         ::testing::Values(Direction{Vendor::gannet, Vendor::cyclone}), name_of);

TEST(DomainTag, SeparatesUsFromCycloneUnlessItIsTheSame) {
  GANNET_REQUIRE_HOSTS();
  testing::Network hosts(2);
  Peer untagged(hosts[0], Vendor::gannet);
  untagged.send("reader r");
  Peer cyclone(hosts[1], Vendor::cyclone, 300s,
               {"CYCLONEDDS_URI=<Discovery><Tag>lab</Tag></Discovery>"});
  cyclone.send("writer w");
  Peer tagged(hosts[0], Vendor::gannet, 300s, {"GANNET_DOMAIN_TAG=lab"});
  tagged.send("reader r");
  cyclone.expect("w matched 1");
  tagged.expect("r matched 1");
  const std::string written = cyclone.write("w", 1);
  EXPECT_EQ(tagged.expect("r sample"), written);
  EXPECT_FALSE(untagged.look_for("r", 0ms));
}

TEST(Ddsperf, CountsOurSamplesWithNoneLost) {
  GANNET_REQUIRE_HOSTS();
  testing::Network hosts(2);
  testing::Process ddsperf = hosts[1].start({"stdbuf", "-oL", "ddsperf", "sub"});
  Peer ours(hosts[0], Vendor::gannet);
  ours.send("writer w topic=DDSPerfRDataKS type=KeyedSeq");
  ours.expect("w matched 1");
  for (int count = 0; count < 2000; ++count) ours.send("write w 0 1000");
  const auto line = ddsperf.wait_for_line(" total 2000 ");
  ASSERT_TRUE(line) << ddsperf.output();
  EXPECT_NE(line->find("size 1012 total 2000 lost 0 "), std::string::npos) << *line;
}

TEST(Ros2, TheExampleTalksToCycloneUnderRosNames) {
#ifdef ROS2_EXAMPLE
  GANNET_REQUIRE_HOSTS();
  testing::Network hosts(2);
  Peer cyclone(hosts[1], Vendor::cyclone);
  cyclone.send("reader r topic=rt/temperature type=Temperature depth=10");
  testing::Process talker = hosts[0].start({ROS2_EXAMPLE, "talk"});
  const std::string heard = cyclone.expect("r sample");
  EXPECT_TRUE(heard.starts_with("'cabin' 21.500000 0.250000 ")) << heard;
  talker.kill();

  testing::Process listener = hosts[0].start({ROS2_EXAMPLE, "listen"});
  cyclone.send("delete r");
  cyclone.send("writer w topic=rt/temperature type=Temperature depth=10");
  cyclone.expect("w matched 1");
  const std::string written = cyclone.write("w", 0);
  std::string frame;
  double degrees = 0;
  std::istringstream(written) >> frame >> degrees;
  std::ostringstream expected;
  expected << frame.substr(1, frame.size() - 2) << ": " << degrees << " C";
  EXPECT_EQ(listener.read_line(), expected.str());
#else
  GTEST_SKIP() << "the examples are not built";
#endif
}

// Discovery, TypeLookup, liveliness, fragments, repair, gaps, disposal and goodbyes.
void exercise_everything(testing::Network& hosts) {
  Peer ours(hosts[0], Vendor::gannet);
  Peer theirs(hosts[1], Vendor::gannet);
  const std::string policies = " durable=1 deadline=60000 lease=60000 strength=2 partition=p";
  ours.send("writer w depth=1" + policies);
  for (const int key : {1, 2, 2}) ours.write("w", key, 100);
  ours.send("reader r topic=back type=NewAppendable");
  theirs.send("reader r" + policies);
  theirs.send("writer w topic=back type=OldAppendable");
  for (int count = 0; count < 2; ++count) theirs.expect("r sample");
  theirs.expect("w matched 1");
  theirs.write("w", 1);
  ours.expect("r sample");

  hosts.drop_packets(0.1);
  ours.write("w", 3, 100'000);
  theirs.expect("r sample 3");
  hosts.drop_packets(0);
  ours.send("dispose w 3");
  theirs.expect("r disposed 3");
  ours.process.close_input();
  theirs.expect("r matched 0");
}

TEST(Tshark, DissectsOurTrafficWithoutFault) {
  GANNET_REQUIRE_HOSTS();
  if (!testing::program_exists("tshark")) GTEST_SKIP() << "tshark is not installed";
  testing::Network hosts(2, {.offloads = false});
  testing::Process tshark = hosts[0].start(
      {"tshark", "--log-level", "info", "-i", "eth0", "-f", "udp", "-l", "-n", "-T", "fields", "-e",
       "_ws.col.Protocol", "-e", "_ws.col.Info", "-e", "_ws.malformed"},
      {.merge_errors = true});
  ASSERT_TRUE(tshark.wait_for_line("Capture started")) << tshark.output();
  exercise_everything(hosts);
  ASSERT_TRUE(tshark.wait_for_line("DATA(p[UD])")) << tshark.output();

  const std::string dissection = tshark.output();
  for (const char* const part : {"DATA(p)", "DATA(w)", "DATA(r)", "DATA(m)", "DATA(w[UD])",
                                 "DATA_FRAG", "NACK_FRAG", "HEARTBEAT", "ACKNACK", "GAP"}) {
    EXPECT_NE(dissection.find(part), std::string::npos) << part;
  }
  std::istringstream lines(dissection);
  for (std::string line; std::getline(lines, line) && !lines.eof();) {
    if (line.find('\t') == std::string::npos) continue;
    EXPECT_TRUE(line.starts_with("RTPS\t") && line.ends_with('\t')) << line;
  }
}

}  // namespace
}  // namespace gannet::interop
