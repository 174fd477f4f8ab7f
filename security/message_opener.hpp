// Decrypts the RTPS messages that come to a participant, and keeps out those that were recorded.
//
// A participant's GUID is random, so a message that names it was made in its lifetime, as are all
// of that sender's later ones. Until a sender has sent such a message, only its announcements pass.
#pragma once

#include <list>
#include <map>
#include <mutex>

#include "core/base/guid.hpp"
#include "security/replay_window.hpp"
#include "security/shared_secret.hpp"

namespace gannet::security {

enum class Opening : std::uint8_t {
  opened,
  unprotected,   // or not in this way
  other_domain,  // or another tag
  other_secret,  // or it was changed on the way
  stale,         // a repetition, or not known to be recent
};

// For each sender, the counter from which on its messages are known to be recent. A participant's
// openers share it. They ask only about a sender that they do not know to be recent.
class RecentSenders {
 public:
  explicit RecentSenders(std::size_t limit) : limit_(limit) {}

  std::optional<std::uint64_t> since(const core::GuidPrefix& sender);
  void note(const core::GuidPrefix& sender, std::uint64_t counter);

 private:
  const std::size_t limit_;
  std::mutex mutex_;
  std::map<core::GuidPrefix, std::uint64_t> counters_;
  std::list<core::GuidPrefix> oldest_first_;
};

// One thread at a time owns it. Only a sender's first message, and that of each session, allocates.
class MessageOpener {
 public:
  struct Result {
    Opening verdict;
    Bytes message{};  // valid until the next call
  };

  // Beyond `limit` senders, it forgets the one that has been silent for longest.
  MessageOpener(const SharedSecret& secret, const core::GuidPrefix& self, RecentSenders& recent,
                std::size_t limit);

  Result open(Bytes datagram) noexcept;

 private:
  // All that a message's key follows from: its header, its transform id and its session.
  using KeyName = std::array<std::byte, 32>;
  struct Sender {
    core::GuidPrefix prefix{};
    KeyName key_name{};
    Digest key{};
    std::optional<std::uint64_t> recent_since;
    ReplayWindow window;
  };
  using Senders = std::list<Sender>;

  Result open_checked(Bytes datagram, std::size_t size);
  Sender& add_sender(const core::GuidPrefix& prefix);
  bool is_recent(Sender& sender, std::uint64_t counter, Bytes message);

  const SharedSecret& secret_;
  const core::GuidPrefix self_;
  RecentSenders& recent_;
  const std::size_t limit_;
  Gcm cipher_;
  std::optional<KeyName> cipher_key_name_;
  Senders senders_;  // the last that was heard comes last
  std::map<core::GuidPrefix, Senders::iterator> places_;
  std::vector<std::byte> message_;
};

}  // namespace gannet::security
