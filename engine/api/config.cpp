// Reads gannet::Config from the environment.
#include "common/config.hpp"

#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstdlib>
#include <initializer_list>
#include <optional>
#include <stdexcept>
#include <string_view>
#include <utility>

#include "core/base/log.hpp"
#include "core/base/text.hpp"

namespace gannet {
namespace {

template <class Value>
using Choices = std::initializer_list<std::pair<std::string_view, Value>>;

std::string lowered(std::string_view text) {
  std::string result(text);
  for (char& letter : result) {
    if (letter >= 'A' && letter <= 'Z') letter = static_cast<char>(letter - 'A' + 'a');
  }
  return result;
}

// Each function leaves its field alone if the variable is unset or empty.
class Environment {
 public:
  void text(const char* name, std::string& field) {
    if (find(name)) field = value_;
  }

  void list(const char* name, std::vector<std::string>& field) {
    if (!find(name)) return;
    for (std::string_view rest = value_; !rest.empty();) {
      const std::size_t end = std::min(rest.find_first_of(", \t"), rest.size());
      if (end != 0) field.emplace_back(rest.substr(0, end));
      rest.remove_prefix(std::min(end + 1, rest.size()));
    }
  }

  template <class Value>
  void choice(const char* name, Value& field, Choices<Value> choices) {
    if (!find(name)) return;
    std::string expected;
    for (const auto& [word, value] : choices) {
      if (lowered(value_) == word) {
        field = value;
        return;
      }
      expected += (expected.empty() ? "one of " : ", ") + std::string(word);
    }
    fail(expected);
  }

  void flag(const char* name, bool& field) {
    choice<bool>(name, field,
                 {{"on", true},
                  {"off", false},
                  {"true", true},
                  {"false", false},
                  {"yes", true},
                  {"no", false},
                  {"1", true},
                  {"0", false}});
  }

  void duration(const char* name, std::chrono::nanoseconds& field, double least = 0) {
    if (!find(name)) return;
    const auto amount = scaled({{"ns", 1}, {"us", 1e3}, {"ms", 1e6}, {"s", 1e9}});
    if (!amount || *amount < least) {
      fail(std::string("a time with its unit (ns, us, ms or s)") +
           (least > 0 ? ", of at least 10ms" : ", such as 50us"));
    }
    field = std::chrono::nanoseconds(std::llround(*amount));
  }

  void amount(const char* name, std::size_t& field) {
    if (!find(name)) return;
    const auto amount = scaled({{"", 1}, {"k", 0x1p10}, {"m", 0x1p20}, {"g", 0x1p30}});
    if (!amount || *amount < 1 || *amount != std::floor(*amount)) {
      fail("a positive whole number, with k, M or G if you like");
    }
    field = static_cast<std::size_t>(*amount);
  }

  void processor(const char* name, std::optional<unsigned>& field) {
    if (!find(name)) return;
    field = whole(value_, CPU_SETSIZE - 1);
    if (!field) fail("one processor's number");
  }

  void thread(const char* cpus_name, const char* priority_name, ThreadSettings& field) {
    std::vector<std::string> ranges;
    list(cpus_name, ranges);
    for (const std::string_view range : ranges) {
      const std::size_t dash = range.find('-');
      const auto first = whole(range.substr(0, dash), CPU_SETSIZE - 1);
      const auto last = dash == range.npos ? first : whole(range.substr(dash + 1), CPU_SETSIZE - 1);
      if (!first || !last || *first > *last) fail("processor numbers, such as 0,2-3");
      for (int cpu = *first; cpu <= *last; ++cpu) field.cpus.push_back(cpu);
    }
    if (!find(priority_name)) return;
    const auto priority = whole(value_, 99);
    if (!priority) fail("a priority from 1 to 99, or 0 to inherit");
    field.priority = *priority;
  }

  // A misspelt name would otherwise be ignored in silence.
  void warn_of_others() const {
    for (char** entry = environ; *entry != nullptr; ++entry) {
      const std::string_view name =
          std::string_view(*entry).substr(0, std::string_view(*entry).find('='));
      if (name.starts_with("GANNET_") && !name.starts_with("GANNET_TEST_") &&
          std::ranges::count(known_, name) == 0) {
        core::log(LogLevel::warning, std::string(name) + " is not a setting of Gannet");
      }
    }
  }

 private:
  bool find(const char* name) {
    known_.emplace_back(name);
    const char* const value = std::getenv(name);
    value_ = core::trimmed(value != nullptr ? value : "");
    return !value_.empty();
  }

  [[noreturn]] void fail(const std::string& expected) const {
    throw std::invalid_argument(std::string(known_.back()) + " is '" + std::string(value_) +
                                "', but must be " + expected);
  }

  std::optional<double> scaled(Choices<double> units) const {
    double number = 0;
    const auto [end, error] = std::from_chars(value_.begin(), value_.end(), number);
    if (error != std::errc{} || !(number >= 0)) return std::nullopt;
    if (number == 0 && end == value_.end()) return 0;
    for (const auto& [unit, scale] : units) {
      if (lowered(core::trimmed({end, value_.end()})) == unit && number * scale < 0x1p62) {
        return number * scale;
      }
    }
    return std::nullopt;
  }

  static std::optional<int> whole(std::string_view text, int most) {
    int number = 0;
    const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
    const bool valid = error == std::errc{} && end == text.end() && number >= 0 && number <= most;
    return valid ? std::optional(number) : std::nullopt;
  }

  std::vector<std::string_view> known_;
  std::string_view value_;
};

}  // namespace

Config Config::from_environment() {
  Config config;
  Environment read;
  read.list("GANNET_INTERFACE", config.interfaces);
  read.list("GANNET_PEERS", config.peers);
  read.list("GANNET_ADMIT", config.admit);
  read.text("GANNET_PUBLIC_ADDRESS", config.public_address);
  read.processor("GANNET_URING_CPU", config.uring_cpu);
  read.choice<TransportKind>("GANNET_TRANSPORT", config.transport,
                             {{"auto", TransportKind::automatic},
                              {"shm", TransportKind::shm},
                              {"udp", TransportKind::udp},
                              {"dpdk", TransportKind::dpdk}});
  read.choice<UdpBackend>("GANNET_UDP", config.udp,
                          {{"auto", UdpBackend::automatic},
                           {"io_uring", UdpBackend::io_uring},
                           {"socket", UdpBackend::socket}});
  read.choice<LogLevel>("GANNET_LOG", config.log,
                        {{"off", LogLevel::off},
                         {"error", LogLevel::error},
                         {"warning", LogLevel::warning},
                         {"info", LogLevel::info},
                         {"debug", LogLevel::debug}});
  read.flag("GANNET_MULTICAST", config.multicast);
  read.flag("GANNET_MULTICAST_DATA", config.multicast_data);
  read.flag("GANNET_IPV6", config.ipv6);
  read.flag("GANNET_BUSY_POLL", config.busy_poll);
  read.amount("GANNET_RECEIVE_BUFFER", config.receive_buffer);
  read.amount("GANNET_SEND_BUFFER", config.send_buffer);
  read.text("GANNET_DPDK", config.dpdk);
  read.text("GANNET_DOMAIN_TAG", config.domain_tag);
  read.duration("GANNET_LEASE", config.lease, 1e7);
  read.duration("GANNET_LINGER", config.linger);
  read.choice<WaitPolicy>("GANNET_WAIT", config.wait,
                          {{"spin", WaitPolicy::spin},
                           {"spin_then_sleep", WaitPolicy::spin_then_sleep},
                           {"sleep", WaitPolicy::sleep}});
  read.duration("GANNET_SPIN_TIME", config.spin_time);
  read.flag("GANNET_THREADS", config.threads);
  read.flag("GANNET_MONITORING", config.monitoring);
  read.thread("GANNET_SERVICE_CPUS", "GANNET_SERVICE_PRIORITY", config.service_thread);
  read.thread("GANNET_DISCOVERY_CPUS", "GANNET_DISCOVERY_PRIORITY", config.discovery_thread);
  read.thread("GANNET_LISTENER_CPUS", "GANNET_LISTENER_PRIORITY", config.listener_thread);
  read.thread("GANNET_DPDK_CPUS", "GANNET_DPDK_PRIORITY", config.dpdk_thread);
  read.text("GANNET_SECRET_FILE", config.secret_file);
  read.text("GANNET_SECURITY", config.enclave);
  read.list("GANNET_SHM_USERS", config.shm_users);
  read.list("GANNET_SHM_GROUPS", config.shm_groups);
  read.text("GANNET_SHM_DIRECTORY", config.shm_directory);
  read.amount("GANNET_MAX_PARTICIPANTS", config.max_participants);
  read.amount("GANNET_MAX_ENDPOINTS", config.max_endpoints);
  read.amount("GANNET_MAX_LOCATORS", config.max_locators);
  read.amount("GANNET_MAX_TYPES", config.max_types);
  read.amount("GANNET_MAX_SAMPLE_SIZE", config.max_sample_size);
  read.amount("GANNET_MAX_INSTANCES", config.max_instances);
  read.amount("GANNET_MAX_COHERENT_CHANGES", config.max_coherent_changes);
  read.amount("GANNET_MAX_PENDING_BYTES", config.max_pending_bytes);
  read.amount("GANNET_MAX_READER_BYTES", config.max_reader_bytes);
  read.amount("GANNET_MAX_DISCOVERY_BYTES", config.max_discovery_bytes);
  if (config.log >= LogLevel::warning) read.warn_of_others();
  return config;
}

}  // namespace gannet
