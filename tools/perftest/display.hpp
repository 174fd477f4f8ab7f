// Everything that one side shows while it runs.
#pragma once

#include <memory>
#include <string_view>
#include <vector>

#include "tools/common/output.hpp"
#include "tools/perftest/printer.hpp"

namespace gannet::perftest {

// The results go to the output. Notes and the progress line go to standard error, the latter only
// if that is a terminal.
class Display {
 public:
  // A silent one shows nothing: it is for the subscribers that -both starts.
  Display(const Options& options, bool silent);
  Display(const Display&) = delete;
  Display& operator=(const Display&) = delete;
  ~Display() { progress({}); }

  Printer& printer() noexcept { return *printer_; }
  void end_run(const RunResult& result);
  const std::vector<RunResult>& results() const noexcept { return results_; }

  void note(std::string_view message);
  bool shows_progress() const noexcept { return terminal_; }
  // Replaces the progress line.
  void progress(std::string_view line) noexcept;

 private:
  bool silent_;
  bool terminal_;
  bool line_shown_ = false;
  tools::Output output_;
  std::unique_ptr<Printer> printer_;
  std::vector<RunResult> results_;
};

}  // namespace gannet::perftest
