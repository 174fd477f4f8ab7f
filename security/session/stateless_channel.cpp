#include "security/session/stateless_channel.hpp"

#include "core/discovery/builtin_ids.hpp"
#include "core/wire/outbox.hpp"

namespace gannet::security {
namespace {

constexpr std::size_t handshake_fragment_size = 896;
constexpr std::size_t least_piece_cost = 256;

}  // namespace

void StatelessChannel::send(const core::GuidPrefix& peer, const core::Path& path, Bytes body) {
  const core::ChangeHeader header{.sequence = ++sequence_, .encapsulation = message_encapsulation};
  const core::DataEncoder change(header, body, {});
  const core::EntityPair entities{core::builtin::handshakes.reader,
                                  core::builtin::handshakes.writer};
  core::Outbox outbox(context_.sender, context_.self.prefix);
  const std::size_t room = std::min<std::size_t>(path.max_datagram, core::max_datagram_size / 2);
  outbox.address(path.locator, room, &peer);
  if (change.size() + core::Outbox::framing_size <= room) {
    outbox.put_change(entities, change, true);
  } else {
    for (std::uint32_t next = 0; next * handshake_fragment_size < change.payload_size(); ++next)
      outbox.put_change(entities, change, true, next, handshake_fragment_size);
  }
  outbox.send();
}

std::optional<GenericMessage> StatelessChannel::receive(const core::Submessage& submessage,
                                                        core::Instant now) {
  const bool is_fragment = submessage.kind == core::SubmessageKind::data_fragment;
  core::Data data;
  if ((!is_fragment && submessage.kind != core::SubmessageKind::data) || !decode(submessage, data))
    return std::nullopt;
  if (!is_fragment) return decode_generic_message({data.body, data.header.encapsulation});
  const std::optional<Octets> payload = assemble(submessage.source, data, now);
  if (!payload) return std::nullopt;
  core::apply_encapsulation(payload->data(), data.header);
  return decode_generic_message(
      {Bytes(*payload).subspan(core::encapsulation_size), data.header.encapsulation});
}

std::optional<Octets> StatelessChannel::assemble(const core::GuidPrefix& peer,
                                                 const core::Data& fragment, core::Instant now) {
  const std::size_t size = fragment.header.size + core::encapsulation_size;
  const std::size_t cost = std::max(fragment.body.size(), least_piece_cost);
  if (size > largest_message || buffered_ + cost > most_buffered) {
    context_.over_limit(peer, core::Limit::handshakes, now);
    // Whoever has filled the room must not keep it.
    if (size <= largest_message) {
      assemblies_.clear();
      buffered_ = 0;
    }
    return std::nullopt;
  }
  if (const Assembly& old = assemblies_[peer];
      old.sequence != fragment.header.sequence || old.size != size) {
    forget(peer);
  }
  Assembly& assembly = assemblies_[peer];
  assembly.sequence = fragment.header.sequence;
  assembly.size = size;
  const std::size_t begin = std::size_t{fragment.first_fragment} * fragment.fragment_size;
  if (!assembly.pieces.try_emplace(begin, fragment.body.begin(), fragment.body.end()).second)
    return std::nullopt;
  assembly.cost += cost;
  buffered_ += cost;
  if (assembly.cost < size) return std::nullopt;

  std::size_t end = 0;
  for (const auto& [start, piece] : assembly.pieces) {
    if (start > end) break;
    end = std::max(end, start + piece.size());
  }
  std::optional<Octets> whole;
  if (end == size) {
    whole.emplace(size);
    for (const auto& [start, piece] : assembly.pieces) std::ranges::copy(piece, &(*whole)[start]);
  }
  // So pieces that overlap, or are tiny, are walked over only a few times.
  if (whole || assembly.cost > size + 8 * least_piece_cost) forget(peer);
  return whole;
}

void StatelessChannel::forget(const core::GuidPrefix& peer) {
  if (const auto assembly = assemblies_.extract(peer)) buffered_ -= assembly.mapped().cost;
}

}  // namespace gannet::security
