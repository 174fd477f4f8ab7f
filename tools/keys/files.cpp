#include "tools/keys/files.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

namespace gannet::keys {
namespace {

[[noreturn]] void fail_at(const Path& path, const char* verb) {
  const int error = errno;
  throw std::system_error(error, std::generic_category(),
                          std::string("cannot ") + verb + ' ' + path.string());
}

// `install` gives a finished draft its name.
void write_by_draft(const Path& path, std::string_view text, unsigned mode,
                    int (*install)(const char*, const char*)) {
  struct Draft {
    ~Draft() { unlink(path.c_str()); }
    Path path;
  } const draft{path.parent_path() / ('.' + path.filename().string() + ".new")};
  unlink(draft.path.c_str());  // of a run that was killed
  const OpenFile file(draft.path, O_WRONLY | O_CREAT | O_EXCL, mode);
  file.write(text);
  file.sync();
  if (install(draft.path.c_str(), path.c_str()) != 0) fail_at(path, "write");
  OpenFile(path.parent_path(), O_RDONLY).sync();
}

}  // namespace

OpenFile::OpenFile(const Path& path, int flags, unsigned mode)
    : path_(path), descriptor_(open(path.c_str(), flags | O_CLOEXEC, mode)) {
  if (descriptor_ < 0) fail_at(path_, "open");
}

OpenFile::~OpenFile() { close(descriptor_); }

void OpenFile::lock() const {
  if (flock(descriptor_, LOCK_EX) != 0) fail_at(path_, "lock");
}

void OpenFile::write(std::string_view text) const {
  while (!text.empty()) {
    const ssize_t size = ::write(descriptor_, text.data(), text.size());
    if (size < 0) fail_at(path_, "write");
    text.remove_prefix(static_cast<std::size_t>(size));
  }
}

void OpenFile::sync() const {
  if (fsync(descriptor_) != 0 && errno != EINVAL) fail_at(path_, "write");
}

void replace_file(const Path& path, std::string_view text) {
  write_by_draft(path, text, 0644, ::rename);
}

void create_private_file(const Path& path, std::string_view text) {
  write_by_draft(path, text, 0600, ::link);
}

}  // namespace gannet::keys
