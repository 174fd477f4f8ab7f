// Messages on a stream of bytes: serial frames (XRCE annex C) and TCP's envelope (11.3.3).
#pragma once

#include <array>
#include <optional>

#include "xrce/wire/cdr.hpp"

namespace gannet::xrce {

struct Frame {
  std::uint8_t source = 0;
  std::uint8_t destination = 0;
  // The standard checks the whole frame with RFC 1662's CRC; eProsima checks the payload alone,
  // with CRC-16/ARC.
  Dialect dialect = Dialect::standard;
  Bytes payload;
};

std::uint16_t frame_check(const Frame& frame);

// Gives out a frame a piece at a time, so that no buffer need hold all of it.
class FrameEncoder {
 public:
  explicit FrameEncoder(const Frame& frame);
  // Fills `buffer`, of two bytes or more, as far as it can. Empty once the frame is complete.
  Bytes next(std::span<std::byte> buffer);

 private:
  Bytes payload_;
  std::array<std::byte, 4> header_;
  std::array<std::byte, 2> check_;
  std::size_t position_ = 0;  // 0 is the flag
};

// Drops noise, damaged frames and frames too large for its buffer, and finds the next good one.
class FrameDecoder {
 public:
  explicit FrameDecoder(std::span<std::byte> buffer) : buffer_(buffer) {}

  // Uses up `input` as far as the end of a frame, whose payload lasts until the next call.
  std::optional<Frame> next(Bytes& input);
  void reset() { inside_ = false; }

 private:
  std::optional<Frame> push(std::byte byte);
  std::optional<Frame> verify();

  std::span<std::byte> buffer_;
  std::array<std::byte, 6> envelope_{};  // the header, then the check
  std::size_t count_ = 0;
  bool inside_ = false;
  bool escaped_ = false;
  Dialect dialect_ = Dialect::standard;  // of the last good frame
};

constexpr std::array<std::byte, 2> little_endian_bytes(std::size_t value) {
  return {static_cast<std::byte>(value), static_cast<std::byte>(value >> 8)};
}

// The first whole message of a TCP stream, which it takes off `input`.
std::optional<Bytes> next_enveloped(Bytes& input);

}  // namespace gannet::xrce
