#include "engine/api/rendezvous.hpp"

#include <fmt/core.h>

#include "tools/common/interrupt.hpp"
#include "tools/common/output.hpp"
#include "tools/gannet/domain.hpp"
#include "tools/gannet/json.hpp"

namespace gannet::tools {

int run_rendezvous(const CommonOptions& common, const RendezvousOptions& options) {
  const auto rendezvous =
      engine::Rendezvous::create(make_config(common), common.domain, options.port);
  Output output;
  for (std::optional<std::size_t> shown; !interrupted();
       rendezvous->poll(std::chrono::milliseconds(100))) {
    const std::size_t count = rendezvous->participants();
    if (std::exchange(shown, count) == count) continue;
    output.write(common.json ? json_text({{"port", options.port}, {"participants", count}}) + '\n'
                             : fmt::format("port {}: {} participant(s)\n", options.port, count));
  }
  return 0;
}

}  // namespace gannet::tools
