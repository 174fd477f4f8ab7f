// The other ways to get Gannet each compile it again, so they are in scripts/test-packaging.
#include "tests/tools/fixtures.hpp"

namespace gannet::testing {
namespace {

TEST(Install, AProjectOutsideTheCheckoutFindsThePackageAndExchangesALoan) {
  const Scratch scratch;
  const std::vector<std::string> steps[] = {
      {CMAKE_PROGRAM, "--install", BUILD_FOLDER, "--prefix", "installed"},
      {"mv", "installed", "moved"},
      {"cp", "-r", CONSUMER_FOLDER, "project"},
      {CMAKE_PROGRAM, "-G", "Ninja", "-S", "project", "-B", "build",
       "-DCMAKE_PREFIX_PATH=" + scratch.path("moved"),
       std::string("-DCMAKE_CXX_COMPILER=") + COMPILER},
      {CMAKE_PROGRAM, "--build", "build"},
      {"build/consumer"}};
  Completed last;
  for (const auto& step : steps) {
    last = run(step, {.directory = scratch.path(""), .merge_errors = true}, {}, patience * 5);
    ASSERT_EQ(last.status, 0) << step.back() << ":\n" << last.output;
  }
  EXPECT_EQ(last.output, "pose 1.5 -2\n");
}

}  // namespace
}  // namespace gannet::testing
