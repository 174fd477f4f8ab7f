#include "core/base/guid.hpp"

#include <string_view>

namespace gannet::detail {

std::string to_string(const Guid& guid) {
  constexpr std::string_view digits = "0123456789abcdef";
  std::string text;
  const auto append = [&](std::uint32_t byte) { text += {digits[byte >> 4], digits[byte & 15]}; };
  for (std::size_t index = 0; index < guid.prefix.size(); ++index) {
    append(guid.prefix[index]);
    if (index % 4 == 3) text += ':';
  }
  for (const int shift : {24, 16, 8, 0}) {
    append(static_cast<std::uint32_t>(guid.entity) >> shift & 0xff);
  }
  return text;
}

}  // namespace gannet::detail
