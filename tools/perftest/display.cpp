#include "tools/perftest/display.hpp"

#include <unistd.h>

#include <cstdio>

namespace gannet::perftest {

Display::Display(const Options& options, bool silent)
    : silent_(silent),
      terminal_(!silent && isatty(STDERR_FILENO) != 0),
      output_(silent ? "" : options.output_file),
      printer_(Printer::create(options, [this](std::string_view text) {
        progress({});
        if (!silent_) output_.write(text);
      })) {}

void Display::end_run(const RunResult& result) {
  results_.push_back(result);
  printer_->end(result);
}

void Display::note(std::string_view message) {
  progress({});
  if (!silent_) tools::note(message);
}

void Display::progress(std::string_view line) noexcept {
  if (!terminal_ || (line.empty() && !line_shown_)) return;
  // Wrapping is off meanwhile, so that a narrow terminal does not scroll.
  std::fprintf(stderr, "\r\x1b[?7l%.*s\x1b[K\x1b[?7h", static_cast<int>(line.size()),
               line.empty() ? "" : line.data());
  line_shown_ = !line.empty();
}

}  // namespace gannet::perftest
