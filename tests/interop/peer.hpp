// A test's handle on one of the programs in peers/, whose commands script.hpp describes.
#pragma once

#include <gtest/gtest.h>

#include <functional>
#include <list>
#include <optional>
#include <string>

#include "tests/support/hosts.hpp"

namespace gannet::interop {

using namespace std::chrono_literals;
using testing::Host;

enum class Vendor { gannet, cyclone, fast_dds };

// A wait that runs out throws, which ends the test. A failed test shows what its peers printed.
class Peer {
 public:
  // The default lease outlasts a test's patience, so that only a goodbye ends a match.
  Peer(const Host& host, Vendor vendor, std::chrono::milliseconds lease = 300s,
       const std::vector<std::string>& environment = {});
  Peer(const Peer&) = delete;
  Peer& operator=(const Peer&) = delete;
  ~Peer();

  void send(const std::string& command);
  // Uses up the oldest event that starts with these words, and returns the rest of it.
  std::string expect(const std::string& event);
  std::optional<std::string> look_for(const std::string& event, std::chrono::milliseconds timeout);
  // Returns the fields that it wrote.
  std::string write(const std::string& writer, int key, std::size_t size = 1);
  // Repeats `cause` until the event comes.
  std::string provoke(const std::string& event, const std::function<void()>& cause);

  testing::Process process;

 private:
  Vendor vendor_;
  std::list<std::string> events_;
};

struct Direction {
  Vendor writing;
  Vendor reading;
};

std::string name_of(const ::testing::TestParamInfo<Direction>& info);

// A writing and a reading peer on two hosts.
class TwoPeers : public ::testing::TestWithParam<Direction> {
 protected:
  void SetUp() override;
  virtual void start();
  // Makes writer `w` and reader `r`, and waits until both have matched.
  void pair(const std::string& writer_settings, const std::string& reader_settings);
  void pair(const std::string& settings = "") { pair(settings, settings); }
  // Writes a sample and requires it to be the reader's next.
  void pass(int key, std::size_t size = 1);

  std::optional<testing::Network> hosts;
  std::optional<Peer> writing;
  std::optional<Peer> reading;
};

}  // namespace gannet::interop
