// A pair that only one side has matched is never silent.
#include <atomic>

#include "behaviour.hpp"
#include "dds/dds.hpp"
#include "tests/support/hosts.hpp"
#include "tests/tools/fixtures.hpp"

namespace gannet::testing {
namespace {

TEST(OneSidedPair, IsInMismatchesTheLogAndDoctor) {
  GANNET_REQUIRE_HOSTS();
  Network hosts(2);
  hosts[1].shell(
      "nft 'add table inet wall; add chain inet wall in { type filter hook input priority 0; };"
      "add rule inet wall in udp dport { 7401, 7411 } drop'");
  using behaviour::Reading;
  using dds::domain::DomainParticipant;
  std::atomic<int> warnings = 0;
  set_log_handler([&](LogLevel, std::string_view line) {
    if (line.find("only one side has matched") != std::string_view::npos) ++warnings;
  });
  const auto writing = hosts[0].run([] { return DomainParticipant(0); });
  const auto reading = hosts[1].run([] { return DomainParticipant(0); });
  const dds::pub::DataWriter<Reading> writer(dds::pub::Publisher(writing), {writing, "unheard"});
  const dds::sub::DataReader<Reading> reader(dds::sub::Subscriber(reading), {reading, "unheard"},
                                             dds::sub::qos::DataReaderQos()
                                                 << dds::core::policy::Reliability::Reliable());

  EXPECT_TRUE(soon([&] { return warnings > 0 && !reader.mismatches().empty(); }));
  set_log_handler({});
  ASSERT_EQ(reader.mismatches().size(), 1U);
  EXPECT_TRUE(contains(reader.mismatches()[0].reason, "only one side has matched"));
  const auto doctor = [] {
    return run(command(GANNET_PROGRAM, "doctor unheard --json --wait 0.5"));
  };
  EXPECT_TRUE(soon([&] { return contains(hosts[0].run(doctor).output, "one_sided"); }));

  hosts[1].shell("nft delete table inet wall");
  EXPECT_TRUE(soon([&] { return reader.mismatches().empty(); }));
}

}  // namespace
}  // namespace gannet::testing
