#include "tests/dds/fixture.hpp"

#include <unistd.h>

#include <map>

#include "tests/net/dpdk_settings.hpp"

namespace behaviour {
namespace {

using Words = std::multimap<std::int32_t, std::string>;

void add_words(const dds::sub::LoanedSamples<Reading>& samples, Words& words) {
  for (const auto& sample : samples) {
    const InstanceState state = sample.info().state().instance_state();
    words.emplace(sample.data().id, sample.info().valid() ? std::to_string(sample.data().value)
                                    : state == InstanceState::not_alive_disposed() ? "disposed"
                                    : state == InstanceState::alive()              ? "alive"
                                                                                   : "no_writers");
  }
}

std::string joined(const Words& words) {
  std::string text;
  for (const auto& [id, word] : words) {
    text += (text.empty() ? "" : " ") + std::to_string(id) + "=" + word;
  }
  return text;
}

std::string topology_name(const ::testing::TestParamInfo<Topology>& tested) {
  constexpr std::array names{"participant", "shm", "udp", "mixed", "dpdk"};
  return names.at(tested.index);
}

}  // namespace

bool eventually(const std::function<bool()>& holds) {
  const auto deadline = std::chrono::steady_clock::now() + patience.to_chrono();
  while (!holds()) {
    if (std::chrono::steady_clock::now() > deadline) return false;
    std::this_thread::sleep_for(500us);
  }
  return true;
}

gannet::Config test_config(gannet::TransportKind transport) {
  gannet::Config config = gannet::Config::from_environment();
  config.transport = transport;
  config.domain_tag = "behaviour-" + std::to_string(getpid());
  if (config.log == gannet::LogLevel::warning) config.log = gannet::LogLevel::error;
  return config;
}

DataWriterQos lossless_writer() {
  return DataWriterQos() << Reliability::Reliable(patience) << History::KeepAll();
}

DataReaderQos lossless_reader() {
  return DataReaderQos() << Reliability::Reliable() << History::KeepAll();
}

std::string describe(const dds::sub::LoanedSamples<Reading>& samples) {
  Words words;
  add_words(samples, words);
  return joined(words);
}

std::string take(Reader& reader, std::size_t count) {
  Words words;
  eventually([&] {
    add_words(reader.take(), words);
    return words.size() >= count;
  });
  return joined(words);
}

void settle(dds::pub::AnyDataWriter& writer) { writer.wait_for_acknowledgments(patience); }

InstanceState state_of(Reader& reader, std::int32_t id) {
  InstanceState state;
  for (const auto& sample : reader.read()) {
    if (sample.data().id == id) state = sample.info().state().instance_state();
  }
  return state;
}

void Behaviour::SetUp() {
  using gannet::Route;
  using gannet::TransportKind;
  const Topology topology = GetParam();
  if (topology == Topology::dpdk) {
    if (const std::string refusal = gannet::net::dpdk_refusal(); !refusal.empty())
      GTEST_SKIP() << refusal;
    gannet::Config config = test_config(TransportKind::dpdk);
    config.dpdk = gannet::net::dpdk_settings("net_ring0", "10.1.0.101");
    sender = {0, config};
    receivers.emplace_back(0, config);
    routes.push_back(Route::dpdk);
    return;
  }
  sender = {0,
            test_config(topology == Topology::udp ? TransportKind::udp : TransportKind::automatic)};
  const auto add = [&](Topology alone, Route route) {
    if (topology != alone && topology != Topology::mixed) return;
    const TransportKind kind = route == Route::udp ? TransportKind::udp : TransportKind::automatic;
    receivers.push_back(alone == Topology::participant ? sender
                                                       : DomainParticipant(0, test_config(kind)));
    routes.push_back(route);
  };
  add(Topology::participant, Route::shared_memory);
  add(Topology::shared_memory, Route::shared_memory);
  add(Topology::udp, Route::udp);
}

void Behaviour::match(const dds::pub::AnyDataWriter& from, const dds::sub::AnyDataReader& to) {
  const bool matched = eventually([&] {
    return std::ranges::count(matched_subscriptions(from), to.instance_handle()) == 1 &&
           std::ranges::count(matched_publications(to), from.instance_handle()) == 1;
  });
  if (!matched) throw std::runtime_error("the writer and the reader do not match");
}

INSTANTIATE_TEST_SUITE_P(, Behaviour,
                         ::testing::Values(Topology::participant, Topology::shared_memory,
                                           Topology::udp, Topology::mixed, Topology::dpdk),
                         topology_name);

}  // namespace behaviour
