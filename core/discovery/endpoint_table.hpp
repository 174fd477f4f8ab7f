// Every known endpoint, local or remote, and the state of each pair that has a local side. A change
// costs work only for the endpoints opposite it on its topic; two remote ones are never compared.
#pragma once

#include <map>
#include <set>
#include <string>

#include "core/discovery/context.hpp"
#include "core/discovery/type_discovery.hpp"

namespace gannet::core {

class EndpointTable {
 public:
  EndpointTable(DiscoveryContext& context, TypeDiscovery& types)
      : context_(context), types_(types) {}

  void put_local(EndpointRecord record, std::shared_ptr<const xtypes::Type> type,
                 std::shared_ptr<const xtypes::LocalType> registered, Instant now);
  // `size` is that of the announcement. `owner` lasts until `remove_all_of` it.
  void put_remote(EndpointRecord record, std::size_t size, const Peer& owner, Instant now);
  void remove(const Guid& guid);
  void remove_all_of(const GuidPrefix& participant, bool orderly);
  // After a goodbye. A reader goes at once, and a writer after `goodbye_delay`.
  void retire(const Guid& guid, Instant now, SequenceNumber last_sequence = 0);
  void retire_all_of(const GuidPrefix& participant, Instant now);
  // Reports the participant's matches again.
  void refresh_all_of(const GuidPrefix& participant, Instant now);
  void keys_arrived(const Guid& guid, Instant now);
  void type_arrived(const Guid& guid, Instant now);

  // A remote endpoint is forgotten. A local one, or this participant, stops matching locally.
  void ignore(const Guid& guid, Instant now);
  void ignore_topic(const std::string& topic);

  void on_timer(Instant now);
  Instant next_deadline() const noexcept { return retiring_.next(); }

  const EndpointRecord* find(const Guid& guid) const;
  const xtypes::Type* local_type(const Guid& guid) const;
  xtypes::Encoding encoding_at(const Guid& other, EntityId local) const;
  Parting parting_of(const Guid& guid) const;
  void for_each(FunctionRef<void(const EndpointRecord&)> visit) const;
  std::shared_ptr<const xtypes::Type> resolve_type(const Guid& guid, Instant now);

 private:
  // A pair with neither is not connected, for no reason worth telling.
  struct Verdict {
    bool match = false;
    std::optional<Refusal> refusal;
  };

  struct Endpoint {
    EndpointRecord record;
    const ParticipantRecord* owner = nullptr;
    bool local = false;

    // A local endpoint's. Each pair holds the explanation of its refusal, or is empty if matched.
    std::map<Guid, std::string> pairs;
    std::shared_ptr<const xtypes::Type> type;
    std::shared_ptr<const xtypes::LocalType> registered;

    // A remote endpoint's.
    RemoteType* announced = nullptr;
    bool type_wanted = false;
    std::size_t size = 0;
    Parting parting;
  };

  using Side = std::map<Guid, Endpoint*>;
  struct Topic {
    std::array<Side, 4> sides;
    Side& side(bool local, bool writers) { return sides[(local ? 2 : 0) + (writers ? 1 : 0)]; }
  };

  // With as much of its type as has come, for a pair with `local`.
  static Party party_of(const Endpoint& endpoint, const Endpoint& local);
  static bool has_same_type(const Endpoint& remote, const Endpoint& local);
  void index(Endpoint& endpoint);
  void for_each_opposite(Endpoint& endpoint, FunctionRef<void(Endpoint&, Endpoint&)> visit);
  std::vector<Guid> guids_of(const GuidPrefix& participant) const;
  void match(Endpoint& endpoint, Instant now);
  bool is_ignored_by(const Endpoint& writer, const ParticipantRecord& peer);
  Verdict judge(const Endpoint& writer, const Endpoint& reader, Instant now);
  bool has_keys(const Endpoint& writer, const Endpoint& reader);
  // True if the pair has a new refusal.
  bool apply_verdict(Endpoint& writer, Endpoint& reader, const Verdict& verdict);
  bool tell(Endpoint& local, const Endpoint& other, const Verdict& verdict);

  DiscoveryContext& context_;
  TypeDiscovery& types_;
  std::map<Guid, Endpoint> endpoints_;
  std::map<std::string, Topic> topics_;
  std::size_t remote_count_ = 0;
  Schedule<Guid> retiring_;
  std::set<Guid> ignored_;
  std::set<std::string> ignored_topics_;
  // The local writers that each peer ignores. Its announcements name only the latest.
  std::map<GuidPrefix, std::set<EntityId>> ignored_by_;
};

}  // namespace gannet::core
