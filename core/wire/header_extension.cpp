#include "core/wire/header_extension.hpp"

#include <algorithm>

#include "core/wire/parameter_list.hpp"

namespace gannet::core {

bool verify_message(Bytes& message, const Submessage& extension) noexcept {
  using namespace extension_flags;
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
