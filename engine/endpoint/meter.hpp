// How an endpoint's figures reach the reporter, with no lock between them.
#pragma once

#include <atomic>
#include <optional>

#include "engine/report/report.hpp"
#include "engine/runtime/clock.hpp"

namespace gannet::engine {

// A number that one thread at a time changes, at the cost of a plain one, and any may read.
class Figure {
 public:
  std::uint64_t get() const noexcept { return value_.load(std::memory_order_relaxed); }
  void set(std::uint64_t value) noexcept { value_.store(value, std::memory_order_relaxed); }
  void add(std::uint64_t amount) noexcept { set(get() + amount); }

 private:
  std::atomic<std::uint64_t> value_{0};
};

// The reading is the endpoint's while it is wanted, and otherwise the reporter's.
class Meter {
 public:
  // For the reporter.
  void ask() noexcept { state_.store(State::wanted); }
  std::optional<monitoring::EndpointReading> take() noexcept {
    if (state_.load() != State::ready) return std::nullopt;
    state_.store(State::idle);
    return reading_;
  }

  // For the thread that has the endpoint's lock.
  bool is_wanted() const noexcept { return state_.load() == State::wanted; }
  void answer(const monitoring::EndpointReading& reading) noexcept {
    reading_ = reading;
    reading_.nanoseconds = monotonic_now().time_since_epoch().count();
    state_.store(State::ready);
  }

 private:
  enum class State : std::uint8_t { idle, wanted, ready };

  std::atomic<State> state_{State::idle};
  monitoring::EndpointReading reading_;
};

}  // namespace gannet::engine
