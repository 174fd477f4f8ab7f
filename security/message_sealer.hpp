// Encrypts the RTPS messages that one participant sends.
#pragma once

#include <atomic>

#include "core/base/guid.hpp"
#include "security/sealed_layout.hpp"
#include "security/shared_secret.hpp"

namespace gannet::security {

// What sealing adds to a participant's own message, at most.
inline constexpr std::size_t sealing_overhead =
    layout::content - layout::header_size + 3 + layout::postfix_size;

// Any thread may call it, each with a lane of its own.
class MessageSealer {
 public:
  struct Lane {
    Gcm cipher;
    std::optional<std::uint64_t> session;  // whose key the cipher has
  };

  // A message is put this far into its buffer, which needs `room` bytes more than the message.
  static constexpr std::size_t offset = layout::content - layout::header_size;
  static constexpr std::size_t room = sealing_overhead + 24;

  // The keys follow from `self`, so no other sealer may ever have it.
  // By default a session's key takes fewer bytes than TLS 1.3 allows one (RFC 8446 5.5).
  MessageSealer(const SharedSecret& secret, const core::GuidPrefix& self, int session_bits = 22);

  // In place. Returns the new size, or 0 for a failure. A new session's key allocates.
  std::size_t seal(Lane& lane, std::byte* buffer, std::size_t message_size) noexcept;

 private:
  bool start_session(Lane& lane, std::uint64_t session, const std::byte* id) const noexcept;

  std::array<std::byte, layout::session> start_{};  // of every sealed message
  KeyMaterial keys_;
  const int session_bits_;  // of the counter, within one session
  // It never repeats, and so neither does an initialization vector (8.1.1).
  std::atomic<std::uint64_t> counter_{1};
};

}  // namespace gannet::security
