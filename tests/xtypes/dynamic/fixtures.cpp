#include "tests/xtypes/dynamic/fixtures.hpp"

#include <cstdlib>
#include <fstream>
#include <random>

#include "tests/support/allocations.hpp"
#include "tests/support/process.hpp"
#include "xtypes/model/unicode.hpp"

namespace gannet::xtypes {

DynamicType last_type(const std::string& idl) {
  const auto library = parse_idl(idl);
  return library->share(*library->declarations().back().type);
}

const TypeLibrary& kinds_library() {
  static const auto library = parse_idl_file(KINDS_IDL);
  return *library;
}

const std::vector<DynamicType>& kinds_of_topic() {
  static const auto types = [] {
    std::vector<DynamicType> found;
    for (const Declaration& declaration : kinds_library().declarations()) {
      if (declaration.type && is_aggregate(declaration.type->kind)) {
        found.emplace_back(kinds_library().share(*declaration.type));
      }
    }
    return found;
  }();
  return types;
}

std::vector<std::byte> from_hex(std::string_view digits) {
  std::string packed(digits);
  std::erase(packed, ' ');
  std::vector<std::byte> bytes;
  for (std::size_t i = 0; i < packed.size(); i += 2) {
    bytes.push_back(static_cast<std::byte>(std::stoi(packed.substr(i, 2), nullptr, 16)));
  }
  return bytes;
}

std::vector<std::byte> damaged(std::vector<std::byte> bytes, unsigned seed) {
  std::minstd_rand random(seed + 1);
  random.discard(2);
  if (bytes.empty()) return bytes;
  if (seed % 4 == 0) return {bytes.data(), bytes.data() + random() % bytes.size()};
  for (unsigned i = 0; i < seed % 4; ++i) {
    constexpr std::array values{0, 1, 2, 0x7f, 0xff};
    const auto value = random() % 2 == 0 ? values[random() % values.size()] : random();
    bytes[random() % bytes.size()] = static_cast<std::byte>(value);
  }
  return bytes;
}

std::string utf16_with_mark(std::string_view text) {
  std::string bytes = "\xff\xfe";
  for (const char16_t unit : to_utf16(text)) {
    if (unit == u'\n') bytes += {'\r', '\0'};
    bytes += {static_cast<char>(unit), static_cast<char>(unit >> 8)};
  }
  return bytes;
}

std::string error_of(const std::function<void()>& action) {
  try {
    action();
  } catch (const std::runtime_error& error) {
    return error.what();
  }
  return "(nothing was thrown)";
}

::testing::AssertionResult mentions(const std::string& text, std::string_view part) {
  if (text.find(part) != std::string::npos) return ::testing::AssertionSuccess();
  return ::testing::AssertionFailure() << '"' << text << "\" lacks \"" << part << '"';
}

std::size_t allocations_during(const std::function<void()>& action) {
  const std::size_t before = testing::allocations();
  action();
  return testing::allocations() - before;
}

ScratchFolder::ScratchFolder() : path(::testing::TempDir() + "gannet-types-XXXXXX") {
  if (!mkdtemp(path.data())) throw std::runtime_error("cannot make " + path);
}

ScratchFolder::~ScratchFolder() { testing::run({"rm", "-r", path}); }

std::string ScratchFolder::write(const std::string& name, std::string_view content) const {
  std::ofstream(path + '/' + name) << content;
  return path + '/' + name;
}

}  // namespace gannet::xtypes
