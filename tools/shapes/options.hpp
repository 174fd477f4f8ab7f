// The command line of gannet-shapes.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace gannet::shapes {

// Times are in milliseconds, and 0 turns one off.
struct Options {
  bool publish = false;
  bool verbose = false;
  std::uint32_t domain = 0;
  std::string topic;
  std::string color;
  std::string partition;
  std::string filter;

  bool best_effort = false;
  char durability = 'v';
  int representation = 1;
  int depth = -1;     // 0 keeps all, and -1 is the default
  int strength = -1;  // -1 shares ownership
  std::uint32_t deadline = 0;
  std::uint32_t lifespan = 0;
  std::uint32_t time_filter = 0;
  char access_scope = 'i';
  bool coherent = false;
  bool ordered = false;

  std::uint32_t topics = 1;
  std::uint32_t instances = 1;
  std::uint32_t iterations = 0;
  std::uint32_t write_period = 33;
  std::uint32_t read_period = 100;
  std::uint32_t announcement_period = 0;
  std::uint32_t set_length = 0;
  std::uint32_t payload_size = 0;
  int size = 20;
  int size_modulo = 0;
  char final_state = 0;
  bool print_written = false;
  bool read = false;
  bool whole_cache = false;
};

// Returns the exit status instead, having printed help or the fault, if there is nothing to run.
std::optional<int> parse(int argument_count, char** arguments, Options& options);

}  // namespace gannet::shapes
