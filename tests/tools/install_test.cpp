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
      {"build/consumer"},
      {"sh", "-c",
       R"("$0" build/CMakeFiles/consumer.dir/main.cpp.o build/libpose_types.a -o linked )"
       R"($(pkg-config --libs $(find moved -name gannet.pc)))",
       COMPILER}};
  std::string output;
  for (const auto& step : steps) {
    const Completed last =
        run(step, {.directory = scratch.path(""), .merge_errors = true}, {}, patience * 5);
    ASSERT_EQ(last.status, 0) << step.back() << ":\n" << last.output;
    output += last.output;
  }
  EXPECT_TRUE(contains(output, "pose 1.5 -2\n"));
}

}  // namespace
}  // namespace gannet::testing
