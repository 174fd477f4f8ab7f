#include "tools/gannet/status_line.hpp"

#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <utility>

namespace gannet::tools {

StatusLine::StatusLine() : enabled_(isatty(STDERR_FILENO) != 0) {}

// The cursor returns to the line's start, so that a message from elsewhere takes its place.
void StatusLine::show(std::string text) {
  if (winsize size{}; ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col != 0)
    text.resize(std::min<std::size_t>(text.size(), size.ws_col - 1U));
  std::fputs((text += "\x1b[K\r").c_str(), stderr);
  shown_ = true;
  next_ = std::chrono::steady_clock::now() + std::chrono::milliseconds(200);
}

void StatusLine::clear() noexcept {
  if (std::exchange(shown_, false)) std::fputs("\x1b[K", stderr);
}

}  // namespace gannet::tools
