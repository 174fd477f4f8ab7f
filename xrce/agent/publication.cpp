#include <algorithm>

#include "dds/entities/qos_rules.hpp"
#include "xrce/agent/endpoints.hpp"
#include "xtypes/dynamic/dynamic_support.hpp"

namespace gannet::xrce {
namespace {

Status status_of(Error error) {
  switch (error) {
    case Error::none:
      return Status::ok;
    case Error::timeout:
      return Status::busy;
    case Error::out_of_resources:
      return Status::resources;
    case Error::bad_sample:
      return Status::invalid_data;
    default:
      return Status::dds_error;
  }
}

}  // namespace

engine::EndpointSetup endpoint_setup(const Description& description, const TopicDescription& topic,
                                     const AgentLimits& limits) {
  engine::EndpointSetup setup{topic.name, topic.type.name};
  setup.type = topic.type.type ? xtypes::make_serialized_support(topic.type.name, *topic.type.type)
                               : xtypes::make_serialized_support(topic.type.name);
  core::Qos& qos = setup.qos = description.qos;
  qos.topic_data = topic.topic_data;
  qos.max_blocking_time = {};
  qos.memory = {};
  if (!topic.type.type) qos.representations = {xtypes::Representation::xcdr1};
  if (!qos.keeps_all() && qos.history.depth > limits.history) {
    throw Refusal(Status::resources, "a history of " + std::to_string(qos.history.depth) +
                                         " exceeds the limit of " + std::to_string(limits.history));
  }
  for (std::int32_t* limit :
       {&qos.limits.max_samples, &qos.limits.max_instances, &qos.limits.max_samples_per_instance}) {
    if (*limit == core::unlimited || *limit > limits.history) *limit = limits.history;
  }
  qos.limits.max_samples_per_instance =
      std::min(qos.limits.max_samples_per_instance, qos.limits.max_samples);
  detail::verify(qos);
  return setup;
}

void encode_identity(Encoder& encoder, const core::Guid& writer, core::SequenceNumber sequence) {
  encoder.scalars(writer.prefix.data(), 1, writer.prefix.size());
  std::array<std::byte, 4> entity{};
  Encoder(entity, {.little_endian = false}).field(writer.entity);
  encoder.bytes(entity);
  encoder.field(static_cast<std::int32_t>(sequence >> 32));
  encoder.field(static_cast<std::uint32_t>(sequence));
}

void decode_identity(Decoder& decoder, core::Guid& writer, core::SequenceNumber& sequence) {
  decoder.scalars(writer.prefix.data(), 1, writer.prefix.size());
  Decoder(decoder.bytes(4), {.little_endian = false}).field(writer.entity);
  sequence = std::int64_t{decoder.read<std::int32_t>()} << 32;
  sequence |= decoder.read<std::uint32_t>();
}

void PendingRequests::add(const core::Guid& writer, core::SequenceNumber sequence,
                          const Request& request) {
  writer_ = writer;
  entries_[static_cast<std::size_t>(sequence) % entries_.size()] = {sequence, request};
}

const Request* PendingRequests::find(const core::ChangeExtras* reply) const {
  if (reply == nullptr || reply->related_writer != writer_) return nullptr;
  const core::SequenceNumber sequence = reply->related_sequence;
  const auto& entry = entries_[static_cast<std::size_t>(sequence) % entries_.size()];
  return sequence > 0 && entry.first == sequence ? &entry.second : nullptr;
}

Publication::Publication(Runtime& runtime, Domains& domains, std::shared_ptr<Domain> domain,
                         const Description& description, PendingRequests* pending)
    : runtime_(runtime),
      domains_(domains),
      domain_(std::move(domain)),
      kind_(description.kind),
      pending_(pending),
      codec_(description.topic.type) {
  const TopicDescription& topic =
      kind_ == ObjectKind::replier ? description.reply_topic : description.topic;
  engine::EndpointSetup setup = endpoint_setup(description, topic, runtime.options.limits);
  setup.group = domain_->participant().create_publisher(setup.qos.presentation);
  audience_ = domains.audience(topic.name);
  writer_ = domain_->participant().create_writer(setup);
}

Publication::~Publication() { domains_.retire(domain_, std::move(writer_)); }

Status Publication::write(const Write& write) {
  Decoder& decoder = write.decoder;
  if (is_sequence(write.format) && !codec_.delimits(decoder.encoding().dialect)) {
    return Status::incompatible;
  }
  last_message_ = write.origin.sequence;
  SampleDecoder samples(decoder, write.format);
  SampleInfo info;
  for (std::size_t index = 0; samples.next(info); ++index) {
    engine::WriteOptions options;
    core::ChangeExtras extras;
    if (kind_ == ObjectKind::replier) {
      decode_identity(decoder, extras.related_writer, extras.related_sequence);
      options.extras = &extras;
    }
    if (info.time_offset_ms) {
      options.timestamp = write.session_start + std::chrono::milliseconds(*info.time_offset_ms);
    }
    const std::size_t limit = runtime_.options.limits.sample_bytes;
    const auto payload = codec_.to_dds(decoder, !is_sequence(write.format),
                                       writer_->representation(), runtime_.incoming, limit);
    if (!payload || !decoder.ok()) return Status::invalid_data;
    if (payload->body.size() > limit) return Status::resources;
    if (index < write.origin.samples_done) continue;
    if (const Status status = publish(*payload, info, options); status != Status::ok) return status;

    ++write.origin.samples_done;
    ++runtime_.statistics.samples_written;
    if (pending_ != nullptr) {
      pending_->add(writer_->guid(), static_cast<core::SequenceNumber>(written_), write.request);
    }
    // Before the next sample can push this one out of a short history.
    for (Subscription* subscription : *audience_) subscription->deliver();
  }
  return decoder.ok() ? Status::ok : Status::invalid_data;
}

Status Publication::publish(const xtypes::Payload& payload, const SampleInfo& info,
                            const engine::WriteOptions& options) {
  Error error = Error::none;
  if (info.alive()) {
    core::Chunk* chunk = nullptr;
    error = writer_->loan(payload.body.size(), chunk);
    if (error != Error::none) return status_of(error);
    std::ranges::copy(payload.body, chunk->data);
    error = writer_->write_loan(*chunk, payload.body.size(), payload.encapsulation, options);
    if (error != Error::none) writer_->return_loan(*chunk);
  } else if (kind_ != ObjectKind::writer) {
    return Status::invalid_data;
  } else {
    const xtypes::SerializedSample key{payload.encapsulation,
                                       {payload.body.begin(), payload.body.end()}};
    const auto kind =
        static_cast<core::ChangeKind>(((info.state & SampleInfo::disposed) != 0 ? 1 : 0) |
                                      ((info.state & SampleInfo::unregistered) != 0 ? 2 : 0));
    error = writer_->end_instance(kind, &key, options);
  }
  if (error == Error::none) ++written_;
  return status_of(error);
}

Activity Publication::activity() const {
  return {.kind = ObjectKind::writer, .samples_written = written_, .sequence = last_message_};
}

}  // namespace gannet::xrce
