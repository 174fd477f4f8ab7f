// What the tests of types at run time share.
#pragma once

#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <functional>

#include "xtypes/dynamic/dynamic_codec.hpp"
#include "xtypes/dynamic/random_sample.hpp"
#include "xtypes/idl/idl.hpp"
#include "xtypes/representation/data_text.hpp"

namespace gannet::xtypes {

inline constexpr std::array both_xcdr{Representation::xcdr1, Representation::xcdr2};

// The last type that the text declares.
DynamicType last_type(const std::string& idl);
// Types of every kind, and those of them that can be a topic's.
const TypeLibrary& kinds_library();
const std::vector<DynamicType>& kinds_of_topic();

// Blanks are skipped.
std::vector<std::byte> from_hex(std::string_view digits);
// Changes a few bytes, or cuts the end off.
std::vector<std::byte> damaged(std::vector<std::byte> bytes, unsigned seed);
std::string utf16_with_mark(std::string_view text);

// The text of what `action` throws.
std::string error_of(const std::function<void()>& action);
::testing::AssertionResult mentions(const std::string& text, std::string_view part);
// How many allocations there are during `action`.
std::size_t allocations_during(const std::function<void()>& action);

// A folder that goes with all that is in it.
class ScratchFolder {
 public:
  ScratchFolder();
  ~ScratchFolder();
  ScratchFolder(const ScratchFolder&) = delete;
  ScratchFolder& operator=(const ScratchFolder&) = delete;

  // Gives the file's path.
  std::string write(const std::string& name, std::string_view content) const;
  std::string path;
};

}  // namespace gannet::xtypes
