#include "tests/fuzz/support/fuzzer.hpp"

#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <fstream>

#include "tests/support/isolation.hpp"

namespace gannet::fuzz {
namespace {

std::size_t opened = 0;

// Gives libFuzzer's flag for them.
std::string write_seeds(const std::string& folder) {
  std::filesystem::create_directories(folder);
  std::ofstream list(folder + ".list");
  std::size_t count = 0;
  for (const std::string& seed : make_seeds()) {
    const std::string path = folder + '/' + std::to_string(count);
    require(!(std::ofstream(path) << seed).fail(), path);
    list << (count++ == 0 ? "" : ",") << path;
  }
  return "-seed_inputs=@" + folder + ".list";
}

}  // namespace

void require(bool holds, std::string_view detail, std::source_location place) {
  if (holds) return;
  std::fprintf(stderr, "%s:%u: a property does not hold. %s\n", place.file_name(), place.line(),
               std::string(detail).c_str());
  std::abort();
}

void touch(std::span<const std::byte> bytes) {
  [[maybe_unused]] const volatile auto zeros = std::ranges::count(bytes, std::byte{0});
}

std::size_t files_opened() { return opened; }

}  // namespace gannet::fuzz

// NOLINTBEGIN(bugprone-reserved-identifier): the linker's --wrap gives these names.
extern "C" std::FILE* __real_fopen(const char* path, const char* mode);

extern "C" std::FILE* __wrap_fopen(const char* path, const char* mode) {
  if (mode[0] != 'r') return __real_fopen(path, mode);
  ++gannet::fuzz::opened;
  const std::string_view name = path;
  if (name.starts_with(GANNET_TEST_IDL) && name.find("..") == std::string_view::npos) {
    return __real_fopen(path, mode);
  }
  errno = EACCES;
  return nullptr;
}
// NOLINTEND(bugprone-reserved-identifier)

// libFuzzer has started no thread yet, and has not read its flags.
extern "C" int LLVMFuzzerInitialize(const int* count, char*** arguments) {
  gannet::testing::isolate_network();
  static std::string flag;
  for (char*& argument : std::span(*arguments, *count)) {
    constexpr std::string_view prefix = "--seeds=";
    if (!std::string_view(argument).starts_with(prefix)) continue;
    flag = gannet::fuzz::write_seeds(argument + prefix.size());
    argument = flag.data();
  }
  return 0;
}
