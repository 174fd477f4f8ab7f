// What a peer can make discovery hold or send.
#include <sys/socket.h>
#include <sys/un.h>

#include <deque>

#include "core/discovery/builtin_topic.hpp"
#include "tests/system/limits/fixture.hpp"
#include "xtypes/idl/idl.hpp"
#include "xtypes/typeobject/type_lookup.hpp"

namespace gannet::testing {
namespace {

constexpr core::EntityId publications = core::builtin::publications.writer;

TEST_F(Limits, Participants) {
  start({"GANNET_MAX_PARTICIPANTS=50"});
  for (std::uint32_t number = 0; number < 2000; ++number) mock->announce(mock->participant(number));
  ASSERT_TRUE(reaches(&Figures::participant_drops, 2000 - 49));
  EXPECT_EQ(figures().participant_drops, 2000U - 49);
  expect_logged("GANNET_MAX_PARTICIPANTS");

  HonestPeer latecomer;
  mock->leave(0);
  EXPECT_TRUE(latecomer.is_served());
}

TEST_F(Limits, EndpointsAndThoseRefusedComeInOnceThereIsRoom) {
  start({"GANNET_MAX_ENDPOINTS=100"});
  mock->announce(mock->participant(0));
  for (std::uint32_t number = 0; number < 2000; ++number) {
    mock->announce(MockPeer::writer(number, "hoard"));
  }
  ASSERT_TRUE(reaches(&Figures::participant_drops, 2000 - 98));
  EXPECT_EQ(figures().writers, 99U);
  expect_logged("GANNET_MAX_ENDPOINTS");
  EXPECT_TRUE(honest->is_served());

  HonestPeer latecomer;
  ASSERT_TRUE(reaches(&Figures::participant_drops, 2000 - 98 + 2));
  mock->leave(0);
  EXPECT_TRUE(latecomer.is_served());
}

TEST_F(Limits, Locators) {
  start({"GANNET_MAX_LOCATORS=5"});
  core::ParticipantRecord participant = mock->participant(0);
  participant.data_unicast.resize(2000, participant.discovery_unicast[0]);
  mock->announce(participant);
  core::EndpointRecord writer = MockPeer::writer(0, "load");
  writer.unicast = participant.data_unicast;
  mock->announce(writer);
  ASSERT_TRUE(reaches(&Figures::writers, 2));
  EXPECT_EQ(ask("locators"), "5");
  EXPECT_EQ(figures().participant_drops, 2U);
  expect_logged("GANNET_MAX_LOCATORS");
}

TEST_F(Limits, Types) {
  start({"GANNET_MAX_TYPES=10"});
  mock->announce(mock->participant(0));
  xtypes::TypeRegistry types;
  for (std::uint32_t number = 0; number < 50; ++number) {
    const auto idl = "struct Load { long member" + std::to_string(number) + "; };";
    core::EndpointRecord writer = MockPeer::writer(number, "elsewhere");
    writer.type_information = types.add(xtypes::parse_idl(idl)->find("Load"))->information;
    mock->announce(writer);
  }
  ASSERT_TRUE(reaches(&Figures::participant_drops, 50 - 9));
  EXPECT_EQ(figures().participant_drops, 50U - 9);
  expect_logged("GANNET_MAX_TYPES");
}

TEST_F(Limits, TypesThatWereLookedUpCountTowardsTheBytes) {
  start({"GANNET_MAX_DISCOVERY_BYTES=64k"});
  mock->announce(mock->participant(0));
  xtypes::TypeRegistry types;
  const auto guid = core::guid_bytes({MockPeer::prefix(0), core::EntityId::participant});
  for (std::uint32_t number = 0; number < 20; ++number) {
    std::string idl = "struct Load {";
    for (int member = 0; member < 30; ++member) {
      idl += " long " + std::string(200, 'a') + std::to_string(number * 100 + member) + ';';
    }
    const auto type = types.add(xtypes::parse_idl(idl + "};")->find("Load"));
    const auto request = xtypes::make_type_request(guid, 1, guid, {&type->complete.id, 1});
    mock->send(
        core::builtin::type_replies.writer,
        *xtypes::answer_type_request(types, guid, {request, xtypes::type_lookup_encapsulation}),
        xtypes::type_lookup_encapsulation);
    core::EndpointRecord writer = MockPeer::writer(number, "hoard");
    writer.type_information = type->information;
    mock->announce(writer);
  }
  EXPECT_TRUE(reaches(&Figures::participant_drops, 10));
  expect_logged("GANNET_MAX_DISCOVERY_BYTES");
}

TEST_F(Limits, TheRateOfTypeRequests) {
  start({});
  mock->announce(mock->participant(0));
  const auto guid = core::guid_bytes({MockPeer::prefix(0), core::EntityId::participant});
  const auto request = xtypes::make_type_request(guid, 1, guid, {});
  EXPECT_TRUE(comes_true([&] {
    for (int count = 0; count < 2000; ++count) {
      mock->send(core::builtin::type_requests.writer, request, xtypes::type_lookup_encapsulation);
    }
    return figures().participant_drops != 0;
  }));
  expect_logged("the rate of type requests");
}

TEST_F(Limits, TheSizeOfOneAnnouncement) {
  start({});
  mock->announce(mock->participant(0));
  for (int sequence = 1; sequence <= 100; ++sequence) mock->begin(publications, 2 << 20, sequence);
  mock->begin(core::builtin::participants.writer, 100'000, 1);
  EXPECT_TRUE(reaches(&Figures::participant_drops, 101));
  expect_logged("the size of an announcement");
  expect_logged("a participant's announcement");
}

TEST_F(Limits, TheSizeOfAllAnnouncements) {
  start({"GANNET_MAX_DISCOVERY_BYTES=4M"});
  mock->announce(mock->participant(0));
  for (std::uint32_t number = 0; number < 2000; ++number) {
    core::EndpointRecord writer = MockPeer::writer(number, "hoard");
    writer.qos.user_data.resize(60'000);
    mock->announce(writer);
  }
  EXPECT_TRUE(reaches(&Figures::participant_drops, 2000 - 70));
  EXPECT_GT(figures().writers, 60U);
  expect_logged("GANNET_MAX_DISCOVERY_BYTES");
}

TEST_F(Limits, PartialAnnouncementsOfEverySizeLeaveRoomForOthers) {
  start({"GANNET_MAX_DISCOVERY_BYTES=4M"});
  mock->announce(mock->participant(0));
  // Each size replaces the one before. In the end no chunk of even a kilobyte could be added.
  for (std::size_t size = 1 << 20; size > 1024; size -= size / 8) {
    for (int sequence = 2; sequence < 12; ++sequence) mock->begin(publications, size, sequence);
  }
  EXPECT_TRUE(reaches(&Figures::participant_drops, 1));
  core::EndpointRecord writer = MockPeer::writer(0, "hoard");
  writer.qos.user_data.resize(500);
  mock->announce(writer);
  EXPECT_TRUE(reaches(&Figures::writers, 2));
  EXPECT_TRUE(HonestPeer().is_served());
}

TEST_F(Limits, ConnectionsWithinTheHost) {
  start({"GANNET_MAX_PARTICIPANTS=10"});
  const auto echo = dds::pub::matched_subscription_data(
      honest->writer, dds::pub::matched_subscriptions(honest->writer).at(0));
  const std::string name = '\0' + ("gannet-" + core::to_string(echo.key().guid()).substr(0, 26));
  sockaddr_un address{.sun_family = AF_UNIX};
  name.copy(address.sun_path, name.size());
  std::deque<Descriptor> sockets;
  for (int count = 0; count < 100; ++count) {
    sockets.emplace_back(socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0), "opening a socket");
    ASSERT_EQ(connect(sockets.back().get(), reinterpret_cast<sockaddr*>(&address),
                      static_cast<socklen_t>(offsetof(sockaddr_un, sun_path) + name.size())),
              0);
  }
  EXPECT_TRUE(reaches(&Figures::participant_drops, 80));
  expect_logged("connections within the host");
  EXPECT_TRUE(HonestPeer(TransportKind::automatic).is_served());
}

TEST_F(Limits, AWriterWhoseOfferOfSharedMemoryIsRefusedUsesTheNetwork) {
  start({"GANNET_MAX_ENDPOINTS=5"});
  HonestPeer neighbour(TransportKind::automatic);
  ASSERT_TRUE(neighbour.is_served());
  const dds::pub::Publisher publisher(neighbour.participant);
  std::vector<dds::pub::DataWriter<Load>> writers;
  writers.reserve(10);
  while (writers.size() < 10) writers.emplace_back(publisher, neighbour.load);
  expect_logged("shared memory offered");
  // One is matched, and five offers wait.
  EXPECT_TRUE(comes_true([&] {
    return std::ranges::count_if(writers, [](const auto& writer) {
             const auto routes = writer.connections();
             return !routes.empty() && routes[0].route == Route::udp;
           }) >= 4;
  }));
}

TEST_F(Limits, WhoeverHasNotAnnouncedItselfGetsNoReply) {
  start({});
  for (std::uint32_t number = 0; number < 500; ++number) {
    mock->send_heartbeat(MockPeer::prefix(number), publications);
    mock->send_heartbeat(MockPeer::prefix(number), core::EntityId{0x102});
  }
  mock->settle();
  EXPECT_TRUE(honest->is_served());
  EXPECT_EQ(mock->replies(), 0U);
}

// Each announcement that is heeded draws six greetings at most, and a question from each of six
// built-in endpoints. In so large a domain those are repeated once soon, and then every 5 s.
double most_replies(double seconds) { return (512 + 200 * seconds) * (6 + 6 * (2 + seconds / 5)); }

TEST_F(Limits, RepliesToNewcomersAreRateLimited) {
  start({});
  std::uint32_t sent = 0;
  EXPECT_TRUE(comes_true([&] {
    for (int count = 0; count < 5000; ++count) mock->announce(mock->participant(sent++));
    return figures().participant_drops >= 5000;
  }));
  const auto replies = static_cast<double>(mock->replies());
  EXPECT_GT(replies, 512);
  EXPECT_LT(replies, most_replies(seconds_running()));
  expect_logged("the rate of new participants");
}

TEST_F(Limits, RepliesToAStrangerThatKeepsChangingAreRateLimited) {
  start({});
  core::ParticipantRecord record = mock->participant(0);
  std::uint32_t sent = 0;
  EXPECT_TRUE(comes_true([&] {
    for (int count = 0; count < 5000; ++count) {
      record.name = std::to_string(sent++);
      mock->announce(record);
    }
    return figures().participant_drops >= 5000;
  }));
  const auto replies = static_cast<double>(mock->replies());
  EXPECT_LT(replies, most_replies(seconds_running()));
  expect_logged("the rate of new participants");
}

TEST_F(Limits, WithDefaultSettingsEndpointsStopShortOfTheCap) {
  if (!can_cap()) GTEST_SKIP() << "a sanitizer's memory cannot be capped";
  start({});
  mock->announce(mock->participant(0));
  for (std::uint32_t number = 0; number < 120'000; ++number) {
    mock->announce(MockPeer::writer(number, "topic " + std::to_string(number)));
  }
  EXPECT_TRUE(reaches(&Figures::participant_drops, 1));
  expect_logged("the process's memory");
  EXPECT_TRUE(honest->is_served());
  mock->leave(0);
  EXPECT_TRUE(HonestPeer().is_served());
}

}  // namespace
}  // namespace gannet::testing
