// A folder of files that goes when the test ends.
#pragma once

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <string>
#include <system_error>

namespace gannet::testing {

class Scratch {
 public:
  Scratch() : root_(std::filesystem::temp_directory_path() / "gannet idl XXXXXX") {
    if (!::mkdtemp(root_.data())) throw std::system_error(errno, std::generic_category(), root_);
  }
  ~Scratch() {
    std::error_code ignored;
    std::filesystem::remove_all(root_, ignored);
  }
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;

  std::string path(const std::string& name = {}) const { return root_ + "/" + name; }
  bool has(const std::string& name) const { return std::filesystem::exists(path(name)); }

  std::string write(const std::string& name, const std::string& bytes) const {
    std::filesystem::create_directories(std::filesystem::path(path(name)).parent_path());
    std::ofstream(path(name), std::ios::binary) << bytes;
    return path(name);
  }

 private:
  std::string root_;
};

}  // namespace gannet::testing
