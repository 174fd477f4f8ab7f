#include "tests/support/process.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <exception>
#include <system_error>
#include <thread>

namespace gannet::testing {
namespace {

using std::chrono::milliseconds;
using std::chrono::steady_clock;

int checked(int result, const char* what) {
  if (result < 0) throw std::system_error(errno, std::generic_category(), what);
  return result;
}

int open_capture() {
  const int file = checked(memfd_create("output", MFD_CLOEXEC), "memfd_create");
  fcntl(file, F_SETFL, O_APPEND);
  return file;
}

std::string read_from(int file, std::size_t offset) {
  std::string text;
  std::array<char, 16384> block;
  for (;;) {
    const ssize_t size = pread(file, block.data(), block.size(), offset + text.size());
    if (size <= 0) return text;
    text.append(block.data(), size);
  }
}

bool poll_until(milliseconds timeout, const std::function<bool()>& done) {
  const auto deadline = steady_clock::now() + timeout;
  std::chrono::microseconds pause{50};
  while (!done()) {
    if (steady_clock::now() >= deadline) return false;
    std::this_thread::sleep_for(pause);
    pause = std::min(pause * 2, std::chrono::microseconds{2000});
  }
  return true;
}

std::vector<std::string> environment_with(const std::vector<std::string>& changes) {
  std::vector<std::string> entries;
  for (char** entry = environ; *entry != nullptr; ++entry) entries.emplace_back(*entry);
  for (const std::string& change : changes) {
    const std::string prefix = change.substr(0, change.find('=')) + '=';
    std::erase_if(entries, [&](const std::string& entry) { return entry.starts_with(prefix); });
    if (change.starts_with(prefix)) entries.push_back(change);
  }
  return entries;
}

std::vector<char*> pointers_to(const std::vector<std::string>& strings) {
  std::vector<char*> pointers(strings.size() + 1);
  std::transform(strings.begin(), strings.end(), pointers.begin(),
                 [](const std::string& text) { return const_cast<char*>(text.c_str()); });
  return pointers;
}

}  // namespace

struct Process::State {
  pid_t id = -1;
  int input = -1;
  int output = open_capture();
  int errors = open_capture();
  std::size_t output_read = 0;
  std::string unread;
  std::optional<int> status;

  // The child is reaped only here, so its id cannot name another process before.
  ~State() {
    if (id > 0) {
      ::kill(-id, SIGKILL);
      ::kill(id, SIGKILL);
      while (waitpid(id, nullptr, 0) < 0 && errno == EINTR) {
      }
    }
    for (const int file : {input, output, errors}) {
      if (file >= 0) close(file);
    }
  }
};

Process::Process() : state_(std::make_unique<State>()) {}
Process::Process(Process&&) noexcept = default;
Process& Process::operator=(Process&&) noexcept = default;
Process::~Process() = default;

Process::Process(const std::vector<std::string>& command, const ProcessOptions& options)
    : Process() {
  const std::vector<char*> arguments = pointers_to(command);
  std::array<int, 2> failure{};
  checked(pipe2(failure.data(), O_CLOEXEC), "pipe");
  start(
      [&] {
        execvp(arguments[0], arguments.data());
        const int cause = errno;
        return ::write(failure[1], &cause, sizeof cause) > 0 ? 127 : 126;
      },
      options);
  close(failure[1]);
  int cause = 0;
  while (read(failure[0], &cause, sizeof cause) < 0 && errno == EINTR) {
  }
  close(failure[0]);
  if (cause != 0) throw std::system_error(cause, std::generic_category(), "starting " + command[0]);
}

Process Process::fork(const std::function<int()>& body, const ProcessOptions& options) {
  std::fflush(nullptr);
  Process process;
  process.start(
      [&] {
        int status = 1;
        try {
          status = body();
        } catch (const std::exception& error) {
          std::fprintf(stderr, "%s\n", error.what());
        }
        std::fflush(nullptr);
        return status;
      },
      options);
  return process;
}

void Process::start(const std::function<int()>& body, const ProcessOptions& options) {
  const std::vector<std::string> environment = environment_with(options.environment);
  std::vector<char*> environment_pointers = pointers_to(environment);
  // A socket, because writing to it can fail without SIGPIPE.
  std::array<int, 2> input{};
  checked(socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, input.data()), "socketpair");
  state_->input = input[0];
  const pid_t parent = getpid();
  state_->id = checked(::fork(), "fork");
  if (state_->id == 0) {
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (getppid() != parent) _exit(126);
    setpgid(0, 0);
    close(input[0]);
    dup2(input[1], STDIN_FILENO);
    dup2(state_->output, STDOUT_FILENO);
    dup2(options.merge_errors ? state_->output : state_->errors, STDERR_FILENO);
    if (!options.directory.empty() && chdir(options.directory.c_str()) != 0) _exit(126);
    // A shell makes its background jobs ignore SIGINT, and a child would inherit that.
    std::signal(SIGINT, SIG_DFL);
    environ = environment_pointers.data();
    _exit(body());
  }
  close(input[1]);
}

pid_t Process::id() const noexcept { return state_->id; }

std::optional<std::string> Process::read_line(milliseconds timeout) {
  std::string& unread = state_->unread;
  bool ended = false;
  poll_until(timeout, [&] {
    if (unread.find('\n') != std::string::npos) return true;
    ended = !running();
    const std::string fresh = read_from(state_->output, state_->output_read);
    state_->output_read += fresh.size();
    unread += fresh;
    return ended || unread.find('\n') != std::string::npos;
  });
  const std::size_t end = unread.find('\n');
  if (end == std::string::npos && (!ended || unread.empty())) return std::nullopt;
  std::string line = unread.substr(0, end);
  unread.erase(0, line.size() + 1);
  return line;
}

std::optional<std::string> Process::wait_for_line(std::string_view text, milliseconds timeout) {
  const auto deadline = steady_clock::now() + timeout;
  for (;;) {
    auto line = read_line(std::chrono::ceil<milliseconds>(deadline - steady_clock::now()));
    if (!line || line->find(text) != std::string::npos) return line;
  }
}

std::string Process::output() const { return read_from(state_->output, 0); }
std::string Process::errors() const { return read_from(state_->errors, 0); }

bool Process::write(std::string_view input) {
  while (!input.empty()) {
    const ssize_t sent = send(state_->input, input.data(), input.size(), MSG_NOSIGNAL);
    if (sent < 0 && errno != EINTR) return false;
    if (sent > 0) input.remove_prefix(sent);
  }
  return true;
}

void Process::close_input() { shutdown(state_->input, SHUT_WR); }

void Process::signal(int number) {
  if (!state_->status) ::kill(state_->id, number);
}

void Process::kill() {
  signal(SIGKILL);
  wait();
}

std::optional<int> Process::wait(milliseconds timeout) {
  poll_until(timeout, [&] {
    siginfo_t end{};
    if (!state_->status && waitid(P_PID, state_->id, &end, WEXITED | WNOHANG | WNOWAIT) == 0 &&
        end.si_pid != 0) {
      state_->status = end.si_code == CLD_EXITED ? end.si_status : 128 + end.si_status;
    }
    return state_->status.has_value();
  });
  return state_->status;
}

Completed run(const std::vector<std::string>& command, const ProcessOptions& options,
              std::string_view input, milliseconds timeout) {
  Process process(command, options);
  process.write(input);
  process.close_input();
  return {process.wait(timeout).value_or(-1), process.output(), process.errors()};
}

bool program_exists(const std::string& name) {
  return run({"sh", "-c", "command -v \"$0\"", name}).status == 0;
}

}  // namespace gannet::testing
