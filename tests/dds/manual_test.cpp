// The manual's XML samples. Its C++ and IDL ones are compiled: see extract_samples.cmake.
#include <gtest/gtest.h>

#include <filesystem>

#include "dds/core/QosProvider.hpp"
#include "tests/support/process.hpp"

namespace gannet::testing {
namespace {

TEST(Manual, EachXmlSampleIsReadByTheQosProviderOrTheAgent) {
  int profiles = 0;
  int configurations = 0;
  for (const auto& sample : std::filesystem::directory_iterator(MANUAL_XML)) {
    const std::string path = sample.path();
    SCOPED_TRACE(path);
    if (sample.path().filename().string().starts_with("xrce")) {
      Process agent({GANNET_AGENT, "udp4", "--bind", "127.0.0.1", "--port", "0", "--refs", path});
      EXPECT_TRUE(agent.wait_for_line("Listening")) << agent.errors();
      ++configurations;
    } else {
      EXPECT_NO_THROW(dds::core::QosProvider{path});
      ++profiles;
    }
  }
  EXPECT_GT(profiles, 0);
  EXPECT_GT(configurations, 0);
}

}  // namespace
}  // namespace gannet::testing
