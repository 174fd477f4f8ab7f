// The shapes application. Its printed lines are those that the OMG interoperability tests expect.
#pragma once

#include <atomic>

#include "tools/shapes/options.hpp"

namespace gannet::shapes {

// Runs until the iterations are done or `stop` is set. Throws what the API throws.
void run(const Options& options, const std::atomic<bool>& stop);

}  // namespace gannet::shapes
