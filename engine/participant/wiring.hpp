// Gives each matched pair its transport. The participant's lock guards it, but for two calls.
//
// The writer decides. It offers a link where it can reach the reader's participant on this host,
// and uses UDP otherwise. A reader listens on UDP until it is offered a link, and holds an offer
// from a writer that it has not matched yet.
#pragma once

#include <array>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "core/base/function_ref.hpp"
#include "core/discovery/discovery.hpp"
#include "core/discovery/schedule.hpp"
#include "engine/participant/match_watch.hpp"
#include "engine/reader/local_reader.hpp"
#include "engine/writer/local_writer.hpp"
#include "shm/exchange/exchange.hpp"
#include "xtypes/dynamic/translator.hpp"

namespace gannet::engine {

class Wiring final : private shm::ExchangeEvents {
 public:
  using PathChooser = std::function<std::optional<core::Path>(
      const core::GuidPrefix& peer, std::span<const core::Locator> offered)>;

  // Any writer may call `request_echoes`, to have `offer_echoes` called.
  Wiring(Runtime& runtime, PathChooser choose_path, std::function<void()> request_echoes,
         shm::Prover prover, bool has_certificate);

  // What the participant announces so that peers can choose.
  core::Properties properties() const;

  void add(std::shared_ptr<LocalWriter> writer);
  void add(std::shared_ptr<LocalReader> reader);
  // After all its matches have ended.
  void remove(core::EntityId endpoint);
  LocalEndpoint* find(core::EntityId endpoint) const;
  std::vector<std::shared_ptr<Endpoint>> endpoints() const;
  void for_each(core::FunctionRef<void(LocalEndpoint&)> visit) const;

  // For the service loop, without the participant's lock. The first returns when to call it again.
  Instant check_timers(std::size_t group, Instant now);
  void notified(core::EntityId local) override;

  // `encoding` is how the other has the samples, if it is another vendor's.
  void matched(core::EntityId local, const core::EndpointRecord& other,
               const core::ParticipantRecord& owner, const xtypes::Encoding& encoding);
  void participant_changed(const core::ParticipantRecord& participant, bool present);
  bool holds(core::EntityId writer, const core::Guid& reader) const;
  std::vector<core::Guid> held_readers(core::EntityId writer) const;
  void release_reader(core::EntityId writer, const core::Guid& reader,
                      std::shared_ptr<const core::ChangeFilter> filter);
  void unmatched(core::EntityId local, const core::Guid& other, const core::Parting& parting);
  void end_first_round();
  // The writers that have been given a link within the participant since the last call.
  std::vector<std::shared_ptr<Strand>> take_linked() noexcept { return std::exchange(linked_, {}); }
  // Unless it is `proved`, it does not count for writers whose liveliness is protected.
  void liveliness_asserted(const core::GuidPrefix& participant, core::Liveliness kind, bool proved);
  void offer_echoes(core::Discovery& discovery, Instant now);
  void end_echo(const core::GuidPrefix& participant, Instant now);

  struct NetworkPeer {
    core::Pacer* pacer = nullptr;
    bool is_written_to = false;
  };
  // Those with an endpoint that is matched over the network.
  std::map<core::GuidPrefix, NetworkPeer> network_peers() const;

  MatchWatch& match_watch() noexcept { return match_watch_; }
  // Null where shared memory is not used.
  shm::Exchange* exchange() noexcept { return exchange_ ? &*exchange_ : nullptr; }
  // The peers whose sockets have closed since the last call.
  std::vector<core::GuidPrefix> take_dead() noexcept { return std::exchange(dead_, {}); }
  bool has_dead() const noexcept { return !dead_.empty(); }

 private:
  // The remote endpoint comes first, so that one participant's pairs are adjacent.
  using PairKey = std::pair<core::Guid, core::EntityId>;
  struct WriterPair {
    core::RemoteReader reader;
    std::optional<core::ContentFilter> filter;
    std::shared_ptr<const core::ChangeFilter> release_filter;
    bool held = false;
    bool reachable = false;  // by UDP
    bool neighbour = false;  // it has this participant's place
    std::uint64_t link = 0;  // its serial number, if there is one
    std::string reason;      // why there is none
  };
  struct ReaderPair {
    core::Vendor vendor{};
    bool reliable = false;
    bool proves_liveliness = false;
    std::optional<core::Path> path;
    std::shared_ptr<core::Pacer> pacer;  // null without a path
    bool neighbour = false;              // its participant is this one, or has this one's place
    std::uint64_t link = 0;
    std::string reason;
    std::weak_ptr<shm::InboundLink> inbound;
  };
  struct Offer {
    std::uint64_t serial = 0;
    std::shared_ptr<shm::InboundLink> link;
  };

  void offered(const shm::LinkName& name, std::unique_ptr<shm::InboundLink> link,
               const std::string& problem) override;
  void withdrawn(const shm::LinkName& name) override;
  void accepted(const shm::LinkName& name, std::shared_ptr<shm::Ringer> ringer) override;
  void refused(const shm::LinkName& name, const std::string& problem) override;
  void dropped(const shm::LinkName& name) override;
  void disconnected(const core::GuidPrefix& peer, bool readers, bool greeted) override;

  void match_writer(const std::shared_ptr<LocalWriter>& writer, const core::EndpointRecord& other,
                    const core::ParticipantRecord& owner, const xtypes::Encoding& encoding);
  void match_reader(const std::shared_ptr<LocalReader>& reader, const core::EndpointRecord& other,
                    const core::ParticipantRecord& owner, const xtypes::Encoding& encoding);
  void connect(const std::shared_ptr<LocalWriter>& writer, WriterPair& pair);
  void expect_keeper(LocalWriter& writer) const;
  void offer_link(const std::shared_ptr<LocalWriter>& writer, WriterPair& pair);
  void write_by_network(const std::shared_ptr<LocalWriter>& writer, WriterPair& pair);
  void read_by_network(const std::shared_ptr<LocalReader>& reader, const core::Guid& writer,
                       const ReaderPair& pair);
  void take_link(const shm::LinkName& name, ReaderPair& pair,
                 std::shared_ptr<shm::InboundLink> link);
  bool is_neighbour(const core::ParticipantRecord& peer) const;
  bool still_listens(const core::GuidPrefix& neighbour);
  WriterPair* linked_pair(const shm::LinkName& name);
  std::string objection_to(const core::ParticipantRecord& peer) const;
  std::optional<core::Path> path_to(const core::EndpointRecord& endpoint,
                                    const core::ParticipantRecord& owner) const;
  std::shared_ptr<core::Pacer> pacer_for(const core::ParticipantRecord& peer,
                                         const core::Path& path);
  Route network_route() const noexcept;

  Runtime& runtime_;
  const PathChooser choose_path_;
  const std::function<void()> request_echoes_;
  const bool has_certificate_;
  // Changing the next three takes this after the participant's lock. Reading them takes either.
  std::mutex roster_mutex_;
  std::map<core::EntityId, std::shared_ptr<LocalWriter>> writers_;
  std::map<core::EntityId, std::shared_ptr<LocalReader>> readers_;
  std::array<std::vector<LocalEndpoint*>, Alarm::groups> timer_groups_;
  std::map<PairKey, WriterPair> writer_pairs_;
  std::map<PairKey, ReaderPair> reader_pairs_;
  std::map<PairKey, Offer> offers_;
  MatchWatch match_watch_;
  std::map<core::GuidPrefix, core::ParticipantRecord> durability_services_;
  std::map<core::GuidPrefix, std::shared_ptr<core::Pacer>> pacers_;
  std::map<core::GuidPrefix, int> hang_ups_;  // of each neighbour that is being watched
  std::vector<core::GuidPrefix> dead_;
  std::vector<std::shared_ptr<Strand>> linked_;
  core::RateLimit warnings_{256, std::chrono::seconds(1)};
  std::uint64_t links_made_ = 0;
  std::optional<shm::Exchange> exchange_;
};

}  // namespace gannet::engine
