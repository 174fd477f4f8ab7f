#include "tests/support/isolation.hpp"

#include <net/if.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <fstream>
#include <string>
#include <system_error>

namespace gannet::testing {
namespace {

bool isolated = false;

bool enter_namespace() {
  if (unshare(CLONE_NEWNET) == 0) return true;
  const auto user = geteuid();
  const auto group = getegid();
  if (unshare(CLONE_NEWUSER | CLONE_NEWNET) != 0) return false;
  std::ofstream("/proc/self/setgroups") << "deny";
  std::ofstream("/proc/self/uid_map") << "0 " << user << " 1";
  std::ofstream("/proc/self/gid_map") << "0 " << group << " 1";
  return true;
}

void raise_loopback() {
  const int control = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  ifreq request{};
  std::string("lo").copy(request.ifr_name, IFNAMSIZ - 1);
  request.ifr_flags = IFF_UP | IFF_LOOPBACK | IFF_RUNNING | IFF_MULTICAST;
  if (ioctl(control, SIOCSIFFLAGS, &request) != 0) {
    throw std::system_error(errno, std::generic_category(), "raising the loopback interface");
  }
  close(control);
}

}  // namespace

void isolate_network() {
  isolated = enter_namespace();
  if (isolated) {
    raise_loopback();
  } else {
    setenv("GANNET_INTERFACE", "lo", 1);
  }
}

bool network_is_isolated() { return isolated; }

}  // namespace gannet::testing
