#include <gtest/gtest.h>

#include "tests/support/isolation.hpp"

int main(int argc, char** argv) {
  gannet::testing::isolate_network();
  testing::InitGoogleTest(&argc, argv);
  return RUN_ALL_TESTS();
}
