// `gannet keys`.
#pragma once

#include <functional>

namespace CLI {
class App;
}

namespace gannet::keys {

// Registers the subcommand `keys`. If it was parsed, the result runs it: that returns the exit
// status, or throws what went wrong.
std::function<int()> add_keys_command(CLI::App& program);

}  // namespace gannet::keys
