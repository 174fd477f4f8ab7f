// The streams between the agent and one client (XRCE 8.2.2).
#pragma once

#include <map>

#include "xrce/agent/runtime.hpp"
#include "xrce/stream/output.hpp"

namespace gannet::xrce {

struct SessionSetup {
  ClientKey key = 0;
  SessionId id = 0;
  Dialect dialect = Dialect::standard;
  std::size_t mtu = 512;
  bool quiet_writes = false;
  core::Duration timeout{};  // zero for none
};

class Session {
 public:
  enum class Outcome {
    done,
    // Only on a reliable stream, which then stands still and offers the submessage again.
    blocked,
    // Drop the rest of the message: the session is about to be reset or ended.
    stop,
  };

  // Where a submessage came, and how far its handler got before it was blocked.
  struct Origin {
    StreamId stream = no_stream;
    Sequence sequence = 0;
    std::size_t samples_done = 0;
  };

  class Handler {
   public:
    virtual Outcome handle(const Submessage& submessage, Origin& origin) = 0;
    // A submessage exceeded the limits, and only its first bytes were kept.
    virtual void refuse(const Request& request) = 0;
    // A reliable stream has room again.
    virtual void acknowledged() = 0;

   protected:
    ~Handler() = default;
  };

  Session(Runtime& runtime, Handler& handler, const SessionSetup& setup, const Address& from)
      : address(from), runtime_(runtime), handler_(handler), setup_(setup) {}

  const SessionSetup& setup() const noexcept { return setup_; }
  Encoding encoding() const noexcept { return {.dialect = setup_.dialect}; }
  // Forgets every stream. Not from within the handler.
  void reset(const SessionSetup& setup);

  void receive(const Message& message);
  // Acknowledges what has come since the last call, once for each stream.
  void acknowledge();
  // Sends the heartbeats that are due, and tries blocked streams again.
  void advance();

  // The largest submessage that the stream can ever take.
  std::size_t capacity(StreamId stream) const noexcept;
  // The largest that goes in one message.
  std::size_t room() const noexcept { return setup_.mtu - header(no_stream).size(); }
  // Whether a submessage would go out at once.
  bool ready(StreamId stream) const;
  // Whether a reliable stream waits for an acknowledgement, which will free some of its buffer.
  bool in_flight(StreamId stream) const;
  Sequence last_acknowledged(StreamId stream) const;

  // False if it exceeds the capacity, or what is left of the client's buffers.
  bool send_submessage(StreamId stream, Bytes submessage);
  template <class Payload>
  bool send(StreamId stream, const Payload& payload) {
    const auto submessage =
        runtime_.outgoing.submessage(Payload::id, 0, encoding(), capacity(stream),
                                     [&](Encoder& encoder) { encode_payload(encoder, payload); });
    return submessage && send_submessage(stream, *submessage);
  }

  Address address;

 private:
  using Buffer = std::vector<std::byte>;

  struct Input {
    ReliableInput window;
    std::array<Buffer, stream_window> held;  // by sequence number
    bool owes_acknowledgement = false;

    Buffer assembly;
    std::optional<Request> oversized;  // set in place of the assembly

    // Where the expected message goes on after it was blocked.
    bool blocked = false;
    std::size_t offset = 0;
    std::optional<std::size_t> assembly_offset;  // set while a complete assembly is in hand
    std::size_t samples_done = 0;
  };

  struct Output {
    ReliableOutput queue;
    Buffer storage;
    Instant heartbeat_at = core::never;
  };

  Header header(StreamId stream) const noexcept { return {setup_.id, stream, 0, setup_.key}; }
  void receive_unreliable(const Message& message);
  void receive_reliable(const Message& message);
  void drain(StreamId stream, Input& input);
  Outcome consume(StreamId stream, Input& input, Bytes body);
  Outcome consume_assembly(StreamId stream, Input& input);
  Outcome offer(StreamId stream, Input& input, const Submessage& submessage);
  void add_fragment(Input& input, Bytes fragment);
  Outcome dispatch(const Submessage& submessage, Origin& origin);
  void hear(const Heartbeat& heartbeat);
  void hear(const AckNack& acknack);

  Output& output(StreamId stream);
  std::span<std::byte> reserve(Output& output, std::size_t size);
  void transmit(Output& output);
  void arm_heartbeat(Output& output);
  bool grow(Buffer& buffer, std::size_t size);
  std::size_t affordable(const Buffer& buffer, std::size_t size);

  Runtime& runtime_;
  Handler& handler_;
  SessionSetup setup_;
  std::map<StreamId, BestEffortInput> best_effort_inputs_;
  std::map<StreamId, Sequence> best_effort_outputs_;
  std::map<StreamId, Input> inputs_;
  std::map<StreamId, Output> outputs_;
  std::size_t buffered_ = 0;  // the capacity of every Buffer above
};

}  // namespace gannet::xrce
