#include "bench/harness/harness.hpp"

#include <sched.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <map>
#include <stdexcept>
#include <system_error>
#include <thread>

namespace gannet::bench {
namespace {

Options parse(const std::vector<std::string>& arguments) {
  const std::map<std::string, Role> roles{{"ping", Role::ping},     {"pong", Role::pong},
                                          {"pub", Role::pub},       {"sub", Role::sub},
                                          {"writer", Role::writer}, {"readers", Role::readers}};
  if (arguments.empty() || !roles.contains(arguments[0])) {
    throw std::invalid_argument(
        "the first argument must be ping, pong, pub, sub, writer or readers");
  }
  Options options{.role = roles.at(arguments[0])};
  for (std::size_t at = 1; at < arguments.size(); at += 2) {
    const std::string& flag = arguments[at];
    if (at + 1 == arguments.size()) throw std::invalid_argument(flag + " needs a value");
    const std::string& value = arguments[at + 1];
    if (flag == "--size") {
      options.size = std::stoul(value);
    } else if (flag == "--seconds") {
      options.seconds = std::chrono::duration<double>(std::stod(value));
    } else if (flag == "--wait" && (value == "spin" || value == "sleep")) {
      options.spin = value == "spin";
    } else if (flag == "--peer") {
      options.peer = value;
    } else if (flag == "--pin") {
      options.pin = std::stoul(value);
    } else if (flag == "--variant") {
      options.variant = value;
    } else if (flag == "--settings") {
      options.settings = value;
    } else {
      throw std::invalid_argument("unknown flag or value: " + flag);
    }
  }
  if (options.size < sizeof(std::uint64_t))
    throw std::invalid_argument("--size must be at least 8");
  return options;
}

}  // namespace

int run_program(int argc, char** argv, void (*body)(const Options&)) {
  return run_with_arguments(argc, argv, [body](const std::vector<std::string>& arguments) {
    const Options options = parse(arguments);
    alarm(static_cast<unsigned>(options.seconds.count() * 10) + 60);
    body(options);
  });
}

int run_with_arguments(int argc, char** argv,
                       const std::function<void(const std::vector<std::string>&)>& body) {
  try {
    body({argv + 1, argv + argc});
    return 0;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s: %s\n", argv[0], error.what());
    return 1;
  }
}

void require_call(bool succeeded, const char* call) {
  if (!succeeded) throw std::system_error(errno, std::generic_category(), call);
}

void pin_this_thread(const Options& options) {
  if (!options.pin) return;
  cpu_set_t cpus;
  CPU_ZERO(&cpus);
  CPU_SET(*options.pin, &cpus);
  require_call(sched_setaffinity(0, sizeof cpus, &cpus) == 0, "--pin");
}

void await_next_multiple(Clock::duration step) {
  std::this_thread::sleep_for(step - Clock::now().time_since_epoch() % step);
}

void LatencyMeter::report() {
  std::printf("{%s}\n", latencies_.json_members().c_str());
  std::fflush(stdout);
}

RateMeter::RateMeter(const Options& options)
    : length_(std::chrono::duration_cast<Clock::duration>(options.seconds)),
      samples_per_look_(options.size > 10'000 ? 1 : 64) {}

bool RateMeter::look_at_clock() {
  const Clock::time_point now = Clock::now();
  if (start_ == Clock::time_point{}) start_ = now;
  if (!warm_ && now - start_ >= warm_up) {
    warm_ = true;
    start_ = now;
    samples_ = 0;
  }
  if (!warm_ || now - start_ < length_) return true;
  std::printf("{\"rate\": %.1f}\n",
              static_cast<double>(samples_) / std::chrono::duration<double>(now - start_).count());
  std::fflush(stdout);
  return false;
}

}  // namespace gannet::bench
