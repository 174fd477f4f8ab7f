// A writer, in two halves with a lock each.
//
// The application's half allocates, numbers and sends changes to the readers on this host that keep
// up. Only the application's own calls take its lock. The service half is the Strand: it has the
// history, the network, the matches and the timers. A write only tries that lock, and if another
// thread has it leaves the change in a queue. The application's lock comes first.
//
// local_writer.cpp is the way of a change, and writer_history.cpp its time in the history. The
// other writer_ files have what their names say.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "core/history/writer_cache.hpp"
#include "engine/endpoint/local_endpoint.hpp"
#include "engine/writer/change_queue.hpp"
#include "engine/writer/keepers.hpp"
#include "engine/writer/linger.hpp"
#include "engine/writer/local_delivery.hpp"
#include "engine/writer/manual_liveliness.hpp"
#include "engine/writer/remote_delivery.hpp"
#include "engine/writer/writer_instances.hpp"

namespace gannet::engine {

class PublisherGroup;

class LocalWriter final : public EndpointOf<Writer> {
 public:
  LocalWriter(const EndpointContext& context, const EndpointSetup& setup);
  ~LocalWriter() override;

  void enable() override;
  void set_qos(const core::Qos& qos) override;
  void begin_closing() noexcept override;
  void close() noexcept override;
  xtypes::Representation representation() const noexcept override { return representation_; }

  Error write(const void* sample, const WriteOptions& options) noexcept override;
  Error loan(std::size_t size, core::Chunk*& chunk) noexcept override;
  Error write_loan(core::Chunk& chunk, std::size_t size, xtypes::Encapsulation encapsulation,
                   const WriteOptions& options) noexcept override;
  Error write_plain_loan(core::Chunk& chunk, const WriteOptions& options) noexcept override;
  void return_loan(core::Chunk& chunk) noexcept override;

  Error register_instance(const void* key_sample, InstanceHandle& handle) noexcept override;
  Error end_instance(core::ChangeKind kind, const void* key_sample,
                     const WriteOptions& options) noexcept override;
  InstanceHandle lookup_instance(const void* key_sample) noexcept override;
  Error key_value(InstanceHandle handle, void* key_sample) noexcept override;

  void flush() noexcept override;
  Error wait_for_acknowledgments(Duration timeout) noexcept override;
  core::SequenceNumber next_sequence() noexcept override;
  bool has_delivered(const core::Guid& reader, core::SequenceNumber below) noexcept override;
  void assert_liveliness() noexcept override;
  std::uint32_t status_changes() noexcept override { return statuses_.changes(); }
  DeadlineStatus take_deadline_status() noexcept override;
  CountStatus take_liveliness_lost_status() noexcept override;
  WriterStatistics statistics() noexcept override;

  // For the participant. Adding a network reader again updates it.
  void add_network_reader(const core::RemoteReader& reader, Route route, const std::string& reason);
  shm::LinkFiles add_link(const core::RemoteReader& reader);
  void connect_link(const core::Guid& reader, std::shared_ptr<shm::Ringer> ringer);
  void filter_link(const core::Guid& reader, std::shared_ptr<const core::ChangeFilter> filter);
  void remove_link(const core::Guid& reader, bool never_used);
  // Asks a reader on the network to answer.
  void ask_to_answer(const core::Guid& reader, const core::Locator& locator);
  void remove_reader(const core::Guid& reader);
  void forget_links_to(const core::GuidPrefix& dead);
  bool holds_durable_readers() const noexcept { return holds_durable_readers_; }
  // The next two are only for a writer that `needs_keeper`.
  bool needs_keeper() const noexcept { return keepers_ != nullptr; }
  void expect_keeper(bool announced);
  void add_keeper(const core::Guid& reader);

  // For the publisher.
  void end_coherent_set(core::SequenceNumber group_set) noexcept;
  void set_suspended(bool suspended);

 private:
  struct BothHalves {
    explicit BothHalves(LocalWriter& writer) noexcept
        : application(writer.application_), service(writer) {}
    const std::scoped_lock<Lock> application;
    const Guard service;
  };

  // What a caller says of a change. Its key is in `key_`.
  struct Content {
    core::Chunk* chunk = nullptr;
    std::size_t size = 0;
    xtypes::Encapsulation encapsulation = xtypes::Encapsulation::cdr_little;
    core::ChangeKind kind = core::ChangeKind::alive;
  };
  // Of the application's half, which the other reads for a report.
  struct Counts {
    Figure samples;
    Figure bytes;
    Figure pool_used;  // at the last write
    Figure pool_size;
    Figure timeouts;
    Figure without_memory;
  };
  // A change that can no longer fail.
  struct Admitted {
    WrittenChange* written = nullptr;
    RegisteredInstance* instance = nullptr;
    LocalDelivery::Readers all_readers;
    LocalDelivery::Readers readers;  // those that it concerns
    bool kept = false;               // the history needs it
    bool entered = false;            // this thread has the service half too
  };

  // The application's half.
  core::Chunk* allocate(std::size_t size) noexcept;
  [[gnu::noinline]] core::Chunk* allocate_slowly(std::size_t size) noexcept;
  core::Chunk* allocate_growing(std::size_t size) noexcept;
  Error publish(const Content& content, const WriteOptions& options) noexcept;
  [[gnu::noinline]] Error publish_expired(const Content& content,
                                          const WriteOptions& options) noexcept;
  Error admit(const Content& content, const WriteOptions& options, Admitted& admitted) noexcept;
  void send(const Admitted& admitted, const WriteOptions& options) noexcept;
  [[gnu::noinline]] void hand_over(const Admitted& admitted) noexcept;
  [[gnu::noinline]] void thin_queue() noexcept;
  void unlock_application() noexcept;
  void renew_liveliness(LocalDelivery::Readers readers, Instant now) noexcept;
  Error find_instance(const void* key_sample, InstanceHandle handle,
                      RegisteredInstance*& instance) noexcept;
  xtypes::KeyHash hash_of_key() const noexcept;
  Error publish_end(core::ChangeKind kind, const WriteOptions& options) noexcept;
  [[gnu::noinline]] void stamp_group(core::Change& change) noexcept;
  void dispose_all() noexcept;

  // The service half.
  void receive(const core::Submessage& submessage, Instant now) noexcept override;
  bool service(Instant now, Budget& budget) noexcept override;
  void absorb_backlog() noexcept override;
  void conclude() noexcept override;
  void request_wakes(shm::WakeTarget target) noexcept override;
  void keep(const WrittenChange& written) noexcept;
  core::SequenceNumber needed_from() const noexcept;
  std::optional<core::SequenceNumber> undelivered_from(const core::Guid& reader) const noexcept;
  core::SequenceNumber kept_below() noexcept;
  void update_routes() noexcept;
  void drop_expired() noexcept;
  Instant catch_up_links(Instant now) noexcept;
  Instant check_timed_policies(Instant now) noexcept;
  void announce_group(Instant now) noexcept;
  monitoring::EndpointReading reading() noexcept;
  core::WriterProtocolOptions protocol_options() const;

  // Both halves.
  [[gnu::noinline]] bool enter_if_room(const core::ChangeHeader& header) noexcept;
  bool make_room(const core::ChangeHeader& header) noexcept;
  void drop_delivered_calls() noexcept;
  void apply_qos(Duration former_deadline);
  void flush_all() noexcept;
  Instant linger_deadline(bool gives_up) noexcept;
  Instant keeper_deadline(Instant now, bool gives_up);

  // The first lets go of the application's lock meanwhile, and the others need no lock.
  [[gnu::noinline]] bool wait_for_room(core::ChangeHeader header, Instant& deadline) noexcept;
  bool block_until(core::FunctionRef<bool()> done, Instant deadline) noexcept;
  void linger() noexcept;

  const xtypes::Representation representation_;
  const xtypes::Encapsulation encapsulation_;
  const xtypes::PlainLayout plain_;  // empty unless the type is plain
  const std::size_t max_sample_size_;
  const bool keyed_;
  const bool hides_keys_;
  // Under limits near a ring's size, what waits in a ring counts as it would on its way over a
  // network.
  const bool limited_;
  const bool may_block_;  // reliable, and with KEEP_ALL or a limit
  const bool of_group_;   // its changes are numbered with those of its publisher's other writers
  const bool holds_durable_readers_;
  const bool writes_reports_;                        // which are no sign that the application lives
  const std::shared_ptr<PublisherGroup> publisher_;  // null unless its changes carry any such thing
  const std::shared_ptr<PublisherGroup> owner_;
  shm::DoorbellPage& doorbells_;

  // The application's half. The pool's chunks are also released by the other.
  Lock application_;
  bool batching_ = false;
  bool closing_ = false;
  bool poll_due_ = false;
  core::SequenceNumber next_sequence_ = 1;
  core::SequenceNumber open_set_ = 0;
  WallClock wall_clock_;
  Counts counts_;
  xtypes::Key key_;
  std::vector<std::byte> key_body_;
  WriterInstances instances_;
  shm::SharedPool memory_;
  core::ChunkPool pool_;
  std::optional<Linger> linger_;

  // Between the halves. A write that the history does not need stores the first and then reads the
  // second; a match on the network does the reverse. So its reader gets all that follows the match.
  std::atomic<core::SequenceNumber> bypassed_below_{1};
  std::atomic<bool> keeps_history_{false};
  ChangeQueue queue_;
  ManualLiveliness liveliness_;
  std::atomic<bool> assertion_due_{false};  // to the readers on the network

  // The service half.
  bool suspended_ = false;
  core::WriterCache cache_;
  const std::unique_ptr<Keepers> keepers_;  // null unless a service is to keep its changes
  RemoteDelivery remote_;
  LocalDelivery local_;  // partly the application's
  core::SequenceNumber kept_at_service_ = 1;
  bool catch_up_scheduled_ = false;
  bool group_advanced_ = false;  // by this writer, since the others were last told
  core::SequenceNumber group_announced_ = 0;
  CountStatus liveliness_lost_;
};

}  // namespace gannet::engine
