// A reader: one cache, fed by a link or by the network for each matched writer.
//
// Whoever takes its lock first brings it up to date: changes, matches and timers apply in the order
// of their times, whenever that is done. local_reader.cpp is that and the way through `take`. The
// other reader_ files have what their names say.
#pragma once

#include <map>
#include <memory>
#include <vector>

#include "core/history/origin_log.hpp"
#include "core/history/parted_writers.hpp"
#include "core/history/reader_cache.hpp"
#include "engine/endpoint/local_endpoint.hpp"
#include "engine/reader/history_order.hpp"
#include "engine/reader/local_reception.hpp"
#include "engine/reader/private_region.hpp"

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

struct NetworkWriter {
  core::Guid guid;
  core::Vendor vendor{};
  core::Path path;
  Route route = Route::udp;
  std::string reason;
  bool neighbour = false;  // it will probably offer a link instead
  std::shared_ptr<core::SignOfMatch> sign;
};

std::optional<core::FilterSignature> signature_of(const std::optional<core::ContentFilter>& filter,
                                                  const std::string& topic);

class LocalReader final : public EndpointOf<Reader>,
                          private core::Clock,
                          private core::MemoryLimit {
 public:
  LocalReader(const EndpointContext& context, const EndpointSetup& setup);
  ~LocalReader() override;

  void enable() override;
  void set_qos(const core::Qos& qos) override;
  void close() noexcept override;

  Error access(const core::Selection& selection, Batch*& batch) noexcept override;
  void give_back(Batch* batch) noexcept override;
  bool has_samples(const core::Selection& selection) noexcept override;
  bool take_data_available() noexcept override;
  bool has_heard(const core::Guid& writer) noexcept override;

  InstanceHandle lookup_instance(const void* key_sample) noexcept override;
  Error key_value(InstanceHandle handle, void* key_sample) noexcept override;
  Error wait_for_historical_data(Duration timeout) noexcept override;
  void set_filter(std::optional<core::ContentFilter> description,
                  std::shared_ptr<const core::PayloadFilter> filter) override;
  void inject(core::ChangeKind kind, std::span<const std::byte> key, InstanceHandle handle,
              const xtypes::Payload& payload) override;

  std::uint32_t status_changes() noexcept override;
  DeadlineStatus take_deadline_status() noexcept override;
  CountStatus take_sample_lost_status() noexcept override;
  RejectedStatus take_sample_rejected_status() noexcept override;
  LivelinessStatus take_liveliness_changed_status() noexcept override;
  ReaderStatistics statistics() noexcept override;

  // For the participant. A writer is added, then given a path or a link, which may change.
  // Either reports the match in the same command, so that no sample comes before the report.
  // `translator` is for a new one whose bytes this reader's type cannot read as they are.
  void put_writer(const core::EndpointRecord& writer, xtypes::Dialect dialect,
                  std::shared_ptr<xtypes::Translator> translator);
  void use_network(const NetworkWriter& writer);
  void use_link(const core::Guid& writer, std::shared_ptr<shm::InboundLink> link);
  void drop_link(const core::Guid& writer);
  // With `link_kept`, its link may be given to `use_link` again.
  void remove_writer(const core::Guid& writer, const core::Parting& parting, bool link_kept);
  void end_first_round();
  void liveliness_asserted(const core::GuidPrefix& participant, core::Liveliness kind);

  // For the subscriber.
  void refresh() noexcept { const Look look(*this); }
  // Reports its samples as available once more. It never waits.
  void offer_again() noexcept;
  std::vector<SamplePlace> places(const core::Selection& selection);

 private:
  friend struct Match;

  // The lock, for an application's call, with the reader up to date.
  class Look {
   public:
    explicit Look(LocalReader& reader) noexcept;

   private:
    const Instant until_;
    const Guard guard_;
  };

  struct Collected : Batch {
    std::vector<core::Sample> storage;
  };

  // local_reader.cpp
  Instant poll_network(bool for_samples) noexcept;
  void catch_up(Instant until) noexcept;
  bool advance(Instant until, Budget& budget) noexcept override;
  bool pull(Match& match) noexcept;
  Error collect(const core::Selection& selection, Batch*& batch) noexcept;
  void conclude() noexcept override;

  // reader_changes.cpp
  void receive(const core::Submessage& submessage, Instant now) noexcept override;
  [[gnu::noinline]] bool accept_copy(Match& match, const shm::Delivery& delivery) noexcept;
  // As `ChangeSink::accept`.
  [[gnu::noinline]] bool accept_translated(Match& match, core::ChangeHeader header,
                                           const core::Chunk& chunk) noexcept;
  bool is_for_another(const core::ChangeHeader& header) const noexcept;
  bool copy_body(std::span<const std::byte> bytes, core::Body& body) noexcept;
  bool accept(Match& match, const core::ChangeHeader& header, const core::Body& body) noexcept;
  bool admit(Match& match, const core::ChangeHeader& header, const core::Body& body) noexcept;
  [[gnu::noinline]] bool admit_durably(Match& match, const core::ChangeHeader& header,
                                       const core::Body& body) noexcept;
  bool find_key(const core::ChangeHeader& header, const xtypes::Payload& payload) noexcept;
  bool admit_to_cache(Match& match, const core::ChangeHeader& header,
                      const core::Body& body) noexcept;
  [[gnu::noinline]] bool refuse(Match& match, const core::ChangeHeader& header,
                                const core::Body& body, core::Admission cause) noexcept;
  [[gnu::noinline]] void report_overflow() noexcept;
  [[gnu::noinline]] void stall(Match& match) noexcept;
  [[gnu::noinline]] void resume_stalled(Instant time, Budget& budget) noexcept;
  void retry_stalled(Instant until, Budget& budget) noexcept;
  [[gnu::noinline]] void report_lost(std::uint64_t count) noexcept;

  // reader_memory.cpp
  std::size_t footprint() const noexcept override;
  void trim() noexcept override;

  // reader_presentation.cpp
  [[gnu::noinline]] bool stage(Match& match, const core::ChangeHeader& header,
                               const core::Body& body) noexcept;
  bool make_stage_room(Match& match) noexcept;
  bool make_room_for_set(Match& match) noexcept;
  core::Admission try_set(Match& match);
  void release_stage(Match& match) noexcept;
  void release_stages() noexcept;
  void end_stage(Match& match) noexcept;
  [[gnu::noinline]] void advance_group(Match& match, core::SequenceNumber group_sequence) noexcept;
  void follow_group_progress(Budget& budget) noexcept;

  // reader_statuses.cpp
  ReaderStatistics counts() const noexcept;
  monitoring::EndpointReading reading() const noexcept;

  // reader_timers.cpp
  Instant instant_of(core::Timestamp time) const noexcept override;
  bool service(Instant now, Budget& budget) noexcept override;
  void request_wakes(shm::WakeTarget target) noexcept override;
  [[gnu::noinline]] bool run_timers(Instant until, Budget& budget) noexcept;
  [[gnu::noinline]] void schedule_timers() noexcept;
  [[gnu::noinline]] void renew(Match& match, Instant time) noexcept;
  void check_leases() noexcept;
  void revive_linked(Instant until) noexcept;
  void count_liveliness(const Match& match, int alive, int not_alive) noexcept;

  // reader_matches.cpp
  template <class Action>
  void post_for(const core::Guid& writer, Action action);
  void add_match(const core::EndpointRecord& writer, xtypes::Dialect dialect);
  void leave_network(Match& match, core::SequenceNumber last = 0);
  void retire_link(Match& match);
  [[gnu::noinline]] bool finish_departures(Budget& budget) noexcept;
  bool finish_departure(Match& match, bool at_once);
  bool withdraw(Budget& budget) noexcept;
  void plan_polls(Instant now) noexcept;
  void drop_idle_links() noexcept;
  void update_routes() noexcept;

  const std::shared_ptr<SubscriberGroup> subscriber_;
  const bool holds_back_;  // reliable and KEEP_ALL: a change for which it has no room waits
  const bool coherent_;
  const bool coherent_in_group_;
  const bool ordered_in_group_;
  bool timed_ = false;         // a policy, its own or a writer's, needs the time
  bool needs_upkeep_ = false;  // there are stages, stalls, departures or withdrawals to see to
  // Datagrams must be ordered among timers or the links' changes. Read without the lock.
  std::atomic<bool> orders_datagrams_{false};
  std::atomic<bool> awaits_history_{false};
  const Journal journal_;
  std::size_t journaled_ = 0;             // changes since the last service
  Instant polls_until_ = Instant::min();  // and asks for no wakes
  shm::DoorbellPage& doorbells_;

  // In the order in which they lend to each other, so that they end in the reverse.
  PrivateRegion memory_;
  core::ChunkPool pool_;
  core::ChunkLender lender_;
  std::vector<std::shared_ptr<shm::InboundLink>> retired_;  // whose chunks are still held
  std::shared_ptr<const core::PayloadFilter> filter_;
  core::ReaderCache cache_;
  core::StageRoom stage_room_;
  core::Guid last_released_;  // the writer whose stage last passed a change on
  std::map<core::Guid, std::unique_ptr<Match>> matches_;
  std::vector<std::unique_ptr<Match>> departed_;
  core::ReaderProtocol protocol_;
  LocalReception local_;

  core::IntrusiveList<Match, &Match::by_stall> stalled_;  // in the order of their turns
  const Match* has_turn_ = nullptr;  // of those, the one that may pass a change
  bool rejoined_ = false;            // one of them has caught up, and has later changes in its link
  Instant stall_expires_ =
      core::never;  // the first end of a lifespan that one of them waits behind
  core::IntrusiveList<Match, &Match::by_withdrawal> withdrawing_;
  bool expects_datagrams_ = false;  // of any writer so far
  std::size_t ended_links_ = 0;
  std::size_t on_network_ = 0;
  std::size_t timed_writers_ = 0;
  Instant leases_due_ = core::never;  // no later than the first lease's end

  core::Source injected_;
  core::OriginLog origins_;
  HistoryOrder history_order_;
  xtypes::Key kept_key_;
  core::PartedWriters parted_;
  core::ObjectPool<Collected> batches_;
  xtypes::Key key_;
  std::atomic<bool> offer_again_{false};
  CountStatus lost_;
  RejectedStatus rejected_;
  LivelinessStatus liveliness_;
  ReaderStatistics counts_;
};

}  // namespace gannet::engine
