#include "dds/pub/AnyDataWriter.hpp"

#include "dds/entities/announcements.hpp"
#include "dds/entities/sample_pool.hpp"
#include "dds/entities/states.hpp"
#include "dds/pub/discovery.hpp"

namespace gannet::detail {
namespace {

core::Chunk& chunk_at(void* lent) noexcept { return *static_cast<core::Chunk*>(lent); }

template <class Action>
[[gnu::noinline]] Error with_options(engine::Writer* writer, const WriteOptions* given,
                                     Action action) noexcept {
  engine::WriteOptions options{given->timestamp.to_chrono(), given->instance.value()};
  if (!given->directed_to && !given->original && !given->related) return action(*writer, options);
  // On the wire, the nil key would mean every reader.
  if (given->directed_to == dds::topic::BuiltinTopicKey()) return Error::bad_parameter;
  core::ChangeExtras extras;
  if (given->directed_to) extras.directed_to = given->directed_to->guid();
  if (given->original) {
    extras.original_writer = given->original->writer.guid();
    extras.original_sequence = given->original->sequence_number;
  }
  if (given->related) {
    extras.related_writer = given->related->writer.guid();
    extras.related_sequence = given->related->sequence_number;
  }
  options.extras = &extras;
  return action(*writer, options);
}

// Calls `action(writer, options)` with the engine's forms of both.
template <class Action>
[[gnu::always_inline]] inline Error with_writer(const dds::core::Reference& handle,
                                                const WriteOptions* given, Action action) noexcept {
  const auto* state = static_cast<const WriterState*>(handle.object());
  if (state == nullptr) [[unlikely]]
    return Error::closed;
  engine::Writer* writer = state->live.load(std::memory_order_acquire);
  if (writer == nullptr) [[unlikely]]
    return state->refusal();
  static constexpr engine::WriteOptions defaults;
  return given == nullptr ? action(*writer, defaults) : with_options(writer, given, action);
}

Error end_instance(const dds::core::Reference& handle, core::ChangeKind kind, const void* key,
                   const WriteOptions& given) noexcept {
  return with_writer(handle, &given,
                     [&](engine::Writer& writer, const engine::WriteOptions& options) {
                       if (key == nullptr && options.instance == 0) return Error::unknown_instance;
                       return writer.end_instance(kind, key, options);
                     });
}

}  // namespace

inline void RawLoan::hold(const WriterState& state, engine::Writer& writer, void* chunk) noexcept {
  held_ = {chunk_at(chunk).data + state.object_offset, &writer, chunk};
}

inline Error RawLoan::borrow(const WriterState& state, engine::Writer& writer) noexcept {
  if (state.pool) {
    void* const sample = state.pool->take();
    if (sample == nullptr) return Error::out_of_resources;
    held_ = {sample, &writer};
    pool_ = state.pool;
    return Error::none;
  }
  core::Chunk* chunk = nullptr;
  const Error error = writer.loan(state.loan_size, chunk);
  if (error == Error::none) hold(state, writer, chunk);
  return error;
}

[[gnu::noinline]] Error RawLoan::write_object(const engine::WriteOptions& options) noexcept {
  const Error error = held_.writer->write(held_.object, options);
  if (error == Error::none) give_back();
  return error;
}

[[gnu::noinline]] void RawLoan::give_back() noexcept {
  const Held held = std::exchange(held_, {});
  if (pool_) {
    std::exchange(pool_, nullptr)->give_back(held.object);
  } else if (!held.writer->origin.inherited()) {
    held.writer->return_loan(chunk_at(held.chunk));
  }
}

}  // namespace gannet::detail

namespace dds::pub {

using gannet::Error;
using gannet::detail::chunk_at;
using gannet::detail::engine_of;
using gannet::detail::open_state_of;
using gannet::detail::state_of;
using gannet::detail::take_status;
using gannet::detail::with_writer;
using gannet::detail::WriterState;
using gannet::engine::WriteOptions;
using gannet::engine::Writer;

AnyDataWriter::AnyDataWriter(const Publisher& publisher, const topic::AnyTopic& topic,
                             const qos::DataWriterQos* qos,
                             const gannet::detail::Listening& listening)
    : Entity(WriterState::open(
          std::make_shared<WriterState>(open_state_of<gannet::detail::PublisherState>(publisher),
                                        open_state_of<gannet::detail::TopicState>(topic),
                                        qos != nullptr ? *qos : publisher.default_datawriter_qos()),
          listening)) {}

[[gnu::hot]] Error AnyDataWriter::write_sample(const void* sample,
                                               const Options* options) noexcept {
  return with_writer(*this, options, [&](Writer& writer, const WriteOptions& how) {
    return writer.write(sample, how);
  });
}

[[gnu::hot, gnu::flatten]] Error AnyDataWriter::lend_sample(RawLoan& loan) noexcept {
  return with_writer(*this, nullptr, [&](Writer& writer, const WriteOptions&) {
    return loan.borrow(static_cast<const WriterState&>(*object()), writer);
  });
}

[[gnu::hot, gnu::flatten]] Error AnyDataWriter::write_lent_sample(RawLoan& loan,
                                                                  const Options* options) noexcept {
  return with_writer(*this, options, [&loan](Writer& writer, const WriteOptions& how) {
    RawLoan::Held& held = loan.held_;
    if (held.writer != &writer) [[unlikely]]
      return Error::bad_parameter;
    if (held.chunk == nullptr) [[unlikely]]
      return loan.write_object(how);
    const Error error = writer.write_plain_loan(chunk_at(held.chunk), how);
    if (error == Error::none) held = {};
    return error;
  });
}

[[gnu::hot, gnu::flatten]] Error AnyDataWriter::lend_bytes(
    std::size_t& capacity, RawLoan& loan, gannet::xtypes::Representation& representation) noexcept {
  return with_writer(*this, nullptr, [&](Writer& writer, const WriteOptions&) {
    gannet::core::Chunk* chunk = nullptr;
    const Error error = writer.loan(capacity, chunk);
    if (error == Error::none) {
      loan.held_ = {chunk->data, &writer, chunk};
      capacity = chunk->capacity;
      representation = static_cast<const WriterState*>(object())->representation;
    }
    return error;
  });
}

[[gnu::hot, gnu::flatten]] Error AnyDataWriter::write_lent_bytes(
    RawLoan& loan, std::size_t size, gannet::xtypes::Encapsulation encapsulation,
    const Options* options) noexcept {
  return with_writer(*this, options, [&](Writer& writer, const WriteOptions& how) {
    RawLoan::Held& held = loan.held_;
    if (held.writer != &writer) return Error::bad_parameter;
    const Error error = writer.write_loan(chunk_at(held.chunk), size, encapsulation, how);
    if (error == Error::none) held = {};
    return error;
  });
}

core::InstanceHandle AnyDataWriter::register_key(const void* key) {
  gannet::core::InstanceHandle handle = 0;
  check(engine_of<WriterState>(*this).register_instance(key, handle), "register_instance");
  return core::InstanceHandle(handle);
}

void AnyDataWriter::unregister_key(const void* key, const Options& options) {
  const Error error =
      gannet::detail::end_instance(*this, gannet::core::ChangeKind::unregistered, key, options);
  // A key that is not registered is as the caller wants it, and ported programs count on that.
  if (error == Error::unknown_instance && key != nullptr && options.instance.is_nil()) return;
  check(error, "unregister_instance");
}

void AnyDataWriter::dispose_key(const void* key, const Options& options) {
  check(gannet::detail::end_instance(*this, gannet::core::ChangeKind::disposed, key, options),
        "dispose_instance");
}

void AnyDataWriter::wait_for_acknowledgments(const core::Duration& timeout) {
  check(engine_of<WriterState>(*this).wait_for_acknowledgments(timeout.to_chrono()),
        "wait_for_acknowledgments");
}

void AnyDataWriter::assert_liveliness() { engine_of<WriterState>(*this).assert_liveliness(); }

void AnyDataWriter::flush() { engine_of<WriterState>(*this).flush(); }

const Publisher& AnyDataWriter::publisher() const {
  return static_cast<gannet::detail::PublisherState&>(state_of<WriterState>(*this).group).borrowed;
}

const topic::TopicDescription& AnyDataWriter::topic_description() const {
  return state_of<WriterState>(*this).description->borrowed;
}

qos::DataWriterQos AnyDataWriter::qos() const {
  return gannet::detail::read_member<WriterState>(*this, &WriterState::qos);
}

void AnyDataWriter::qos(const qos::DataWriterQos& qos) {
  gannet::detail::change_qos<WriterState>(*this, qos);
}

core::status::LivelinessLostStatus AnyDataWriter::liveliness_lost_status() const {
  return take_status<core::status::LivelinessLostStatus, WriterState>(
      *this, &gannet::engine::Writer::take_liveliness_lost_status);
}

core::status::OfferedDeadlineMissedStatus AnyDataWriter::offered_deadline_missed_status() const {
  return take_status<core::status::OfferedDeadlineMissedStatus, WriterState>(
      *this, &gannet::engine::Writer::take_deadline_status);
}

core::status::OfferedIncompatibleQosStatus AnyDataWriter::offered_incompatible_qos_status() const {
  return take_status<core::status::OfferedIncompatibleQosStatus, WriterState>(
      *this, &gannet::engine::Writer::take_incompatible_qos_status);
}

core::status::PublicationMatchedStatus AnyDataWriter::publication_matched_status() const {
  return take_status<core::status::PublicationMatchedStatus, WriterState>(
      *this, &gannet::engine::Writer::take_matched_status);
}

topic::BuiltinTopicKey AnyDataWriter::key() const {
  return topic::BuiltinTopicKey(engine_of<WriterState>(*this).guid());
}

gannet::WriterStatistics AnyDataWriter::statistics() const {
  return engine_of<WriterState>(*this).statistics();
}

std::vector<gannet::Connection> AnyDataWriter::connections() const {
  return engine_of<WriterState>(*this).connections();
}

std::vector<gannet::Mismatch> AnyDataWriter::mismatches() const {
  return engine_of<WriterState>(*this).mismatches();
}

core::InstanceHandle AnyDataWriter::lookup_key(const void* key) const {
  return core::InstanceHandle(engine_of<WriterState>(*this).lookup_instance(key));
}

void AnyDataWriter::fill_key(void* key, const core::InstanceHandle& handle) const {
  check(gannet::detail::key_of_instance<WriterState>(*this, handle, key), "key_value");
}

core::InstanceHandleSeq matched_subscriptions(const AnyDataWriter& writer) {
  return gannet::detail::enabled_state_of<WriterState>(writer).matches();
}

topic::SubscriptionBuiltinTopicData matched_subscription_data(const AnyDataWriter& writer,
                                                              const core::InstanceHandle& handle) {
  return topic::SubscriptionBuiltinTopicData(gannet::detail::announcement_of(
      gannet::detail::enabled_state_of<WriterState>(writer).match(handle)));
}

}  // namespace dds::pub
