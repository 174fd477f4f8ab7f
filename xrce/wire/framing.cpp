#include "xrce/wire/framing.hpp"

#include "xrce/wire/message.hpp"

namespace gannet::xrce {
namespace {

constexpr std::byte begin_flag{0x7e};
constexpr std::byte escape_flag{0x7d};
constexpr std::byte xor_flag{0x20};
constexpr std::size_t frame_header_size = 4;

std::size_t little_endian_at(const std::byte* bytes) {
  return std::to_integer<std::size_t>(bytes[0]) | std::to_integer<std::size_t>(bytes[1]) << 8;
}

// Four bits at a time: the table is 32 bytes of a microcontroller's flash.
template <unsigned Polynomial>
unsigned update_crc(unsigned crc, Bytes bytes) {
  static constexpr auto table = [] {
    std::array<std::uint16_t, 16> entries{};
    for (unsigned index = 0; index < entries.size(); ++index) {
      unsigned value = index;
      for (int bit = 0; bit < 4; ++bit) value = value >> 1 ^ ((value & 1) != 0 ? Polynomial : 0);
      entries[index] = static_cast<std::uint16_t>(value);
    }
    return entries;
  }();
  for (const std::byte byte : bytes) {
    crc ^= std::to_integer<unsigned>(byte);
    crc = crc >> 4 ^ table[crc & 0xf];
    crc = crc >> 4 ^ table[crc & 0xf];
  }
  return crc;
}

std::array<std::byte, frame_header_size> frame_header(const Frame& frame) {
  const auto length = little_endian_bytes(frame.payload.size());
  return {std::byte{frame.source}, std::byte{frame.destination}, length[0], length[1]};
}

}  // namespace

std::uint16_t frame_check(const Frame& frame) {
  if (frame.dialect == Dialect::eprosima) {
    return static_cast<std::uint16_t>(update_crc<0xa001>(0, frame.payload));
  }
  const unsigned of_header = update_crc<0x8408>(0xffff, frame_header(frame));
  return static_cast<std::uint16_t>(~update_crc<0x8408>(of_header, frame.payload));
}

FrameEncoder::FrameEncoder(const Frame& frame)
    : payload_(frame.payload),
      header_(frame_header(frame)),
      check_(little_endian_bytes(frame_check(frame))) {}

Bytes FrameEncoder::next(std::span<std::byte> buffer) {
  std::size_t size = 0;
  if (position_ == 0) {
    buffer[size++] = begin_flag;
    ++position_;
  }
  const std::size_t check_at = header_.size() + payload_.size();
  for (; position_ <= check_at + check_.size() && size + 2 <= buffer.size(); ++position_) {
    const std::size_t index = position_ - 1;
    std::byte byte = index < header_.size() ? header_[index]
                     : index < check_at     ? payload_[index - header_.size()]
                                            : check_[index - check_at];
    if (byte == begin_flag || byte == escape_flag) {
      buffer[size++] = escape_flag;
      byte ^= xor_flag;
    }
    buffer[size++] = byte;
  }
  return buffer.first(size);
}

std::optional<Frame> FrameDecoder::next(Bytes& input) {
  while (!input.empty()) {
    const std::byte byte = input.front();
    input = input.subspan(1);
    if (byte == begin_flag) {
      inside_ = true;
      escaped_ = false;
      count_ = 0;
    } else if (byte == escape_flag) {
      escaped_ = true;
    } else if (inside_) {
      const std::byte plain = escaped_ ? byte ^ xor_flag : byte;
      escaped_ = false;
      if (auto frame = push(plain)) return frame;
    }
  }
  return std::nullopt;
}

std::optional<Frame> FrameDecoder::push(std::byte byte) {
  const std::size_t index = count_++;
  if (index < frame_header_size) {
    envelope_[index] = byte;
    return std::nullopt;
  }
  const std::size_t length = little_endian_at(&envelope_[2]);
  if (length > buffer_.size()) {
    inside_ = false;
  } else if (index < frame_header_size + length) {
    buffer_[index - frame_header_size] = byte;
  } else {
    envelope_[index - length] = byte;
    if (count_ - length == envelope_.size()) return verify();
  }
  return std::nullopt;
}

std::optional<Frame> FrameDecoder::verify() {
  inside_ = false;
  Frame frame{std::to_integer<std::uint8_t>(envelope_[0]),
              std::to_integer<std::uint8_t>(envelope_[1]), dialect_,
              buffer_.first(little_endian_at(&envelope_[2]))};
  const std::size_t check = little_endian_at(&envelope_[frame_header_size]);
  // eProsima's check of nothing is 0, which a line that is held low would pass.
  if (frame.payload.empty()) return std::nullopt;
  if (frame_check(frame) == check) return frame;
  // Accepting either check at all times would let twice as many damaged frames through, so the
  // line changes dialect only outside a session's streams.
  const auto message = parse_message(frame.payload);
  if (!message || message->header.stream != no_stream) return std::nullopt;
  frame.dialect = dialect_ == Dialect::standard ? Dialect::eprosima : Dialect::standard;
  if (frame_check(frame) != check) return std::nullopt;
  dialect_ = frame.dialect;
  return frame;
}

std::optional<Bytes> next_enveloped(Bytes& input) {
  if (input.size() < 2 || input.size() - 2 < little_endian_at(input.data())) return std::nullopt;
  const Bytes message = input.subspan(2, little_endian_at(input.data()));
  input = input.subspan(2 + message.size());
  return message;
}

}  // namespace gannet::xrce
