// What `gannet call`, `ls`, `doctor` and `keys` do with services and nodes.
#include "behaviour.hpp"
#include "tests/ros2/sums.hpp"
#include "tests/tools/fixtures.hpp"

namespace gannet::ros2 {
namespace {

using behaviour::Counter;
using testing::Completed;
using testing::contains;
using testing::json_at;

Completed gannet(std::string_view line, const std::vector<std::string>& more = {},
                 const testing::ProcessOptions& options = {}) {
  return testing::run(testing::command(GANNET_PROGRAM, line, more), options);
}

// Discovery may take longer than a command waits.
::testing::AssertionResult comes_to_print(std::string_view line, std::string_view part) {
  std::string output;
  testing::soon([&] { return static_cast<bool>(contains(output = gannet(line).output, part)); });
  return contains(output, part);
}

Replier<Counter, Counter> offer_double(const dds::domain::DomainParticipant& participant,
                                       const ServiceOptions& options = {}) {
  return {participant, "double", [](const Counter& request) { return Counter{2 * request.value}; },
          options};
}

TEST(ServiceTools, CallPrintsTheReplyOrWhyThereIsNone) {
  const Node node("wrist");
  const auto adding = offer_add(node);
  const auto doubling = offer_double(node.participant(), {.partition = {"cell"}});
  EXPECT_EQ(gannet("call double --json --timeout 60", {R"({"value": 4})"}).output,
            "{\"value\":8}\n");
  EXPECT_EQ(json_at(gannet("call /add --timeout 60", {R"({"a": 1, "b": 2})"}).output, "/sum"), "3");

  const Completed thrown = gannet("call /add --timeout 60", {R"({"a": -1})"});
  EXPECT_EQ(thrown.status, 1);
  EXPECT_TRUE(contains(thrown.errors, "'/add': the server's handler failed: no negative numbers"));
  EXPECT_TRUE(contains(gannet("call /add --timeout 60", {R"({"c": 1})"}).errors, "'c'"));
  EXPECT_EQ(adding.reader().statistics().samples, 2U);

  const Completed lonely = gannet("call triple --timeout 0.2");
  EXPECT_EQ(lonely.status, 1);
  EXPECT_TRUE(contains(lonely.errors, "no server was found in 0.2 s; `gannet doctor triple`"));
}

TEST(ServiceTools, LsShowsServicesAndNodes) {
  const Node node("wrist", "/arm");
  const auto server = offer_add(node);
  const Requester<Counter, Counter> client(node.participant(), "double");
  ASSERT_TRUE(comes_to_print("ls", "ROS 2 nodes\n  /arm/wrist  "));
  EXPECT_TRUE(comes_to_print(
      "ls",
      "Services\n  /add\n    types  sums/srv/Add_Request, sums/srv/Add_Response\n    server "));
  EXPECT_TRUE(comes_to_print("ls --json", R"({"name":"double","request_topic":"double_Request",)"));
  EXPECT_TRUE(comes_to_print("ls --json", R"("nodes":[{"name":"/arm/wrist",)"));
}

TEST(ServiceTools, DoctorExplainsACallThatGetsNoAnswer) {
  const dds::domain::DomainParticipant participant(0);
  const Requester<Counter, Counter> client(participant, "double");
  EXPECT_TRUE(comes_to_print("doctor double", "problem  double: the service has no server"));

  const auto apart = offer_double(participant, {.partition = {"cell"}});
  EXPECT_TRUE(comes_to_print("doctor double", "its requests do not match those of the server"));
  EXPECT_TRUE(comes_to_print("doctor double", "'cell'"));
  EXPECT_TRUE(comes_to_print("doctor duoble", "'double' has one"));

  const auto near = offer_double(participant);
  EXPECT_TRUE(comes_to_print("doctor double", "2 server(s), and 1 client(s) that can call"));
}

#ifdef CYCLONE_LAYER
TEST(ServiceTools, CallFindsTheTypesOfAServerOfRos2InItsPackage) {
  for (const char* layer : {CYCLONE_LAYER, FASTDDS_LAYER}) {
    const testing::Process server({layer, "serve"});
    const Completed done =
        gannet("call /add --timeout 60", {R"({"a": 1, "b": 2})", "-I", PACKAGES});
    ASSERT_EQ(done.status, 0) << done.errors;
    EXPECT_EQ(json_at(done.output, "/sum"), "3");
  }
}

TEST(ServiceTools, DoctorKnowsWhatKeepsRos2sLayersFromAnAnswer) {
  const testing::Process server({CYCLONE_LAYER, "serve"});
  const dds::domain::DomainParticipant participant(0);
  const dds::sub::DataReader<Add_Request> onlooker(
      dds::sub::Subscriber(participant),
      dds::topic::Topic<Add_Request>(participant, "rq/addRequest"));
  const testing::Process client({FASTDDS_LAYER, "call", "1", "1"});
  EXPECT_TRUE(comes_to_print("doctor /add", "give both the same RMW_IMPLEMENTATION"));
  EXPECT_TRUE(comes_to_print("doctor /add", "reads the requests, and writes no replies"));
}
#endif

#ifdef HAS_SECURITY
TEST(ServiceTools, KeysGrantANodeItsServicesAndNoOthers) {
  const testing::Scratch folder;
  for (const char* line : {"keys init keys", "keys add keys arm --serve /add --serve double",
                           "keys add keys console --call /add"}) {
    ASSERT_EQ(gannet(line, {}, {.directory = folder.path("")}).status, 0) << line;
  }
  const auto node_in = [&](const std::string& enclave) {
    Settings settings = Settings::from_environment();
    settings.config.enclave = folder.path("keys/enclaves/" + enclave);
    return Node(enclave, "/", Context(settings));
  };
  const Node arm = node_in("arm");
  const auto adding = offer_add(arm);
  const auto doubling = offer_double(arm.participant());
  const Node console = node_in("console");
  EXPECT_EQ(adder_of(console).call({1, 2}, patience).sum, 3);
  EXPECT_THROW(adder_of(console).call({-1, 2}, patience), HandlerError);
  EXPECT_THROW(offer_add(console), dds::core::Exception);
  EXPECT_THROW((Requester<Counter, Counter>(console.participant(), "double")),
               dds::core::Exception);
  EXPECT_EQ(adder_of(Node("stranger")).try_call({1, 2}, 300ms).error(), Error::no_server);

  const testing::ProcessOptions as_console{
      .environment = {"GANNET_SECURITY=" + folder.path("keys/enclaves/console")}};
  const Completed done = gannet("call /add --timeout 60", {R"({"a": 4})"}, as_console);
  ASSERT_EQ(done.status, 0) << done.errors;
  EXPECT_EQ(json_at(done.output, "/sum"), "4");
  EXPECT_TRUE(testing::soon([&] {
    return static_cast<bool>(contains(gannet("ls", {}, as_console).output, "\n  /arm  "));
  }));
}
#endif

}  // namespace
}  // namespace gannet::ros2
