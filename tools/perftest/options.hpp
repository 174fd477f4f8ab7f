// The command line of gannet-perftest.
#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

#include "common/config.hpp"

namespace gannet::perftest {

// A sample's size counts its serialized header, which is all that the smallest one has.
inline constexpr std::uint32_t min_sample_size = 32;
inline constexpr std::uint32_t max_sample_size = 64U << 20;

enum class Role { subscriber, publisher, both };
enum class Transport { automatic, shared_memory, udp_v4, udp_v6, dpdk };
enum class Waiting { automatic, spin, sleep };
enum class Format { csv, json, table };

struct InstanceRange {
  std::uint32_t first = 0;
  std::uint32_t last = 0;

  bool holds(std::uint32_t instance) const noexcept {
    return first <= instance && instance <= last;
  }
};

// An empty name stands for RTI Perftest's default.
struct SecurityOptions {
  bool certificates = false;  // a flag asks for them
  std::string governance;
  std::string permissions;
  std::string authority;
  std::string certificate;
  std::string private_key;
  // These choose among RTI Perftest's governance files.
  bool encrypt_discovery = false;
  bool sign = false;
  bool encrypt_data = false;
  bool encrypt_submessages = false;
  std::string secret;
};

struct Options {
  Role role = Role::subscriber;
  bool help = false;
  std::vector<std::string> warnings;  // of flags that are ignored

  std::uint32_t domain = 1;
  Transport transport = Transport::automatic;
  std::string interface;
  std::vector<std::string> peers;
  Waiting waiting = Waiting::automatic;
  bool multicast = false;
  std::optional<LogLevel> log;
  std::optional<std::uint32_t> send_buffer;
  std::optional<std::uint32_t> receive_buffer;
  std::vector<int> priorities;  // none, or for sending, receiving and the rest
  std::vector<std::vector<int>>
      cpus;  // none, or for the main, service, discovery and listener threads
  std::string qos_file;
  std::string qos_library = "PerftestQosLibrary";
  SecurityOptions security;
  std::optional<InstanceRange> filter;
  std::uint32_t publishers = 1;
  std::uint32_t subscribers = 1;
  std::uint32_t publisher_number = 0;
  std::uint32_t subscriber_number = 0;

  std::vector<std::uint32_t> sizes;  // never empty
  bool latency_test = false;
  bool throughput_test = false;  // at least one of the two is set
  std::optional<std::uint64_t> samples_per_ping;
  std::optional<std::uint64_t> samples;
  std::chrono::nanoseconds duration{};  // of each run; zero for no limit
  double rate = 0;                      // samples a second; zero for no limit
  bool rate_is_bits = false;
  bool pace_by_sleeping = false;
  std::chrono::nanoseconds pause{};  // between two samples

  bool best_effort = false;
  bool keyed = false;
  bool zero_copy = false;
  bool flat_data = false;
  bool dynamic_data = false;
  std::uint32_t durability = 0;
  std::uint32_t instances = 1;
  std::optional<std::uint32_t> only_instance;
  std::optional<std::uint32_t> batch_size;
  std::optional<std::uint32_t> send_queue;
  std::optional<std::uint32_t> receive_queue;

  Format format = Format::csv;
  std::string output_file;
  std::string latency_file;
  std::string report_file;
  bool intervals = true;
  bool headers = true;
  bool cpu = false;
};

// The text names the flag.
class UsageError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// As in RTI Perftest, a flag has one dash, any case, and may be cut short while it stays unique.
// `arguments` leaves out the program's name.
Options parse_options(std::span<const std::string> arguments);
std::string help_text();
// The command line for a report, without the secret that it may hold.
std::string command_text(std::span<const std::string> arguments);

// One test at one size, with every default resolved.
struct Run {
  std::uint32_t size = 0;
  bool ping_pong = false;
  std::uint64_t samples = 0;
  std::uint64_t samples_per_ping = 0;
  std::uint32_t samples_per_batch = 0;  // 1 is no batching
  double rate = 0;                      // samples a second; zero for no limit
};

std::vector<Run> plan_runs(const Options& options);
// How many samples of this size a queue holds unless a flag says otherwise.
std::uint32_t default_queue_size(std::uint32_t sample_size) noexcept;

}  // namespace gannet::perftest
