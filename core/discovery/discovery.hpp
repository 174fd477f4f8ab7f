// SPDP, SEDP, the Writer Liveliness Protocol and TypeLookup for one participant, and the matching
// of its endpoints with all others, its own included. One thread at a time owns it.
#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "core/base/datagram.hpp"
#include "core/base/function_ref.hpp"
#include "core/congestion/pacer.hpp"
#include "core/discovery/terms.hpp"
#include "core/wire/submessage.hpp"
#include "xtypes/support/type_support.hpp"

namespace gannet::core {

class Guard;

// The owner's side. Discovery calls it from within its own functions; it may only look things up
// in return.
class DiscoveryHost {
 public:
  // The best comes first.
  virtual std::vector<Path> paths_to(std::span<const Locator> offered) = 0;

  // A remote participant or endpoint appeared or changed (`present`), or went.
  virtual void participant_changed(const ParticipantRecord& participant, bool present) = 0;
  virtual void endpoint_changed(const EndpointRecord& endpoint, bool present) = 0;

  // Called again when either side's record, or the peer's locators, change while they match. For
  // a pair within this participant each gets its call, the reader first.
  virtual void matched(EntityId local, const EndpointRecord& other,
                       const ParticipantRecord& owner) = 0;
  virtual void unmatched(EntityId local, const Guid& other) = 0;
  // Once for a pair, until the reason changes.
  virtual void refused(EntityId local, const EndpointRecord& other, const Refusal& refusal) = 0;
  // A remote participant asserted its writers of this kind, and so those of the weaker kind too.
  virtual void liveliness_asserted(const GuidPrefix& participant, Liveliness kind) = 0;
  // The same by the protected topic, which alone counts for the writers that are to use it.
  virtual void liveliness_proved(const GuidPrefix& /*participant*/, Liveliness /*kind*/) {}
  // It has acknowledged something, as it does after `Discovery::echo_question`.
  virtual void echoed(const GuidPrefix& /*participant*/, Instant /*now*/) {}

 protected:
  ~DiscoveryHost() = default;
};

struct DiscoveryLimits {
  std::size_t participants = 4096;
  std::size_t endpoints = 262'144;
  std::size_t locators = 32;  // in one list
  std::size_t types = 65'536;
  std::size_t announcement_size = std::size_t{1} << 20;
  std::size_t record_bytes = std::size_t{256} << 20;   // all remote announcements that are kept
  std::size_t buffered_bytes = std::size_t{64} << 20;  // those that are incomplete or out of order
};

struct DiscoveryStatistics {
  std::uint64_t malformed = 0;
  std::uint64_t over_limit = 0;
  // In use, but not in a history of ours. There are none once nothing is on its way.
  std::size_t chunks_in_transit = 0;
};

// Where a participant looks for others, and whom it admits.
struct Neighbourhood {
  std::vector<Locator> announce_to;    // the multicast group and the named peers
  std::vector<AddressRange> admitted;  // beside those, and the private and link-local ranges
};

class Discovery {
 public:
  // Announcing starts at the first timer.
  Discovery(ParticipantRecord self, Neighbourhood neighbourhood, const DiscoveryLimits& limits,
            DatagramSender& sender, DiscoveryHost& host, Instant now);
  // With DDS Security, unless `guard` is null.
  Discovery(ParticipantRecord self, Neighbourhood neighbourhood, const DiscoveryLimits& limits,
            DatagramSender& sender, DiscoveryHost& host, Instant now, std::unique_ptr<Guard> guard);
  ~Discovery();

  // After the user data or the network changed: announces again and chooses all paths anew.
  void update_self(ParticipantRecord self, Neighbourhood neighbourhood, Instant now);
  // Adds a local endpoint or changes it. Local matches are reported before it returns. Throws
  // std::invalid_argument if it is not permitted.
  void put_endpoint(EndpointRecord endpoint, std::shared_ptr<const xtypes::Type> type, Instant now);
  // Reports each of its matches as unmatched, on both sides if both are local. A writer gives
  // its last sequence number, by which its readers can count a tail that was lost.
  void remove_endpoint(EntityId endpoint, Instant now, SequenceNumber last_sequence = 0);
  // Adds a local topic, or changes the one whose GUID it has. Returns the GUID.
  Guid put_topic(EndpointRecord topic, std::shared_ptr<const xtypes::Type> type, Instant now);
  void remove_topic(EntityId topic);
  // From now on Gannets tell it of their topics.
  void seek_topics(Instant now);
  // Asserts the writers that are MANUAL_BY_PARTICIPANT. Automatic ones need no call.
  void assert_liveliness(Instant now);
  // Forgets a participant that is known to be dead, without waiting for its lease.
  void remove_participant(const GuidPrefix& participant, Instant now);
  // For good: an endpoint, or with EntityId::participant a whole participant.
  void ignore(const Guid& guid, Instant now);
  void ignore_topic(const std::string& topic, Instant now);
  // Tells the peers that this participant is going.
  void leave(Instant now);

  // Whether a datagram from there may be looked at.
  bool admits(const Locator& source) const noexcept;
  // Any submessage whose writer is built in. `source` is where it came from, if that is known.
  void receive(const Submessage& submessage, Instant now, const Locator& source = {});
  // What the other calls have to say waits for this one, to share datagrams. It is due at once.
  void on_timer(Instant now);
  Instant next_deadline() const noexcept;

  // Whether `on_timer` would remove a writer that has said goodbye.
  bool is_writer_due_to_go(Instant now) const noexcept;

  // For good, from the `on_timer` that finds it so: the first announcements have had time to be
  // answered, and those who answered have told of their endpoints, or have had time to.
  bool first_round_over() const noexcept;
  // Inside `DiscoveryHost::unmatched`.
  Parting parting_of(const Guid& other) const;
  // Inside `DiscoveryHost::matched`: the admitted one of these by which `peer` answers. That call
  // comes again when it has fallen silent there, and answers by another.
  std::optional<Path> use_path(const GuidPrefix& peer, std::span<const Locator> offered);
  // Likewise: how the other has the samples.
  xtypes::Encoding encoding_at(const Guid& other, EntityId local) const;
  // Tells `gannet doctor` of pairs that only this side has matched: see ParticipantRecord.
  void announce_unanswered(std::vector<Guid> pairs, Instant now);
  // What would have a peer acknowledge this participant's writers again, which times the path.
  std::optional<EchoQuestion> echo_question(const GuidPrefix& peer, Instant now);
  // Those that have been heard for a while, but show no sign of getting what is sent to them.
  std::vector<GuidPrefix> unreachable(Instant now) const;

  // These know local and remote entities alike. A pointer lasts until the next change.
  const ParticipantRecord& self() const noexcept;
  const ParticipantRecord* find_participant(const GuidPrefix& participant) const;
  const EndpointRecord* find_endpoint(const Guid& endpoint) const;
  void for_each_participant(FunctionRef<void(const ParticipantRecord&)> visit) const;
  void for_each_endpoint(FunctionRef<void(const EndpointRecord&)> visit) const;
  void for_each_topic(FunctionRef<void(const EndpointRecord&)> visit) const;
  // The endpoint's or topic's type, with member names. If it is not here yet, returns null, asks
  // the peer, and reports the endpoint as changed when it has come.
  std::shared_ptr<const xtypes::Type> resolve_type(const Guid& endpoint, Instant now);

  DiscoveryStatistics statistics() const noexcept;

 private:
  class Parts;
  std::unique_ptr<Parts> parts_;
};

// An endpoint's topic name and policies as parameters without a sentinel, in this host's order.
std::vector<std::byte> encode_inline_qos(const EndpointRecord& writer);

}  // namespace gannet::core
