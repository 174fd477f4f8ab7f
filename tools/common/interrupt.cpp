#include "tools/common/interrupt.hpp"

#include <atomic>
#include <csignal>

namespace gannet::tools {
namespace {

std::atomic<bool> interrupt_seen{false};

}  // namespace

void catch_interrupts() {
  struct sigaction action{};
  action.sa_handler = [](int) { interrupt(); };
  sigaction(SIGTERM, &action, nullptr);

  // nohup ignores SIGHUP, and that must hold.
  struct sigaction inherited{};
  sigaction(SIGHUP, nullptr, &inherited);
  if (inherited.sa_handler != SIG_IGN) sigaction(SIGHUP, &action, nullptr);

  action.sa_flags = static_cast<int>(SA_RESETHAND);
  sigaction(SIGINT, &action, nullptr);
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
}

bool interrupted() noexcept { return interrupt_seen.load(std::memory_order_relaxed); }

void interrupt() noexcept { interrupt_seen.store(true, std::memory_order_relaxed); }

}  // namespace gannet::tools
