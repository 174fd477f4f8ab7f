// What firmware/publisher.cpp takes on a Cortex-M4.
#include <gtest/gtest.h>

#include <fstream>
#include <map>
#include <set>
#include <sstream>

#include "tests/support/process.hpp"

namespace gannet::xrce::test {
namespace {

// The deepest that the stack can get, from the call graph that GCC writes.
class CallGraph {
 public:
  explicit CallGraph(const std::string& path) {
    std::ifstream file(path);
    for (std::string line; std::getline(file, line);) {
      if (line.starts_with("edge:")) {
        callees_[quoted(line, "sourcename")].insert(quoted(line, "targetname"));
        called_.insert(quoted(line, "targetname"));
      } else if (const std::size_t end = line.find(" bytes ("); end != std::string::npos) {
        frames_[quoted(line, "title")] = std::stoul(line.substr(line.rfind("\\n", end) + 2));
      }
    }
  }

  // A call through a pointer may reach any function that nothing calls by name. Those go two deep:
  // the client calls its transport, and that its port.
  std::size_t depth(const std::string& function, int indirections = 2) {
    if (const auto known = depths_.find({function, indirections}); known != depths_.end()) {
      EXPECT_NE(known->second, 0U) << function << " is recursive";
      return known->second;
    }
    depths_[{function, indirections}] = 0;
    std::size_t deepest = 0;
    if (function == "__indirect_call") {
      for (const auto& [target, frame] : frames_) {
        if (indirections == 0 || called_.contains(target) || target == "main") continue;
        deepest = std::max(deepest, depth(target, indirections - 1));
      }
    }
    for (const std::string& callee : callees_[function]) {
      deepest = std::max(deepest, depth(callee, indirections));
    }
    // An allowance for what has no frame in the graph: memcpy, and 64-bit division.
    constexpr std::size_t library_frame = 48;
    const std::size_t own = frames_.contains(function) ? frames_[function] : 0;
    return depths_[{function, indirections}] = own + (deepest != 0 ? deepest : library_frame);
  }

 private:
  static std::string quoted(const std::string& line, const std::string& key) {
    const std::size_t start = line.find('"', line.find(key)) + 1;
    return line.substr(start, line.find('"', start) - start);
  }

  std::map<std::string, std::size_t> frames_;
  std::map<std::string, std::set<std::string>> callees_;
  std::set<std::string> called_;
  std::map<std::pair<std::string, int>, std::size_t> depths_;
};

TEST(Footprint, AReliablePublisherFitsACortexM4) {
  const std::string firmware = GANNET_FIRMWARE;
  if (firmware.empty()) GTEST_SKIP() << "arm-none-eabi-g++ is not installed";
  const std::string symbols = testing::run({"arm-none-eabi-nm", "-S", firmware + ".elf"}).output;
  for (const char* forbidden : {"malloc", "_sbrk", "_Znw", "__cxa_throw", "_ZTI"}) {
    EXPECT_EQ(symbols.find(forbidden), std::string::npos) << forbidden;
  }
  const std::size_t buffers =
      std::stoul(symbols.substr(symbols.find(" buffers\n") - 10, 8), nullptr, 16);

  const std::string table = testing::run({"arm-none-eabi-size", firmware + ".elf"}).output;
  std::size_t text = 0;
  std::size_t data = 0;
  std::size_t zeroed = 0;
  std::istringstream(table.substr(table.find('\n'))) >> text >> data >> zeroed;
  const std::size_t stack = CallGraph(firmware + ".ci").depth("main");
  std::printf("flash %zu, static RAM %zu, stack %zu, buffers %zu\n", text + data,
              data + zeroed - buffers, stack, buffers);
  EXPECT_GT(text, 4000U);
  EXPECT_GT(stack, 500U);
  EXPECT_LE(text + data, 24'000U);
  EXPECT_LE(data + zeroed - buffers + stack, 2000U);
}

}  // namespace
}  // namespace gannet::xrce::test
