// `gannet top`
#pragma once

#include "tools/gannet/commands.hpp"

namespace gannet::tools {

struct TopOptions {
  std::vector<std::string> topics;
  double interval = 1;  // seconds
  std::optional<std::uint64_t> count;
  std::string order = "trouble";
  std::optional<std::string> prometheus;
};

int run_top(const CommonOptions& common, const TopOptions& options);

}  // namespace gannet::tools
