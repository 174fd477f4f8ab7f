#include "net/transport/dpdk_library.hpp"

#include <dlfcn.h>
#include <unistd.h>

#include <string>

#include "core/base/descriptor.hpp"

namespace gannet::net {

std::unique_ptr<Transport> open_dpdk_transport(const TransportOptions& options) {
  std::string cause;
  // The second ../ serves the tests and benchmarks of a build tree.
  for (const std::string folder :
       {"", "$ORIGIN/../lib/", "$ORIGIN/../../lib/", GANNET_INSTALLED_LIBRARIES "/"}) {
    // Never unloaded: DPDK's threads outlive its last user.
    void* library = dlopen((folder + "libgannet_dpdk.so").c_str(), RTLD_NOW);
    void* entry = library != nullptr ? dlsym(library, "gannet_open_dpdk_1") : nullptr;
    if (entry != nullptr) {
      return std::unique_ptr<Transport>(
          reinterpret_cast<decltype(&gannet_open_dpdk_1)>(entry)(options));
    }
    // A missing dependency or symbol says more than a folder that lacks the library.
    const std::string error = dlerror();
    if (cause.empty() || error.find("libgannet_dpdk.so: cannot open") == std::string::npos) {
      cause = error;
    }
  }
  throw_system_error("the DPDK back end cannot be loaded (" + cause +
                         "): build Gannet with libdpdk-dev installed, and put libgannet_dpdk.so "
                         "on LD_LIBRARY_PATH",
                     ENOENT);
}

}  // namespace gannet::net
