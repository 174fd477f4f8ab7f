// Stops a thread of this process at a chosen instruction, from a child that traces it. Signals
// could not: Gannet's threads block them.
#pragma once

#include <sys/types.h>

#include <vector>

namespace gannet::testing {

class Parker {
 public:
  // Before the process has any other thread.
  Parker();
  ~Parker();

  static std::vector<pid_t> threads_of_gannet();

  enum class State : char { moving, parked, refused, released, overdue };
  // The thread stops that many instructions after it next returns from a system call.
  void park(pid_t thread, unsigned instructions) const;
  // `moving` until it is `parked`, or tracing is `refused`.
  State state() const;
  // Gives `released`, or `overdue` if the child had lost patience and done so already.
  State release() const;

 private:
  int socket_ = -1;
  pid_t child_ = 0;
};

}  // namespace gannet::testing
