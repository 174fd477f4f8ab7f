#include "xrce/wire/cdr.hpp"

#include <cstring>

namespace gannet::xrce {
namespace {

void copy_scalars(void* to, const void* from, std::size_t size, std::size_t count, bool native) {
  if (native || size == 1) {
    std::memcpy(to, from, size * count);
    return;
  }
  // Sizes are powers of two, so this reverses each value.
  for (std::size_t index = 0; index < size * count; ++index) {
    static_cast<std::byte*>(to)[index] = static_cast<const std::byte*>(from)[index ^ (size - 1)];
  }
}

}  // namespace

std::byte* Encoder::advance(std::size_t size) {
  position_ += size;
  return size != 0 && fits() ? buffer_.data() + (position_ - size) : nullptr;
}

void Encoder::align(std::size_t size) {
  const std::size_t count = padding(size);
  if (std::byte* room = advance(count)) std::memset(room, 0, count);
}

void Encoder::bytes(Bytes bytes) { scalars(bytes.data(), 1, bytes.size()); }

void Encoder::scalars(const void* values, std::size_t size, std::size_t count) {
  if (count == 0) return;
  align(size);
  if (std::byte* room = advance(size * count)) {
    copy_scalars(room, values, size, count, encoding_.native());
  }
}

void Encoder::field(std::string_view text) {
  field(static_cast<std::uint32_t>(text.size() + 1));
  scalars(text.data(), 1, text.size());
  field('\0');
}

void Encoder::field(Bytes sequence) {
  field(static_cast<std::uint32_t>(sequence.size()));
  bytes(sequence);
}

std::size_t Encoder::placeholder() {
  field(std::uint32_t{0});
  return position_ - 4;
}

void Encoder::fill(std::size_t placeholder, std::uint32_t value) {
  if (fits()) copy_scalars(buffer_.data() + placeholder, &value, 4, 1, encoding_.native());
}

Bytes Decoder::bytes(std::size_t size) {
  if (size > remaining()) fail();
  if (!ok_) return {};
  position_ += size;
  return {input_ + (position_ - size), size};
}

void Decoder::scalars(void* values, std::size_t size, std::size_t count) {
  if (count == 0) return;
  align(size);
  const Bytes source = bytes(size * count);
  if (source.empty()) {
    std::memset(values, 0, size * count);
  } else {
    copy_scalars(values, source.data(), size, count, encoding_.native());
  }
}

void Decoder::field(bool& value) {
  const auto byte = read<std::uint8_t>();
  if (byte > 1) fail();
  value = byte == 1;
}

void Decoder::field(std::string_view& text) {
  const auto characters = read<Bytes>();
  text = {};
  if (characters.empty()) return;
  if (characters.back() != std::byte{0}) return fail();
  text = {reinterpret_cast<const char*>(characters.data()), characters.size() - 1};
}

std::size_t Decoder::enter(std::size_t size) {
  const std::size_t outer_end = end_;
  if (size > remaining()) fail();
  if (ok_) end_ = position_ + size;
  return outer_end;
}

void Decoder::leave(std::size_t outer_end) {
  rest();
  end_ = outer_end;
}

}  // namespace gannet::xrce
