// Child processes for tests.
#pragma once

#include <sys/types.h>

#include <chrono>
#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace gannet::testing {

// How long a test waits for what must happen. Generous, because the machine may be loaded.
inline constexpr std::chrono::milliseconds patience{60'000};

struct ProcessOptions {
  std::vector<std::string> environment;  // NAME=value adds to this process's, NAME alone removes
  std::string directory;                 // empty for this process's
  bool merge_errors = false;             // standard error joins the output
};

// A child in a process group of its own, and in the calling thread's network namespace. The group
// is killed when this object goes, and the child also when the thread that started it ends. Its
// output is kept in memory, so it never blocks on a test that does not read.
class Process {
 public:
  // Searches PATH. Throws std::system_error if the program cannot be started.
  explicit Process(const std::vector<std::string>& command, const ProcessOptions& options = {});
  // Runs `body` in a copy of this process, whose exit status is its result. The copy has only the
  // calling thread: start it before any other.
  static Process fork(const std::function<int()>& body, const ProcessOptions& options = {});

  Process(Process&&) noexcept;
  Process& operator=(Process&&) noexcept;
  ~Process();

  pid_t id() const noexcept;

  // The next line of output without its newline; nothing at the timeout or the end of the output.
  std::optional<std::string> read_line(std::chrono::milliseconds timeout = patience);
  // Skips to the next line that contains `text`.
  std::optional<std::string> wait_for_line(std::string_view text,
                                           std::chrono::milliseconds timeout = patience);
  // Everything written so far, whether or not its lines were read.
  std::string output() const;
  std::string errors() const;

  // Returns false if the child no longer reads its input.
  bool write(std::string_view input);
  void close_input();

  // Does nothing once the child has ended.
  void signal(int number);
  // SIGKILL, and waits for the end.
  void kill();
  // The exit status, or 128 + the signal that ended it; nothing if it still runs at the timeout.
  std::optional<int> wait(std::chrono::milliseconds timeout = patience);
  bool running() { return !wait(std::chrono::milliseconds{0}); }

 private:
  struct State;
  Process();
  void start(const std::function<int()>& body, const ProcessOptions& options);

  std::unique_ptr<State> state_;
};

struct Completed {
  int status = -1;  // as Process::wait; -1 if it was killed at the timeout
  std::string output;
  std::string errors;
};

// Runs a command to its end with `input` as its standard input.
Completed run(const std::vector<std::string>& command, const ProcessOptions& options = {},
              std::string_view input = {}, std::chrono::milliseconds timeout = patience);

// Whether PATH has a program of that name.
bool program_exists(const std::string& name);

}  // namespace gannet::testing
