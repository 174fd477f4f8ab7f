// A participant in a process of its own under a memory cap, an honest peer, and a mock one. At the
// end of each test the first must still serve the second, and close cleanly.
#pragma once

#include <dds/dds.hpp>
#include <gtest/gtest.h>

#include <functional>
#include <optional>

#include "Load.hpp"
#include "tests/support/process.hpp"
#include "tests/system/limits/mock_peer.hpp"

namespace gannet::testing {

class HonestPeer {
 public:
  explicit HonestPeer(TransportKind transport = TransportKind::udp);
  // Whether a sample of many fragments goes to the subject and comes back whole.
  bool is_served();

  dds::domain::DomainParticipant participant;
  dds::topic::Topic<Load> load{participant, "load"};
  dds::pub::DataWriter<Load> writer{dds::pub::Publisher(participant), load};

 private:
  dds::sub::DataReader<Load> echoes_;
};

class Limits : public ::testing::Test {
 protected:
  struct Figures {
    std::uint64_t participant_drops = 0;
    std::uint64_t reader_drops = 0;
    std::uint64_t rejected = 0;
    std::uint64_t instances = 0;
    std::uint64_t pool_bytes = 0;
    std::uint64_t writers = 0;  // matched, the honest one included
    std::uint64_t delivered_in_sets = 0;
    std::uint64_t lost_in_sets = 0;
  };

  // A sanitizer's shadow memory fits under no cap.
  static bool can_cap();

  void SetUp() override;
  void TearDown() override;
  // Returns once the honest peer is served.
  void start(std::vector<std::string> settings);

  Figures figures();
  std::string ask(const std::string& question);
  static bool comes_true(const std::function<bool()>& condition);
  bool reaches(std::uint64_t Figures::* field, std::uint64_t least) {
    return comes_true([&] { return figures().*field >= least; });
  }
  // The subject logs a limit that contains `text`, and at no more than the stated rate.
  void expect_logged(const std::string& text);
  double seconds_running() const;
  // Announces the mock and so many writers, and returns their ids once they are matched.
  std::vector<core::EntityId> match_writers(std::uint32_t count, const std::string& topic);

  std::optional<MockPeer> mock;
  std::optional<Process> subject;
  std::optional<HonestPeer> honest;

 private:
  std::chrono::steady_clock::time_point started_;
};

}  // namespace gannet::testing
