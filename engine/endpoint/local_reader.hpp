// A reader: one cache, fed by a link or by the network for each matched writer.
//
// local_reader.cpp is the way of a sample from the transports to `take`. reader_upkeep.cpp has its
// matches, its timers and its end.
#pragma once

#include <map>
#include <memory>
#include <vector>

#include "core/history/coherent_stage.hpp"
#include "core/history/origin_log.hpp"
#include "core/history/parted_writers.hpp"
#include "core/history/reader_cache.hpp"
#include "core/reliability/reader_protocol.hpp"
#include "engine/endpoint/local_endpoint.hpp"
#include "engine/endpoint/private_region.hpp"
#include "shm/link/inbound_link.hpp"

namespace gannet::engine {

class SubscriberGroup;

// Where a sample stands among those of all of a subscriber's readers.
struct SamplePlace {
  InstanceHandle publisher = 0;
  core::SequenceNumber group_sequence = 0;
  core::Timestamp timestamp;

  bool before(const SamplePlace& other) const noexcept {
    const bool numbered = group_sequence != 0 && other.group_sequence != 0;
    return numbered && publisher == other.publisher ? group_sequence < other.group_sequence
                                                    : timestamp < other.timestamp;
  }
};

std::optional<core::FilterSignature> signature_of(const std::optional<core::ContentFilter>& filter,
                                                  const std::string& topic);

class LocalReader final : public EndpointOf<Reader>, private core::Clock {
 public:
  LocalReader(const EndpointContext& context, const EndpointSetup& setup);
  ~LocalReader() override;

  void enable() override;
  void close() noexcept override;

  Error access(const core::Selection& selection, Batch*& batch) noexcept override;
  bool has_samples(const core::Selection& selection) noexcept override;
  bool take_data_available() noexcept override;

  InstanceHandle lookup_instance(const void* key_sample) noexcept override;
  Error key_value(InstanceHandle handle, void* key_sample) noexcept override;
  Error wait_for_historical_data(Duration timeout) noexcept override;
  void set_filter(std::optional<core::ContentFilter> description,
                  std::shared_ptr<const core::PayloadFilter> filter) override;
  void inject(core::ChangeKind kind, std::span<const std::byte> key, InstanceHandle handle,
              const xtypes::Payload& payload) override;

  CountStatus take_sample_lost_status() noexcept override {
    return take_status(lost_, status::sample_lost);
  }
  RejectedStatus take_sample_rejected_status() noexcept override {
    return take_status(rejected_, status::sample_rejected);
  }
  LivelinessStatus take_liveliness_changed_status() noexcept override;
  ReaderStatistics statistics() noexcept override;

  // For the participant. A writer is added, then given a path or a link, which may change.
  // Either reports the match within the same turn, so that no sample comes before the report.
  void put_writer(const core::EndpointRecord& writer, xtypes::Dialect dialect);
  void use_network(const core::Guid& writer, const core::VendorId& vendor, const core::Path& path,
                   Route route, const std::string& reason);
  void use_link(const core::Guid& writer, std::unique_ptr<shm::InboundLink> link);
  void drop_link(const core::Guid& writer);
  void remove_writer(const core::Guid& writer);
  void liveliness_asserted(const core::GuidPrefix& participant, core::Liveliness kind);

  // For the subscriber.
  void catch_up() noexcept;
  // Reports its samples as available once more. It never waits.
  void offer_again() noexcept;
  std::vector<SamplePlace> places(const core::Selection& selection);

 private:
  struct Match final : core::ChangeSink {
    explicit Match(LocalReader& owner) : reader(owner), stage(owner.stage_room_) {}
    bool accept(const core::ChangeHeader& header, core::Chunk* chunk) noexcept override;
    void lost(std::uint64_t count) noexcept override { reader.report_lost(count); }
    void asserted() noexcept override { reader.renew(*this); }
    void caught_up() noexcept override;
    void group_progress(core::SequenceNumber current) noexcept override {
      reader.advance_group(*this, current);
    }

    bool is_next(const core::ChangeHeader& header) const noexcept {
      return header.sequence > last_accepted && header.source_timestamp != core::no_timestamp;
    }

    LocalReader& reader;
    std::unique_ptr<shm::InboundLink> link;
    core::Source source;
    core::CoherentStage stage;
    core::SequenceNumber last_accepted = 0;
    core::SequenceNumber last_rejected = 0;
    core::SequenceNumber group_received = 0;
    core::SequenceNumber group_reported = 0;  // once its stage had passed all on
    core::Liveliness liveliness = core::Liveliness::automatic;
    Duration lease = core::forever;
    Instant renewed{};
    bool alive = true;
    bool reliable = false;
    bool durable = false;
    bool on_network = false;
    bool owes_history = false;
    bool foreign = false;  // another vendor's, whose GUID may come back in a new process
  };

  struct Collected : Batch {
    std::vector<core::Sample> storage;
  };

  Instant now() const noexcept override { return monotonic_now(); }
  core::Timestamp wall() const noexcept override { return wall_now(); }
  void receive(const core::Submessage& submessage, Instant now) noexcept override;
  void settle(Instant now) noexcept override;
  [[gnu::noinline]] void service(Instant now) noexcept override;
  void request_wakes(shm::WakeTarget target) noexcept override;
  void refresh() noexcept override;
  void apply_qos() override;

  bool collect_directly(Note found, const core::Selection& selection, Batch*& batch) noexcept;
  bool open_passage(const Match& match) noexcept;
  bool pass_through(Match& match, const core::ChangeHeader& header, const core::Body& body,
                    bool decodes, Batch*& batch) noexcept;
  bool would_pass_through(const core::Selection& selection) noexcept;
  [[gnu::noinline]] Error collect(const core::Selection& selection, Batch*& batch) noexcept;
  void release_at_once(Batch* batch) noexcept override;
  void release(Batch* batch) noexcept;
  bool has_parked() const noexcept;
  void release_parked() noexcept;
  void allow_parking(bool allowed) noexcept;
  void pull() noexcept;
  void pull_link(Match& match) noexcept;
  [[gnu::noinline]] bool accept_copy(Match& match, const shm::Delivery& delivery) noexcept;
  bool copy_body(std::span<const std::byte> bytes, core::Body& body) noexcept;
  bool is_simple(const Match& match) const noexcept;
  bool accept(Match& match, const core::ChangeHeader& header, const core::Body& body) noexcept;
  bool admit(Match& match, const core::ChangeHeader& header, const core::Body& body) noexcept;
  [[gnu::noinline]] bool accept_in_general(Match& match, const core::ChangeHeader& header,
                                           const core::Body& body) noexcept;
  [[gnu::noinline]] bool admit_durably(Match& match, const core::ChangeHeader& header,
                                       const core::Body& body) noexcept;
  bool admit_to_cache(Match& match, const core::ChangeHeader& header,
                      const core::Body& body) noexcept;
  bool make_stage_room(Match& match) noexcept;
  [[gnu::noinline]] void release_stage(Match& match) noexcept;
  [[gnu::noinline]] void advance_group(Match& match, core::SequenceNumber group_sequence) noexcept;
  void report_news() noexcept;
  [[gnu::noinline]] void report_lost(std::uint64_t count) noexcept;

  [[gnu::noinline]] void renew(Match& match) noexcept;
  void count_liveliness(const Match& match, int alive, int not_alive) noexcept;
  Instant check_leases(Instant now) noexcept;
  void retire_link(Match& match);
  void leave_network(Match& match);
  void drop_idle_links() noexcept;
  void recount();

  // All that the short way needs lies together.
  Match* only_linked_ = nullptr;
  bool direct_ = false;  // enabled, with at most one link and no stage
  bool passage_vacant_ = true;
  core::Passage passage_;
  Batch passed_{{&passage_.sample, 1}};

  const std::shared_ptr<SubscriberGroup> subscriber_;
  const bool keeps_all_;  // read without the turn, which `qos_` needs
  const bool coherent_;
  const bool coherent_in_group_;
  const bool ordered_in_group_;
  const Journal journal_;
  const bool durable_service_;  // it keeps a journal, or may hear a change from two writers
  shm::BellPage& bells_;

  // In the order in which they lend to each other, so that they end in the reverse.
  PrivateRegion memory_;
  core::ChunkPool pool_;
  core::ChunkLender lender_;
  std::vector<std::unique_ptr<shm::InboundLink>> retired_;  // whose chunks are still held
  std::shared_ptr<const core::PayloadFilter> filter_;
  core::ReaderCache cache_;
  core::StageRoom stage_room_;
  std::map<core::Guid, Match> matches_;
  core::ReaderProtocol protocol_;

  std::vector<Match*> linked_;
  core::Source injected_;
  core::OriginLog origins_;
  core::PartedWriters parted_;
  core::ObjectPool<Collected> batches_;
  Batch no_parking_;  // stands in `parked_` while a release must be prompt
  xtypes::Key key_;
  std::uint64_t news_reported_ = 0;
  std::atomic<bool> offer_again_{false};
  bool refused_ = false;  // a change waits for room in the cache
  CountStatus lost_;
  RejectedStatus rejected_;
  LivelinessStatus liveliness_;
  ReaderStatistics counts_;
};

}  // namespace gannet::engine
