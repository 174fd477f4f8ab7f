// Any messages to the agent and to the client, in sessions that already have objects.
//
// The input is a run of records: a byte that picks the receiver and the stream, a submessage id,
// its flags, a length, and that many bytes of payload.
#include <deque>

#include "core/base/time.hpp"
#include "readings.xrce.hpp"
#include "tests/fuzz/support/fuzzer.hpp"
#include "xrce/agent/agent.hpp"
#include "xrce/client/client.hpp"

namespace {

using namespace gannet::xrce;
using Buffer = std::vector<std::byte>;

gannet::core::Instant fuzz_time{std::chrono::hours(1)};

AgentOptions fuzz_options() {
  gannet::set_log_level(gannet::LogLevel::off);
  AgentOptions options;
  options.dds.interfaces = {"lo"};
  options.dds.linger = {};
  options.limits = {.clients = 4,
                    .participants = 1,
                    .objects = 16,
                    .sample_bytes = 4096,
                    .buffered_bytes = 65536};
  return options;
}

class Session final : Link, Transport, Listener {
 public:
  void run(Bytes input) {
    prepare();
    // Each counts its own messages, so that the streams are in step and the payloads are reached.
    std::array<Sequence, 16> sequences{};
    for (Decoder records(input); records.remaining() >= 4;) {
      const auto choice = records.read<std::uint8_t>();
      const auto id = static_cast<SubmessageId>(records.read<std::uint8_t>() % 16);
      const auto flags = records.read<std::uint8_t>();
      const std::size_t length = records.read<std::uint8_t>();
      const Bytes payload = records.bytes(std::min(length, records.remaining()));

      const bool eprosima = (choice & 4) != 0;
      const bool to_client = (choice & 12) == 8;
      const StreamId stream = std::array<StreamId, 4>{0, 1, 0x80, 0x81}.at(choice & 3U);
      Sequence& count = sequences.at(choice & 15U);
      const Header header{eprosima ? SessionId{0x81} : SessionId{1}, stream,
                          static_cast<Sequence>(count++ + (choice >> 6)), 1};
      Buffer message(header.size() + submessage_header_size + payload.size());
      write_header(message, header);
      SubmessageWriter writer(std::span(message).subspan(header.size()), {.little_endian = false});
      writer.payload().bytes(payload);
      writer.finish(id, flags);
      if ((choice & 48) == 48) message.assign(payload.begin(), payload.end());

      if (to_client) {
        inbox_.push_back(message);
        client_.run(0);
      } else {
        agent_.receive({.port = eprosima}, message, fuzz_time);
        agent_.acknowledge();
      }
      agent_.advance(fuzz_time += std::chrono::milliseconds(7));
    }
    agent_.poll(fuzz_time);
  }

 private:
  void prepare() {
    const auto id = [](ObjectKind kind) { return object_id(0, kind); };
    using enum ObjectKind;
    inbox_.clear();
    listening_ = true;
    client_.connect();
    client_.create_participant(id(participant), 0);
    client_.create_topic<plant::Reading>(id(topic), id(participant), "t");
    client_.create_publisher(id(publisher), id(participant));
    client_.create_subscriber(id(subscriber), id(participant));
    client_.create_writer(id(writer), id(publisher), "t");
    client_.create_reader(id(reader), id(subscriber), "t");
    client_.connect();
    listening_ = false;

    Buffer hello(32);
    write_header(hello, {});
    SubmessageWriter create(std::span(hello).subspan(4), {});
    encode_payload(create.payload(),
                   CreateClient{.vendor = eprosima_vendor, .key = 2, .session = 0x81, .mtu = 64});
    create.finish(CreateClient::id);
    agent_.receive({.port = 1}, hello, fuzz_time);
  }

  void send(const Address& to, Bytes message) override {
    if (listening_ && to.port == 0) inbox_.emplace_back(message.begin(), message.end());
  }
  std::string describe(const Address& /*address*/) const override { return {}; }

  void send(Bytes message) override {
    if (!listening_) return;
    agent_.receive({}, message, fuzz_time);
    agent_.acknowledge();
  }
  Bytes receive(std::uint32_t timeout_ms) override {
    if (inbox_.empty()) return fuzz_time += std::chrono::milliseconds(timeout_ms), Bytes{};
    received_ = std::move(inbox_.front());
    inbox_.pop_front();
    return received_;
  }

  void on_samples(ObjectId /*reader*/, Samples& samples) override {
    plant::Reading reading;
    plant::Command command;
    while (samples.next(reading) && samples.next(command)) {
    }
  }

  Agent agent_{fuzz_options(), *this};
  std::deque<Buffer> inbox_;
  Buffer received_;
  bool listening_ = false;
  ClientStorage<128, 2048, 300, 2> storage_{};
  Client client_{
      *this,
      [] { return static_cast<std::uint64_t>(fuzz_time.time_since_epoch().count() / 1000); },
      storage_,
      {.key = 1},
      this};
};

// Values of a record's first byte.
constexpr int reliable = 2, from_eprosima = 4, for_client = 8;

template <class Fill>
std::string record(int choice, SubmessageId id, int flags, Fill fill) {
  std::array<std::byte, 255> buffer{};
  Encoder encoder(buffer, {(choice & from_eprosima) != 0 ? Dialect::eprosima : Dialect::standard});
  fill(encoder);
  gannet::fuzz::require(encoder.ok() && encoder.fits());
  return gannet::fuzz::choices(choice, id, flags | flag::little_endian, encoder.position()) +
         gannet::fuzz::raw(encoder.written());
}

template <class Payload>
std::string record(int choice, const Payload& payload, int flags = 0) {
  return record(choice, Payload::id, flags,
                [&](Encoder& encoder) { encode_payload(encoder, payload); });
}

std::string samples(int choice, SubmessageId id, ObjectKind kind, DataFormat format) {
  return record(choice, id, static_cast<int>(format), [&](Encoder& encoder) {
    encode_payload(encoder, Request{1, object_id(0, kind)});
    SampleEncoder items(encoder, format);
    for (std::uint32_t index = 0; index < (is_sequence(format) ? 2U : 1U); ++index) {
      items.add({.sequence = index, .time_offset_ms = index});
      encode(encoder, plant::Reading{.sensor = 1});
    }
    items.finish();
  });
}

std::string creations(int choice) {
  using enum ObjectKind;
  std::string all;
  const auto add = [&](ObjectKind kind, ObjectKind parent,
                       const decltype(ObjectVariant::content)& content) {
    const ObjectVariant object{.kind = kind, .content = content, .parent = object_id(0, parent)};
    // The other client has no objects yet.
    const ObjectId id = object_id((choice & from_eprosima) != 0 ? 0 : 1, kind);
    all +=
        record(choice, Create{{1, id}, object}, static_cast<int>(CreationMode::reuse_or_replace));
    all += record(choice, GetInfo{{2, id}, GetInfo::configuration | GetInfo::activity});
  };
  const EndpointQos qos{.reliable = true, .depth = 2, .deadline_ms = 9, .user_data = Bytes{}};
  add(participant, invalid, ParticipantBinary{});
  add(topic, participant, TopicBinary{"u", "plant::Reading", {}, "plant::Reading"});
  add(publisher, participant, GroupBinary{"p", GroupQos{}});
  add(subscriber, participant, GroupBinary{});
  add(writer, publisher, EndpointBinary{"t", object_id(0, topic), qos});
  add(reader, subscriber, EndpointBinary{"t", object_id(0, topic), qos});
  add(requester, participant, ServiceBinary{"s", "A", "B"});
  add(replier, participant, ServiceBinary{"s", "A", "B"});
  return all;
}

}  // namespace

gannet::fuzz::Seeds gannet::fuzz::make_seeds() {
  using enum DataFormat;
  const ObjectId reader = object_id(0, ObjectKind::reader);
  Seeds seeds;
  for (const int choice : {reliable, reliable | from_eprosima}) {
    const std::string objects = creations(choice);
    seeds.push_back(objects + record(choice, Delete{{1, object_id(0, ObjectKind::topic)}}));
    seeds.push_back(objects +
                    samples(choice, SubmessageId::write_data, ObjectKind::requester, data));
    for (const DataFormat format : {data, sample, data_sequence, sample_sequence, packed_samples}) {
      const ReadData read{{1, reader},
                          {reliable_stream, format, "index >= 0", DeliveryControl{9, 1, 999, 1}}};
      seeds.push_back((choice == reliable ? "" : objects) + record(choice, read) +
                      samples(choice, SubmessageId::write_data, ObjectKind::writer, format));
      seeds.push_back(
          samples(for_client | reliable, SubmessageId::data, ObjectKind::reader, format));
    }
  }
  const ObjectVariant described{ObjectKind::topic, RepresentationFormat::reference, "t"};
  for (const int choice : {0, for_client}) {
    Properties properties;
    properties.push_back({property::timeout, "20"});
    seeds.push_back(record(choice, CreateClient{.key = 1, .session = 1, .properties = properties}));
    seeds.push_back(record(choice, AckNack{1, 5, reliable_stream}) +
                    record(choice, Heartbeat{1, 4, reliable_stream}) + record(choice, Timestamp{}) +
                    record(choice, TimestampReply{}));
    seeds.push_back(record(choice, GetInfo{{1, discovered_domains}, GetInfo::configuration}) +
                    record(choice, StatusReply{{1, reader}, {Status::denied}}) +
                    record(choice, StatusAgent{}) +
                    record(choice, Info{{1, reader}, {}, Activity{}, described}));
    seeds.push_back(
        choices(choice | reliable, SubmessageId::fragment, 1, 4, SubmessageId::timestamp, 1, 8, 0) +
        choices(choice | reliable, SubmessageId::fragment, 3, 8, 0, 0, 0, 0, 0, 0, 0, 0));
  }
  return seeds;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static Session session;
  session.run(std::as_bytes(std::span(data, size)));
  return 0;
}
