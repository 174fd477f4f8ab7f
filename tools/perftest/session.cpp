#include "tools/perftest/session.hpp"

#include <algorithm>
#include <random>

namespace gannet::perftest {
namespace {

Config make_config(const Options& options) {
  Config config = Config::from_environment();
  config.threads = true;
  if (!options.interface.empty()) config.interfaces = {options.interface};
  if (config.interfaces.empty() && options.role == Role::both) config.interfaces = {"lo"};
  config.peers.insert(config.peers.end(), options.peers.begin(), options.peers.end());
  if (options.waiting != Waiting::automatic) {
    config.wait = options.waiting == Waiting::spin ? WaitPolicy::spin : WaitPolicy::sleep;
  }
  switch (options.transport) {
    case Transport::automatic:
      break;
    case Transport::shared_memory:
      config.transport = TransportKind::shm;
      break;
    case Transport::udp_v4:
    case Transport::udp_v6:
      config.transport = TransportKind::udp;
      config.ipv6 = options.transport == Transport::udp_v6;
      break;
    case Transport::dpdk:
      config.transport = TransportKind::dpdk;
      break;
  }
  return config;
}

}  // namespace

Session::Session(const Options& given, const std::string& partition)
    : options(given),
      id(std::random_device()() | 1),
      participant(options.domain, make_config(options)),
      publisher(participant, dds::pub::qos::PublisherQos()
                                 << dds::core::policy::Partition(partition)),
      subscriber(participant, dds::sub::qos::SubscriberQos()
                                  << dds::core::policy::Partition(partition)) {}

std::string describe_routes(const std::vector<Connection>& connections) {
  using Named = std::pair<Route, const char*>;
  std::string text;
  for (const auto& [route, name] :
       {Named{Route::shared_memory, "shared memory"}, {Route::udp, "UDP"}, {Route::dpdk, "DPDK"}}) {
    if (std::ranges::count(connections, route, &Connection::route) == 0) continue;
    text += (text.empty() ? "" : " and ") + std::string(name);
  }
  return text;
}

}  // namespace gannet::perftest
