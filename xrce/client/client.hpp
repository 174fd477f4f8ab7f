// A DDS-XRCE client that needs no heap, exceptions, RTTI or operating system.
//
// One thread uses it. It sends and receives only inside its calls, so the program calls `run` often
// enough, or sleeps and leaves its samples with the agent.
#pragma once

#include "xrce/client/transport.hpp"
#include "xrce/client/types.hpp"
#include "xrce/stream/output.hpp"
#include "xrce/wire/samples.hpp"

namespace gannet::xrce {

// All the memory that a client uses beside itself.
struct ClientBuffers {
  // One outgoing message. Its size, at least `min_mtu`, is the MTU in both directions.
  std::span<std::byte> message;
  // Reliable submessages until they are acknowledged. The largest must fit.
  std::span<std::byte> output;
  // One incoming submessage that exceeds the MTU. May be empty.
  std::span<std::byte> assembly;
  // Reliable messages that overtook a lost one, an MTU each. May be empty: they are sent again.
  std::span<std::byte> early;
};

// Memory for ClientBuffers.
template <std::size_t Mtu = 512, std::size_t Output = 2048, std::size_t Assembly = 0,
          std::size_t EarlyMessages = 0>
struct ClientStorage {
  static_assert(Mtu >= min_mtu && Mtu <= max_mtu);

  operator ClientBuffers() {
    const std::span<std::byte> all = bytes;
    return {all.first(Mtu), all.subspan(Mtu, Output), all.subspan(Mtu + Output, Assembly),
            all.last(EarlyMessages * Mtu)};
  }

  // The four buffers, one after the other.
  std::array<std::byte, Mtu + Output + Assembly + EarlyMessages * Mtu> bytes;
};

// A client's identity and patience.
struct ClientOptions {
  // Tells this device from every other, also across restarts. Not 0.
  ClientKey key = 0;
  // 0x01 to 0x7f put the key into every message, so that the device may change its address. 0x81 to
  // 0xff save those four bytes.
  SessionId session = 0x01;
  // How long a call waits for the agent.
  std::uint32_t timeout_ms = 2000;
  // After this much silence `run` asks whether the agent still knows the session. 0 for never.
  std::uint32_t keepalive_ms = 1000;
  // How long the agent keeps the session while the device is silent. 0 for the agent's setting.
  std::uint32_t sleep_ms = 0;
};

// The samples of one DATA submessage.
class Samples {
 public:
  Samples(Decoder& decoder, DataFormat format) : decoder_(&decoder), samples_(decoder, format) {}

  // False at the end, and at a sample that is malformed or exceeds a capacity of T.
  template <class T>
  bool next(T& sample) {
    if (!samples_.next(info_)) return false;
    decode(*decoder_, sample);
    return decoder_->ok();
  }
  // Of the last sample, in the formats that carry it.
  const SampleInfo& info() const { return info_; }
  // Whether `next` ended at a bad sample.
  bool failed() const { return !decoder_->ok(); }

 private:
  Decoder* decoder_;
  SampleDecoder samples_;
  SampleInfo info_;
};

// Called from inside the client's calls. It may write; a call that would wait returns `busy`.
class Listener {
 public:
  // They last only for this call.
  virtual void on_samples(ObjectId /*reader*/, Samples& /*samples*/) {}
  // A write or a read failed in the agent, or a sample did not fit the assembly buffer.
  virtual void on_failure(ObjectId /*object*/, Status /*status*/) {}
  // The answer to `get_info`. Its text lasts only for this call.
  virtual void on_info(const Info& /*info*/) {}

 protected:
  ~Listener() = default;
};

// The stream that samples take between client and agent.
enum class Delivery : StreamId { best_effort = best_effort_stream, reliable = reliable_stream };

// A device's session with an agent.
class Client {
 public:
  // The transport, the buffers and the listener must outlive the client.
  Client(Transport& transport, Clock clock, const ClientBuffers& buffers,
         const ClientOptions& options, Listener* listener = nullptr);
  Client(const Client&) = delete;
  Client& operator=(const Client&) = delete;

  // Starts a session, or resumes the one that the agent keeps under this key. Objects stay; reads
  // end, and what was not acknowledged is dropped.
  Status connect();
  // Ends the session, and with it every object.
  Status disconnect();
  // False once the agent has said that it does not know the session: connect and create again.
  bool connected() const { return connected_; }

  // Receives, repairs and acknowledges for that long, or until samples have come.
  void run(std::uint32_t timeout_ms);
  // Waits until the agent has handed every reliable write to DDS.
  Status flush();
  // Needs no session.
  Status ping() { return get_info(ObjectId::agent, GetInfo::activity); }
  // The answer goes to the listener. Asking about the agent needs no session.
  Status get_info(ObjectId object, std::uint32_t mask);
  // Measures the agent's clock, for `agent_time`.
  Status synchronize();
  // Nanoseconds since 1970 as the agent counts them.
  std::int64_t agent_time() const;

  // These wait for the agent's answer. An object that already matches is kept.
  Status create(ObjectId id, const ObjectVariant& object,
                CreationMode mode = CreationMode::reuse_or_replace);
  // As one of the agent's reference files describes it.
  Status create_by_reference(ObjectId id, std::string_view reference,
                             ObjectId parent = ObjectId::invalid);
  // From a description in XML.
  Status create_from_xml(ObjectId id, std::string_view xml, ObjectId parent = ObjectId::invalid);
  // Domain 255 is the agent's default.
  Status create_participant(ObjectId id, std::int16_t domain);
  // Of a type that the agent knows by that name.
  Status create_topic(ObjectId id, ObjectId participant, std::string_view name,
                      std::string_view type_name);
  // First tells the agent the type, as the type object with the topic's number.
  template <class T>
  Status create_topic(ObjectId id, ObjectId participant, std::string_view name) {
    const Status status =
        create_from_xml(object_id(number_of(id), ObjectKind::type), TypeTraits<T>::xml);
    return succeeded(status) ? create_topic(id, participant, name, TypeTraits<T>::name) : status;
  }
  // Within that participant.
  Status create_publisher(ObjectId id, ObjectId participant, const GroupQos& qos = {});
  // Within that participant.
  Status create_subscriber(ObjectId id, ObjectId participant, const GroupQos& qos = {});
  // `topic` is the name of one that has been created.
  Status create_writer(ObjectId id, ObjectId publisher, std::string_view topic,
                       const EndpointQos& qos = {.reliable = true});
  // Its samples come after `subscribe` or `read`.
  Status create_reader(ObjectId id, ObjectId subscriber, std::string_view topic,
                       const EndpointQos& qos = {});
  // Deletes the object and those within it.
  Status destroy(ObjectId id);

  // Replaces the reader's earlier read. Samples and a refusal go to the listener.
  Status read(ObjectId reader, const ReadSpecification& read);
  // Everything, until cancelled.
  Status subscribe(ObjectId reader, Delivery delivery = Delivery::reliable);
  // Ends the reader's read.
  Status cancel(ObjectId reader);

  // Sends at once. A reliable write waits only if the output buffer is full.
  template <class T>
  Status write(ObjectId writer, const T& sample, Delivery delivery = Delivery::reliable) {
    return write(writer, DataFormat::data, std::span(&sample, 1), {}, delivery);
  }
  // In one submessage of any format. `infos`, which can dispose, unregister and set times, is empty
  // or has one entry for each sample.
  template <class T>
  Status write(ObjectId writer, DataFormat format, std::span<const T> samples,
               std::span<const SampleInfo> infos, Delivery delivery = Delivery::reliable) {
    const auto fill = [&](Encoder& encoder) {
      encode_payload(encoder, Request{0, writer});
      SampleEncoder items(encoder, format);
      for (std::size_t index = 0; index < samples.size(); ++index) {
        items.add(index < infos.size() ? infos[index] : SampleInfo{});
        encode(encoder, samples[index]);
      }
      items.finish();
    };
    const auto flags = static_cast<std::uint8_t>(format);
    return delivery == Delivery::reliable
               ? queue(SubmessageId::write_data, flags, Filler(fill))
               : send(best_effort_stream, SubmessageId::write_data, flags, Filler(fill));
  }

 private:
  // Writes a payload, and may be asked to twice. One shape for all keeps `send` out of templates.
  class Filler {
   public:
    template <class Function>
    explicit Filler(const Function& function)
        : function_(&function), call_([](const void* target, Encoder& encoder) {
            (*static_cast<const Function*>(target))(encoder);
          }) {}
    void operator()(Encoder& encoder) const { call_(function_, encoder); }

   private:
    const void* function_;
    void (*call_)(const void*, Encoder&);
  };

  // `send` is for messages that are not repaired, and `queue` for the reliable stream.
  template <class Payload>
  void send(const Payload& payload);
  Status send(StreamId stream, SubmessageId id, std::uint8_t flags, Filler fill);
  Status queue(SubmessageId id, std::uint8_t flags, Filler fill);
  // What needs much stack is kept out of line, where it does not add to its callers' frames.
  [[gnu::noinline]] void send_hello();
  void transmit();

  Request await(ObjectId object);
  // `rest` writes what follows the Request.
  Status request(SubmessageId id, ObjectId object, std::uint8_t flags, Filler rest);
  template <class Send>
  Status repeat(Send send_once);
  template <class Done>
  Status wait(Done done);
  std::uint64_t after(std::uint32_t ms) const { return clock_() + std::uint64_t{ms} * 1000; }
  void step(std::uint64_t until);

  void receive(Bytes bytes);
  void receive_reliable(const Message& message);
  std::span<std::byte> early_slot(unsigned distance);
  void dispatch(Bytes body, bool in_reliable_message);
  void assemble(const Submessage& fragment);
  void handle(const Submessage& submessage);
  [[gnu::noinline]] void answer_agent(SubmessageId id, Decoder& decoder);
  void handle_status(const StatusReply& status);
  void handle_info(Decoder& decoder);
  void handle_time(const TimestampReply& reply);

  Transport* transport_;
  Clock clock_;
  ClientBuffers buffers_;
  ClientOptions options_;
  Listener* listener_;

  ReliableOutput output_;
  ReliableInput input_;
  BestEffortInput best_effort_input_;
  Sequence best_effort_sequence_ = 0;
  std::size_t assembled_ = 0;  // may exceed the buffer
  Request assembling_;
  std::size_t first_early_ = 0;  // the slot of the expected message

  std::uint64_t heartbeat_at_ = 0;
  std::uint64_t keepalive_at_ = 0;
  std::int64_t clock_offset_ = 0;
  std::uint16_t last_request_ = 0;
  Request awaited_;
  std::optional<Status> answer_;
  // Set by `get_info`, so that a program that never asks spends no flash or stack on the answer.
  void (*tell_info_)(Decoder&, Listener&) = nullptr;
  bool connected_ = false;
  bool connecting_ = false;
  bool dispatching_ = false;
  bool samples_came_ = false;
};

}  // namespace gannet::xrce
