// A writer: one pool and one history, from which links and the network each take what they need.
//
// local_writer.cpp is the way of a sample from `write` to the transports. writer_upkeep.cpp has its
// matches, its timers and its end, and writer_instances.cpp the calls that name an instance.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "core/history/writer_cache.hpp"
#include "core/reliability/writer_protocol.hpp"
#include "engine/endpoint/local_endpoint.hpp"
#include "engine/runtime/lookahead.hpp"
#include "shm/link/outbound_link.hpp"

namespace gannet::engine {

class PublisherGroup;

class LocalWriter final : public EndpointOf<Writer> {
 public:
  LocalWriter(const EndpointContext& context, const EndpointSetup& setup);

  void enable() override;
  void close() noexcept override;
  xtypes::Representation representation() const noexcept override { return representation_; }

  Error write(const void* sample, const WriteOptions& options) noexcept override;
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
  void assert_liveliness() noexcept override;
  CountStatus take_liveliness_lost_status() noexcept override {
    return take_status(liveliness_lost_, status::liveliness_lost);
  }
  WriterStatistics statistics() noexcept override;

  // For the participant. Adding a network reader again updates it.
  void add_network_reader(const core::RemoteReader& reader);
  void remove_network_reader(const core::Guid& reader);
  shm::LinkFiles add_link(const core::RemoteReader& reader, bool keeps_all);
  void connect_link(const core::Guid& reader, std::shared_ptr<shm::Ringer> ringer);
  void filter_link(const core::Guid& reader, std::shared_ptr<const core::ChangeFilter> filter);
  // Unless the reader never had the link, its chunks stay its own until it releases them or dies.
  void remove_link(const core::Guid& reader, bool never_used);
  void forget_links_to(const core::GuidPrefix& dead);

  // For the publisher.
  void end_coherent_set(core::SequenceNumber group_set) noexcept;
  void set_suspended(bool suspended);

 private:
  struct Link {
    std::unique_ptr<shm::OutboundLink> end;
    core::Guid reader;
    bool reliable = false;
    bool may_hold_back = false;  // a reliable KEEP_ALL pair
    bool local = false;          // in this participant, where a nudge costs no system call
  };

  // The same code, compiled twice. The direct way is that of a keyless, volatile writer with an
  // empty history, whose only reader is on this host and keeps up.
  enum class Way { direct, general };
  static constexpr std::uint32_t claimed_ahead = 8;
  // One acknowledgment may free hundreds of changes. Each write drops a few, so that none of them
  // waits for all. Whatever needs the room drops the rest.
  static constexpr std::size_t trimmed_at_once = 4;

  void receive(const core::Submessage& submessage, Instant now) noexcept override;
  void settle(Instant now) noexcept override;
  void service(Instant now) noexcept override;
  void request_wakes(shm::WakeTarget target) noexcept override;
  void apply_qos() override;

  Error loan_from_pool(std::size_t size, core::Chunk*& chunk) noexcept override;
  Error hand_in(core::Chunk& chunk, std::size_t size, xtypes::Encapsulation encapsulation,
                const WriteOptions& options) noexcept;
  void set_aside(const core::Chunk& like) noexcept;
  void take_back_ready() noexcept;
  void reclaim() noexcept;
  core::Chunk* allocate(std::size_t size) noexcept;
  [[gnu::noinline]] core::Chunk* allocate_slowly(std::size_t size) noexcept;
  bool is_direct(Note found, const WriteOptions& options) noexcept;
  template <Way way, class Visit>
  void for_each_link(Visit visit) noexcept {
    if (way == Way::direct) return visit(*direct_link_);
    for (const Link& link : links_) visit(*link.end);
  }
  const shm::OutboundLink* first_link() const noexcept {
    return direct_link_ != nullptr || links_.empty() ? direct_link_ : links_.front().end.get();
  }
  void ask_for_slot() const noexcept;
  void claim_slots() noexcept;
  // `find_key` fills `key_`, or returns false. It leaves `instance` null if the key is enough.
  template <class FindKey>
  Error prepare(std::size_t size, const WriteOptions& options, const FindKey& find_key,
                core::WriterInstance*& instance) noexcept;
  [[gnu::noinline]] bool wait_for_room(InstanceHandle instance, std::size_t size,
                                       Instant& deadline) noexcept;
  Error find_instance(const void* key_sample, InstanceHandle handle,
                      core::WriterInstance*& instance) noexcept;
  [[gnu::noinline]] bool make_room(core::WriterInstance& instance, std::size_t size) noexcept;
  bool block_until(core::FunctionRef<bool()> done, Duration timeout) noexcept;
  [[gnu::noinline]] Error publish_loan(core::Chunk& chunk, std::size_t size,
                                       xtypes::Encapsulation encapsulation,
                                       const WriteOptions& options) noexcept;
  template <Way way>
  Error publish(core::ChangeHeader& header, core::Chunk* chunk, core::WriterInstance* instance,
                const WriteOptions& options) noexcept;
  Error publish_end(core::ChangeKind kind, core::WriterInstance& instance,
                    const WriteOptions& options) noexcept;
  template <Way way>
  core::Timestamp timestamp(const WriteOptions& options) noexcept;
  [[gnu::noinline]] void stamp_group(core::ChangeHeader& header) noexcept;
  [[gnu::noinline]] Error keep(core::ChangeHeader& header, core::Chunk* chunk,
                               core::WriterInstance* instance) noexcept;
  template <Way way>
  void prepare_next(const core::Chunk& like) noexcept;
  [[gnu::noinline]] void name_moving_lines(const core::Chunk& like) noexcept;
  [[gnu::noinline]] void claim_ahead(const core::Chunk& like) noexcept;
  [[gnu::noinline]] void tend_batch() noexcept;
  void transmit() noexcept;
  template <Way way>
  void wake_readers() noexcept;
  void tend_links(bool short_of_chunks) noexcept;
  [[gnu::noinline]] void note_activity(core::WriterInstance* instance,
                                       core::ChangeKind kind) noexcept;
  void receive_acknowledgments() noexcept;
  core::SequenceNumber needed_from() const noexcept;

  core::SequenceNumber acknowledged_below(bool consumed) noexcept;
  void linger(Instant deadline) noexcept;
  Instant catch_up(Instant now) noexcept;
  void announce_group(Instant now) noexcept;
  Instant check_liveliness(Instant now) noexcept;
  void renew_liveliness(Instant now) noexcept;
  core::WriterProtocolOptions protocol_options() const;
  void recount() noexcept;
  void name_fixed_lines() noexcept;

  // What every write needs comes first.
  const xtypes::Representation representation_;
  const xtypes::Encapsulation encapsulation_;
  const xtypes::PlainLayout plain_;  // empty unless the type is plain
  const bool keyed_;
  bool timed_ = false;    // some policy needs the time of each write
  bool passing_ = false;  // as far as its policies and matches go, no sample needs keeping
  bool batching_ = false;
  std::atomic<bool> poll_due_{false};
  std::uint32_t batched_ = 0;
  shm::OutboundLink* direct_link_ = nullptr;  // if its policies and matches allow the direct way
  std::atomic<const void*> next_slot_{this};  // of that link: a hint, which needs no turn
  core::Timestamp stamped_{};
  Lookahead lookahead_;
  WriterStatistics counts_;

  // Under limits near a ring's size, what waits in a ring counts as it would on its way over a
  // network.
  const bool limited_;
  const std::shared_ptr<PublisherGroup> publisher_;
  const bool stamps_group_;  // its changes may carry coherent sets or group sequence numbers
  // Readers order the samples of several writers by their timestamps, so those are exact.
  const bool orders_by_time_;
  shm::BellPage& bells_;
  bool suspended_ = false;  // the protocol's first options read it

  shm::SharedPool memory_;
  alignas(core::cache_line) core::ChunkPool pool_;
  core::WriterCache cache_;
  core::WriterProtocol protocol_;
  std::vector<Link> links_;
  std::vector<Link> retired_;
  std::vector<core::Guid> network_readers_;
  core::ChangeExtras extras_;
  xtypes::Key key_;
  std::vector<std::byte> key_body_;

  bool closing_ = false;
  bool catch_up_scheduled_ = false;
  bool alive_ = true;
  Instant asserted_{};
  Duration applied_deadline_ = core::forever;
  core::SequenceNumber open_set_ = 0;
  core::SequenceNumber group_announced_ = 0;
  bool group_advanced_ = false;  // by this writer, since the others were last told
  core::SequenceNumber written_at_service_ = 1;
  std::uint64_t datagrams_at_poll_ = 0;
  CountStatus liveliness_lost_;
};

}  // namespace gannet::engine
