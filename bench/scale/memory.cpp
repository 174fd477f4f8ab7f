#include "bench/scale/memory.hpp"

#include <sys/stat.h>

#include <filesystem>
#include <fstream>
#include <map>
#include <sstream>
#include <stdexcept>
#include <string>

namespace gannet::bench {
namespace {

using SharedFiles = std::map<ino_t, double>;  // the kilobytes of each

double kilobytes_in(const std::string& file, const std::string& field) {
  std::ifstream in(file);
  for (std::string word; in >> word && word != field;) {
  }
  double kilobytes = 0;
  if (!(in >> kilobytes)) throw std::runtime_error(file + " has no " + field);
  return kilobytes;
}

// A file that is only mapped cannot be examined without privileges, and counts as full.
void add_shared_files(const std::string& process, SharedFiles& files) {
  for (const auto& entry : std::filesystem::directory_iterator(process + "/fd")) {
    std::error_code closed;
    struct stat status{};
    if (std::filesystem::read_symlink(entry, closed).string().starts_with("/memfd:") &&
        stat(entry.path().c_str(), &status) == 0) {
      files[status.st_ino] = static_cast<double>(status.st_blocks) / 2;
    }
  }
  std::ifstream maps(process + "/maps");
  for (std::string line; std::getline(maps, line);) {
    if (line.find("/memfd:") == std::string::npos) continue;
    std::istringstream in(line);
    std::size_t begin = 0;
    std::size_t end = 0;
    char dash = 0;
    std::string skipped;
    ino_t inode = 0;
    in >> std::hex >> begin >> dash >> end >> skipped >> skipped >> skipped >> std::dec >> inode;
    files.try_emplace(inode, static_cast<double>(end - begin) / 1024);
  }
}

}  // namespace

double megabytes_of(std::span<const pid_t> processes) {
  double kilobytes = 0;
  SharedFiles files;
  for (const pid_t id : processes) {
    const std::string process = "/proc/" + std::to_string(id);
    kilobytes += kilobytes_in(process + "/smaps_rollup", "Pss_Anon:") +
                 kilobytes_in(process + "/smaps_rollup", "Pss_File:") +
                 kilobytes_in(process + "/status", "VmPTE:");
    add_shared_files(process, files);
  }
  for (const auto& [inode, size] : files) kilobytes += size;
  return kilobytes / 1024;
}

}  // namespace gannet::bench
