// Sessions and streams between our client and the agent.
#include <numeric>

#include "tests/xrce/rig.hpp"

namespace gannet::xrce::test {
namespace {

using namespace std::chrono_literals;

std::vector<int> counting(int count) {
  std::vector<int> numbers(static_cast<std::size_t>(count));
  std::iota(numbers.begin(), numbers.end(), 0);
  return numbers;
}

Status hello_status(Rig& rig, std::string_view payload) {
  rig.to_agent(9, hex("80 00 0000") + submessage("00 01", hex(payload)));
  const Buffer reply = rig.inbox(9).back();
  return reply.at(4) == std::byte{4} ? Status::ok : static_cast<Status>(reply.at(12));
}

TEST(Session, IsRefusedWithTheStatusOfItsFault) {
  AgentOptions options = local_options();
  options.allowed_keys = {1, 2, 3};
  options.limits.clients = 2;
  Rig rig(options);
  EXPECT_EQ(hello_status(rig, "`XRCF` 0100 0f0f 00000001 dd 00"), Status::invalid_data);
  EXPECT_EQ(hello_status(rig, "`XRCE` 0200 0f0f 00000001 dd 00"), Status::incompatible);
  EXPECT_EQ(hello_status(rig, "`XRCE` 0100 0f0f 00000001 80 00"), Status::invalid_data);
  EXPECT_EQ(hello_status(rig, "`XRCE` 0107 0f0f 00000001 dd 00"), Status::ok);
  EXPECT_EQ(rig.inbox(9).back(), hex("dd 00 0000  04 01 0900  `XRCE` 0100 0000 00"));
  EXPECT_EQ(Device(rig, 4)->connect(), Status::denied);
  Device second(rig, 2);
  EXPECT_EQ(second->connect(), Status::ok);
  EXPECT_EQ(Device(rig, 3)->connect(), Status::resources);
  EXPECT_EQ(second->disconnect(), Status::ok);
  EXPECT_EQ(Device(rig, 3)->connect(), Status::ok);
}

TEST(Session, ARepeatedCreateClientChangesNothingButAResetDoes) {
  Rig rig;
  const auto acknowledged = [&](const char* header) {
    rig.to_agent(9, hex(header) + submessage("0e 01", Buffer(8)));
    return std::to_integer<int>(rig.inbox(9).back().at(8));
  };
  ASSERT_EQ(hello_status(rig, "`XRCE` 0100 0f0f 00000001 dd 00"), Status::ok);
  EXPECT_EQ(acknowledged("dd 80 0000"), 1);
  EXPECT_EQ(acknowledged("dd 80 0100"), 2);
  ASSERT_EQ(hello_status(rig, "`XRCE` 0100 0f0f 00000001 dd 00"), Status::ok);
  EXPECT_EQ(acknowledged("dd 80 0200"), 3);
  EXPECT_EQ(acknowledged("dd ff 0000"), 1) << "each stream counts for itself";
  rig.to_agent(9, hex("dd 00 0000  0c 01 0000"));
  EXPECT_EQ(acknowledged("dd 80 0000"), 1);
}

TEST(Session, ReliableStreamsSurviveLossAndASequenceWrap) {
  Rig rig;
  rig.loss = 0.2;
  Device sender(rig, 1);
  Device receiver(rig, 2, 0x81);
  ASSERT_EQ(sender->connect(), Status::ok);
  ASSERT_EQ(receiver->connect(), Status::ok);
  ASSERT_TRUE(create_writer(*sender, "lossy") && create_reader(*receiver, "lossy"));
  ASSERT_EQ(receiver->subscribe(reader), Status::ok);

  // Most take twelve fragments, so that the numbers wrap in both directions.
  constexpr int count = 6500;
  plant::Reading reading;
  for (reading.index = 0; reading.index < count; ++reading.index) {
    // Repairs take most of the time, so the long way up to the wrap has none.
    rig.loss = reading.index < 300 || reading.index > 5700 ? 0.2 : 0;
    reading.detail.resize(reading.index % 10 == 0 ? 3 : 1300);
    reading.detail[2] = static_cast<std::uint8_t>(reading.index);
    ASSERT_EQ(sender->write(writer, reading), Status::ok);
    while (!rig.inbox(receiver.port).empty()) receiver->run(0);
    if (reading.index % 64 == 0) receiver.run(5000);
  }
  ASSERT_EQ(sender->flush(), Status::ok);
  ASSERT_TRUE(rig.until([&] { return receiver.run(1000), receiver.readings.size() >= count; }));
  EXPECT_EQ(receiver.indices(), counting(count));
  EXPECT_EQ(receiver.readings.back().detail, reading.detail);
  EXPECT_GT(rig.lost, 5000U);
  EXPECT_EQ(rig.wraps_under_loss, 2U);
}

TEST(Session, AKeyedSessionFollowsItsDeviceToANewAddress) {
  Rig rig;
  Device keyed(rig, 1);
  Device keyless(rig, 2, 0x81);
  for (Device* device : {&keyed, &keyless}) {
    ASSERT_EQ((*device)->connect(), Status::ok);
    ASSERT_TRUE(create_writer(**device, "roaming") && create_reader(**device, "roaming"));
    device->port += 100;
    device->run(3000);
  }
  EXPECT_TRUE(keyed->connected());
  ASSERT_EQ(keyed->subscribe(reader), Status::ok);

  // The other is known only by its address. It learns that, connects again and finds its objects.
  EXPECT_FALSE(keyless->connected());
  EXPECT_EQ(keyless->write(writer, plant::Reading{}), Status::not_connected);
  ASSERT_EQ(keyless->connect(), Status::ok);
  EXPECT_EQ(keyless->write(writer, plant::Reading{.index = 5}), Status::ok);
  keyed.run(10);
  EXPECT_EQ(keyed.indices(), std::vector{5});
}

TEST(Session, FormsAgainAfterEitherSideRestarts) {
  Rig rig;
  for (int boot = 0; boot < 3; ++boot) {
    Device device(rig, 1);
    ASSERT_EQ(device->connect(), Status::ok);
    EXPECT_EQ(device->create_participant(participant, test_domain()),
              boot == 0 ? Status::ok : Status::ok_matched);
    ASSERT_TRUE(create_writer(*device, "reboot"));
  }
  Device device(rig, 1);
  ASSERT_EQ(device->connect(), Status::ok);
  rig.restart();
  EXPECT_EQ(device->write(writer, plant::Reading{}), Status::ok);
  EXPECT_EQ(device->flush(), Status::not_connected);
  ASSERT_EQ(device->connect(), Status::ok);
  EXPECT_EQ(device->create_participant(participant, test_domain()), Status::ok);
}

TEST(Session, SamplesWaitForASleepingClient) {
  Rig rig;
  Device sleeper(rig, 1, 1, 24 * 3600 * 1000);
  Device sender(rig, 2);
  ASSERT_TRUE(sleeper->connect() == Status::ok && sender->connect() == Status::ok);
  ASSERT_TRUE(create_reader(*sleeper, "night") && create_writer(*sender, "night"));
  ASSERT_EQ(sleeper->subscribe(reader), Status::ok);
  sleeper.run(10);
  for (int index = 0; index < 100; ++index) sender->write(writer, plant::Reading{.index = index});
  ASSERT_EQ(sender->flush(), Status::ok);

  rig.pass(1h);
  EXPECT_LT(rig.inbox(sleeper.port).size(), stream_window + 3600 / 4) << "heartbeats back off";
  rig.inbox(sleeper.port).clear();
  EXPECT_EQ(rig.agent->statistics().clients, 1U) << "the sender had no leave to sleep";
  sleeper.run(10'000);
  EXPECT_EQ(sleeper.indices(), counting(100));
}

TEST(Session, ASilentClientIsProbedAndOnlyADeadOneExpires) {
  AgentOptions options = local_options();
  options.client_timeout = 300ms;
  Rig rig(options);
  Device living(rig, 1);
  Device dead(rig, 2);
  ASSERT_TRUE(living->connect() == Status::ok && dead->connect() == Status::ok);
  ASSERT_TRUE(create_writer(*dead, "mortal"));
  Peer peer(rig);
  const core::Guid guid = peer.await("mortal", true).guid;
  living.run(5000);
  EXPECT_TRUE(living->connected());
  EXPECT_EQ(rig.agent->statistics().clients, 1U);
  EXPECT_TRUE(rig.until([&] { return !peer.dds->find_endpoint(core::handle_of(guid)); }));
}

TEST(Session, AFullWriterHoldsBackOnlyItsOwnClient) {
  AgentOptions options = local_options();
  options.limits.history = 4;
  Rig rig(options);
  Device sender(rig, 1);
  Device slow(rig, 2);
  ASSERT_TRUE(sender->connect() == Status::ok && slow->connect() == Status::ok);
  ASSERT_TRUE(create_writer(*sender, "full") && create_reader(*slow, "full"));
  // The writer fills in the middle of a fragmented sequence.
  std::vector<plant::Reading> readings(30);
  for (int index = 0; index < 30; ++index) readings[index].index = index;
  ASSERT_EQ(sender->write<plant::Reading>(writer, DataFormat::data_sequence, readings, {}),
            Status::ok);
  sender.run(200);
  EXPECT_LT(rig.agent->statistics().samples_written, 30U);
  EXPECT_EQ(slow->create_publisher(publisher, participant), Status::ok);

  ASSERT_EQ(slow->subscribe(reader), Status::ok);
  ASSERT_TRUE(rig.until([&] { return slow.run(5), sender.run(5), slow.readings.size() >= 30; }));
  EXPECT_EQ(slow.indices(), counting(30));
  EXPECT_EQ(sender->flush(), Status::ok);
  EXPECT_TRUE(sender.failures.empty());
}

TEST(Session, WhatIsTooLargeIsRefusedAndTheStreamGoesOn) {
  AgentOptions options = local_options();
  options.limits.sample_bytes = 1800;
  Rig rig(options);
  Device device(rig, 1);
  ASSERT_EQ(device->connect(), Status::ok);
  ASSERT_TRUE(create_writer(*device, "large") && create_reader(*device, "large"));
  const auto write = [&](int index, std::size_t size, Delivery delivery = Delivery::reliable) {
    plant::Reading reading{.index = index};
    reading.detail.resize(size);
    const Status status = device->write(writer, reading, delivery);
    device.run(100);
    return status;
  };
  ASSERT_EQ(device->subscribe(reader), Status::ok);
  EXPECT_EQ(write(0, 200, Delivery::best_effort), Status::too_large);
  EXPECT_EQ(write(1, 2000), Status::ok);  // for the agent
  EXPECT_EQ(write(2, 1600), Status::ok);  // for the client's assembly buffer
  EXPECT_EQ(write(3, 1400), Status::ok);
  ASSERT_EQ(device->subscribe(reader, Delivery::best_effort), Status::ok);
  EXPECT_EQ(write(4, 200), Status::ok);  // for one message
  EXPECT_EQ(write(5, 20, Delivery::best_effort), Status::ok);
  EXPECT_EQ(device.failures,
            (std::vector{Status::resources, Status::too_large, Status::resources}));
  EXPECT_EQ(device.indices(), (std::vector{3, 5}));
}

TEST(Session, AClientThatNeverAcknowledgesIsHeldToItsBuffers) {
  AgentOptions options = local_options();
  options.limits.buffered_bytes = 1024;
  Rig rig(options);
  ASSERT_EQ(hello_status(rig, "`XRCE` 0100 0f0f 00000001 dd 00"), Status::ok);
  for (std::size_t sequence = 0; sequence < 200; ++sequence) {
    rig.to_agent(9, hex("dd 80") + little(sequence, 2) + submessage("03 01", hex("0001 0015")));
  }
  const int taken = std::to_integer<int>(rig.inbox(9).back().at(8));
  EXPECT_GT(taken, 30);
  EXPECT_LE(taken, 1024 / 14);
}

TEST(Session, ClocksAreSynchronized) {
  Rig rig;
  Device device(rig, 1);
  EXPECT_EQ(device->ping(), Status::ok);
  ASSERT_EQ(device->connect(), Status::ok);
  const auto now = [] { return std::chrono::system_clock::now().time_since_epoch().count(); };
  const std::int64_t before = now();
  ASSERT_EQ(device->synchronize(), Status::ok);
  EXPECT_GE(device->agent_time(), before - 2);
  EXPECT_LE(device->agent_time(), now());
}

}  // namespace
}  // namespace gannet::xrce::test
