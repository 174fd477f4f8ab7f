// The two sides of a test. Each shows its results, and throws if the other dies.
#pragma once

#include <functional>
#include <string>

#include "tools/perftest/display.hpp"
#include "tools/perftest/options.hpp"

namespace gannet::perftest {

// `while_waiting` is called until the subscribers are there, and may throw.
void publish(const Options& options, const std::string& partition, Display& display,
             const std::function<void()>& while_waiting);
void subscribe(const Options& options, const std::string& partition, Display& display);

// The whole program. `arguments` leaves out its name.
int run_program(const std::vector<std::string>& arguments);

}  // namespace gannet::perftest
