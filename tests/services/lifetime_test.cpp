// How requesters and repliers begin and end, and how they run without threads.
#include <latch>

#include "tests/dds/fixture.hpp"
#include "tests/services/doubling.hpp"
#include "tests/support/process.hpp"

namespace behaviour {
namespace {

TEST(ServiceLife, BadOptionsAndNilHandlesAreRefused) {
  const DomainParticipant participant(0, test_config());
  EXPECT_THROW(Client(participant, ""), dds::core::InvalidArgumentError);
  EXPECT_THROW(Client(participant, "double", {.reader_qos = {}}),
               dds::core::InconsistentPolicyError);
  EXPECT_THROW(Server(participant, "double", {.writer_qos = {}}),
               dds::core::InconsistentPolicyError);
  EXPECT_THROW(Client().call({}, 1ms), dds::core::NullReferenceError);
  EXPECT_THROW(Server().take(), dds::core::NullReferenceError);
  EXPECT_EQ(Client().try_loan().error(), gannet::Error::closed);
}

TEST(ServiceLife, ClosingAParticipantEndsItsCallsAndItsServers) {
  DomainParticipant participant(0, test_config());
  const Server server(participant, "double", doubled);
  Client client(participant, "nobody");
  gannet::Call<Counter> call = client.send({1}, Duration::infinite());
  const std::jthread caller([&] {
    EXPECT_EQ(client.try_call({2}, Duration::infinite()).error(), gannet::Error::closed);
  });
  participant.close();
  EXPECT_THROW(call.get(), dds::core::AlreadyClosedError);
}

TEST(ServiceLife, ACallKeepsItsRequesterAndAReplierEndsWithItsHandle) {
  const DomainParticipant participant(0, test_config());
  std::latch entered(1);
  std::latch allowed(1);
  auto captured = std::make_shared<int>();
  Server server(participant, "double", [&, captured](const Counter& request) {
    entered.count_down();
    allowed.wait();
    return doubled(request);
  });
  gannet::Call<Counter> call = Client(participant, "double").send({4}, patience);
  entered.wait();
  std::jthread closer([&] { server = {}; });
  allowed.count_down();
  closer.join();
  EXPECT_EQ(captured.use_count(), 1);
  EXPECT_EQ(call.get().value, 8);
}

TEST(ServiceLife, AHandlerMayCallAnotherServiceAndCloseItsOwn) {
  const DomainParticipant participant(0, test_config());
  const Server inner(participant, "double", doubled);
  Client helper(participant, "double");
  Server outer;
  std::latch assigned(1);
  outer = Server(participant, "quadruple", [&](Server::Pending& request) {
    request.reply(doubled(helper.call(request.data(), patience)));
    assigned.wait();
    Server(outer).close();
  });
  assigned.count_down();
  Client client(participant, "quadruple");
  EXPECT_EQ(client.call({3}, patience).value, 12);
  ASSERT_EVENTUALLY(client.reader().connections().empty());
}

TEST(ServiceLife, WithoutThreadsPollSendsRequestsAndRunsHandlers) {
  for (const auto transport : {gannet::TransportKind::automatic, gannet::TransportKind::udp}) {
    gannet::Config config = test_config(transport);
    config.threads = false;
    DomainParticipant serving(0, config);
    DomainParticipant calling(0, config);
    int runs = 0;
    const Server server(serving, "double",
                        [&, home = std::this_thread::get_id()](const Counter& request) {
                          runs += std::this_thread::get_id() == home;
                          return doubled(request);
                        });
    Client client(calling, "double");
    gannet::Call<Counter> call = client.send({5}, patience);
    ASSERT_EVENTUALLY(calling.poll(), serving.poll(), runs == 1);
    EXPECT_EQ(call.get().value, 10);

    const std::jthread poller([&](const std::stop_token& stop) {
      while (!stop.stop_requested()) serving.poll(10ms);
    });
    EXPECT_EQ(Client(calling, "double").call({6}, patience).value, 12);
  }
}

TEST(ServiceLife, AForkedChildFindsThemClosed) {
  const DomainParticipant participant(0, test_config());
  Server server(participant, "double", doubled);
  Client client(participant, "double");
  gannet::Call<Counter> call = client.send({1}, patience);
  auto child = gannet::testing::Process::fork([&] {
    const bool closed = client.try_call({2}, patience).error() == gannet::Error::closed &&
                        server.try_take().error() == gannet::Error::closed;
    call = {};
    client = {};
    server = {};
    return closed ? 0 : 1;
  });
  EXPECT_EQ(child.wait(), 0);
  EXPECT_EQ(call.get().value, 2);
}

}  // namespace
}  // namespace behaviour
