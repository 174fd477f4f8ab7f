#include "engine/participant/identity.hpp"

#include <sys/random.h>
#include <unistd.h>

#include <array>
#include <climits>

#include "core/base/descriptor.hpp"

namespace gannet::engine {

core::GuidPrefix random_prefix() {
  core::GuidPrefix prefix{};
  if (getrandom(&prefix[2], prefix.size() - 2, 0) < 0) throw_system_error("choosing a GUID");
  return prefix;
}

core::Properties process_properties() {
  std::array<char, HOST_NAME_MAX + 1> host{};
  gethostname(host.data(), host.size() - 1);
  // Short enough that an announcement still fits one datagram.
  std::array<char, 200> program{};
  const bool named = readlink("/proc/self/exe", program.data(), program.size() - 1) > 0;
  return {{"dds.sys_info.hostname", host.data()},
          {"dds.sys_info.process_id", std::to_string(getpid())},
          {"dds.sys_info.executable_filepath", named ? program.data() : ""}};
}

}  // namespace gannet::engine
