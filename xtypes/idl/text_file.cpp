#include "xtypes/idl/text_file.hpp"

#include <uniconv.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <memory>
#include <system_error>

#include "xtypes/model/type.hpp"

namespace gannet::xtypes {
namespace {

// What the first bytes declare: a byte order mark, or the zeros of an ASCII character (RFC 4627).
// A dot stands for any byte.
const char* encoding_of(std::string_view bytes) {
  using namespace std::string_view_literals;
  static constexpr auto signatures =
      std::to_array<std::pair<std::string_view, const char*>>({{"..\0\0"sv, "UTF-32LE"},
                                                               {"\0\0"sv, "UTF-32BE"},
                                                               {"\xff\xfe", "UTF-16LE"},
                                                               {".\0"sv, "UTF-16LE"},
                                                               {"\xfe\xff", "UTF-16BE"},
                                                               {"\0"sv, "UTF-16BE"}});
  for (const auto& [signature, encoding] : signatures) {
    const auto fits = [](char wanted, char byte) { return wanted == '.' || wanted == byte; };
    if (std::ranges::equal(signature, bytes.substr(0, signature.size()), fits)) return encoding;
  }
  return nullptr;
}

}  // namespace

bool has_windows_letters(std::string_view text) {
  const auto is_control = [](char lead, char next) {
    return lead == '\xc2' && (next & 0xe0) == 0x80;
  };
  return std::ranges::adjacent_find(text, is_control) != text.end();
}

bool is_wide_text(std::string_view first_bytes) { return encoding_of(first_bytes) != nullptr; }

std::string decode_text(std::string_view bytes, const std::string& path) {
  const char* const wide = encoding_of(bytes);
  std::size_t size = 0;
  const std::unique_ptr<std::uint8_t, void (*)(void*)> decoded(
      u8_conv_from_encoding(wide != nullptr ? wide : "autodetect_utf8", iconveh_error, bytes.data(),
                            bytes.size(), nullptr, nullptr, &size),
      std::free);
  if (decoded == nullptr && !bytes.empty()) {
    throw TypeError(path + ": error: it begins as " + (wide != nullptr ? wide : "UTF-8") +
                    " text, but is not: " + std::generic_category().message(errno));
  }
  std::string_view rest(reinterpret_cast<const char*>(decoded.get()), size);
  while (rest.starts_with("\xef\xbb\xbf")) rest.remove_prefix(3);
  // DOS editors end a file with Ctrl-Z.
  if (rest.ends_with('\x1a')) rest.remove_suffix(1);
  std::string text;
  text.reserve(rest.size());
  std::size_t line = 1;
  for (std::size_t i = 0; i < rest.size(); ++i) {
    if (rest[i] == '\0') {
      throw TypeError(path + ":" + std::to_string(line) + ": error: a NUL byte: this is not text");
    }
    if (rest.substr(i, 2) == "\r\n") continue;
    text += rest[i] == '\r' ? '\n' : rest[i];
    if (text.back() == '\n') ++line;
  }
  return text;
}

std::string read_text_file(const std::string& path) {
  const auto failure = [&] {
    return TypeError(path + ": error: cannot read: " + std::generic_category().message(errno));
  };
  const auto close = [](std::FILE* file) { std::fclose(file); };
  const std::unique_ptr<std::FILE, decltype(close)> file(std::fopen(path.c_str(), "rbe"));
  if (!file) throw failure();
  std::string bytes;
  std::array<char, 16384> block{};
  while (!std::feof(file.get())) {
    bytes.append(block.data(), std::fread(block.data(), 1, block.size(), file.get()));
    if (std::ferror(file.get())) throw failure();
    if (bytes.size() > max_text_file_size) {
      throw TypeError(path + ": error: the file is larger than the limit of 64 MiB");
    }
  }
  return decode_text(bytes, path);
}

}  // namespace gannet::xtypes
