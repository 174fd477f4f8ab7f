// A keystore's files. Each appears whole or not at all, also after a power cut, since running
// participants read them. All that fails throws std::system_error with the path.
#pragma once

#include <filesystem>
#include <string_view>

namespace gannet::keys {

using Path = std::filesystem::path;

class OpenFile {
 public:
  OpenFile(const Path& path, int flags, unsigned mode = 0);
  OpenFile(const OpenFile&) = delete;
  OpenFile& operator=(const OpenFile&) = delete;
  ~OpenFile();

  // Waits until no other process holds it, and holds it until this object goes.
  void lock() const;
  void write(std::string_view text) const;
  void sync() const;

 private:
  Path path_;
  int descriptor_;
};

// The caller holds the keystore's lock.
void replace_file(const Path& path, std::string_view text);
// With mode 0600. Fails if the path exists.
void create_private_file(const Path& path, std::string_view text);

}  // namespace gannet::keys
