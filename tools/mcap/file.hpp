// An open file. Every failure throws std::system_error with its path.
#pragma once

#include <sys/types.h>

#include <initializer_list>

#include "tools/mcap/records.hpp"

namespace gannet::mcap {

class File {
 public:
  // With the flags of `open`.
  File(std::string path, int flags, mode_t mode = 0);
  // One that has no name, on the disk of that path.
  static File scratch_beside(const std::string& path);
  // Throws FormatError for what cannot be read at any offset, such as a pipe or a folder.
  static File to_read(const std::string& path);
  File(File&& other) noexcept;
  File& operator=(File&&) = delete;
  ~File();

  std::uint64_t size() const;
  // Throws FormatError if the file ends first.
  void read(std::uint64_t offset, std::span<std::byte> bytes) const;
  void write(std::initializer_list<Bytes> parts);
  // Drops what follows, and writes on from there. It does nothing to a pipe or a device.
  void truncate(std::uint64_t size);
  // Returns when the disk has it all.
  void sync();

 private:
  File(int descriptor, std::string path);
  [[noreturn]] void fail() const;

  std::string path_;
  int descriptor_;
};

}  // namespace gannet::mcap
