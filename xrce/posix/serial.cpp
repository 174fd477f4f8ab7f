// The kernel's own termios2 takes any rate. It cannot be included beside <termios.h>.
#include <asm/termbits.h>
#include <fcntl.h>
#include <sys/ioctl.h>

#include <cerrno>

#include "xrce/posix/descriptor.hpp"

namespace gannet::xrce {

int open_serial(const char* path, std::uint32_t baud, Descriptor& descriptor) noexcept {
  Descriptor port(::open(path, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC));
  termios2 settings{};
  if (!port || ioctl(port.get(), TCGETS2, &settings) != 0) return errno;
  settings.c_iflag = settings.c_oflag = settings.c_lflag = 0;
  settings.c_cflag = CS8 | CREAD | CLOCAL | BOTHER;
  settings.c_ispeed = settings.c_ospeed = baud;
  settings.c_cc[VMIN] = 1;
  settings.c_cc[VTIME] = 0;
  if (ioctl(port.get(), TCSETS2, &settings) != 0) return errno;
  descriptor = std::move(port);
  return 0;
}

}  // namespace gannet::xrce
