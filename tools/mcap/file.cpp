#include "tools/mcap/file.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <system_error>
#include <utility>

namespace gannet::mcap {

File::File(std::string path, int flags, mode_t mode)
    : path_(std::move(path)), descriptor_(open(path_.c_str(), flags | O_CLOEXEC, mode)) {
  if (descriptor_ < 0) fail();
}

File::File(int descriptor, std::string path) : path_(std::move(path)), descriptor_(descriptor) {}

File File::scratch_beside(const std::string& path) {
  std::string name = path + ".XXXXXX";
  const int descriptor = mkostemp(name.data(), O_CLOEXEC);
  if (descriptor < 0) throw std::system_error(errno, std::generic_category(), name);
  unlink(name.c_str());
  return {descriptor, name};
}

File File::to_read(const std::string& path) {
  File file(path, O_RDONLY | O_NONBLOCK);
  struct stat status{};
  if (fstat(file.descriptor_, &status) != 0) file.fail();
  if (!S_ISREG(status.st_mode)) throw FormatError("it is not a regular file");
  return file;
}

File::File(File&& other) noexcept
    : path_(std::move(other.path_)), descriptor_(std::exchange(other.descriptor_, -1)) {}

File::~File() {
  if (descriptor_ >= 0) close(descriptor_);
}

void File::fail() const { throw std::system_error(errno, std::generic_category(), path_); }

std::uint64_t File::size() const {
  struct stat status{};
  if (fstat(descriptor_, &status) != 0) fail();
  return static_cast<std::uint64_t>(status.st_size);
}

void File::read(std::uint64_t offset, std::span<std::byte> bytes) const {
  while (!bytes.empty()) {
    const ssize_t count =
        pread(descriptor_, bytes.data(), bytes.size(), static_cast<off_t>(offset));
    if (count < 0 && errno == EINTR) continue;
    if (count < 0) fail();
    if (count == 0) throw FormatError("the file ends within it");
    bytes = bytes.subspan(static_cast<std::size_t>(count));
    offset += static_cast<std::uint64_t>(count);
  }
}

void File::write(std::initializer_list<Bytes> parts) {
  for (Bytes part : parts) {
    while (!part.empty()) {
      const ssize_t count = ::write(descriptor_, part.data(), part.size());
      if (count < 0 && errno != EINTR) fail();
      if (count > 0) part = part.subspan(static_cast<std::size_t>(count));
    }
  }
}

void File::truncate(std::uint64_t size) {
  const auto end = static_cast<off_t>(size);
  if (ftruncate(descriptor_, end) == 0 ? lseek(descriptor_, end, SEEK_SET) != end : errno != EINVAL)
    fail();
}

void File::sync() {
  if (fdatasync(descriptor_) != 0 && errno != EINVAL) fail();  // a pipe has nothing to sync
}

}  // namespace gannet::mcap
