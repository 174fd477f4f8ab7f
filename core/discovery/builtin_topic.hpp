// One of discovery's reliable topics: a built-in writer and a built-in reader (RTPS 8.5.4.2).
#pragma once

#include <array>
#include <functional>
#include <map>
#include <set>
#include <vector>

#include "core/discovery/builtin_ids.hpp"
#include "core/discovery/context.hpp"
#include "core/reliability/reader_protocol.hpp"
#include "core/reliability/writer_protocol.hpp"

namespace gannet::core {

inline std::uint64_t builtin_endpoints_of(const ParticipantRecord& participant) noexcept {
  return std::uint64_t{participant.further_builtin_endpoints} << 32 | participant.builtin_endpoints;
}

// A GUID as on the wire, which is also the key hash of its record.
std::array<std::byte, 16> guid_bytes(const Guid& guid) noexcept;
Guid guid_from_bytes(const std::array<std::byte, 16>& bytes) noexcept;

// Valid during the call that it is passed to.
struct BuiltinSample {
  GuidPrefix source{};
  ChangeHeader header;
  xtypes::Payload payload;
};

// The GUID that a goodbye names. Fast DDS sends only the key hash, and Cyclone DDS only a payload.
std::optional<Guid> key_of(const BuiltinSample& sample);

class BuiltinTopic {
 public:
  BuiltinTopic(DiscoveryContext& context, const BuiltinTopicIds& ids, bool durable);
  BuiltinTopic(const BuiltinTopic&) = delete;
  BuiltinTopic& operator=(const BuiltinTopic&) = delete;
  ~BuiltinTopic();

  const BuiltinTopicIds& ids() const noexcept { return ids_; }

  // Makes the rewriter for a peer that is not a Gannet.
  std::function<std::shared_ptr<ChangeRewriter>(const ParticipantRecord&)> rewriter_for;

  // Whether the peer has these of its endpoints, and may use them.
  bool has(const Peer& peer, std::uint64_t endpoints) const noexcept;
  // Each matches one of our two endpoints with the peer's, if it has one, or updates the path.
  void listen_to(const Peer& peer, Instant now);
  void talk_to(const Peer& peer, Instant now);
  // Asks for all that the peer's writer holds, as if nothing had come yet.
  void listen_anew(const Peer& peer, Instant now);
  bool listens_to(const GuidPrefix& peer) const { return sinks_.contains(peer); }
  // Whether it has all that each peer held when they met.
  bool caught_up() const noexcept { return behind_.empty(); }
  bool durable() const noexcept { return durable_; }
  bool talks_to(const GuidPrefix& peer) const { return audience_.contains(peer); }
  // Asks a peer that it talks to for an answer, at any of its locators.
  void ask(const Peer& peer, const Locator& locator, Instant now) noexcept {
    writer_.ask({peer.record.prefix, ids_.reader}, locator, now);
  }
  std::optional<Heartbeat> question_for(const Peer& peer, Instant now) noexcept {
    return writer_.question_for({peer.record.prefix, ids_.reader}, now);
  }
  // Whether the peer has acknowledged anything.
  bool has_answered(const Peer& peer) const noexcept {
    return writer_.progress_of({peer.record.prefix, ids_.reader}).needed_from > 1;
  }
  void stop_talking_to(const GuidPrefix& peer);
  void forget(const GuidPrefix& peer);

  // The change stays in the history until it is withdrawn. Throws std::bad_alloc.
  Change* publish(ChangeHeader header, Bytes body);
  // Sends what has been published, which thus shares datagrams.
  void send_new(Instant now) noexcept;
  bool has_new() const noexcept { return has_new_; }
  void withdraw(Change* change) noexcept { history_.remove(change); }
  bool acknowledged(const Change& change) const noexcept {
    return change.header.sequence < writer_.needed_from();
  }
  std::size_t history_size() const noexcept { return history_.size(); }
  SequenceNumber next_sequence() const noexcept { return history_.next_sequence(); }
  // For a topic that is not durable: one peer gets the body, which withdraws itself.
  void send_to(const Peer& peer, xtypes::Encapsulation encapsulation, Bytes body, Instant now);

  void receive(const Submessage& submessage, Instant now);
  // Hands over what has arrived, in order. `take` may call anything here but `deliver`.
  void deliver(FunctionRef<void(const BuiltinSample&)> take);
  void on_timer(Instant now);
  Instant next_deadline() const noexcept;

  // What the two protocols have dropped.
  void add_drops(DiscoveryStatistics& statistics) const noexcept;

 private:
  struct Arrival {
    GuidPrefix source;
    ChangeHeader header;
    Chunk* chunk;
  };

  class Sink final : public ChangeSink {
   public:
    Sink(BuiltinTopic& topic, const GuidPrefix& source) : topic_(topic), source_(source) {}
    bool accept(const ChangeHeader& header, Chunk* chunk) noexcept override;
    void caught_up() noexcept override { topic_.behind_.erase(source_); }

   private:
    BuiltinTopic& topic_;
    GuidPrefix source_;
  };

  void trim() noexcept;

  DiscoveryContext& context_;
  BuiltinTopicIds ids_;
  bool durable_;
  bool has_new_ = false;
  std::map<GuidPrefix, Sink> sinks_;
  std::set<GuidPrefix> behind_;
  std::set<GuidPrefix> audience_;
  std::vector<Arrival> arrivals_;
  std::size_t delivered_ = 0;
  WriterHistory history_;
  WriterProtocol writer_;
  ReaderProtocol reader_;
};

}  // namespace gannet::core
