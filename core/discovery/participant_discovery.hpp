// The Simple Participant Discovery Protocol (RTPS 8.5.3): who is there, and for how long.
#pragma once

#include <map>
#include <set>
#include <vector>

#include "core/discovery/builtin_topic.hpp"
#include "core/discovery/path_choice.hpp"

namespace gannet::core {

class PeerEvents {
 public:
  // A peer is new, or its record or path changed. It keeps its address until `left`.
  virtual void present(const Peer& peer, Instant now) = 0;
  // It has sent more than announcements, so it knows of us and its locators are its own.
  virtual void confirmed(const Peer& peer, Instant now) = 0;
  // Its lease is about to end.
  virtual void silent(const Peer& peer, Instant now) = 0;
  // It is to be asked for an answer at that locator.
  virtual void ask(const Peer& peer, const Locator& locator, Instant now) = 0;
  // It said goodbye; `left` follows after `goodbye_delay`.
  virtual void leaving(const Peer& peer, Instant now) = 0;
  // Not `orderly` after its death or the end of its lease.
  virtual void left(const Peer& peer, bool orderly) = 0;

 protected:
  ~PeerEvents() = default;
};

class ParticipantDiscovery {
 public:
  ParticipantDiscovery(DiscoveryContext& context, PeerEvents& events)
      : context_(context), events_(events) {}

  // Makes `self` the context's record, and announces it from the next timer on.
  void set_self(ParticipantRecord self, std::span<const Locator> announce_to, Instant now);
  void leave();
  void remove(const GuidPrefix& prefix, Instant now);
  void ignore(const GuidPrefix& prefix);
  // Tell the peers whose writers would otherwise wait for this participant's readers.
  void announce_ignored(const Guid& guid, Instant now);
  void announce_ignored(const std::string& topic, Instant now);
  void announce_unanswered(std::vector<Guid> pairs, Instant now);
  void announce_search_for_topics(Instant now);

  // A submessage of a peer's SPDP writer.
  void receive(const Submessage& submessage, const Locator& source, Instant now);
  // From now on the peer is authenticated, and only such records count. `size` is its encoding's.
  void take_proved(ParticipantRecord record, std::size_t size, Instant now);
  void take_goodbye(const BuiltinSample& sample, Instant now);
  // Any other submessage renews its sender's lease too. Null for a stranger.
  const Peer* heard_from(const GuidPrefix& prefix, const Locator& source, Instant now);
  // Returns the path in use, on which data depends from now on.
  std::optional<Path> watch_path(const GuidPrefix& prefix);
  void on_timer(Instant now);
  Instant next_deadline() const noexcept;

  std::size_t size() const noexcept { return peers_.size(); }
  const Peer* find(const GuidPrefix& prefix) const;
  // All but the pending.
  void for_each(FunctionRef<void(const ParticipantRecord&)> visit) const;

 private:
  enum class Stage { alive, silent, leaving };

  struct Known : Peer {
    SequenceNumber sequence = 0;
    std::vector<std::byte> announcement;  // as it came, to know a repetition without decoding it
    std::size_t size = 0;                 // what the context holds for it
    Locator source;                       // of that announcement
    Stage stage = Stage::alive;
    Instant renewed{};
    Instant probed{};
    bool probed_again = false;
    PathChoice paths;
    int greetings = 0;
  };

  void take_announcement(const BuiltinSample& sample, const VendorId& vendor, const Locator& source,
                         Instant now);
  void admit(ParticipantRecord record, const BuiltinSample& sample, const Locator& source,
             Instant now);
  bool is_authenticated(const GuidPrefix& prefix) const;
  void find_paths(Known& peer);
  // Returns whether the path has changed.
  bool follow_choice(Known& peer);
  void hear(Known& peer, const Locator& source, bool is_announcement, Instant now);
  void path_due(Known& peer, Instant now);
  void renew(Known& peer, Instant now);
  void lease_due(Known& peer, Instant now);
  void drop(const GuidPrefix& prefix, std::string_view why, bool orderly);
  // Throws std::invalid_argument if it is too large.
  void adopt(ParticipantRecord self);
  void amend(ParticipantRecord self, Instant now);
  void greet(Known& peer, Instant now);
  void announce(Instant now);
  void address_all(std::size_t spare);
  void send(ChangeKind kind, Bytes body, const GuidPrefix* destination);

  DiscoveryContext& context_;
  PeerEvents& events_;
  std::set<Locator> announce_to_;
  std::vector<std::byte> announcement_;
  SequenceNumber sequence_ = 0;
  Instant next_announcement_ = never;
  Duration interval_{};
  bool announced_ = false;
  GuidPrefix last_spare_{};
  // Kept between announcements, so that a quiet domain allocates nothing.
  std::vector<Locator> destinations_;  // where the next `send` goes

  std::map<GuidPrefix, Known> peers_;
  Schedule<GuidPrefix> leases_;
  Schedule<GuidPrefix> greetings_;
  Schedule<GuidPrefix> path_checks_;
  // Until when their announcements count as stale. It wakes nobody: arrivals prune it.
  Schedule<GuidPrefix> departed_;
  std::set<GuidPrefix> ignored_;
  RateLimit newcomers_{512, std::chrono::milliseconds(5)};
};

}  // namespace gannet::core
