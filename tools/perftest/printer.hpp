// Results as text: RTI Perftest's CSV and JSON, and a table for people.
#pragma once

#include <functional>
#include <memory>
#include <string_view>

#include "tools/perftest/options.hpp"
#include "tools/perftest/results.hpp"

namespace gannet::perftest {

// Calls go: for each run `begin`, intervals, `end`; then `finish`, which may come at any point.
class Printer {
 public:
  using Sink = std::function<void(std::string_view)>;

  // `options` must outlive the printer.
  static std::unique_ptr<Printer> create(const Options& options, Sink sink);
  virtual ~Printer() = default;

  virtual void begin(std::uint32_t /*size*/) {}
  virtual void latency_interval(const Latency& /*so_far*/, double /*cpu*/) {}
  // `rate` is that of the interval alone.
  virtual void throughput_interval(const Throughput& /*so_far*/, double /*rate*/, double /*cpu*/) {}
  virtual void end(const RunResult& result) = 0;
  virtual void finish() {}
};

}  // namespace gannet::perftest
