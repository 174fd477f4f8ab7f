#include "tools/perftest/session.hpp"

#include <pthread.h>

#include <algorithm>
#include <random>
#include <system_error>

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
  config.multicast_data = config.multicast_data || options.multicast;
  config.log = options.log.value_or(config.log);
  if (options.send_buffer) config.send_buffer = *options.send_buffer;
  if (options.receive_buffer) config.receive_buffer = *options.receive_buffer;
  if (!options.priorities.empty()) {
    config.service_thread.priority = config.dpdk_thread.priority = options.priorities[1];
    config.discovery_thread.priority = config.listener_thread.priority = options.priorities[2];
  }
  if (!options.cpus.empty()) {
    config.service_thread.cpus = config.dpdk_thread.cpus = options.cpus[1];
    config.discovery_thread.cpus = options.cpus[2];
    config.listener_thread.cpus = options.cpus[3];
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

void place_this_thread(const Options& options, Side side) {
  const auto check = [](int error, const char* flag) {
    if (error != 0) throw std::system_error(error, std::generic_category(), flag);
  };
  if (!options.cpus.empty()) {
    cpu_set_t cpus;
    CPU_ZERO(&cpus);
    for (const int cpu : options.cpus[0]) CPU_SET(cpu, &cpus);
    check(pthread_setaffinity_np(pthread_self(), sizeof cpus, &cpus), "-threadCPUAffinity");
  }
  if (!options.priorities.empty()) {
    const sched_param priority{.sched_priority =
                                   options.priorities[side == Side::publisher ? 0 : 1]};
    check(pthread_setschedparam(pthread_self(), SCHED_FIFO, &priority),
          "-threadPriorities, which needs CAP_SYS_NICE or RLIMIT_RTPRIO");
  }
}

std::optional<dds::core::QosProvider> open_profiles(const Options& options) {
  // The log's level must hold for what reading the file has to say.
  if (options.log) set_log_level(*options.log);
  if (options.qos_file.empty()) return std::nullopt;
  return dds::core::QosProvider(options.qos_file, options.qos_library + "::ThroughputQos");
}

std::string rti_governance(const SecurityOptions& security) {
  const char* encrypted = security.encrypt_data && security.encrypt_submessages ? "EncryptBoth"
                          : security.encrypt_data                               ? "EncryptData"
                          : security.encrypt_submessages ? "EncryptSubmessage"
                                                         : "";
  return std::string("signed_PerftestGovernance_") +
         (security.encrypt_discovery ? "Discovery" : "") + (security.sign ? "Sign" : "") +
         encrypted + ".xml";
}

dds::domain::qos::DomainParticipantQos participant_qos(const Session& session) {
  dds::domain::qos::DomainParticipantQos qos;
  if (session.profiles) qos = session.profiles->participant_qos();
  auto properties = qos.policy<policy::Property>();
  const SecurityOptions& security = session.options.security;
  if (security.certificates) {
    const auto name_file = [&](const char* property, const std::string& given,
                               const std::string& usual) {
      properties.set({property, "file:" + (given.empty() ? "./resource/secure/" + usual : given)});
    };
    const bool publishes = session.side == Side::publisher;
    name_file("dds.sec.auth.identity_ca", security.authority, "cacert.pem");
    name_file("dds.sec.auth.identity_certificate", security.certificate,
              publishes ? "pub.pem" : "sub.pem");
    name_file("dds.sec.auth.private_key", security.private_key,
              publishes ? "pubkey.pem" : "subkey.pem");
    name_file("dds.sec.access.permissions_ca", security.authority, "cacert.pem");
    name_file("dds.sec.access.governance", security.governance, rti_governance(security));
    name_file(
        "dds.sec.access.permissions", security.permissions,
        publishes ? "signed_PerftestPermissionsPub.xml" : "signed_PerftestPermissionsSub.xml");
  }
  if (const std::string& secret = security.secret; !secret.empty()) {
    const bool is_uri = secret.starts_with("file:") || secret.starts_with("data:");
    properties.set(
        {"dds.sec.crypto.rtps_psk_secret_passphrase", is_uri ? secret : "data:,0:" + secret});
  }
  return qos << properties;
}

template <class Qos>
Qos in_partition(Qos qos, const std::string& partition) {
  if (!partition.empty()) qos << dds::core::policy::Partition(partition);
  return qos;
}

}  // namespace

Session::Session(const Options& given, Side own_side, const std::string& partition)
    : options(given),
      side(own_side),
      id(std::random_device()() | 1),
      profiles(open_profiles(options)),
      participant(options.domain, participant_qos(*this), make_config(options)),
      publisher(participant,
                in_partition(profiles ? profiles->publisher_qos() : dds::pub::qos::PublisherQos(),
                             partition)),
      subscriber(participant, in_partition(profiles ? profiles->subscriber_qos()
                                                    : dds::sub::qos::SubscriberQos(),
                                           partition)) {
  place_this_thread(options, side);
}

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
