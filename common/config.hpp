// Deployment settings. Each field has an environment variable, named beside it.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "common/log.hpp"

namespace gannet {

// How samples travel. `automatic` is shared memory within a host, and UDP beyond it.
enum class TransportKind { automatic, shm, udp, dpdk };
// How datagrams are sent and received. `automatic` takes what suits the kernel.
enum class UdpBackend { automatic, io_uring, socket };
// How a WaitSet, a listener's thread and a blocked write wait.
enum class WaitPolicy { spin, spin_then_sleep, sleep };

// Where one of Gannet's threads runs, and how urgently.
struct ThreadSettings {
  std::vector<int> cpus;  // empty to inherit
  int priority = 0;       // SCHED_FIFO 1 to 99, or 0 to inherit
};

// What a participant is created with. docs/configuration.md has each setting's meaning.
struct Config {
  std::vector<std::string> interfaces;                        // GANNET_INTERFACE
  std::vector<std::string> peers;                             // GANNET_PEERS
  std::vector<std::string> admit;                             // GANNET_ADMIT
  std::string public_address;                                 // GANNET_PUBLIC_ADDRESS
  TransportKind transport = TransportKind::automatic;         // GANNET_TRANSPORT
  UdpBackend udp = UdpBackend::automatic;                     // GANNET_UDP
  std::optional<unsigned> uring_cpu;                          // GANNET_URING_CPU
  LogLevel log = LogLevel::warning;                           // GANNET_LOG
  bool multicast = true;                                      // GANNET_MULTICAST
  bool multicast_data = false;                                // GANNET_MULTICAST_DATA
  bool ipv6 = false;                                          // GANNET_IPV6
  bool busy_poll = false;                                     // GANNET_BUSY_POLL
  bool monitoring = true;                                     // GANNET_MONITORING
  std::size_t receive_buffer = std::size_t{4} << 20;          // GANNET_RECEIVE_BUFFER
  std::size_t send_buffer = std::size_t{4} << 20;             // GANNET_SEND_BUFFER
  std::string dpdk;                                           // GANNET_DPDK
  std::string domain_tag;                                     // GANNET_DOMAIN_TAG
  std::chrono::nanoseconds lease = std::chrono::seconds(10);  // GANNET_LEASE
  std::chrono::nanoseconds linger = std::chrono::seconds(1);  // GANNET_LINGER

  WaitPolicy wait = WaitPolicy::spin_then_sleep;                       // GANNET_WAIT
  std::chrono::nanoseconds spin_time = std::chrono::microseconds(50);  // GANNET_SPIN_TIME
  bool threads = true;                                                 // GANNET_THREADS
  ThreadSettings service_thread;    // GANNET_SERVICE_CPUS, GANNET_SERVICE_PRIORITY
  ThreadSettings discovery_thread;  // GANNET_DISCOVERY_CPUS, GANNET_DISCOVERY_PRIORITY
  ThreadSettings listener_thread;   // GANNET_LISTENER_CPUS, GANNET_LISTENER_PRIORITY
  ThreadSettings dpdk_thread;       // GANNET_DPDK_CPUS, GANNET_DPDK_PRIORITY

  std::vector<std::string> shm_users;   // GANNET_SHM_USERS
  std::vector<std::string> shm_groups;  // GANNET_SHM_GROUPS
  std::string shm_directory;            // GANNET_SHM_DIRECTORY

  std::size_t max_participants = 4096;                   // GANNET_MAX_PARTICIPANTS
  std::size_t max_endpoints = 262'144;                   // GANNET_MAX_ENDPOINTS
  std::size_t max_locators = 32;                         // GANNET_MAX_LOCATORS
  std::size_t max_types = 65'536;                        // GANNET_MAX_TYPES
  std::size_t max_sample_size = std::size_t{256} << 20;  // GANNET_MAX_SAMPLE_SIZE
  std::size_t max_instances = std::size_t{1} << 22;      // GANNET_MAX_INSTANCES
  std::size_t max_pending_bytes = 0;  // GANNET_MAX_PENDING_BYTES; 0 follows max_sample_size
  std::size_t max_reader_bytes = std::size_t{8} << 30;       // GANNET_MAX_READER_BYTES
  std::size_t max_discovery_bytes = std::size_t{256} << 20;  // GANNET_MAX_DISCOVERY_BYTES
  std::size_t max_coherent_changes = std::size_t{1} << 20;   // GANNET_MAX_COHERENT_CHANGES

  std::string secret_file;  // GANNET_SECRET_FILE, which applies even where this is left empty
  std::string enclave;      // GANNET_SECURITY, likewise

  // The defaults, overridden by the environment. Throws std::invalid_argument naming a bad setting.
  static Config from_environment();
};

}  // namespace gannet
