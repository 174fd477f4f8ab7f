// What a call promises, in each topology. The server is on the sending side.
#include <atomic>
#include <deque>
#include <numeric>

#include "behaviour.views.hpp"
#include "dds/core/xtypes/DynamicData.hpp"
#include "tests/dds/fixture.hpp"
#include "tests/services/doubling.hpp"

namespace behaviour {
namespace {

using gannet::Error;

template <class Exception, class Action>
std::string text_thrown(Action action) {
  try {
    action();
  } catch (const Exception& error) {
    return error.what();
  }
  return "nothing was thrown";
}

TEST_P(Behaviour, ANewClientsFirstCallIsAnswered) {
  const Server server(sender, "double", doubled);
  for (const DomainParticipant& receiver : receivers) {
    for (int value = 0; value < 10; ++value) {
      EXPECT_EQ(Client(receiver, "double").call({value}, patience).value, 2 * value);
    }
  }
}

TEST_P(Behaviour, RequestsWaitInOrderForALaterServerWithoutBeingLookedAt) {
  Client client(receivers[0], "double");
  std::vector<gannet::Call<Counter>> calls;
  calls.reserve(5);
  for (int value = 0; value < 5; ++value) calls.push_back(client.send({value}, patience));
  calls[2] = {};
  Server server(sender, "double");
  for (const int value : {0, 1, 3, 4}) {
    Server::Pending request = server.take(patience);
    ASSERT_TRUE(request);
    EXPECT_EQ(request.data().value, value);
    request.reply(doubled(request.data()));
  }
  EXPECT_EQ(calls[4].get().value, 8);
}

TEST_P(Behaviour, AReplyReachesOnlyItsClient) {
  const Server server(sender, "double", doubled);
  std::vector<Client> clients;
  for (const DomainParticipant& receiver : receivers) {
    for (int twin = 0; twin < 3; ++twin) clients.emplace_back(receiver, "double");
  }
  DataReader<Counter> onlooker(Subscriber(receivers[0]),
                               Topic<Counter>(receivers[0], "double_Reply"), lossless_reader());
  match(server.writer(), onlooker);
  int value = 0;
  for (int round = 0; round < 200; ++round) {
    for (Client& client : clients) {
      ++value;
      ASSERT_EQ(client.call({value}, patience).value, 2 * value);
    }
  }
  dds::pub::AnyDataWriter replies = server.writer();
  settle(replies);
  for (const Client& client : clients) EXPECT_EQ(client.reader().statistics().samples, 200U);
  EXPECT_EQ(onlooker.statistics().samples, 0U);
  EXPECT_EQ(onlooker.statistics().lost, 0U);
}

TEST_P(Behaviour, RepliesLeaveTheHistoryThoughOtherClientsAreIdle) {
  const Server server(sender, "double", doubled);
  const DomainParticipant elsewhere(sender.domain_id(), receivers[0].config());
  Client idle(elsewhere, "double");
  Client busy(receivers[0], "double");
  for (Client* client : {&idle, &busy, &idle, &busy}) {
    for (int value = 0; value < 50; ++value) {
      ASSERT_EQ(client->call({value}, patience).value, 2 * value);
    }
  }
  ASSERT_EVENTUALLY(server.writer().statistics().history_samples == 0);
  for (const Client& client : {idle, busy}) {
    EXPECT_EQ(client.reader().statistics().samples, 100U);
    EXPECT_EQ(client.reader().statistics().lost, 0U);
  }
}

TEST_P(Behaviour, TwoServersRunEachRequestOnceAndTheSecondTakesOver) {
  std::array<std::atomic<int>, 2> runs{};
  std::vector<Server> servers;
  servers.reserve(runs.size());
  for (std::atomic<int>& count : runs) {
    servers.emplace_back(sender, "double", [&count](const Counter& request) {
      ++count;
      return doubled(request);
    });
  }
  Client client(receivers[0], "double");
  for (const Server& server : servers) match(client.writer(), server.reader());
  for (int value = 0; value < 50; ++value)
    ASSERT_EQ(client.call({value}, patience).value, 2 * value);
  dds::pub::AnyDataWriter requests = client.writer();
  settle(requests);
  const std::size_t busy = runs[0] != 0 ? 0 : 1;
  EXPECT_EQ(runs[busy], 50);
  EXPECT_EQ(servers[1 - busy].reader().statistics().samples, 0U);

  servers[busy].close();
  ASSERT_EVENTUALLY(client.writer().connections().size() == 1);
  EXPECT_EQ(client.call({4}, patience).value, 8);
  EXPECT_EQ(runs[1 - busy], 1);
}

TEST_P(Behaviour, EachWayThatACallFailsHasItsError) {
  Client client(receivers[0], "double");
  EXPECT_EQ(text_thrown<gannet::NoServerError>([&] { client.call({1}, 20ms); }),
            "call 'double': no server was found");
  EXPECT_FALSE(client.wait_for_server(1ms));

  Server server(sender, "double");
  ASSERT_TRUE(client.wait_for_server(patience));
  EXPECT_EQ(client.try_call({2}, 20ms).error(), Error::timeout);
  Server::Pending late = server.take(patience);
  EXPECT_EQ(late.data().value, 2);  // the first was never sent
  late.reply({-1});
  EXPECT_EQ(late.try_reply({-1}), Error::precondition_not_met);

  gannet::Call<Counter> call = client.send({3}, patience);
  server.take(patience).fail("not today");
  EXPECT_EQ(text_thrown<gannet::HandlerError>([&] { call.get(); }),
            "call 'double': the server's handler failed: not today");

  call = client.send({4}, patience);
  EXPECT_TRUE(server.take(patience));
  EXPECT_EQ(call.wait(), Error::handler_failed);

  call = client.send({5}, Duration::infinite());
  Server::Pending orphan = server.take(patience);
  server.close();
  EXPECT_THROW(call.get(), gannet::ServerDiedError);
  EXPECT_EQ(orphan.try_reply({10}), Error::closed);
}

template <class Reply>
void expect_the_handlers_text(const DomainParticipant& serving, const DomainParticipant& calling,
                              const std::string& name) {
  const gannet::Replier<Counter, Reply> server(serving, name, [](const Counter& request) -> Reply {
    throw std::runtime_error(std::string(static_cast<std::size_t>(request.value), 'x'));
  });
  gannet::Requester<Counter, Reply> client(calling, name);
  for (const int length : {1, 2, 3, 4, 5000}) {
    EXPECT_EQ(text_thrown<gannet::HandlerError>([&] { client.call({length}, patience); }),
              "call '" + name + "': the server's handler failed: " +
                  std::string(static_cast<std::size_t>(std::min(length, 1024)), 'x'));
  }
}

TEST_P(Behaviour, WhatAHandlerThrowsReachesItsCallerWhateverTheReplysType) {
  expect_the_handlers_text<Plain>(sender, receivers[0], "final");
  expect_the_handlers_text<Reading>(sender, receivers[0], "appendable");
  expect_the_handlers_text<Frame>(sender, receivers[0], "mutable");
}

TEST_P(Behaviour, AMessageThatBreaksItsTypeIsAnErrorOnEitherSide) {
  const gannet::Replier<Reading, Reading> server(
      sender, "text", [](const Reading&) { return Reading{.text = std::string(33, 'x')}; });
  gannet::Requester<Reading, Reading> client(receivers[0], "text");
  EXPECT_EQ(client.try_call({.text = std::string(33, 'x')}, patience).error(), Error::bad_sample);
  EXPECT_EQ(client.try_call({}, patience).error(), Error::handler_failed);
}

TEST_P(Behaviour, KeysLeaveNoInstancesBehind) {
  const gannet::Replier<Reading, Reading> server(sender, "echo",
                                                 [](const Reading& request) { return request; });
  gannet::Requester<Reading, Reading> client(receivers[0], "echo");
  for (int id = 0; id < 300; ++id) ASSERT_EQ(client.call({.id = id}, patience).id, id);
  ASSERT_EVENTUALLY(client.writer().statistics().instances +
                        server.writer().statistics().instances +
                        server.reader().statistics().instances ==
                    0);
  EXPECT_LE(client.reader().statistics().instances, 2U);
}

TEST_P(Behaviour, MoreCallsThanAWritersWindowAreAnsweredInAnyOrder) {
  constexpr int count = 10'000;
  Server server(sender, "double");
  Client client(receivers[0], "double");
  std::deque<gannet::Call<Counter>> calls;
  for (int value = 0; value < count; ++value) calls.push_back(client.send({value}, 5 * patience));
  std::vector<Server::Pending> requests;
  for (int value = 0; value < count; ++value) {
    ASSERT_EQ(requests.emplace_back(server.take(patience)).data().value, value);
  }
  for (; !requests.empty(); requests.pop_back())
    requests.back().reply(doubled(requests.back().data()));
  for (int value = 0; value < count; ++value) ASSERT_EQ(calls[value].get().value, 2 * value);
}

TEST_P(Behaviour, ThreadsShareARequesterAndAReplier) {
  Server server(sender, "double");
  Client client(receivers[0], "double");
  std::vector<std::jthread> servers(2);
  for (std::jthread& thread : servers) {
    thread = std::jthread([&] {
      while (auto request = server.try_take(Duration::infinite())) {
        request->reply(doubled(request->data()));
      }
    });
  }
  std::atomic<int> right = 0;
  {
    std::vector<std::jthread> callers(4);
    for (int base = 0; std::jthread& thread : callers) {
      thread = std::jthread([&, first = base += 1000] {
        for (int value = first; value < first + 200; ++value) {
          right += client.try_call({value}, patience)->value == 2 * value;
        }
      });
    }
  }
  server.close();
  EXPECT_EQ(right, 800);
}

TEST_P(Behaviour, ConditionsTellOfRequestsRepliesAndTimeouts) {
  Server server(sender, "double");
  Client client(receivers[0], "double");
  WaitSet serving;
  WaitSet calling;
  serving += server.condition();
  calling += client.condition();
  EXPECT_FALSE(server.condition().trigger_value());

  gannet::Call<Counter> call = client.send({21}, patience);
  ASSERT_TRUE(serving.try_wait(patience));
  EXPECT_FALSE(calling.try_wait(5ms));
  EXPECT_FALSE(call.done());
  server.take().reply({42});
  EXPECT_FALSE(server.condition().trigger_value());
  ASSERT_TRUE(calling.try_wait(patience));
  EXPECT_TRUE(call.done());
  EXPECT_FALSE(client.condition().trigger_value());
  EXPECT_EQ(call.get().value, 42);

  std::jthread waiter([&] { EXPECT_TRUE(calling.try_wait(Duration::infinite())); });
  call = client.send({1}, 30ms);
  waiter.join();
  EXPECT_EQ(call.wait(), Error::timeout);
}

TEST_P(Behaviour, LoansBuildersAndViewsGoBothWays) {
  using Camera = gannet::Replier<Plain, Frame>;
  const Camera camera(sender, "camera", [](Camera::Pending& request) {
    auto frame = request.build(256);
    frame->camera(request.data().value);
    frame->encoding("mono8");
    request.reply(std::move(frame));
  });
  gannet::Requester<Plain, Frame> viewer(receivers[0], "camera");
  gannet::Loan<Plain> loan = viewer.loan();
  EXPECT_TRUE(loan.in_place());
  *loan = {.id = 1, .value = 7};
  gannet::Call<Frame> call = viewer.send(std::move(loan), patience);
  EXPECT_EQ(call.view().encoding(), "mono8");
  EXPECT_EQ(call.get().camera, 7);

  using Meter = gannet::Replier<Frame, Plain>;
  const Meter meter(sender, "meter", [](Meter::Pending& request) {
    gannet::Loan<Plain> reply = request.loan();
    *reply = {.value = request.view().camera()};
    request.reply(std::move(reply));
  });
  gannet::Requester<Frame, Plain> sampler(receivers[0], "meter");
  auto frame = sampler.build(256);
  frame->camera(8);
  EXPECT_EQ(sampler.call(std::move(frame), patience).value, 8);
  gannet::Loan<Frame> object = sampler.loan();
  object->camera = 9;
  EXPECT_EQ(sampler.call(std::move(object), patience).value, 9);

  gannet::Requester<Frame, Plain> stranger(receivers[0], "meter");
  EXPECT_EQ(sampler.try_call(stranger.loan(), patience).error(), Error::bad_parameter);
  auto overfull = sampler.build(32);
  overfull->encoding(std::string(5000, 'x'));
  EXPECT_THROW(sampler.call(std::move(overfull), patience), dds::core::InvalidDataError);
}

TEST_P(Behaviour, PlainEndpointsSeeDdsRpc) {
  const DomainParticipant& other = receivers[0];
  const Server server(sender, "double", doubled);
  DataWriter<Counter> requests(Publisher(other), Topic<Counter>(other, "double_Request"),
                               lossless_writer());
  match(requests, server.reader());
  requests.write({4});  // before its reader exists
  DataReader<Counter> replies(Subscriber(other), Topic<Counter>(other, "double_Reply"),
                              lossless_reader());
  ASSERT_EVENTUALLY(!replies.read().empty());
  const auto reply = replies.take();
  EXPECT_EQ(reply[0].data().value, 8);
  EXPECT_EQ(reply[0].info().related(), (gannet::SampleIdentity{requests.key(), 1}));

  DataReader<Counter> asked(Subscriber(sender), Topic<Counter>(sender, "plain_Request"),
                            lossless_reader());
  DataWriter<Counter> answers(Publisher(sender), Topic<Counter>(sender, "plain_Reply"),
                              lossless_writer());
  Client client(other, "plain");
  gannet::Call<Counter> call = client.send({1}, patience);
  ASSERT_EVENTUALLY(!asked.read().empty());
  match(answers, client.reader());
  const std::int64_t number = asked.take()[0].info().sequence_number();
  answers.write({-1});
  answers.write({-2}, {.related = gannet::SampleIdentity{requests.key(), number}});
  answers.write({5}, {.related = gannet::SampleIdentity{client.writer().key(), number}});
  EXPECT_EQ(call.get().value, 5);
  EXPECT_EQ(client.reader().statistics().samples, 1U);
}

TEST_P(Behaviour, ATypeMetAtRunTimeCallsAGeneratedOne) {
  using dds::core::xtypes::DynamicData;
  const Server server(sender, "double", doubled);
  const gannet::xtypes::DynamicType type(gannet::xtypes::TopicTraits<Counter>::support().type());
  gannet::Requester<DynamicData, DynamicData> client(receivers[0], "double", {type, type});
  EXPECT_EQ(client.call(DynamicData(type).set("value", 6), patience).get<std::int32_t>("value"),
            12);
}

TEST_P(Behaviour, AServerThatDoesNotMatchIsNamedAsTheCause) {
  const Server server(sender, "double", doubled, {.partition = Partition("elsewhere")});
  Client client(receivers[0], "double");
  ASSERT_EVENTUALLY(!client.writer().mismatches().empty());
  EXPECT_NE(text_thrown<gannet::NoServerError>([&] { client.call({1}, 1ms); }).find("'elsewhere'"),
            std::string::npos);
}

}  // namespace
}  // namespace behaviour
