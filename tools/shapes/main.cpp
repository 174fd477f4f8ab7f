#include <csignal>
#include <cstdio>
#include <exception>

#include "tools/shapes/shapes.hpp"

namespace {

std::atomic<bool> interrupted{false};

}  // namespace

int main(int argument_count, char** arguments) {
  gannet::shapes::Options options;
  if (const auto status = gannet::shapes::parse(argument_count, arguments, options)) return *status;
  std::setvbuf(stdout, nullptr, _IOLBF, 0);
  for (const int number : {SIGINT, SIGTERM}) std::signal(number, [](int) { interrupted = true; });
  try {
    gannet::shapes::run(options, interrupted);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "gannet-shapes: %s\n", error.what());
    return 1;
  }
  std::puts("Done.");
  return 0;
}
