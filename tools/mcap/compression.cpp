#include "tools/mcap/compression.hpp"

#include <libdeflate.h>
#include <lz4frame.h>
#include <zstd.h>

#include <new>

namespace gannet::mcap {
namespace {

constexpr int fast_zstd_level = 1;

// False if the bytes are no frames, or do not give exactly that much.
bool decompress_lz4(Bytes packed, std::span<std::byte> records) {
  LZ4F_dctx* created = nullptr;
  if (LZ4F_isError(LZ4F_createDecompressionContext(&created, LZ4F_VERSION))) throw std::bad_alloc();
  const std::shared_ptr<LZ4F_dctx> context(created, LZ4F_freeDecompressionContext);
  const LZ4F_decompressOptions_t options{.stableDst = 1};
  while (!packed.empty()) {
    std::size_t made = records.size();
    std::size_t used = packed.size();
    if (LZ4F_isError(
            LZ4F_decompress(created, records.data(), &made, packed.data(), &used, &options)) ||
        made + used == 0) {
      return false;
    }
    records = records.subspan(made);
    packed = packed.subspan(used);
  }
  return records.empty();
}

}  // namespace

std::string_view name_of(Compression compression) noexcept {
  if (compression == Compression::none) return "";
  return compression == Compression::lz4 ? "lz4" : "zstd";
}

std::uint32_t checksum(Bytes bytes, std::uint32_t before) noexcept {
  if (bytes.empty()) return before;  // the library starts anew at a null pointer
  return libdeflate_crc32(before, bytes.data(), bytes.size());
}

std::span<std::byte> Buffer::room(std::size_t size) {
  if (bytes_ == nullptr || size > capacity_) {
    bytes_.reset();
    capacity_ = size + size / 8;
    bytes_ = std::make_unique_for_overwrite<std::byte[]>(capacity_);
  }
  return {bytes_.get(), size};
}

Compressor::Compressor(Compression compression)
    : compression_(compression), context_(ZSTD_createCCtx(), ZSTD_freeCCtx) {
  if (context_ == nullptr) throw std::bad_alloc();
}

Bytes Compressor::pack(Bytes records) {
  std::span<std::byte> room;
  std::size_t size = SIZE_MAX;  // the errors of both libraries are sizes that large
  if (compression_ == Compression::zstd) {
    room = buffer_.room(ZSTD_compressBound(records.size()));
    size = ZSTD_compressCCtx(context_.get(), room.data(), room.size(), records.data(),
                             records.size(), fast_zstd_level);
  } else if (compression_ == Compression::lz4) {
    room = buffer_.room(LZ4F_compressFrameBound(records.size(), nullptr));
    size = LZ4F_compressFrame(room.data(), room.size(), records.data(), records.size(), nullptr);
  }
  return size < records.size() ? room.first(size) : records;
}

// Video and a sensor's noise do not, and to try all of them takes longer than to write them.
bool Compressor::may_shrink(Bytes records) {
  constexpr std::size_t probes = 8;
  constexpr std::size_t probe_size = std::size_t{32} << 10;
  const std::size_t stride = records.size() / probes;
  if (stride < 4 * probe_size) return true;
  for (std::size_t probe = 0; probe < probes; ++probe) {
    if (pack(records.subspan(probe * stride, probe_size)).size() < probe_size) return true;
  }
  return false;
}

Compressor::Result Compressor::compress(Bytes records) {
  const Bytes packed = may_shrink(records) ? pack(records) : records;
  return {packed.size() < records.size() ? compression_ : Compression::none, packed};
}

void decompress(std::string_view compression, Bytes packed, std::span<std::byte> records) {
  bool whole = false;
  if (compression == name_of(Compression::zstd)) {
    whole = ZSTD_decompress(records.data(), records.size(), packed.data(), packed.size()) ==
            records.size();
  } else if (compression == name_of(Compression::lz4)) {
    whole = decompress_lz4(packed, records);
  } else {
    throw FormatError("its compression '" + std::string(compression.substr(0, 32)) +
                      "' is neither zstd nor lz4");
  }
  if (!whole) throw FormatError("it cannot be decompressed");
}

}  // namespace gannet::mcap
