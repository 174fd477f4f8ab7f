// A line on standard error that is drawn again and again, if that is a terminal.
#pragma once

#include <chrono>
#include <string>

namespace gannet::tools {

class StatusLine {
 public:
  StatusLine();
  StatusLine(const StatusLine&) = delete;
  StatusLine& operator=(const StatusLine&) = delete;
  ~StatusLine() { clear(); }

  bool is_due() const noexcept { return enabled_ && std::chrono::steady_clock::now() >= next_; }
  // ASCII, which is cut to the terminal's width.
  void show(std::string text);
  // Before anything else is printed.
  void clear() noexcept;

 private:
  const bool enabled_;
  bool shown_ = false;
  std::chrono::steady_clock::time_point next_;
};

}  // namespace gannet::tools
