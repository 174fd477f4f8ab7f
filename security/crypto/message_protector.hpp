// Turns the plain datagrams of one participant into protected ones (DDS Security 10.5.3.3.1).
//
// Each submessage grows, so it packs them anew, into datagrams that still fit the path and batches
// that the kernel can still segment. One thread at a time owns it.
#pragma once

#include "security/crypto/envelope.hpp"
#include "security/crypto/keyring.hpp"
#include "security/crypto/raw_submessage.hpp"
#include "security/remainder.hpp"

namespace gannet::security {

// What a datagram with one submessage grows by, at most.
std::size_t protection_overhead(const DomainRule& rule) noexcept;

class MessageProtector {
 public:
  // `reader` is its number with the keyring's reclaimer.
  MessageProtector(Keyring& keyring, Remainder& remainder, std::size_t reader,
                   std::size_t overhead);

  // As DatagramSender::send. No path takes fewer bytes than `least_path`. What has no key is
  // dropped, and what cannot be sealed is counted in `failures`.
  std::size_t send(std::span<const core::Datagram> datagrams, std::size_t least_path,
                   core::DatagramSender& sender, std::atomic<std::uint64_t>& failures) noexcept;

 private:
  static constexpr std::size_t most_entries = 32;

  // The keys for one sender and destination. Each may be null.
  struct Seal {
    const SendingKey* frame = nullptr;
    const Key* receiver = nullptr;
    const SendingKey* payload = nullptr;
  };
  // What all submessages of a datagram have in common.
  struct Address {
    Bytes destination;  // an INFO_DST, or empty
    Traffic traffic = Traffic::other;
  };

  Bytes flatten(const core::Datagram& datagram) noexcept;
  void add_message(Bytes message) noexcept;
  void pass_on(Bytes message) noexcept;
  std::optional<Seal> seal_for(core::EntityId sender, const Address& address) const noexcept;
  void add(const RawSubmessage& submessage, const Parties& parties, Bytes destination,
           Bytes timestamp) noexcept;
  bool put(const RawSubmessage& submessage, Bytes payload, const Seal& seal) noexcept;
  bool make_room(const Address& address, std::size_t size) noexcept;
  void close_datagram(bool pad) noexcept;
  void end_entry() noexcept;
  void flush() noexcept;

  Keyring& keyring_;
  Remainder& remainder_;
  const std::size_t reader_;
  const std::size_t overhead_;
  Ciphers ciphers_;
  std::unique_ptr<std::byte[]> joined_;
  std::unique_ptr<std::byte[]> bytes_;

  // Of the call.
  core::DatagramSender* sender_ = nullptr;
  const core::Datagram* original_ = nullptr;
  const core::Datagram* begun_ = nullptr;    // the last of which something was sent
  const core::Datagram* refused_ = nullptr;  // the first that is not done, or the end
  bool full_ = false;
  std::uint64_t failures_ = 0;
  Bytes header_;
  std::size_t largest_ = 0;

  // The open entry, and its open datagram.
  std::byte* entry_ = nullptr;
  std::size_t segment_ = 0;  // 0 until its first datagram is closed
  std::byte* datagram_ = nullptr;
  std::byte* next_ = nullptr;
  Address address_;
  Bytes timestamp_;
  Seal wrapping_;

  std::size_t count_ = 0;
  std::array<core::Datagram, most_entries> entries_;
  std::array<Bytes, most_entries> parts_{};
  std::array<const core::Datagram*, most_entries> originals_{};
};

}  // namespace gannet::security
