#include "tools/perftest/sides.hpp"

int main(int count, char** arguments) {
  return gannet::perftest::run_program({arguments + 1, arguments + count});
}
