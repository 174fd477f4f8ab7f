#include "security/message_sealer.hpp"

#include <algorithm>
#include <cstring>

#include "core/wire/framing.hpp"

namespace gannet::security {
namespace {

void put_submessage_header(std::byte* place, std::byte kind, std::byte flags,
                           std::size_t size) noexcept {
  place[0] = kind;
  place[1] = flags;
  layout::put_big_endian(place + 2, 2, size);
}

// A message that is passed on keeps its header as an INFO_SRC. Returns the size of that.
std::size_t keep_source(std::byte* message, std::size_t size) noexcept {
  constexpr std::size_t source_size = 4 + layout::header_size;
  std::byte* const source = message + layout::header_size;
  std::memmove(source + 4, message, size);
  put_submessage_header(source, static_cast<std::byte>(core::SubmessageKind::info_source), {},
                        layout::header_size);
  std::memset(source + 4, 0, 4);
  return source_size;
}

}  // namespace

MessageSealer::MessageSealer(const SharedSecret& secret, const core::GuidPrefix& self,
                             int session_bits)
    : session_bits_(session_bits) {
  std::byte* next = start_.data();
  for (const Bytes part :
       {bytes_of("RTPS"), Bytes(std::as_bytes(std::span(core::own_version))),
        Bytes(std::as_bytes(std::span(core::own_vendor))), Bytes(std::as_bytes(std::span(self)))}) {
    next = std::ranges::copy(part, next).out;
  }
  put_submessage_header(next, layout::prefix_kind, layout::prefix_flags,
                        layout::body - layout::transform_id);
  std::ranges::copy(secret.own_id(), &start_[layout::transform_id]);
  // NOLINTNEXTLINE(bugprone-unchecked-optional-access): it is the secret's own id
  keys_ = secret.key_material(secret.own_id(), Bytes(start_).first(layout::header_size)).value();
}

bool MessageSealer::start_session(Lane& lane, std::uint64_t session,
                                  const std::byte* id) const noexcept try {
  lane.session.reset();
  if (!lane.cipher.use_key(keys_.session_key({id, 4}))) return false;
  lane.session = session;
  return true;
} catch (const std::exception&) {
  return false;
}

std::size_t MessageSealer::seal(Lane& lane, std::byte* buffer, std::size_t message_size) noexcept {
  if (message_size < layout::header_size) return 0;
  std::size_t size = message_size - layout::header_size;
  if (std::memcmp(buffer + offset, start_.data(), layout::header_size) != 0) [[unlikely]] {
    size += keep_source(buffer + offset, message_size);
  }
  const std::uint64_t counter = counter_.fetch_add(1, std::memory_order_relaxed);
  const std::uint64_t session = counter >> session_bits_;
  std::memcpy(buffer, start_.data(), start_.size());
  layout::put_big_endian(buffer + layout::session, 4, session);
  layout::put_big_endian(buffer + layout::counter, 8, counter);
  put_submessage_header(buffer + layout::body, layout::body_kind, {}, 4 + core::padded(size));
  layout::put_big_endian(buffer + layout::content_size, 4, size);

  std::byte* const content = buffer + layout::content;
  std::byte* const postfix = content + core::padded(size);
  std::fill(content + size, postfix + layout::postfix_size, std::byte{});
  put_submessage_header(postfix, layout::postfix_kind, {}, layout::postfix_size - 4);
  if (lane.session != session && !start_session(lane, session, buffer + layout::session)) return 0;
  const Gcm::Message message{
      buffer + layout::session, {buffer, layout::header_size}, {content, size}, content};
  if (!lane.cipher.encrypt(message, postfix + 4)) return 0;
  return static_cast<std::size_t>(postfix - buffer) + layout::postfix_size;
}

}  // namespace gannet::security
