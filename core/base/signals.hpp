// The application's signals are for its own threads.
#pragma once

#include <csignal>
#include <initializer_list>
#include <utility>

namespace gannet {

// Starts a thread that has every signal blocked from its first instruction, but for those of its
// own faults: blocked, these would end the process without the application's handler.
template <class Thread, class Function>
Thread start_without_signals(Function&& function) {
  struct Mask {
    ~Mask() { pthread_sigmask(SIG_SETMASK, &before, nullptr); }
    sigset_t before;
  } mask{};
  sigset_t blocked;
  sigfillset(&blocked);
  for (const int fault : {SIGBUS, SIGFPE, SIGILL, SIGSEGV, SIGSYS, SIGTRAP})
    sigdelset(&blocked, fault);
  pthread_sigmask(SIG_SETMASK, &blocked, &mask.before);
  return Thread(std::forward<Function>(function));
}

}  // namespace gannet
