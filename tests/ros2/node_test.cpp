// A node's names, endpoints and part in the graph.
#include <thread>

#include "behaviour.hpp"
#include "dds/core/xtypes/DynamicData.hpp"
#include "ros2/graph.hpp"
#include "tests/ros2/sums.hpp"

namespace gannet::ros2 {
namespace {

using dds::core::InvalidArgumentError;
using dds::core::policy::UserData;
using dds::domain::DomainParticipant;

bool comes_to_hold(const std::function<bool()>& holds) {
  const auto end = std::chrono::steady_clock::now() + patience;
  while (!holds()) {
    if (std::chrono::steady_clock::now() >= end) return false;
    std::this_thread::sleep_for(1ms);
  }
  return true;
}

std::string text_of(const UserData& data) { return {data.begin(), data.end()}; }

class GraphReader {
 public:
  GraphReader(const DomainParticipant& participant, std::vector<std::uint8_t> user_data)
      : reader(dds::sub::Subscriber(participant),
               dds::topic::Topic<SerializedSample>(participant, graph_topic, graph_type_name),
               dds::sub::qos::DataReaderQos(qos::latched(1000)) << UserData(std::move(user_data))) {
  }

  // Every sample until then must have that layout.
  bool gets(const GraphMessage& expected, GraphLayout layout) {
    return comes_to_hold([&] {
      for (const auto& sample : reader.take()) {
        if (!sample.info().valid()) continue;
        last_ = decode_graph(sample.data().payload()).value();
        EXPECT_EQ(sample.data().body.size(), encode_graph(last_, layout).body.size());
      }
      return last_ == expected;
    });
  }

  dds::sub::DataReader<SerializedSample> reader;

 private:
  GraphMessage last_;
};

TEST(Ros2Node, ResolvesNamesAsRos2Does) {
  const Context context;
  const Node wrist("wrist", "robot/arm", context);
  EXPECT_EQ(wrist.resolve("pose"), "/robot/arm/pose");
  EXPECT_EQ(wrist.resolve("/tf"), "/tf");
  EXPECT_EQ(wrist.resolve("~"), "/robot/arm/wrist");
  EXPECT_EQ(wrist.resolve("~/_a/b2"), "/robot/arm/wrist/_a/b2");
  EXPECT_EQ(Node("n", "", context).resolve("~/a"), "/n/a");
  for (const char* bad : {"", "/", "a/", "a//b", "2a", "a b", "~a", "a/~", "{node}", "\xc3\xa9"}) {
    EXPECT_THROW(wrist.resolve(bad), InvalidArgumentError) << bad;
  }
  EXPECT_THROW(wrist.resolve(std::string(240, 'a')), InvalidArgumentError);
  for (const char* bad : {"", "a/b", "9", "a-b"}) {
    EXPECT_THROW(Node(bad, "/", context), InvalidArgumentError) << bad;
  }
  EXPECT_THROW(Node("n", "/arm/", context), InvalidArgumentError);
}

TEST(Ros2Node, ItsEndpointsHaveRos2sNamesProfilesAndHashes) {
  const Node node("wrist", "/arm");
  EXPECT_EQ(text_of(node.participant().qos().policy<UserData>()), "enclave=/;");
  auto writer = node.writer<Note>("notes", qos::latched());
  EXPECT_EQ(writer.topic_name(), "rt/arm/notes");
  EXPECT_EQ(writer.type_name(), "sums::msg::dds_::Note_");
  EXPECT_TRUE(text_of(writer.qos().policy<UserData>()).starts_with("typehash=RIHS01_"));
  writer.write({"early"});

  const Node other("other");
  auto late = other.reader<Note>("arm/notes", qos::latched());
  ASSERT_TRUE(comes_to_hold([&] { return !late.read().empty(); }));
  EXPECT_EQ(late.take()[0].data().data, "early");

  const auto server = offer_add(node, "~/add");
  EXPECT_EQ(server.reader().topic_name(), "rq/arm/wrist/addRequest");
  EXPECT_EQ(server.writer().topic_name(), "rr/arm/wrist/addReply");
  EXPECT_EQ(adder_of(other, "/arm/wrist/add").call({1, 2}, patience).sum, 3);
  EXPECT_THROW(node.writer<behaviour::Counter>("counts"), InvalidArgumentError);
}

TEST(Ros2Graph, EachReaderGetsItsOwnLayoutAndAnUnknownOneNothing) {
  for (const TransportKind transport : {TransportKind::automatic, TransportKind::udp}) {
    Settings settings = Settings::from_environment();
    settings.config.transport = transport;
    const Context context(settings);
    const Node wrist("wrist", "/arm", context);
    const auto writer = wrist.writer<Note>("notes");
    GraphMessage expected{context.participant().key(), {{"/arm", "wrist", {}, {writer.key()}}}};

    const DomainParticipant peer(0, settings.config);
    const std::string_view later = "typehash=RIHS02_00;";
    GraphReader unknown(peer, {later.begin(), later.end()});
    GraphReader humble(peer, {});
    GraphReader jazzy(peer, graph_user_data());
    const auto both_get = [&] {
      return humble.gets(expected, GraphLayout::humble) && jazzy.gets(expected, GraphLayout::jazzy);
    };
    ASSERT_TRUE(both_get());
    {
      const Node elbow("elbow", "/", context);
      static_cast<void>(elbow.reader<Note>("gone"));
      const auto client = adder_of(elbow);
      expected.nodes.push_back({"/", "elbow", {client.reader().key()}, {client.writer().key()}});
      ASSERT_TRUE(both_get());
    }
    expected.nodes.pop_back();
    ASSERT_TRUE(both_get());
    EXPECT_EQ(unknown.reader.statistics().samples, 0U);
  }
}

TEST(Ros2Graph, MoreReadersThanItsHistoryHoldsAreAllTold) {
  const Node node("wrist");
  Config config = Config::from_environment();
  config.transport = TransportKind::udp;
  const DomainParticipant peer(0, config);
  std::vector<GraphReader> readers;
  while (readers.size() < 100) readers.emplace_back(peer, graph_user_data());
  const auto reader = node.reader<Note>("notes");
  for (GraphReader& each : readers) {
    ASSERT_TRUE(each.gets({node.participant().key(), {{"/", "wrist", {reader.key()}}}},
                          GraphLayout::jazzy));
  }
}

TEST(Ros2Graph, WithoutThreadsPollTellsIt) {
  Settings settings = Settings::from_environment();
  settings.config.threads = false;
  const Node node("wrist", "/", Context(settings));
  GraphReader jazzy(DomainParticipant(0), graph_user_data());
  const std::jthread poller([&](const std::stop_token& stop) {
    while (!stop.stop_requested()) node.participant().poll(10ms);
  });
  EXPECT_TRUE(jazzy.gets({node.participant().key(), {{"/", "wrist"}}}, GraphLayout::jazzy));
}

TEST(Ros2Graph, AMessageThatIsCutShortIsRefused) {
  for (const GraphLayout layout : {GraphLayout::humble, GraphLayout::jazzy}) {
    SerializedSample sample = encode_graph({{}, {{"/", "wrist", {{}}, {{}}}}}, layout);
    EXPECT_EQ(sample.body.size(), layout == GraphLayout::humble ? 104U : 80U);
    sample.body.resize(sample.body.size() - 4);
    EXPECT_FALSE(decode_graph(sample.payload()));
  }
}

}  // namespace
}  // namespace gannet::ros2
