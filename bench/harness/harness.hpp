// What the two-process benchmarks share, so that all are timed and reported alike.
//
//   PROGRAM ping|pong|pub|sub [--size BYTES] [--seconds S] [--wait spin|sleep] [--peer ADDRESS]
//           [--variant NAME] [--settings TEXT]
//
// `ping` and `sub` measure, print one JSON object with gannet-perftest's keys, and exit. `pong` and
// `pub` run until they are ended, or for a minute longer than the measurement.
#pragma once

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>
#include <vector>

namespace gannet::bench {

using Clock = std::chrono::steady_clock;

enum class Role { ping, pong, pub, sub };

struct Options {
  Role role = Role::ping;
  std::size_t size = 32;
  std::chrono::duration<double> seconds{0.5};
  bool spin = true;
  std::string peer = "127.0.0.1";
  std::string variant;
  std::string settings;

  bool measures() const noexcept { return role == Role::ping || role == Role::sub; }
};

// The body of main: turns an exception into a message and status 1.
int run_with_arguments(int argc, char** argv,
                       const std::function<void(const std::vector<std::string>&)>& body);
// The same for a program with the options above.
int run_program(int argc, char** argv, void (*body)(const Options&));

// The first stretch of every measurement is not counted.
inline constexpr std::chrono::milliseconds warm_up{100};

// Reports half of each round trip.
class LatencyMeter {
 public:
  explicit LatencyMeter(const Options& options);

  // Call after each round trip. Returns false, having printed the result, when the time is up.
  bool lap() {
    const Clock::time_point now = Clock::now();
    if (last_ == Clock::time_point{}) start_ = now + warm_up;
    if (last_ >= start_) laps_[count_++] = static_cast<std::uint32_t>((now - last_).count());
    // Or every sixteenth lap would include the wait for this record's next line.
    __builtin_prefetch(&laps_[std::min(count_ + 64, laps_.size() - 1)], 1);
    last_ = now;
    if (count_ == 0 || (now - start_ < length_ && count_ < laps_.size())) return true;
    report();
    return false;
  }

 private:
  void report();

  Clock::duration length_;
  Clock::time_point start_;
  Clock::time_point last_;
  std::vector<std::uint32_t> laps_;
  std::size_t count_ = 0;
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
