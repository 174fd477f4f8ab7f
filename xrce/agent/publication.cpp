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

Publication::Publication(Runtime& runtime, Domains& domains, std::shared_ptr<Domain> domain,
                         const Description& description)
    : runtime_(runtime),
      domains_(domains),
      domain_(std::move(domain)),
      codec_(description.topic.type) {
  const TopicDescription& topic =
      description.kind == ObjectKind::replier ? description.reply_topic : description.topic;
  engine::EndpointSetup setup = endpoint_setup(description, topic, runtime.options.limits);
  setup.group = domain_->participant().create_publisher(setup.qos.presentation);
  audience_ = domains.audience(topic.name);
  support_ = setup.type;
  writer_ = domain_->participant().create_writer(setup);
}

void Publication::lend_to(calls::Ends& ends) const {
  ends.writer = writer_;
  ends.written_type = support_;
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
    if (service_ != nullptr) service_->decode_prefix(decoder, write.request);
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
    // Before the next sample can push this one out of a short history.
    for (Subscription* subscription : *audience_) subscription->deliver();
  }
  return decoder.ok() ? Status::ok : Status::invalid_data;
}

Status Publication::publish(const xtypes::Payload& payload, const SampleInfo& info,
                            const engine::WriteOptions& options) {
  Error error = Error::none;
  if (service_ != nullptr) {
    error = info.alive() ? service_->send(payload) : Error::bad_sample;
  } else if (info.alive()) {
    core::Chunk* chunk = nullptr;
    error = writer_->loan(payload.body.size(), chunk);
    if (error != Error::none) return status_of(error);
    std::ranges::copy(payload.body, chunk->data);
    error = writer_->write_loan(*chunk, payload.body.size(), payload.encapsulation, options);
    if (error != Error::none) writer_->return_loan(*chunk);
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
