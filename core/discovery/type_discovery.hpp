// The types of endpoints, and the TypeLookup service as client and server (XTypes 7.6.2.3).
#pragma once

#include <deque>
#include <map>
#include <set>
#include <vector>

#include "core/discovery/builtin_topic.hpp"
#include "xtypes/typeobject/type_registry.hpp"

namespace gannet::core {

// A type that remote endpoints announce. It lasts as long as one of them does.
struct RemoteType {
  enum class State {
    unasked,
    asking,
    unanswered,  // matching goes by name, unless an answer still comes
    resolved,    // `type` is set, or else it is of no use
  };

  xtypes::TypeInformation information;
  std::shared_ptr<const xtypes::Type> type;
  std::size_t size = 0;  // what the context holds for `type`
  State state = State::unasked;
  std::map<Guid, const Peer*> users;
  Guid asked;  // the user whose participant was asked last
  Instant give_up = never;
};

class TypeDiscovery {
 public:
  explicit TypeDiscovery(DiscoveryContext& context);

  struct Service {
    Service(DiscoveryContext& context, const BuiltinTopicIds& asking,
            const BuiltinTopicIds& answering)
        : requests(context, asking, false), replies(context, answering, false) {}

    BuiltinTopic requests;
    BuiltinTopic replies;
  };
  // The plain one, and with a guard the secure one.
  std::deque<Service>& services() noexcept { return services_; }

  // Served to peers while the result is held. Null if the type has no TypeObject.
  std::shared_ptr<const xtypes::LocalType> add_local(std::shared_ptr<const xtypes::Type> type);
  // Null if the endpoint announces no usable type. `owner` lasts until `release`.
  RemoteType* acquire(const EndpointRecord& endpoint, const Peer& owner, Instant now);
  void release(RemoteType& type, const Guid& endpoint);
  // Resolves the type at once, or starts asking for it.
  void resolve(RemoteType& type, Instant now);

  // Passes over a sample of any other topic.
  void take(const BuiltinTopic& topic, const BuiltinSample& sample, const Peer& source,
            Instant now);
  void on_timer(Instant now);
  Instant next_deadline() const noexcept { return schedule_.next(); }
  // The endpoints whose type was resolved or given up since the last call.
  std::vector<Guid> take_news() { return std::exchange(news_, {}); }

 private:
  Service& service_for(const Peer& peer) noexcept;
  bool serves_types(const Peer& peer) noexcept;
  void take_request(const BuiltinSample& sample, const Peer& source, Instant now);
  void take_reply(const BuiltinSample& sample, Instant now);
  // Returns what is missing, if it cannot.
  std::vector<xtypes::TypeId> try_to_resolve(RemoteType& type, Instant now);
  void conclude(RemoteType& type, RemoteType::State state);
  const Peer* next_server(RemoteType& type);
  void ask(const Peer& server, const std::set<xtypes::TypeId>& missing, Instant now);

  DiscoveryContext& context_;
  std::deque<Service> services_;
  xtypes::TypeRegistry registry_;
  std::map<xtypes::TypeId, RemoteType> types_;
  Schedule<xtypes::TypeId> schedule_;
  std::set<std::pair<GuidPrefix, xtypes::TypeId>> awaited_;  // by who was asked last
  std::vector<Guid> news_;
  RateLimit answers_{4096, std::chrono::milliseconds(1)};
};

}  // namespace gannet::core
