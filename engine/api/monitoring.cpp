#include "engine/api/monitoring.hpp"

namespace gannet::engine {

EndpointSetup report_endpoint() {
  const xtypes::TypeSupport& type = xtypes::TopicTraits<monitoring::Report>::support();
  // Best effort, so that nobody ever waits for a watcher. The next report has the totals again.
  return {.topic = std::string(report_topic),
          .type_name = "gannet::statistics::Report",
          .type = {std::shared_ptr<void>(), &type},
          .qos = {.history = {.depth = 16'384}, .memory = {.pool_limit = std::size_t{64} << 20}}};
}

}  // namespace gannet::engine
