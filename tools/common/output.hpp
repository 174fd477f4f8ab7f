// Where a tool's results go.
#pragma once

#include <string>
#include <string_view>

namespace gannet::tools {

enum class Colour { bold = 1, faint = 2, red = 31, green = 32, yellow = 33, cyan = 36 };

// Unbuffered. A reader that goes away counts as an interrupt; any other failure throws
// std::system_error with the file's name.
class Output {
 public:
  // Standard output for an empty path. Otherwise creates the file, so that a bad path is reported
  // at once, but leaves its content alone until the first write.
  explicit Output(const std::string& path = {});
  Output(const Output&) = delete;
  Output& operator=(const Output&) = delete;
  ~Output();

  void write(std::string_view text);
  // Notices a reader that went away while there was nothing to write.
  void check_reader() const noexcept;

  bool is_terminal() const noexcept { return terminal_; }
  // Plain unless this is a terminal and NO_COLOR is unset.
  std::string paint(Colour colour, std::string_view text) const;

 private:
  std::string name_;
  int descriptor_;
  bool owned_;
  bool written_ = false;
  bool terminal_;
  bool colours_;
};

// One line on standard error, behind the program's name. Control characters are escaped.
void note(std::string_view message);

}  // namespace gannet::tools
