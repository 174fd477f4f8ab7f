#include <gtest/gtest.h>

#include "tests/support/isolation.hpp"

// DPDK's AF_XDP driver never frees the program that it loads through this library.
extern "C" const char* __lsan_default_suppressions() {  // NOLINT(bugprone-reserved-identifier)
  return "leak:libxdp.so";
}

int main(int argc, char** argv) {
  gannet::testing::isolate_network();
  testing::InitGoogleTest(&argc, argv);
  return RUN_ALL_TESTS();
}
