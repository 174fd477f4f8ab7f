// What is done to a chunk's records on their way to the file and back.
#pragma once

#include <memory>

#include "tools/mcap/records.hpp"

struct ZSTD_CCtx_s;

namespace gannet::mcap {

enum class Compression : std::uint8_t { none, lz4, zstd };

// As a chunk's record spells it.
std::string_view name_of(Compression compression) noexcept;
// The CRC-32 of the bytes, continued from that of those before them.
std::uint32_t checksum(Bytes bytes, std::uint32_t before = 0) noexcept;

// Memory that is reused, and never cleared: pages that nothing fills cost nothing.
class Buffer {
 public:
  // What it held is lost.
  std::span<std::byte> room(std::size_t size);

 private:
  std::unique_ptr<std::byte[]> bytes_;
  std::size_t capacity_ = 0;
};

class Compressor {
 public:
  explicit Compressor(Compression compression);

  struct Result {
    Compression compression;
    Bytes bytes;
  };
  // Gives the records themselves if they do not shrink. The result lasts until the next call.
  Result compress(Bytes records);

 private:
  Bytes pack(Bytes records);
  bool may_shrink(Bytes records);

  const Compression compression_;
  const std::shared_ptr<ZSTD_CCtx_s> context_;
  Buffer buffer_;
};

// Fills all of `records`, or throws FormatError.
void decompress(std::string_view compression, Bytes packed, std::span<std::byte> records);

}  // namespace gannet::mcap
