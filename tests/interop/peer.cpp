#include "tests/interop/peer.hpp"

#include <algorithm>
#include <array>
#include <cstdio>
#include <exception>
#include <stdexcept>

namespace gannet::interop {
namespace {

using Clock = std::chrono::steady_clock;

std::string vendor_name(Vendor vendor) {
  return std::array{"Gannet", "Cyclone", "FastDds"}.at(static_cast<std::size_t>(vendor));
}

std::string program_of(Vendor vendor) {
  return std::array{GANNET_PEER, CYCLONE_PEER, FASTDDS_PEER}.at(static_cast<std::size_t>(vendor));
}

bool starts_with_words(const std::string& line, const std::string& words) {
  return line == words || line.starts_with(words + " ");
}

}  // namespace

Peer::Peer(const Host& host, Vendor vendor, std::chrono::milliseconds lease,
           const std::vector<std::string>& environment)
    : process(host.start({program_of(vendor), std::to_string(lease.count())},
                         {.environment = environment})),
      vendor_(vendor) {}

Peer::~Peer() {
  const auto status = process.wait(0ms);
  EXPECT_EQ(status.value_or(0), 0) << vendor_name(vendor_) << " failed";
  if (!::testing::Test::HasFailure() && std::uncaught_exceptions() == 0) return;
  const std::string output = process.output();
  std::printf("--- %s printed:\n%s%s", vendor_name(vendor_).c_str(),
              output.substr(output.size() - std::min<std::size_t>(output.size(), 3000)).c_str(),
              process.errors().c_str());
}

void Peer::send(const std::string& command) {
  if (!process.write(command + "\n")) throw std::runtime_error(vendor_name(vendor_) + " has ended");
}

std::optional<std::string> Peer::look_for(const std::string& event,
                                          std::chrono::milliseconds timeout) {
  const auto end = Clock::now() + timeout;
  auto found = std::ranges::find_if(
      events_, [&](const std::string& line) { return starts_with_words(line, event); });
  while (found == events_.end()) {
    const auto left = std::chrono::ceil<std::chrono::milliseconds>(end - Clock::now());
    const auto line = process.read_line(std::max(left, 0ms));
    if (!line) return std::nullopt;
    events_.push_back(*line);
    if (starts_with_words(*line, event)) found = std::prev(events_.end());
  }
  std::string rest = found->substr(std::min(found->size(), event.size() + 1));
  events_.erase(found);
  return rest;
}

std::string Peer::expect(const std::string& event) {
  if (auto rest = look_for(event, testing::patience)) return *rest;
  throw std::runtime_error(vendor_name(vendor_) + " never said '" + event + "'");
}

std::string Peer::write(const std::string& writer, int key, std::size_t size) {
  send("write " + writer + " " + std::to_string(key) + " " + std::to_string(size));
  return expect(writer + " wrote");
}

std::string Peer::provoke(const std::string& event, const std::function<void()>& cause) {
  for (const auto end = Clock::now() + testing::patience;
       Clock::now() < end && process.running();) {
    cause();
    if (auto rest = look_for(event, 100ms)) return *rest;
  }
  throw std::runtime_error(vendor_name(vendor_) + " never said '" + event + "'");
}

std::string name_of(const ::testing::TestParamInfo<Direction>& info) {
  return vendor_name(info.param.writing) + "To" + vendor_name(info.param.reading);
}

void TwoPeers::SetUp() {
  GANNET_REQUIRE_HOSTS();
  hosts.emplace(2, testing::LinkOptions{.offloads = false});
  start();
}

void TwoPeers::start() {
  writing.emplace((*hosts)[0], GetParam().writing);
  reading.emplace((*hosts)[1], GetParam().reading);
}

void TwoPeers::pair(const std::string& writer_settings, const std::string& reader_settings) {
  writing->send("writer w " + writer_settings);
  reading->send("reader r " + reader_settings);
  writing->expect("w matched 1");
  reading->expect("r matched 1");
}

void TwoPeers::pass(int key, std::size_t size) {
  const std::string written = writing->write("w", key, size);
  EXPECT_EQ(reading->expect("r sample"), written);
}

}  // namespace gannet::interop
