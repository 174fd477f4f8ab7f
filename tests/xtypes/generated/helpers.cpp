#include "tests/xtypes/generated/helpers.hpp"

#include <cstdlib>

namespace {
thread_local std::size_t allocation_count = 0;
}

// Not inlined, or the compiler would see `free` take what `new` gave.
[[gnu::noinline]] void* operator new(std::size_t size, const std::nothrow_t&) noexcept {
  ++allocation_count;
  return std::malloc(size);
}
[[gnu::noinline]] void* operator new(std::size_t size) {
  if (void* memory = operator new(size, std::nothrow)) return memory;
  throw std::bad_alloc();
}
[[gnu::noinline]] void operator delete(void* memory) noexcept { std::free(memory); }
[[gnu::noinline]] void operator delete(void* memory, std::size_t) noexcept { std::free(memory); }

namespace gannet::xtypes::testing {

constexpr std::string_view hex_digits = "0123456789abcdef";

std::size_t allocations() noexcept { return allocation_count; }

std::string hex(std::span<const std::byte> bytes) {
  std::string text;
  for (const std::byte byte : bytes) {
    text +=
        {hex_digits[std::to_integer<int>(byte) / 16], hex_digits[std::to_integer<int>(byte) % 16]};
  }
  return text;
}

Bytes unhex(std::string_view text) {
  Bytes bytes;
  for (std::size_t i = 0; (i = text.find_first_not_of(' ', i)) != std::string_view::npos; i += 2) {
    bytes.push_back(
        static_cast<std::byte>(16 * hex_digits.find(text[i]) + hex_digits.find(text.at(i + 1))));
  }
  return bytes;
}

std::optional<Encoded> try_encode(const GeneratedSupport& support, const void* sample,
                                  Representation representation, std::endian order) {
  Bytes buffer(support.size_bound(sample, representation), std::byte{0xaa});
  const bool native = order == std::endian::native;
  const auto size = native ? support.serialize(sample, representation, buffer)
                           : support.encode(sample, representation, order, buffer);
  if (!size) return std::nullopt;
  // A copy of the exact size, so that AddressSanitizer sees any read beyond it.
  return Encoded{{buffer.begin(), buffer.begin() + static_cast<std::ptrdiff_t>(*size)},
                 static_cast<Encapsulation>(
                     static_cast<int>(support.encapsulation(representation)) ^ (native ? 0 : 1))};
}

}  // namespace gannet::xtypes::testing
