#include <algorithm>

#include "core/history/sql_filter.hpp"
#include "xrce/agent/endpoints.hpp"

namespace gannet::xrce {
namespace {

// What one reader may send before the others have their turn.
constexpr int messages_a_turn = 32;
constexpr std::size_t samples_a_batch = 64;

std::shared_ptr<const core::PayloadFilter> make_filter(const NamedType& type,
                                                       const core::ContentFilter& filter) {
  if (!type.type) {
    throw Refusal(Status::incompatible, "a filter needs the definition of type " + type.name);
  }
  try {
    return std::make_shared<core::SqlFilter>(
        xtypes::Filter(*type.type, filter.expression, filter.parameters));
  } catch (const xtypes::FilterError& error) {
    throw Refusal(Status::invalid_data, "filter '" + filter.expression + "', " + error.what());
  }
}

SampleInfo info_of(const core::SampleInfo& info, core::Timestamp session_start) {
  const auto bit = [](bool set, std::uint8_t value) { return set ? value : 0; };
  const auto age = std::chrono::floor<std::chrono::milliseconds>(
      std::max(info.source_timestamp, session_start) - session_start);
  // A sample that holds data is told as alive, whatever has become of its instance since.
  return {
      static_cast<std::uint8_t>(
          bit(!info.valid && info.instance_state == core::state::disposed, SampleInfo::disposed) |
          bit(!info.valid && info.instance_state == core::state::no_writers,
              SampleInfo::unregistered) |
          bit(info.view_state == core::state::is_new, SampleInfo::is_new)),
      static_cast<std::uint32_t>(info.sequence), static_cast<std::uint32_t>(age.count())};
}

}  // namespace

Subscription::Subscription(Runtime& runtime, Domains& domains, std::shared_ptr<Domain> domain,
                           const Description& description)
    : runtime_(runtime), domain_(std::move(domain)), type_(description.topic.type), codec_(type_) {
  const TopicDescription& topic =
      description.kind == ObjectKind::requester ? description.reply_topic : description.topic;
  engine::EndpointSetup setup = endpoint_setup(description, topic, runtime.options.limits);
  setup.group = domain_->participant().create_subscriber(setup.qos.presentation);
  auto filter = description.filter ? make_filter(type_, *description.filter) : nullptr;
  audience_ = domains.audience(topic.name);
  audience_->reserve(audience_->size() + 1);
  support_ = setup.type;
  reader_ = domain_->participant().create_reader(setup);
  if (filter) reader_->set_filter(description.filter, std::move(filter));
  audience_->push_back(this);
}

Subscription::~Subscription() {
  std::erase(*audience_, this);
  release();
  reader_->close();
}

void Subscription::lend_to(calls::Ends& ends) const {
  ends.reader = reader_;
  ends.read_type = support_;
}

void Subscription::start(Session& session, const ReadData& request, core::Timestamp session_start) {
  const ReadSpecification& wish = request.read;
  const Dialect dialect = session.setup().dialect;
  if (!is_valid(wish.format)) throw Refusal(Status::invalid_data, "there is no such data format");
  if (is_sequence(wish.format) && !codec_.delimits(dialect)) {
    throw Refusal(Status::incompatible,
                  "a sequence of samples needs the definition of type " + type_.name);
  }
  Read read{.session = &session,
            .request = request.request,
            .stream = wish.stream == no_stream ? reliable_stream : wish.stream,
            .format = wish.format,
            .session_start = session_start,
            .control = wish.control.value_or(DeliveryControl{}),
            // eProsima's agent waits for the one sample, and so its clients expect that.
            .once = !wish.control && dialect == Dialect::standard};
  if (!wish.control && !is_sequence(wish.format)) read.control.max_samples = 1;
  if (wish.filter && !wish.filter->empty()) {
    read.filter = make_filter(type_, {.expression = std::string(*wish.filter)});
  }
  if (read.control.max_seconds != 0) {
    read.ends = runtime_.now + std::chrono::seconds(read.control.max_seconds);
  }
  read_ = std::move(read);
  deliver();
}

void Subscription::deliver() {
  if (service_ != nullptr) service_->advance();
  for (int turn = 0; read_; ++turn) {
    Read& read = *read_;
    if (read.control.max_samples == 0 || runtime_.now >= read.ends) return stop();
    if (runtime_.now < read.not_before) return runtime_.wake_at(read.not_before);
    if (turn == messages_a_turn) return runtime_.wake_at(runtime_.now);
    if (!read.session->ready(read.stream)) return;
    if (!refill(read)) return read.once ? stop() : void();
    if (!wanted(batch_->samples[next_], read)) {
      ++next_;
    } else if (!send_next(read)) {
      return;
    }
    if (next_ == batch_->samples.size()) release();
  }
}

bool Subscription::refill(const Read& read) {
  if (batch_ != nullptr) return true;
  next_ = 0;
  if (service_ != nullptr) {
    batch_ = service_->take([&](const Request& call, Error error) { report(read, call, error); });
    return batch_ != nullptr;
  }
  const std::size_t most = is_sequence(read.format) ? samples_a_batch : 1;
  const core::Selection selection{
      .take = true,
      .decode = false,
      .max_samples = std::min<std::size_t>(most, read.control.max_samples),
      .query = read.filter.get()};
  return reader_->access(selection, batch_) == Error::none && batch_ != nullptr;
}

void Subscription::report(const Read& read, const Request& call, Error error) {
  ++runtime_.statistics.samples_refused;
  core::log(std::exchange(has_warned_, true) ? LogLevel::debug : LogLevel::warning,
            client_name(read.session->setup().key) + ": a request of type " + type_.name +
                " failed: " + std::string(to_string(error)));
  read.session->send(read.stream, StatusReply{call, {Status::dds_error}});
}

void Subscription::release() {
  engine::Batch* const batch = std::exchange(batch_, nullptr);
  if (batch != nullptr) service_ != nullptr ? service_->release() : reader_->give_back(batch);
}

bool Subscription::wanted(const core::Sample& sample, const Read& read) const {
  // The end of an instance is news only where a format can tell it from data.
  if (!sample.info.valid) return has_info(read.format);
  // The sample may have been taken for an earlier read.
  return !read.filter || read.filter->passes(sample.payload);
}

void Subscription::encode_sample(Encoder& encoder, const core::Sample& sample) {
  if (!sample.info.valid) {
    if (!type_.type) return;
    return codec_.to_client(static_cast<const xtypes::SerializedSample*>(sample.data)->payload(),
                            encoder);
  }
  if (service_ != nullptr) service_->encode_prefix(encoder);
  codec_.to_client(sample.payload, encoder);
}

// Returns how many samples went in. A first one always does; a further one only if it is sound and
// fits the message.
std::size_t Subscription::compose(Encoder& encoder, const Read& read, std::size_t most) {
  encode_payload(encoder, read.request);
  SampleEncoder samples(encoder, read.format);
  std::size_t count = 0;
  for (; count < most; ++count) {
    const core::Sample& sample = batch_->samples[next_ + count];
    const SampleInfo info = info_of(sample.info, read.session_start);
    if (count != 0 && (!samples.accepts(info) || !wanted(sample, read))) break;
    const Encoder encoder_before = encoder;
    const SampleEncoder samples_before = samples;
    samples.add(info);
    encode_sample(encoder, sample);
    if (count != 0 &&
        (!encoder.ok() || submessage_header_size + encoder.position() > read.session->room())) {
      encoder = encoder_before;
      samples = samples_before;
      break;
    }
  }
  samples.finish();
  return count;
}

// False if the sample must wait for room in the stream.
bool Subscription::send_next(Read& read) {
  Session& session = *read.session;
  const std::size_t most =
      std::min<std::size_t>(batch_->samples.size() - next_, read.control.max_samples);
  std::size_t count = 0;
  bool malformed = false;
  const auto submessage = runtime_.outgoing.submessage(
      SubmessageId::data, static_cast<std::uint8_t>(read.format),
      codec_.encoding_for(batch_->samples[next_].payload, session.setup().dialect),
      session.capacity(read.stream), [&](Encoder& encoder) {
        count = compose(encoder, read, most);
        malformed = !encoder.ok();
      });

  if (!submessage || !session.send_submessage(read.stream, *submessage)) {
    if (submessage && session.in_flight(read.stream)) return false;
    next_ += count;
    runtime_.statistics.samples_refused += count;
    if (!std::exchange(has_warned_, true)) {
      core::log(LogLevel::warning,
                client_name(session.setup().key) + ": dropping samples of type " + type_.name +
                    (malformed ? " that are malformed"
                               : " that do not fit; only a reliable stream carries more than the "
                                 "client's MTU of " +
                                     std::to_string(session.setup().mtu)));
    }
    session.send(read.stream,
                 StatusReply{read.request, {malformed ? Status::invalid_data : Status::resources}});
    return true;
  }

  next_ += count;
  runtime_.statistics.samples_delivered += count;
  DeliveryControl& control = read.control;
  if (control.max_samples != DeliveryControl::unlimited_samples) {
    control.max_samples = static_cast<std::uint16_t>(control.max_samples - count);
  }
  core::Duration pause = std::chrono::milliseconds(control.min_pace_ms);
  if (control.max_bytes_per_second != 0) {
    pause =
        std::max<core::Duration>(pause, core::Duration(std::chrono::seconds(submessage->size())) /
                                            control.max_bytes_per_second);
  }
  read.not_before = runtime_.now + pause;
  return true;
}

Activity Subscription::activity() const {
  return {.kind = ObjectKind::reader,
          .sequence = read_ ? read_->session->last_acknowledged(read_->stream) : Sequence{0}};
}

}  // namespace gannet::xrce
