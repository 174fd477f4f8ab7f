// Runs Spin on link.pml: clean as it is, and failing with each planted fault.
#include <gtest/gtest.h>

#include "tests/support/process.hpp"

namespace gannet::shm {
namespace {

std::string check_model(const std::string& option) {
  const std::string script =
      "folder=$(mktemp -d) && trap 'rm -rf \"$folder\"' EXIT && cd \"$folder\" && cp \"$1\" . && "
      "spin $2 -a link.pml && cc -O0 -w -DSAFETY -o pan pan.c && ./pan -m100000 -w20";
  return testing::run({"sh", "-c", script, "sh", LINK_MODEL, option}, {.merge_errors = true}, {},
                      std::chrono::minutes(5))
      .output;
}

class LinkModel : public ::testing::Test {
 protected:
  void SetUp() override {
    if (!testing::program_exists("spin")) GTEST_SKIP() << "Spin is not installed";
  }
};

TEST_F(LinkModel, NoWakeUpIsLostAndNoHeldChunkIsReused) {
  for (const char* const variant : {"", "-DRELAYED", "-DRELAYED -DFILTERED"}) {
    const std::string report = check_model(variant);
    EXPECT_NE(report.find("errors: 0"), std::string::npos) << variant << '\n' << report;
    EXPECT_EQ(report.find("Search not completed"), std::string::npos) << report;
    EXPECT_EQ(report.find("depth too small"), std::string::npos) << report;
  }
}

TEST_F(LinkModel, EachPlantedFaultIsFound) {
  for (const auto& [fault, finding] :
       {std::pair{"NO_WRITER_FENCE", "pan:1: invalid end state"},
        {"NO_READER_FENCE", "pan:1: invalid end state"},
        {"NO_NOTIFICATION", "pan:1: invalid end state"},
        {"WAKE_ONLY_FOR_NEWS -DRELAYED", "pan:1: invalid end state"},
        {"WAKE_ONLY_FOR_NEWS -DRELAYED -DFILTERED", "pan:1: invalid end state"},
        {"REUSE_ON_CONSUME", "pan:1: assertion violated"}}) {
    const std::string report = check_model(std::string("-DFAULT_") + fault);
    EXPECT_NE(report.find(finding), std::string::npos) << fault << '\n' << report;
  }
}

}  // namespace
}  // namespace gannet::shm
