// The untyped engine under the standard API. Every function may be called from any thread.
// Creation and changes throw std::invalid_argument, std::system_error or std::bad_alloc; the data
// path returns its errors. No function here calls user code, but for a TypeSupport, a filter or a
// journal.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "common/config.hpp"
#include "common/error.hpp"
#include "common/statistics.hpp"
#include "common/status.hpp"
#include "core/base/fork.hpp"
#include "core/base/function_ref.hpp"
#include "core/base/log.hpp"
#include "core/discovery/records.hpp"
#include "core/history/change.hpp"
#include "core/history/selection.hpp"
#include "core/memory/chunk_pool.hpp"
#include "engine/api/services.hpp"
#include "xtypes/support/type_support.hpp"

namespace gannet::core {
class ChangeFilter;
}

namespace gannet::engine {

using core::InstanceHandle;

class Endpoint {
 public:
  virtual ~Endpoint() = default;

  virtual const core::Guid& guid() const noexcept = 0;
  // Before `enable`: makes it one of the two endpoints of a client or a server. Such a reader
  // understands call headers, and a client's drops the replies to others.
  virtual void relate(const core::Guid& partner, ServiceSide side) noexcept = 0;
  // Announces the endpoint. Matches within the participant are made before it returns.
  virtual void enable() = 0;
  // The caller has checked that only changeable policies differ.
  virtual void set_qos(const core::Qos& qos) = 0;
  // Needed before the last pointer goes. Loans and samples that are out stay valid, and keep the
  // endpoint in memory until they come back. A writer first lingers for its readers.
  virtual void close() noexcept = 0;

  // The `status` bits that changed since each was last taken.
  virtual std::uint32_t status_changes() noexcept = 0;
  // Each `take_..._status` resets that status's changes and its bit.
  virtual MatchedStatus take_matched_status() noexcept = 0;
  virtual DeadlineStatus take_deadline_status() noexcept = 0;
  virtual IncompatibleQosStatus take_incompatible_qos_status() noexcept = 0;
  virtual CountStatus take_inconsistent_topic_status() noexcept = 0;

  virtual std::vector<Connection> connections() = 0;
  virtual std::vector<Mismatch> mismatches() = 0;
  // Changes, and wakes waiters, whenever those two or `has_heard` do. It takes no lock.
  virtual std::uint32_t match_version() const noexcept = 0;

  const core::Origin origin;  // a forked child calls nothing of an endpoint that it inherits
};

struct WriteOptions {
  core::Timestamp timestamp = core::no_timestamp;  // for now
  InstanceHandle instance = 0;                     // checked against the sample's key if set
  const core::ChangeExtras* extras = nullptr;      // directed write, original writer
};

class Writer : public Endpoint {
 public:
  virtual xtypes::Representation representation() const noexcept = 0;

  // Serializes the sample once, straight into a chunk.
  virtual Error write(const void* sample, const WriteOptions& options) noexcept = 0;

  // If the type is plain in this writer's representation, `data + prefix_size` is aligned for it.
  virtual Error loan(std::size_t size, core::Chunk*& chunk) noexcept = 0;
  // Publishes the first `size` bytes of a loan. The loan is used up only if this succeeds.
  virtual Error write_loan(core::Chunk& chunk, std::size_t size,
                           xtypes::Encapsulation encapsulation,
                           const WriteOptions& options) noexcept = 0;
  // The same for a plain type, in a loan that was made for its object. It fills in the prefix.
  virtual Error write_plain_loan(core::Chunk& chunk, const WriteOptions& options) noexcept = 0;
  virtual void return_loan(core::Chunk& chunk) noexcept = 0;

  virtual Error register_instance(const void* key_sample, InstanceHandle& handle) noexcept = 0;
  // Disposes or unregisters the instance named by `key_sample` or else by `options.instance`.
  // An unregister also disposes if the QoS says so.
  virtual Error end_instance(core::ChangeKind kind, const void* key_sample,
                             const WriteOptions& options) noexcept = 0;
  virtual InstanceHandle lookup_instance(const void* key_sample) noexcept = 0;
  virtual Error key_value(InstanceHandle handle, void* key_sample) noexcept = 0;

  // Starts what `close` waits for, so that several writers can wait together.
  virtual void begin_closing() noexcept = 0;
  virtual void flush() noexcept = 0;
  // A TRANSIENT or PERSISTENT writer also waits for a durability service.
  virtual Error wait_for_acknowledgments(core::Duration timeout) noexcept = 0;
  virtual core::SequenceNumber next_sequence() noexcept = 0;
  // Whether a durable reader has had the changes below that number, or is not matched.
  virtual bool has_delivered(const core::Guid& reader, core::SequenceNumber below) noexcept = 0;
  virtual void assert_liveliness() noexcept = 0;

  virtual CountStatus take_liveliness_lost_status() noexcept = 0;
  virtual WriterStatistics statistics() noexcept = 0;
};

// The result of one read or take. The holder may reorder `samples`.
struct Batch {
  std::span<core::Sample> samples;
};

class Reader : public Endpoint {
 public:
  // Leaves `batch` null if nothing matches. Clears the data-available status.
  virtual Error access(const core::Selection& selection, Batch*& batch) noexcept = 0;
  virtual void give_back(Batch* batch) noexcept = 0;
  virtual bool has_samples(const core::Selection& selection) noexcept = 0;
  // Clears the data-available status and returns what it was, for a listener about to be called.
  virtual bool take_data_available() noexcept = 0;
  // Whether that writer is matched and, if it is another vendor's, has shown that it knows so too.
  virtual bool has_heard(const core::Guid& writer) noexcept = 0;

  virtual InstanceHandle lookup_instance(const void* key_sample) noexcept = 0;
  virtual Error key_value(InstanceHandle handle, void* key_sample) noexcept = 0;
  virtual Error wait_for_historical_data(core::Duration timeout) noexcept = 0;
  // `description` is announced, so that writers can filter too.
  virtual void set_filter(std::optional<core::ContentFilter> description,
                          std::shared_ptr<const core::PayloadFilter> filter) = 0;
  // Feeds a reader that is not announced. Its instance is `key`, under the given handle.
  virtual void inject(core::ChangeKind kind, std::span<const std::byte> key, InstanceHandle handle,
                      const xtypes::Payload& payload) = 0;

  virtual CountStatus take_sample_lost_status() noexcept = 0;
  virtual RejectedStatus take_sample_rejected_status() noexcept = 0;
  virtual LivelinessStatus take_liveliness_changed_status() noexcept = 0;
  virtual ReaderStatistics statistics() noexcept = 0;
};

// What a publisher's writers, or a subscriber's readers, share.
class Group {
 public:
  virtual ~Group() = default;

  virtual core::Guid guid() const noexcept = 0;
  // A publisher's coherent changes, or a subscriber's access. Both nest.
  virtual void begin() = 0;
  virtual Error end() = 0;
  // Holds back the writers' datagrams, so that they go together. Both nest.
  virtual void suspend() = 0;
  virtual Error resume() = 0;
  // For ordered access at group scope: the reader of each matching sample, in order.
  virtual std::vector<Reader*> readers_in_order(const core::Selection& selection) = 0;
};

// Takes a reader's changes in place of its cache, in order and before they are acknowledged. It
// runs on any thread, with the reader's lock held, and must not throw. False refuses the change for
// now.
using Journal = std::function<bool(const core::Guid& writer, const core::ChangeHeader& header,
                                   const xtypes::Payload& payload)>;

struct EndpointSetup {
  std::string topic;
  std::string type_name;
  std::shared_ptr<const xtypes::TypeSupport> type;
  core::Qos qos;
  std::shared_ptr<Group> group;
  bool announced = true;  // false for the reader of a built-in topic
  Journal journal;
  bool holds_durable_readers = false;  // a writer that matches each only on `release_reader`
};

// Hears of every participant and endpoint, local ones too. It is called with the participant's
// lock held: it may inject into readers and wake waiters, and call nothing else in the engine.
class Observer {
 public:
  virtual void participant_changed(const core::ParticipantRecord& participant, bool present) = 0;
  virtual void endpoint_changed(const core::EndpointRecord& endpoint, bool present) = 0;

 protected:
  ~Observer() = default;
};

struct ParticipantSetup {
  std::uint32_t domain = 0;
  Config config;
  core::Octets user_data;
  core::Properties properties;
};

class Participant {
 public:
  // Opens the sockets. Nothing is announced before `enable`.
  static std::shared_ptr<Participant> create(const ParticipantSetup& setup);
  virtual ~Participant() = default;

  virtual core::Guid guid() const noexcept = 0;
  virtual const Config& config() const noexcept = 0;
  virtual void enable() = 0;
  virtual void set_user_data(const core::Octets& user_data) = 0;
  // Closes its endpoints, says goodbye and stops its thread. Needed before the last pointer goes.
  virtual void close() noexcept = 0;

  virtual std::shared_ptr<Group> create_publisher(const core::Presentation& presentation) = 0;
  virtual std::shared_ptr<Group> create_subscriber(const core::Presentation& presentation) = 0;
  virtual std::shared_ptr<Writer> create_writer(const EndpointSetup& setup) = 0;
  virtual std::shared_ptr<Reader> create_reader(const EndpointSetup& setup) = 0;

  // For peers that seek topics. It adds one, or changes the one whose GUID it has. Returns that.
  virtual core::Guid put_topic(core::EndpointRecord topic,
                               std::shared_ptr<const xtypes::Type> type) = 0;
  virtual void remove_topic(const core::Guid& topic) noexcept = 0;
  // Its own, and those of other Gannets, which the first call asks for.
  virtual std::vector<core::EndpointRecord> topics() = 0;

  virtual void assert_liveliness() noexcept = 0;
  // False if no participant or endpoint has this handle.
  virtual bool ignore(InstanceHandle handle) = 0;
  virtual void ignore_topic(const std::string& topic) = 0;

  // A new observer is first told of all that is known.
  virtual void add_observer(Observer& observer) = 0;
  virtual void remove_observer(Observer& observer) noexcept = 0;
  virtual std::vector<core::ParticipantRecord> participants() = 0;
  // Those that are heard, but show no sign of getting what is sent to them.
  virtual std::vector<core::GuidPrefix> unreachable() = 0;
  virtual std::vector<core::EndpointRecord> endpoints() = 0;
  virtual std::optional<core::EndpointRecord> find_endpoint(InstanceHandle handle) = 0;
  // Null while the peer is being asked; observers hear of the endpoint again when it has answered.
  virtual std::shared_ptr<const xtypes::Type> resolve_type(const core::Guid& endpoint) = 0;

  // For a writer that `holds_durable_readers`. Observers hear of a reader when it comes to be held.
  virtual std::vector<core::Guid> held_readers(const Writer& writer) = 0;
  // It gets only the changes that pass `filter`, if there is one.
  virtual void release_reader(const Writer& writer, const core::Guid& reader,
                              std::shared_ptr<const core::ChangeFilter> filter) = 0;

  // Without threads: waits up to `timeout` for work, and does all that is due.
  virtual void poll(core::Duration timeout) = 0;
  // Without threads: readable when `poll` has work.
  virtual int descriptor() const noexcept = 0;

  virtual ParticipantStatistics statistics() = 0;
};

// The place where one thread at a time waits for endpoints, of any participants. While it waits,
// it spins or sleeps as the first one's Config says, and receives from the network itself.
class Waiter {
 public:
  static std::unique_ptr<Waiter> create();
  virtual ~Waiter() = default;

  // Wakes the waiter when a status of the endpoint changes and, with `for_data`, when samples
  // arrive. Watching again replaces the interest. Both are safe during a wait, but not from
  // `ready`.
  virtual void watch(const std::shared_ptr<Endpoint>& endpoint, bool for_data) = 0;
  virtual void unwatch(const Endpoint& endpoint) noexcept = 0;
  // Calls `ready` until it is true, or returns false after `timeout`. Does not allocate.
  virtual bool wait(core::FunctionRef<bool()> ready, core::Duration timeout) = 0;
  // Call it after changing what `ready` reads. It costs no system call unless the thread sleeps.
  virtual void wake() noexcept = 0;
};

// Names the calling thread and applies the settings. Logs a warning for what the host refuses.
void configure_thread(const char* name, const ThreadSettings& settings) noexcept;

}  // namespace gannet::engine
