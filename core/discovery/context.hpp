// What the parts of one participant's discovery share.
#pragma once

#include <set>
#include <string_view>

#include "core/base/limit_log.hpp"
#include "core/discovery/admission.hpp"
#include "core/discovery/bundler.hpp"
#include "core/discovery/discovery.hpp"
#include "core/discovery/schedule.hpp"
#include "core/memory/chunk_pool.hpp"

namespace gannet::core {

enum class Standing {
  open,     // nobody asks who it is
  pending,  // it has yet to prove that, and only its announcements count
  authenticated,
};

// A remote participant.
struct Peer {
  ParticipantRecord record;
  std::optional<Path> path;  // for discovery; nothing if none of its locators can be reached
  Instant known_since{};
  bool confirmed = false;  // see PeerEvents
  Standing standing = Standing::open;
};

// Discovery and data arrive on different sockets, so a goodbye can overtake the last samples. It
// takes effect this much later.
inline constexpr Duration goodbye_delay = std::chrono::milliseconds(20);

// What is only repeated in case it was lost keeps to one message in this time, in the whole domain.
inline constexpr Duration domain_spacing = std::chrono::microseconds(50);

class DiscoveryContext {
 public:
  DiscoveryContext(ParticipantRecord record, const DiscoveryLimits& bounds, DatagramSender& network,
                   DiscoveryHost& owner, Guard* own_guard = nullptr)
      : self(std::move(record)), limits(bounds), sender(network), host(owner), guard(own_guard) {
    incoming.reclaim_beyond(limits.buffered_bytes / 2);
  }

  std::vector<Path> admitted_paths(std::span<const Locator> offered) const;

  // These count, and log at a limited rate.
  void malformed(const GuidPrefix& source, std::string_view fault, Instant now);
  void over_limit(const GuidPrefix& source, Limit limit, Instant now);
  // For whatever peers can make us say without end.
  void warn(const std::string& message, Instant now);

  // Accounts for a remote record that changes its announced size from `held` to `size`.
  bool hold(std::size_t& held, std::size_t size, const GuidPrefix& source, Instant now);
  void release(std::size_t held) noexcept {
    held_bytes_ -= held;
    room_made_ = true;
  }

  // A peer's endpoint was acknowledged but refused, so it will not come again by itself.
  void turn_away(const GuidPrefix& peer);
  void forget(const GuidPrefix& peer) { turned_away_.erase(peer); }
  // Those peers, once something has been released, and at most every 5 s.
  std::set<GuidPrefix> take_turned_away(Instant now);

  ParticipantRecord self;
  const DiscoveryLimits limits;
  Bundler sender;
  DiscoveryHost& host;
  Guard* const guard;  // null without a certificate
  PeerAdmission admission;
  DiscoveryStatistics statistics;
  LimitLog limit_log;

 private:
  HeapRegion outgoing_region_;
  HeapRegion incoming_region_{limits.buffered_bytes};
  std::size_t held_bytes_ = 0;
  RateLimit faults_{8, std::chrono::seconds(10)};
  RateLimit warnings_{256, std::chrono::seconds(1)};
  std::uint64_t unsaid_ = 0;
  std::set<GuidPrefix> turned_away_;
  bool room_made_ = false;
  RateLimit second_chances_{1, std::chrono::seconds(5)};

 public:
  // Apart, so that peers cannot use up the memory for our own announcements.
  ChunkPool outgoing{outgoing_region_};
  ChunkPool incoming{incoming_region_};
};

inline std::string participant_name(const GuidPrefix& prefix) {
  return "participant " + to_string(Guid{prefix, EntityId::participant});
}

}  // namespace gannet::core
