#include "tests/system/limits/fixture.hpp"

#include <numeric>
#include <sstream>
#include <thread>

#include "tests/support/isolation.hpp"

// Defined by a sanitizer's runtime alone.
extern "C" [[gnu::weak]] void
__sanitizer_print_stack_trace();  // NOLINT(bugprone-reserved-identifier)

namespace gannet::testing {
namespace {

Config honest_config(TransportKind transport) {
  Config config = Config::from_environment();
  config.transport = transport;
  config.linger = {};
  return config;
}

}  // namespace

HonestPeer::HonestPeer(TransportKind transport)
    : participant(0, honest_config(transport)),
      echoes_(dds::sub::Subscriber(participant), dds::topic::Topic<Load>(participant, "echo"),
              dds::sub::qos::DataReaderQos() << dds::core::policy::Reliability::Reliable()
                                             << dds::core::policy::Durability::TransientLocal()) {}

bool HonestPeer::is_served() {
  static std::uint8_t serial = 0;
  Load sample{.name = "honest", .bytes = std::vector<std::uint8_t>(100'000)};
  std::iota(sample.bytes.begin(), sample.bytes.end(), ++serial);
  bool sent = false;
  const auto end = std::chrono::steady_clock::now() + patience;
  while (std::chrono::steady_clock::now() < end) {
    if (!sent && writer.publication_matched_status().current_count() != 0) {
      writer.write(sample);
      sent = true;
    }
    for (const auto& echo : echoes_.take()) {
      if (echo.info().valid() && echo.data() == sample) return true;
    }
    std::this_thread::sleep_for(std::chrono::milliseconds(2));
  }
  return false;
}

bool Limits::can_cap() { return __sanitizer_print_stack_trace == nullptr; }

void Limits::SetUp() {
  if (!network_is_isolated()) GTEST_SKIP() << "the mock needs the domain's first ports to itself";
  mock.emplace();
}

void Limits::start(std::vector<std::string> settings) {
  started_ = std::chrono::steady_clock::now();
  subject.emplace(std::vector<std::string>{LIMITS_SUBJECT, can_cap() ? "96" : "0"},
                  ProcessOptions{.environment = std::move(settings)});
  if (!subject->wait_for_line("ready")) throw std::runtime_error(subject->errors());
  if (!honest.emplace().is_served()) throw std::runtime_error("the subject does not serve at all");
}

void Limits::TearDown() {
  if (!subject) return;
  EXPECT_TRUE(subject->running() && honest && honest->is_served());
  honest.reset();
  subject->close_input();
  EXPECT_EQ(subject->wait(), 0);
  EXPECT_EQ(subject->errors().find("gannet error"), std::string::npos);
  if (HasFailure()) std::fputs(subject->errors().substr(0, 4000).c_str(), stderr);
}

std::string Limits::ask(const std::string& question) {
  subject->write(question + '\n');
  const auto answer = subject->read_line();
  if (!answer) throw std::runtime_error("the subject does not answer");
  return *answer;
}

Limits::Figures Limits::figures() {
  Figures now;
  std::istringstream(ask("figures")) >> now.participant_drops >> now.reader_drops >> now.rejected >>
      now.instances >> now.pool_bytes >> now.writers >> now.delivered_in_sets >> now.lost_in_sets;
  return now;
}

bool Limits::comes_true(const std::function<bool()>& condition) {
  const auto end = std::chrono::steady_clock::now() + patience;
  while (!condition()) {
    if (std::chrono::steady_clock::now() > end) return false;
    std::this_thread::sleep_for(std::chrono::milliseconds(5));
  }
  return true;
}

void Limits::expect_logged(const std::string& text) {
  const auto lines = [&] {
    std::size_t count = 0;
    std::istringstream log(subject->errors());
    for (std::string line; std::getline(log, line);) {
      count += line.find("exceeds the limit on") < line.find(text) && line.find(text) != line.npos;
    }
    return count;
  };
  EXPECT_TRUE(comes_true([&] { return lines() != 0; })) << text;
  const auto logged = static_cast<double>(lines());
  EXPECT_LE(logged, 1 + seconds_running() / 10) << text;
}

double Limits::seconds_running() const {
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - started_).count();
}

std::vector<core::EntityId> Limits::match_writers(std::uint32_t count, const std::string& topic) {
  mock->announce(mock->participant(0));
  std::vector<core::EntityId> writers;
  for (std::uint32_t number = 0; number < count; ++number) {
    const core::EndpointRecord record = MockPeer::writer(number, topic);
    mock->announce(record);
    writers.push_back(record.guid.entity);
  }
  if (!reaches(&Figures::writers, count + 1)) throw std::runtime_error("the mock is not matched");
  return writers;
}

}  // namespace gannet::testing
