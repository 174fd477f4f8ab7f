#include "security/identity/refusal.hpp"

#include <array>
#include <cstdio>
#include <ctime>

namespace gannet::security {

std::string in_quotes(std::string_view text) {
  constexpr std::size_t longest = 256;
  std::string result = "'";
  for (const char letter : text.substr(0, longest)) {
    if (letter >= ' ' && letter <= '~') {
      result += letter;
    } else {
      std::array<char, 5> escape{};
      std::snprintf(escape.data(), escape.size(), "\\x%02x", static_cast<unsigned char>(letter));
      result += escape.data();
    }
  }
  return result + (text.size() > longest ? "...'" : "'");
}

std::string date_text(WallTime time) {
  const std::time_t seconds = time.time_since_epoch().count();
  std::tm parts{};
  gmtime_r(&seconds, &parts);
  std::array<char, 40> text{};
  return {text.data(), std::strftime(text.data(), text.size(), "%FT%TZ", &parts)};
}

}  // namespace gannet::security
