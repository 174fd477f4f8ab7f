#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>

#include <stdexcept>

#include "tools/keys/command.hpp"

namespace gannet::keys {

std::function<int()> add_keys_command(CLI::App& program) {
  program.add_subcommand("keys", "Not in this build, which has no OpenSSL 3")->prefix_command();
  return []() -> int {
    throw std::runtime_error("keys need OpenSSL 3, and this Gannet was built without it");
  };
}

}  // namespace gannet::keys
