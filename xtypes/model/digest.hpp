// MD5, from which the standards derive member ids, key hashes, type identifiers and object ids.
#pragma once

#include <array>
#include <cstddef>
#include <span>

namespace gannet::xtypes {

std::array<std::byte, 16> md5(std::span<const std::byte> bytes) noexcept;

}  // namespace gannet::xtypes
