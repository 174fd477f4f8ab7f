#include "tests/system/engine/parker.hpp"

#include <poll.h>
#include <sys/prctl.h>
#include <sys/ptrace.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <chrono>
#include <filesystem>
#include <fstream>
#include <stdexcept>

namespace gannet::testing {
namespace {

using State = Parker::State;

struct Order {
  pid_t thread;
  unsigned instructions;
};

// A thread that goes back to sleep for long is parked there.
bool resume_until_stop(__ptrace_request how, pid_t thread) {
  ptrace(how, thread, nullptr, nullptr);
  const auto end = std::chrono::steady_clock::now() + std::chrono::milliseconds(5);
  while (waitpid(thread, nullptr, __WALL | WNOHANG) == 0) {
    if (std::chrono::steady_clock::now() > end) {
      ptrace(PTRACE_INTERRUPT, thread, nullptr, nullptr);
      waitpid(thread, nullptr, __WALL);
      return false;
    }
    sched_yield();
  }
  return true;
}

// An interruption may leave a step's trap pending, which would kill the thread once it is detached.
bool has_pending_trap(pid_t thread) {
  __ptrace_peeksiginfo_args range{.off = 0, .flags = 0, .nr = 1};
  siginfo_t signal{};
  return ptrace(PTRACE_PEEKSIGINFO, thread, &range, &signal) == 1;
}

[[noreturn]] void trace(int socket) {
  const auto tell = [&](State state) { send(socket, &state, 1, MSG_NOSIGNAL); };
  for (Order order{}; recv(socket, &order, sizeof order, 0) == sizeof order;) {
    if (ptrace(PTRACE_SEIZE, order.thread, nullptr, PTRACE_O_TRACESYSGOOD) != 0) {
      tell(State::refused);
      continue;
    }
    ptrace(PTRACE_INTERRUPT, order.thread, nullptr, nullptr);
    waitpid(order.thread, nullptr, __WALL);
    // Out of the sleep that this has interrupted, and through the next.
    for (int stops = 0; stops < 4 && resume_until_stop(PTRACE_SYSCALL, order.thread); ++stops) {
    }
    while (order.instructions-- != 0 && resume_until_stop(PTRACE_SINGLESTEP, order.thread)) {
    }
    while (has_pending_trap(order.thread)) {
      ptrace(PTRACE_CONT, order.thread, nullptr, nullptr);
      waitpid(order.thread, nullptr, __WALL);
    }
    tell(State::parked);
    pollfd asked{.fd = socket, .events = POLLIN};
    const bool in_time = poll(&asked, 1, 60'000) == 1;
    ptrace(PTRACE_DETACH, order.thread, nullptr, nullptr);
    recv(socket, &order, sizeof order, 0);
    tell(in_time ? State::released : State::overdue);
  }
  _exit(0);
}

}  // namespace

Parker::Parker() {
  std::array<int, 2> ends{};
  child_ = socketpair(AF_UNIX, SOCK_SEQPACKET, 0, ends.data()) == 0 ? fork() : -1;
  if (child_ < 0) throw std::runtime_error("starting the tracer");
  close(ends[child_ == 0 ? 0 : 1]);
  if (child_ == 0) trace(ends[1]);
  socket_ = ends[0];
  prctl(PR_SET_PTRACER, child_);
}

Parker::~Parker() {
  close(socket_);
  waitpid(child_, nullptr, 0);
}

std::vector<pid_t> Parker::threads_of_gannet() {
  std::vector<pid_t> threads;
  for (const auto& task : std::filesystem::directory_iterator("/proc/self/task")) {
    std::string name;
    std::ifstream(task.path() / "comm") >> name;
    if (name.starts_with("gannet-")) threads.push_back(std::stoi(task.path().filename()));
  }
  return threads;
}

void Parker::park(pid_t thread, unsigned instructions) const {
  const Order order{thread, instructions};
  send(socket_, &order, sizeof order, 0);
}

State Parker::state() const {
  State state = State::moving;
  recv(socket_, &state, 1, MSG_DONTWAIT);
  return state;
}

State Parker::release() const {
  park(0, 0);
  State state = State::overdue;
  recv(socket_, &state, 1, 0);
  return state;
}

}  // namespace gannet::testing
