// Topics themselves, so that one is found before it has an endpoint. RTPS leaves that optional
// (8.5.4.3). Here it is between Gannets, and costs no traffic until one of them seeks topics.
#pragma once

#include <map>
#include <set>

#include "core/discovery/endpoint_discovery.hpp"

namespace gannet::core {

class TopicDiscovery {
 public:
  TopicDiscovery(DiscoveryContext& context, EndpointTable& endpoints, TypeDiscovery& types)
      : context_(context),
        types_(types),
        announcer_(context, endpoints,
                   context.guard != nullptr ? builtin::secure_topics : builtin::topics) {}

  BuiltinTopic& topic() noexcept { return announcer_.topic(); }

  // As in Discovery.
  Guid put_local(EndpointRecord record, std::shared_ptr<const xtypes::Type> type, Instant now);
  void remove_local(EntityId topic);
  std::shared_ptr<const xtypes::Type> resolve_type(const Guid& topic, Instant now);
  void for_each(FunctionRef<void(const EndpointRecord&)> visit) const;

  // From now on it announces the local ones.
  void serve(Instant now);
  void take(const BuiltinSample& sample, const Peer& source, Instant now);
  void remove_all_of(const GuidPrefix& participant);
  void ignore(const std::string& name) { ignored_.insert(name); }

 private:
  struct Local {
    EndpointRecord record;
    std::shared_ptr<const xtypes::Type> type;
    std::shared_ptr<const xtypes::LocalType> registered;
  };
  struct Remote {
    EndpointRecord record;
    RemoteType* type = nullptr;
    std::size_t size = 0;
  };

  EntityId unused_id() noexcept;
  void announce(Local& local, Instant now);
  void remove_remote(const Guid& topic);

  DiscoveryContext& context_;
  TypeDiscovery& types_;
  EndpointDiscovery announcer_;
  std::map<EntityId, Local> local_;
  std::map<Guid, Remote> remote_;
  std::set<std::string> ignored_;
  std::uint32_t last_number_ = 0;
  bool serving_ = false;
};

}  // namespace gannet::core
