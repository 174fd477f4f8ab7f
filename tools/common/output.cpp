#include "tools/common/output.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <system_error>

#include "tools/common/interrupt.hpp"
#include "tools/common/text.hpp"

namespace gannet::tools {

Output::Output(const std::string& path)
    : name_(path.empty() ? "standard output" : path),
      descriptor_(path.empty() ? STDOUT_FILENO
                               : open(path.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0666)),
      owned_(!path.empty()) {
  if (descriptor_ < 0) throw std::system_error(errno, std::generic_category(), name_);
  const char* const refusal = std::getenv("NO_COLOR");
  terminal_ = isatty(descriptor_) != 0;
  colours_ = terminal_ && (refusal == nullptr || *refusal == '\0');
}

Output::~Output() {
  if (owned_) close(descriptor_);
}

void Output::write(std::string_view text) {
  // Pipes and devices cannot be truncated, and need not be.
  if (owned_ && !written_ && ftruncate(descriptor_, 0) != 0 && errno != EINVAL) {
    throw std::system_error(errno, std::generic_category(), name_);
  }
  written_ = true;
  while (!text.empty()) {
    const ssize_t count = ::write(descriptor_, text.data(), text.size());
    if (count >= 0) {
      text.remove_prefix(static_cast<std::size_t>(count));
    } else if (errno == EPIPE || (errno == EINTR && interrupted())) {
      interrupt();
      return;
    } else if (errno == EAGAIN) {
      pollfd room{descriptor_, POLLOUT, 0};
      poll(&room, 1, -1);
    } else if (errno != EINTR) {
      throw std::system_error(errno, std::generic_category(), name_);
    }
  }
}

void Output::check_reader() const noexcept {
  pollfd state{descriptor_, 0, 0};
  if (poll(&state, 1, 0) > 0 && (state.revents & (POLLERR | POLLHUP)) != 0) interrupt();
}

std::string Output::paint(Colour colour, std::string_view text) const {
  if (!colours_) return std::string(text);
  return fmt::format("\x1b[{}m{}\x1b[0m", static_cast<int>(colour), text);
}

void note(std::string_view message) {
  const std::string line =
      fmt::format("{}: {}\n", program_invocation_short_name, printable(message));
  std::fputs(line.c_str(), stderr);
}

}  // namespace gannet::tools
