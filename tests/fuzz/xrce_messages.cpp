// Any messages to the agent and to the client, in sessions that already have objects.
//
// The input is a run of records: a byte that picks the receiver and the stream, a submessage id,
// its flags, a length, and that many bytes of payload.
#include <deque>

#include "readings.xrce.hpp"
#include "tests/support/isolation.hpp"
#include "xrce/agent/agent.hpp"
#include "xrce/client/client.hpp"

namespace {

using namespace gannet::xrce;
using Buffer = std::vector<std::byte>;

gannet::core::Instant fuzz_time{std::chrono::hours(1)};

AgentOptions fuzz_options() {
  gannet::testing::isolate_network();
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

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static Session session;
  session.run(std::as_bytes(std::span(data, size)));
  return 0;
}
