// The short way for one small sample to one reader that has been sent all before it. The datagram
// is the one that a Transmission would make, and the bookkeeping comes after it has left.
#include <array>

#include "core/reliability/transmission.hpp"

namespace gannet::core {

void WriterProtocol::foresee_lone_sample() noexcept {
  const WriterStream& stream = *stream_;
  lone_sequence_ = 0;
  if (readers_.size() != 1 || stream.options.latency_budget > Duration{} ||
      stream.backlog.batching() || stream.group_current != 0) {
    return;
  }
  const ReaderProxy& reader = *readers_.front();
  const bool plain = reader.cursor.fragment == 0 && reader.untold_gap == 0 &&
                     !reader.remote.filter && !reader.remote.expects_inline_qos;
  const bool ready = !reader.reliable ||
                     (reader.native && reader.window.room() != 0 && !stream.needs_question(reader));
  if (plain && ready) lone_sequence_ = reader.cursor.sequence;
}

[[gnu::hot, gnu::flatten]] void WriterProtocol::send_ahead(const ChangeHeader& header,
                                                           Bytes body) noexcept {
  if (header.sequence != lone_sequence_ || header.kind != ChangeKind::alive || header.key_only ||
      header.extras != nullptr) [[unlikely]] {
    return;
  }
  if (header.has_key_hash) return send_lone(header, body);
  // Compiled a second time, for a header of which much is constant.
  send_lone({header.sequence, header.source_timestamp, header.size, header.encapsulation}, body);
}

inline void WriterProtocol::send_lone(const ChangeHeader& header, Bytes body) noexcept {
  constexpr std::size_t largest = 2048;
  WriterStream& stream = *stream_;
  ReaderProxy& reader = *readers_.front();
  const RemoteReader& remote = reader.remote;
  const DataEncoder change(header, body, {});
  if (Outbox::framing_size + change.size() + encoded_size(Heartbeat{}) >
      std::min(reader.max_datagram, largest)) [[unlikely]] {
    return;
  }

  std::array<std::byte, largest> buffer;
  ByteCursor out(buffer.data());
  const EntityPair entities{remote.guid.entity, stream.options.guid.entity};
  put_message_header(out, stream.options.guid.prefix);
  put_info_destination(out, remote.guid.prefix);
  put_info_timestamp(out, header.source_timestamp);
  const DataEncoder::Slice slice = change.put_head(out, entities);
  out.bytes(slice.body);
  out.zeros(slice.zeros);
  if (reader.reliable && !reader.follows_data(stream.backlog)) [[unlikely]] {
    const Heartbeat heartbeat{.first = reader.first_available(stream.backlog),
                              .last = header.sequence,
                              .count = ++reader.heartbeat_count};
    encode(ByteCursor(out.claim(encoded_size(heartbeat))), entities, heartbeat);
  }
  const Bytes message(buffer.data(), out.position());
  const Datagram datagram{
      .destination = remote.path.locator, .parts = {&message, 1}, .dscp = stream.options.dscp};
  if (stream.sender.send({&datagram, 1}) == 0) [[unlikely]]
    return;

  lone_sequence_ = 0;
  sent_ahead_ = true;
  ++stream.statistics.datagrams;
  reader.cursor = {header.sequence + 1};
  reader.probe_at = reader.closed_since = never;
  if (reader.reliable) {
    reader.window.charge(static_cast<std::int64_t>(message.size()) + Outbox::datagram_overhead);
  }
}

}  // namespace gannet::core
