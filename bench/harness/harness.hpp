// What the two-process benchmarks share, so that all are timed and reported alike.
//
//   PROGRAM ROLE [--size BYTES] [--seconds S] [--wait spin|sleep] [--peer ADDRESS] [--pin CPU]
//           [--variant NAME] [--settings TEXT]
//
// The roles `ping`, `sub` and `writer` measure, print one JSON object, and exit. Their partners
// `pong`, `pub` and `readers` run until they are ended, or until their time is far exceeded.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "bench/harness/latencies.hpp"

namespace gannet::bench {

using Clock = std::chrono::steady_clock;

enum class Role { ping, pong, pub, sub, writer, readers };

struct Options {
  Role role = Role::ping;
  std::size_t size = 32;
  std::chrono::duration<double> seconds{0.5};
  bool spin = true;
  std::string peer = "127.0.0.1";
  std::optional<std::size_t> pin;
  std::string variant;
  std::string settings;

  bool measures() const noexcept {
    return role == Role::ping || role == Role::sub || role == Role::writer;
  }
};

// The body of main: turns an exception into a message and status 1.
int run_with_arguments(int argc, char** argv,
                       const std::function<void(const std::vector<std::string>&)>& body);
// The same for a program with the options above.
int run_program(int argc, char** argv, void (*body)(const Options&));

// Throws the error in errno unless `succeeded`.
void require_call(bool succeeded, const char* call);

// To --pin, if given. Threads that the middleware has started stay free.
void pin_this_thread(const Options& options);

// Sleeps until the clock's next multiple of `step`, so a late caller makes up for nothing in a
// burst.
void await_next_multiple(Clock::duration step);

// The first stretch of every measurement is not counted.
inline constexpr std::chrono::milliseconds warm_up{100};

// Reports half of each round trip, for a peer that is timed alone.
class LatencyMeter {
 public:
  explicit LatencyMeter(const Options& options) : length_(options.seconds) {}

  // Call after each round trip. Returns false, having printed the result, when the time is up.
  bool lap() {
    const Clock::time_point now = Clock::now();
    if (last_ == Clock::time_point{}) start_ = now + warm_up;
    const bool counted = last_ >= start_;
    if (counted) latencies_.add((now - last_) / 2);
    last_ = now;
    if (!counted || now - start_ < length_) return true;
    report();
    return false;
  }

 private:
  void report();

  std::chrono::duration<double> length_;
  Clock::time_point start_;
  Clock::time_point last_;
  Latencies latencies_;
};

// The measuring side of a ping-pong.
template <class Send, class Receive>
void time_round_trips(const Options& options, Send& send, Receive& receive) {
  LatencyMeter meter(options);
  do {
    send();
    receive();
  } while (meter.lap());
}

class RateMeter {
 public:
  explicit RateMeter(const Options& options);

  // Call for each sample. Returns false, having printed the result, when the time is up.
  bool count() { return ++samples_ % samples_per_look_ != 0 || look_at_clock(); }

 private:
  bool look_at_clock();

  Clock::duration length_;
  std::uint64_t samples_per_look_;
  std::uint64_t samples_ = 0;
  Clock::time_point start_;
  bool warm_ = false;
};

}  // namespace gannet::bench
