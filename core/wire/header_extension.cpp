#include "core/wire/header_extension.hpp"

#include <algorithm>

#include "core/wire/parameter_list.hpp"

namespace gannet::core {
namespace {

constexpr unsigned length_flag = 0x02;
constexpr unsigned timestamp_flag = 0x04;
constexpr unsigned extension4_flag = 0x08;
constexpr unsigned extension8_flag = 0x10;
constexpr unsigned checksum_shift = 5;
constexpr unsigned parameters_flag = 0x80;

}  // namespace

std::size_t encoded_size(const HeaderExtension& extension) noexcept {
  return submessage_header_size + (extension.length ? 4 : 0) +
         (extension.sent != no_timestamp ? 8 : 0) + checksum_size(extension.checksum);
}

void seal_message(std::span<std::byte> message, const HeaderExtension& extension,
                  std::endian order) noexcept {
  const bool timed = extension.sent != no_timestamp;
  const unsigned flags = (extension.length ? length_flag : 0) | (timed ? timestamp_flag : 0) |
                         static_cast<unsigned>(extension.checksum) << checksum_shift;
  ByteCursor out(message.data() + message_header_size, order);
  put_submessage_header(out, SubmessageKind::header_extension, flags, encoded_size(extension));
  if (extension.length) out.u32(static_cast<std::uint32_t>(message.size()));
  if (timed) out.timestamp(extension.sent);
  const std::size_t size = checksum_size(extension.checksum);
  ByteCursor(out).zeros(size);
  const Bytes whole = message;
  const Checksum checksum = compute_checksum(extension.checksum, {&whole, 1});
  out.bytes({checksum.data(), size});
}

bool verify_message(Bytes& message, const Submessage& extension) noexcept {
  ByteReader in(extension.body, extension.order());
  if ((extension.flags & length_flag) != 0) {
    const std::size_t length = in.u32();
    const std::size_t least = message_header_size + submessage_header_size + extension.body.size();
    if (length < least || length > message.size()) return false;
    message = message.first(length);
  }
  if ((extension.flags & timestamp_flag) != 0) in.skip(8);
  if ((extension.flags & extension4_flag) != 0) in.skip(4);
  if ((extension.flags & extension8_flag) != 0) in.skip(8);
  const auto kind = static_cast<ChecksumKind>(extension.flags >> checksum_shift & 3);
  const std::size_t offset = message_header_size + submessage_header_size + in.position();
  const Bytes stated = in.bytes(checksum_size(kind));
  if (!in.ok()) return false;

  if ((extension.flags & parameters_flag) != 0) {
    ParameterListReader list(in.rest(), in.order());
    while (const auto parameter = list.next()) {
      if (must_understand(parameter->id)) return false;
    }
    if (!list.ok()) return false;
  }

  static constexpr Checksum blank{};
  const std::array<Bytes, 3> parts{message.first(offset), Bytes(blank).first(stated.size()),
                                   message.subspan(offset + stated.size())};
  return std::equal(stated.begin(), stated.end(), compute_checksum(kind, parts).begin());
}

}  // namespace gannet::core
