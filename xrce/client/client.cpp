#include "xrce/client/client.hpp"

#include <charconv>
#include <cstring>

namespace gannet::xrce {
namespace {

// How often a request that has no stream to repair it is sent again.
constexpr std::uint32_t repeat_ms = 100;
// Requests that are not awaited have ids below this. The agent takes 9 and 10 for eProsima's.
constexpr std::uint16_t first_awaited_request = 16;

std::string_view decimal(std::uint32_t value, std::array<char, 10>& digits) {
  return {digits.data(), std::to_chars(digits.data(), digits.data() + digits.size(), value).ptr};
}

}  // namespace

Client::Client(Transport& transport, Clock clock, const ClientBuffers& buffers,
               const ClientOptions& options, Listener* listener)
    : transport_(&transport),
      clock_(clock),
      buffers_(buffers),
      options_(options),
      listener_(listener) {
  buffers_.message = buffers.message.first(std::min(buffers.message.size(), max_mtu));
}

template <class Payload>
void Client::send(const Payload& payload) {
  const auto fill = [&](Encoder& encoder) { encode_payload(encoder, payload); };
  send(no_stream, Payload::id, 0, Filler(fill));
}

Status Client::send(StreamId stream, SubmessageId id, std::uint8_t flags, Filler fill) {
  if (stream != no_stream && !connected_) return Status::not_connected;
  if (buffers_.message.size() < min_mtu) return Status::too_large;
  Header header{connected_ ? options_.session : SessionId{0x80}, stream, 0, options_.key};
  SubmessageWriter writer(buffers_.message.subspan(header.size()), {});
  fill(writer.payload());
  if (!writer.payload().ok()) return Status::invalid_data;
  if (!writer.finish(id, flags)) return Status::too_large;
  if (stream != no_stream) header.sequence = best_effort_sequence_++;
  write_header(buffers_.message, header);
  transport_->send(buffers_.message.first(header.size() + writer.size()));
  return Status::ok;
}

Status Client::queue(SubmessageId id, std::uint8_t flags, Filler fill) {
  if (!connected_) return Status::not_connected;
  SubmessageWriter measure({}, {});
  fill(measure.payload());
  const std::size_t size = measure.size();
  if (!measure.payload().ok()) return Status::invalid_data;
  if (size + ReliableOutput::overhead > buffers_.output.size()) return Status::too_large;
  const Status room = wait([&] { return !output_.reserve(size).empty(); });
  if (room != Status::ok) return room == Status::timeout ? Status::busy : room;

  SubmessageWriter writer(output_.reserve(size), {});
  fill(writer.payload());
  if (!writer.finish(id, flags)) return Status::too_large;
  if (output_.empty()) heartbeat_at_ = after(output_.heartbeat_delay_ms());
  output_.commit(size);
  transmit();
  return Status::ok;
}

void Client::transmit() {
  for (Bytes message; !(message = output_.next_message(buffers_.message)).empty();) {
    transport_->send(message);
  }
}

// CREATE_CLIENT alone would leave the streams of a resumed session as they were (7.8.2.1), and this
// end has forgotten them, so a RESET rides behind it.
void Client::send_hello() {
  std::array<char, 10> mtu{};
  std::array<char, 10> sleep{};
  CreateClient hello{.key = options_.key, .session = options_.session};
  hello.properties.emplace().push_back(
      {property::mtu, decimal(static_cast<std::uint32_t>(buffers_.message.size()), mtu)});
  hello.properties->push_back({property::quiet_writes, {}});
  if (options_.sleep_ms != 0) {
    hello.properties->push_back({property::timeout, decimal(options_.sleep_ms, sleep)});
  }

  // The output buffer is idle now, and roomier than the smallest MTU.
  const std::span<std::byte> buffer =
      buffers_.output.size() > buffers_.message.size() ? buffers_.output : buffers_.message;
  const Header header{.session = 0x80};
  write_header(buffer, header);
  SubmessageWriter create(buffer.subspan(header.size()), {});
  encode_payload(create.payload(), hello);
  create.payload().align(4);
  const std::size_t size = header.size() + create.size();
  if (!create.finish(CreateClient::id) ||
      !SubmessageWriter(buffer.subspan(size), {}).finish(SubmessageId::reset)) {
    answer_ = Status::too_large;
    return;
  }
  transport_->send(buffer.first(size + submessage_header_size));
}

Request Client::await(ObjectId object) {
  // Inside a listener the call fails, and must not disturb the one that is waiting outside it.
  if (dispatching_) return {0, object};
  last_request_ = std::max(static_cast<std::uint16_t>(last_request_ + 1), first_awaited_request);
  awaited_ = {last_request_, object};
  answer_.reset();
  return awaited_;
}

template <class Done>
Status Client::wait(Done done) {
  if (connected_ && done()) return Status::ok;
  if (dispatching_) return Status::busy;
  const std::uint64_t deadline = after(options_.timeout_ms);
  while (connected_) {
    step(deadline);
    if (connected_ && done()) return Status::ok;
    if (clock_() >= deadline) return Status::timeout;
  }
  return Status::not_connected;
}

Status Client::request(SubmessageId id, ObjectId object, std::uint8_t flags, Filler rest) {
  if (dispatching_) return Status::busy;
  const Request request = await(object);
  const auto fill = [&](Encoder& encoder) {
    encode_payload(encoder, request);
    rest(encoder);
  };
  Status status = queue(id, flags, Filler(fill));
  if (status == Status::ok) status = wait([&] { return answer_.has_value(); });
  return status == Status::ok ? *answer_ : status;
}

template <class Send>
Status Client::repeat(Send send_once) {
  if (dispatching_) return Status::busy;
  if (buffers_.message.size() < min_mtu) return Status::too_large;
  const std::uint64_t deadline = after(options_.timeout_ms);
  do {
    send_once();
    const std::uint64_t again = std::min(after(repeat_ms), deadline);
    do {
      step(again);
    } while (!answer_ && clock_() < again);
  } while (!answer_ && clock_() < deadline);
  return answer_.value_or(Status::timeout);
}

Status Client::connect() {
  if (dispatching_) return Status::busy;
  if (options_.key == 0 || !is_session(options_.session)) return Status::invalid_data;
  connected_ = false;
  connecting_ = true;
  await(ObjectId::client);
  const Status status = repeat([&] { send_hello(); });
  connecting_ = false;
  if (status != Status::ok) return status;

  output_ = ReliableOutput({options_.session, reliable_stream, 0, options_.key},
                           buffers_.message.size(), buffers_.output);
  input_ = {};
  best_effort_input_ = {};
  best_effort_sequence_ = 0;
  assembled_ = 0;
  connected_ = true;
  return Status::ok;
}

Status Client::disconnect() {
  if (!connected_) return Status::not_connected;
  const Delete removal{await(ObjectId::client)};
  const Status status = repeat([&] { send(removal); });
  if (status != Status::busy) connected_ = false;
  // If the first answer was lost, the second finds no session.
  return status == Status::unknown_reference ? Status::ok : status;
}

void Client::run(std::uint32_t timeout_ms) {
  if (dispatching_) return;
  const std::uint64_t deadline = after(timeout_ms);
  samples_came_ = false;
  do {
    step(deadline);
  } while (!samples_came_ && clock_() < deadline);
}

Status Client::flush() {
  return wait([&] { return output_.empty(); });
}

Status Client::get_info(ObjectId object, std::uint32_t mask) {
  tell_info_ = [](Decoder& decoder, Listener& listener) {
    if (Info info; decode_payload(decoder, info)) listener.on_info(info);
  };
  if (object != ObjectId::agent) {
    return request(GetInfo::id, object, 0, Filler([&](Encoder& encoder) { encoder.field(mask); }));
  }
  const GetInfo get{await(object), mask};
  return repeat([&] { send(get); });
}

Status Client::synchronize() {
  if (!connected_) return Status::not_connected;
  await(ObjectId::invalid);
  return repeat(
      [&] { send(Timestamp{Time::from_nanoseconds(static_cast<std::int64_t>(clock_() * 1000))}); });
}

std::int64_t Client::agent_time() const {
  return static_cast<std::int64_t>(clock_() * 1000) + clock_offset_;
}

Status Client::create(ObjectId id, const ObjectVariant& object, CreationMode mode) {
  if (kind_of(id) != object.kind) return Status::invalid_data;
  return request(Create::id, id, static_cast<std::uint8_t>(mode),
                 Filler([&](Encoder& encoder) { encode_payload(encoder, object); }));
}

Status Client::create_by_reference(ObjectId id, std::string_view reference, ObjectId parent) {
  return create(id, {kind_of(id), RepresentationFormat::reference, reference, 0, parent});
}

Status Client::create_from_xml(ObjectId id, std::string_view xml, ObjectId parent) {
  return create(id, {kind_of(id), RepresentationFormat::xml, xml, 0, parent});
}

Status Client::create_participant(ObjectId id, std::int16_t domain) {
  return create(
      id, {.kind = ObjectKind::participant, .content = ParticipantBinary{}, .domain = domain});
}

Status Client::create_topic(ObjectId id, ObjectId participant, std::string_view name,
                            std::string_view type_name) {
  return create(
      id,
      {.kind = ObjectKind::topic, .content = TopicBinary{name, type_name}, .parent = participant});
}

Status Client::create_publisher(ObjectId id, ObjectId participant, const GroupQos& qos) {
  return create(
      id, {.kind = ObjectKind::publisher, .content = GroupBinary{{}, qos}, .parent = participant});
}

Status Client::create_subscriber(ObjectId id, ObjectId participant, const GroupQos& qos) {
  return create(
      id, {.kind = ObjectKind::subscriber, .content = GroupBinary{{}, qos}, .parent = participant});
}

Status Client::create_writer(ObjectId id, ObjectId publisher, std::string_view topic,
                             const EndpointQos& qos) {
  return create(id, {.kind = ObjectKind::writer,
                     .content = EndpointBinary{.topic_name = topic, .qos = qos},
                     .parent = publisher});
}

Status Client::create_reader(ObjectId id, ObjectId subscriber, std::string_view topic,
                             const EndpointQos& qos) {
  return create(id, {.kind = ObjectKind::reader,
                     .content = EndpointBinary{.topic_name = topic, .qos = qos},
                     .parent = subscriber});
}

Status Client::destroy(ObjectId id) {
  return id == ObjectId::client ? disconnect()
                                : request(Delete::id, id, 0, Filler([](Encoder&) {}));
}

Status Client::read(ObjectId reader, const ReadSpecification& read) {
  const bool own_stream = read.stream <= best_effort_stream || read.stream == reliable_stream;
  const auto fill = [&](Encoder& encoder) { encode_payload(encoder, ReadData{{0, reader}, read}); };
  return own_stream ? queue(ReadData::id, 0, Filler(fill)) : Status::invalid_data;
}

Status Client::subscribe(ObjectId reader, Delivery delivery) {
  return read(reader, {.stream = static_cast<StreamId>(delivery), .control = DeliveryControl{}});
}

Status Client::cancel(ObjectId reader) {
  return read(reader, {.control = DeliveryControl{.max_samples = 0}});
}

// Does what is due, and waits for one message at most.
void Client::step(std::uint64_t until) {
  const std::uint64_t now = clock_();
  if (connected_ && !output_.empty()) {
    if (now >= heartbeat_at_) {
      send(output_.heartbeat());
      heartbeat_at_ = after(output_.heartbeat_delay_ms());
    }
    until = std::min(until, heartbeat_at_);
  }
  if (connected_ && options_.keepalive_ms != 0) {
    if (now >= keepalive_at_) {
      send(GetInfo{{0, ObjectId::agent}, GetInfo::activity});
      keepalive_at_ = after(options_.keepalive_ms);
    }
    until = std::min(until, keepalive_at_);
  }
  // Clamped to 32 bits, which spares a small processor the 64-bit division.
  const auto wait_us =
      static_cast<std::uint32_t>(std::min<std::uint64_t>(until > now ? until - now : 0, 1U << 31));
  receive(transport_->receive((wait_us + 999) / 1000));
}

void Client::receive(Bytes bytes) {
  const auto message = parse_message(bytes);
  if (!message) return;
  const Header& header = message->header;
  if (is_session(header.session)) {
    if (header.session != options_.session) return;
    if (carries_key(header.session) && header.key != options_.key) return;
    keepalive_at_ = after(options_.keepalive_ms);
  }
  dispatching_ = true;
  if (connected_ && header.stream == reliable_stream) {
    receive_reliable(*message);
  } else if (header.stream == no_stream || (connected_ && header.stream == best_effort_stream &&
                                            best_effort_input_.accept(header.sequence))) {
    dispatch(message->body, false);
  }
  dispatching_ = false;
}

// A slot holds a length and a body, which together fit an MTU. Empty if there is none that far on.
std::span<std::byte> Client::early_slot(unsigned distance) {
  const std::size_t size = buffers_.message.size();
  const std::size_t count = buffers_.early.size() / size;
  if (distance > count || count == 0) return {};
  return buffers_.early.subspan((first_early_ + distance) % count * size, size);
}

void Client::receive_reliable(const Message& message) {
  const auto distance = input_.arrive(message.header.sequence);
  if (distance == 0U) {
    for (Bytes body = message.body;; body = Decoder(early_slot(0)).read<Bytes>()) {
      dispatch(body, true);
      input_.advance();
      first_early_ = (first_early_ + 1) %
                     std::max<std::size_t>(buffers_.early.size() / buffers_.message.size(), 1);
      if (!input_.holds_expected()) break;
    }
  } else if (distance) {
    Encoder slot(early_slot(*distance));
    slot.field(message.body);
    if (slot.fits()) input_.hold(*distance);
  }
  send(input_.acknack(reliable_stream));
}

void Client::dispatch(Bytes body, bool in_reliable_message) {
  std::size_t offset = 0;
  while (const auto submessage = next_submessage(body, offset)) {
    if (submessage->id != SubmessageId::fragment) {
      handle(*submessage);
    } else if (in_reliable_message) {
      assemble(*submessage);
    }
  }
}

void Client::assemble(const Submessage& fragment) {
  const std::span<std::byte> buffer = buffers_.assembly;
  const std::size_t start = assembled_;
  assembled_ += fragment.payload.size();
  if (start == 0) {
    // Whom to tell if the rest does not fit.
    Decoder decoder(fragment.payload);
    decoder.bytes(submessage_header_size);
    decode_payload(decoder, assembling_);
  }
  if (assembled_ <= buffer.size()) Encoder(buffer.subspan(start)).bytes(fragment.payload);
  if ((fragment.flags & flag::last_fragment) == 0) return;

  const std::size_t size = assembled_;
  assembled_ = 0;
  if (size <= buffer.size()) {
    std::size_t offset = 0;
    while (const auto whole = next_submessage(buffer.first(size), offset)) handle(*whole);
  } else {
    handle_status({assembling_, {Status::too_large}});
  }
}

void Client::handle(const Submessage& submessage) {
  Decoder decoder = submessage.decoder(Dialect::standard);
  switch (submessage.id) {
    case SubmessageId::status_agent:
      if (StatusAgent status; connecting_ && decode_payload(decoder, status)) {
        const bool compatible =
            status.agent.cookie == xrce_cookie && status.agent.version >> 8 == xrce_version >> 8;
        answer_ = compatible ? Status::ok : Status::incompatible;
      }
      break;
    case SubmessageId::status:
      if (StatusReply status; decode_payload(decoder, status)) handle_status(status);
      break;
    case SubmessageId::info:
      handle_info(decoder);
      break;
    case SubmessageId::data:
      if (Request request; listener_ != nullptr && decode_payload(decoder, request)) {
        Samples samples(decoder, format_of(submessage.flags));
        listener_->on_samples(request.object, samples);
        samples_came_ = true;
      }
      break;
    case SubmessageId::reset:
      connected_ = false;
      break;
    case SubmessageId::timestamp_reply:
      if (TimestampReply reply; decode_payload(decoder, reply)) handle_time(reply);
      break;
    default:
      if (connected_) answer_agent(submessage.id, decoder);
  }
}

void Client::answer_agent(SubmessageId id, Decoder& decoder) {
  if (AckNack acknack; id == AckNack::id && decode_payload(decoder, acknack)) {
    if (acknack.stream != reliable_stream || !output_.hear(acknack)) return;
    heartbeat_at_ = after(output_.heartbeat_delay_ms());
    transmit();
  } else if (Heartbeat heartbeat; id == Heartbeat::id && decode_payload(decoder, heartbeat)) {
    if (heartbeat.stream != reliable_stream) return;
    if (input_.hear(heartbeat)) assembled_ = 0;
    send(input_.acknack(reliable_stream));
  } else if (Timestamp time; id == Timestamp::id && decode_payload(decoder, time)) {
    const Time now = Time::from_nanoseconds(agent_time());
    send(TimestampReply{now, now, time.transmit});
  } else if (id == GetInfo::id) {
    send(input_.acknack(reliable_stream));  // a probe, which any message answers
  }
}

void Client::handle_status(const StatusReply& status) {
  const Request& request = status.request;
  const bool refuses_session = connecting_ && request.id == 0 && request.object == ObjectId::client;
  if (refuses_session || (request.id == awaited_.id && request.object == awaited_.object)) {
    answer_ = status.result.status;
  } else if (request.id == 0 && !succeeded(status.result.status) && listener_ != nullptr) {
    listener_->on_failure(request.object, status.result.status);
  }
}

void Client::handle_info(Decoder& decoder) {
  StatusReply start;
  if (Decoder ahead = decoder; !decode_payload(ahead, start)) return;
  if (start.request.object == ObjectId::agent && start.result.status == Status::unknown_reference) {
    // The agent is there, but has restarted, or has dropped this client, or sees a new address.
    connected_ = false;
    start.result.status = Status::ok;
  }
  if (start.request.id != awaited_.id || answer_) return;
  handle_status(start);
  if (listener_ != nullptr && tell_info_ != nullptr) tell_info_(decoder, *listener_);
}

void Client::handle_time(const TimestampReply& reply) {
  if (awaited_.object != ObjectId::invalid) return;
  const auto now = static_cast<std::int64_t>(clock_() * 1000);
  // As NTP does: the way there and the way back are taken to be equally long.
  clock_offset_ = (reply.receive.to_nanoseconds() - reply.originate.to_nanoseconds()) / 2 +
                  (reply.transmit.to_nanoseconds() - now) / 2;
  answer_ = Status::ok;
}

}  // namespace gannet::xrce
