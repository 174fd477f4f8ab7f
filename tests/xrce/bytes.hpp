// Messages written out by hand, so that tests do not check the codec against itself.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "xrce/wire/cdr.hpp"

namespace gannet::xrce::test {

using Buffer = std::vector<std::byte>;

// Pairs of hexadecimal digits, and text between backquotes. Spaces elsewhere mean nothing.
inline Buffer hex(std::string_view text) {
  Buffer bytes;
  for (std::size_t index = 0; index < text.size(); ++index) {
    if (text[index] == '`') {
      while (text[++index] != '`') bytes.push_back(static_cast<std::byte>(text[index]));
    } else if (text[index] != ' ') {
      bytes.push_back(
          static_cast<std::byte>(std::stoi(std::string(text.substr(index++, 2)), nullptr, 16)));
    }
  }
  return bytes;
}

inline Buffer operator+(Buffer left, const Buffer& right) {
  left.insert(left.end(), right.begin(), right.end());
  return left;
}

inline Buffer copy(Bytes bytes) { return {bytes.begin(), bytes.end()}; }

inline Buffer little(std::size_t value, std::size_t size) {
  Buffer bytes;
  for (std::size_t index = 0; index < size; ++index) {
    bytes.push_back(static_cast<std::byte>(value >> 8 * index));
  }
  return bytes;
}

inline Buffer padded(Buffer bytes, std::size_t alignment = 4) {
  bytes.resize((bytes.size() + alignment - 1) / alignment * alignment);
  return bytes;
}

inline Buffer cdr_string(std::string_view text) {
  return little(text.size() + 1, 4) + copy(std::as_bytes(std::span(text))) + hex("00");
}

// `id_and_flags` in hexadecimal.
inline Buffer submessage(std::string_view id_and_flags, const Buffer& payload) {
  return hex(id_and_flags) + little(payload.size(), 2) + payload;
}

}  // namespace gannet::xrce::test
