// Readers that may not hold a writer back can neither exhaust its pool nor make it grow for ever.
#include <gtest/gtest.h>

#include "tests/system/engine/probes.hpp"

namespace gannet::testing {
namespace {

using namespace dds::core::policy;

// An unshared reader that is never called is as good as stopped.
policy::Unshared stopped() { return policy::Unshared::Enabled(); }

TEST(Hoarding, LeavesRoomInAPoolForTheWriterAndItsOtherReaders) {
  Node<Report> writing;
  Node<Report> reading;
  for (const History& history : {History::KeepLast(1), History::KeepAll()}) {
    auto writer = writing.writer(history, policy::Memory().pool_limit(8 << 20));
    auto healthy = reading.reader(History::KeepLast(1));
    std::vector<dds::sub::DataReader<Report>> others;
    std::vector<dds::sub::LoanedSamples<Report>> hoard;
    Report report{.bytes = std::vector<std::uint8_t>(60'000)};
    // One by one, so that each has other chunks.
    while (others.size() < 12) {
      const bool hoards = others.size() % 2 == 0;
      others.push_back(reading.reader(Reliability::BestEffort(), policy::Unshared(!hoards)));
      ASSERT_TRUE(connected(writer, others.size() + 1, Route::shared_memory));
      for (int count = 0; count < 150; ++count) {
        ++report.number;
        ASSERT_EQ(writer.try_write(report), Error::none) << report.number;
        for (std::size_t index = 0; index < others.size() && count % 8 == 0; index += 2) {
          hoard.push_back(others[index].take());
        }
      }
      ASSERT_TRUE(eventually([&] {
        const auto samples = healthy.take();
        return !samples.empty() && samples[0].data().number == report.number;
      }));
    }
  }
}

TEST(Hoarding, AWriterThatChangesKeysKeepsABoundedHistoryForAStoppedReader) {
  Config config = Config::from_environment();
  config.linger = {};
  Node<Report> writing(config);
  Node<Report> reading;
  auto writer = writing.writer(History::KeepLast(1));
  auto reader = reading.reader(Reliability::BestEffort(), stopped());
  ASSERT_TRUE(connected(writer, 1, Route::shared_memory));
  for (std::uint32_t id = 0; id < 50'000; ++id) {
    writer.write({.id = id});
    writer.unregister_instance(Report{.id = id});
  }
  EXPECT_LT(writer.statistics().instances, 33'000U);
}

}  // namespace
}  // namespace gannet::testing
