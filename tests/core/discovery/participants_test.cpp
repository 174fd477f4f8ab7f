#include "core/discovery/builtin_topic.hpp"
#include "core/discovery/record_codec.hpp"
#include "tests/core/discovery/domain.hpp"
#include "tests/core/wire/message_builder.hpp"

namespace gannet::core {
namespace {

class Participants : public Domain {
 protected:
  bool acquaint(Member& one, Member& other, Duration limit = 60s) {
    return network.run_until([&] { return one.knows(other) && other.knows(one); }, limit);
  }

  void announce_to(Member& target, const GuidPrefix& source, Bytes body) {
    std::array<std::byte, 1024> buffer{};
    MessageBuilder message(buffer, source);
    message.add_data({EntityId::unknown, builtin::participants.writer},
                     {.sequence = 1, .encapsulation = record_encapsulation}, body);
    target.receive(message.finish(), network.now());
  }
};

TEST_F(Participants, ALateJoinerIsAnsweredAtOnce) {
  Member& early = join();
  network.run_for(20s);
  Member& late = join();
  EXPECT_TRUE(acquaint(early, late, 2 * network.conditions.latency + 1us));
  EXPECT_TRUE(early.participants.at(late.record.prefix) == late.discovery->self());
}

TEST_F(Participants, OneEntryInOnePeerListIsEnough) {
  Member& listed = add();
  Member& listing = add();
  listed.record.discovery_multicast = listing.record.discovery_multicast = listed.announce_to = {};
  listing.announce_to = listed.record.discovery_unicast;
  ASSERT_TRUE(acquaint(listed.start(), listing.start()));
  network.run_for(100s);
  EXPECT_EQ(listed.departures + listing.departures, 0U);
}

TEST_F(Participants, APeerListMendsMulticastThatDoesNotWork) {
  Member& listed = join();
  Member& listing = add();
  listing.announce_to.push_back(listed.record.discovery_unicast.front());
  network.tap = [](const simulation::Host&, const Locator& to, Bytes) { return !to.multicast(); };
  ASSERT_TRUE(acquaint(listed, listing.start()));
  network.block(listed.host, listing.host);
  ASSERT_TRUE(network.run_until([&] { return !listing.knows(listed); }));
  network.heal();
  EXPECT_TRUE(acquaint(listed, listing));
}

TEST_F(Participants, DomainsAndTagsKeepThemApart) {
  Member& plain = join();
  add().record.domain = 1;
  add().record.domain_tag = "lab";
  add().record.domain_tag = "lab";
  for (std::size_t index = 1; index < 4; ++index) members[index].start();
  network.run_for(5s);
  EXPECT_TRUE(plain.participants.empty() && members[1].participants.empty());
  EXPECT_EQ(members[2].participants.size(), 1U);
  EXPECT_TRUE(members[2].knows(members[3]));
}

TEST_F(Participants, ACrashedOneGoesWhenItsLeaseEnds) {
  Member& survivor = join();
  Member& victim = add();
  victim.record.lease = 2s;
  ASSERT_TRUE(acquaint(survivor, victim.start()));
  network.run_for(5s);
  victim.host.attach(nullptr);
  network.run_for(1400ms);
  EXPECT_TRUE(survivor.knows(victim));
  network.run_for(601ms);
  EXPECT_FALSE(survivor.knows(victim));
}

TEST_F(Participants, OneWhoseAnnouncementsAreLostIsProbedAndKept) {
  Member& one = join();
  Member& other = join();
  ASSERT_TRUE(acquaint(one, other));
  drop_if([](const Submessage& sent) { return sent.writer == builtin::participants.writer; });
  network.run_for(100s);
  EXPECT_EQ(one.departures + other.departures, 0U);
}

TEST_F(Participants, AGoodbyeOutlastsStaleAnnouncements) {
  Member& staying = join();
  Member& going = join();
  ASSERT_TRUE(acquaint(staying, going));
  going.discovery->leave(network.now());
  network.run_for(goodbye_delay + 1ms);
  EXPECT_FALSE(staying.knows(going));
  announce_to(staying, going.record.prefix, encode_record(going.discovery->self()));
  network.run_for(5s);
  EXPECT_FALSE(staying.knows(going));
}

TEST_F(Participants, OneKnownToBeDeadGoesAtOnce) {
  Member& one = join();
  Member& other = join();
  ASSERT_TRUE(acquaint(one, other));
  one.discovery->remove_participant(other.record.prefix, network.now());
  EXPECT_FALSE(one.knows(other));
  EXPECT_EQ(one.discovery->find_participant(other.record.prefix), nullptr);
}

TEST_F(Participants, ChangedUserDataIsAnnounced) {
  Member& one = join();
  Member& other = join();
  ASSERT_TRUE(acquaint(one, other));
  const auto stale = encode_record(one.discovery->self());
  one.record.user_data = {1, 2, 3};
  one.discovery->update_self(one.record, {one.announce_to}, network.now());
  network.run_for(1ms);
  announce_to(other, one.record.prefix, stale);
  EXPECT_EQ(other.participants.at(one.record.prefix).user_data, one.record.user_data);

  one.record.user_data.resize(max_datagram_size);
  EXPECT_THROW(one.discovery->update_self(one.record, {}, network.now()), std::invalid_argument);
  EXPECT_EQ(one.discovery->self().user_data.size(), 3U);
}

TEST_F(Participants, OneThatWasStoppedWhileProbingAsksAgainBeforeItGivesUp) {
  Member& one = join();
  Member& other = join();
  network.run_for(1s);
  network.partition(one.host, other.host);
  network.run_for(8500ms);
  one.host.stop_until(network.now() + 20s);
  network.run_for(20s - 1ms);
  network.heal();
  network.run_for(10s);
  EXPECT_EQ(one.departures, 0U);
  EXPECT_EQ(other.departures, 1U);
  EXPECT_TRUE(other.knows(one));
}

TEST_F(Participants, AnIgnoredOneNeverComesBack) {
  Member& one = join();
  Member& other = join();
  ASSERT_TRUE(acquaint(one, other));
  one.discovery->ignore({other.record.prefix, EntityId::participant}, network.now());
  network.run_for(30s);
  EXPECT_FALSE(one.knows(other));
}

TEST_F(Participants, AnIdleOneWakesOnlyToAnnounceItself) {
  for (int count = 0; count < 5; ++count) join().add_writer("pose");
  Member& watched = members.front();
  watched.add_reader("pose");
  network.run_for(20s);
  watched.timers = 0;
  watched.host.traffic = {};
  network.run_for(100s);
  EXPECT_EQ(watched.timers, 40U);
  EXPECT_EQ(watched.host.traffic.sends, 40U);
}

TEST_F(Participants, AQuietDomainAllocatesNothing) {
  for (int count = 0; count < 3; ++count) join().add_writer("pose", {.lease = 1s});
  network.run_for(10s);
  Member& watched = members.front();
  watched.assertions[Liveliness::automatic].reserve(1000);
  watched.allocations = 0;
  network.run_for(30s);
  EXPECT_EQ(watched.allocations, 0U);
}

TEST_F(Participants, BadAnnouncementsAreCountedAndSeldomLogged) {
  Member& member = join();
  for (int count = 0; count < 100; ++count) announce_to(member, {9}, std::array<std::byte, 8>{});
  EXPECT_EQ(member.discovery->statistics().malformed, 100U);
  ASSERT_EQ(warnings.size(), 8U);
  EXPECT_NE(warnings.front().find("the parameter list is malformed"), std::string::npos);
}

TEST_F(Participants, TheirNumberIsLimited) {
  Member& strict = add();
  strict.limits.participants = 2;
  strict.start();
  for (int count = 0; count < 3; ++count) join();
  network.run_for(1s);
  EXPECT_EQ(strict.participants.size(), 2U);
  EXPECT_GT(strict.discovery->statistics().over_limit, 0U);
  EXPECT_NE(warnings.at(0).find("GANNET_MAX_PARTICIPANTS"), std::string::npos);
}

TEST_F(Participants, StrangersGetLittleAndAtALimitedRate) {
  Member& member = join();
  for (int count = 0; count < 100; ++count) member.add_writer("topic " + std::to_string(count));
  network.run_for(5s);
  ParticipantRecord forged = member.discovery->self();
  forged.discovery_unicast = {add().host.locator()};
  drop_if([](const Submessage& sent) {
    EXPECT_TRUE(sent.writer != builtin::publications.writer || sent.to_writer());
    return false;
  });
  forged.prefix = {9};
  announce_to(member, forged.prefix, encode_record(forged));
  network.run_for(20s);

  network.tap = {};
  for (unsigned number = 0; number < 600; ++number) {
    forged.prefix = {9, static_cast<std::uint8_t>(number >> 8), static_cast<std::uint8_t>(number)};
    announce_to(member, forged.prefix, encode_record(forged));
  }
  EXPECT_EQ(member.participants.size(), 512U);
  EXPECT_EQ(member.discovery->statistics().over_limit, 88U);
}

}  // namespace
}  // namespace gannet::core
