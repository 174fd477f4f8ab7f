#include "security/crypto/envelope.hpp"

#include <exception>

#include "core/wire/framing.hpp"
#include "security/crypto/raw_submessage.hpp"

namespace gannet::security {
namespace {

constexpr std::uint8_t postfix_kind(Layer layer) noexcept { return prefix_kind(layer) + 1; }

void put_framing(core::ByteCursor& out, std::uint8_t kind, std::size_t body_size) noexcept {
  core::put_submessage_header(out, core::SubmessageKind{kind}, 0,
                              core::submessage_header_size + body_size);
}

void put_big(core::ByteCursor& out, std::uint64_t word) noexcept {
  out.raw(core::in_order(static_cast<std::uint32_t>(word), std::endian::big));
}

bool read_crypto_header(core::ByteReader& in, Envelope& envelope) noexcept {
  const std::uint32_t algorithm = in.u32() & 0xff;
  envelope.algorithm = static_cast<Algorithm>(algorithm);
  envelope.key_id = in.u32();
  envelope.vector = in.bytes(vector_size).data();
  return in.ok() && algorithm != 0 && envelope.algorithm <= Algorithm::gcm_256;
}

std::optional<Envelope> parse_payload(Bytes bytes) noexcept {
  Envelope envelope{.size = bytes.size()};
  core::ByteReader in(bytes, std::endian::big);
  if (!read_crypto_header(in, envelope)) return std::nullopt;
  envelope.content =
      in.bytes(encrypts(envelope.algorithm)
                   ? in.u32()
                   : in.left() - std::min(in.left(), tail_size(Layer::payload, false)));
  envelope.tag = in.bytes(tag_size).data();
  return in.ok() ? std::optional(envelope) : std::nullopt;
}

}  // namespace

std::uint64_t Envelope::count() const noexcept {
  return static_cast<std::uint64_t>(core::ByteReader({vector + 4, 8}, std::endian::big).sequence());
}

std::optional<Envelope> parse_envelope(Layer layer, Bytes bytes) noexcept {
  if (layer == Layer::payload) return parse_payload(bytes);
  Envelope envelope;
  Bytes rest = bytes;
  const auto prefix = take_submessage(rest);
  if (!prefix || prefix->kind != prefix_kind(layer) || prefix->flags > 1) return std::nullopt;
  core::ByteReader header(prefix->body, std::endian::big);
  if (!read_crypto_header(header, envelope)) return std::nullopt;

  const Bytes start = rest;
  const auto first = take_submessage(rest);
  if (!first) return std::nullopt;
  if (encrypts(envelope.algorithm)) {
    core::ByteReader body(first->body, std::endian::big);
    envelope.content = body.octets();
    if (first->kind != secure_body_kind || !body.ok()) return std::nullopt;
  } else {
    while (layer == Layer::message && !rest.empty() && rest[0] != std::byte{postfix_kind(layer)}) {
      if (!take_submessage(rest)) return std::nullopt;
    }
    envelope.content = start.first(start.size() - rest.size());
  }

  const auto postfix = take_submessage(rest);
  if (!postfix || postfix->kind != postfix_kind(layer)) return std::nullopt;
  core::ByteReader footer(postfix->body, std::endian::big);
  envelope.tag = footer.bytes(tag_size).data();
  envelope.receiver_codes = footer.bytes(std::size_t{footer.u32()} * receiver_code_size);
  envelope.size = bytes.size() - rest.size();
  return footer.ok() ? std::optional(envelope) : std::nullopt;
}

template <class Use>
bool Ciphers::with(const Key& key, const std::byte* vector, Use use) noexcept {
  const std::uint32_t session = core::ByteReader({vector, 4}, std::endian::big).u32();
  for (Slot& slot : slots_) {
    if (slot.serial == key.serial() && slot.session == session) [[likely]]
      return use(slot.cipher);
  }
  Slot& slot = slots_[next_slot_];
  slot.serial = 0;
  try {
    const Digest derived = key.session_key(session);
    if (!slot.cipher.use_key(Bytes(derived).first(key_size(key.algorithm()))) || !use(slot.cipher))
      return false;
    key.remember(session, derived);
  } catch (const std::exception&) {
    return false;
  }
  slot.serial = key.serial();
  slot.session = session;
  next_slot_ = (next_slot_ + 1) % slots_.size();
  return true;
}

bool Ciphers::seal(Layer layer, const SendingKey& key, const Key* receiver, Bytes content,
                   std::byte* envelope) noexcept {
  const bool encrypted = encrypts(key.algorithm());
  const bool framed = layer != Layer::payload;
  const std::uint64_t count = key.take_count();
  core::ByteCursor out(envelope);
  if (framed) put_framing(out, prefix_kind(layer), crypto_header_size);
  put_big(out, static_cast<std::uint32_t>(key.algorithm()));
  put_big(out, key.id());
  const std::byte* const vector = out.position();
  for (const std::uint64_t word : {count >> SendingKey::session_bits, count >> 32, count})
    put_big(out, word);
  if (encrypted && framed) put_framing(out, secure_body_kind, 4 + content.size());
  if (encrypted) put_big(out, content.size());
  std::byte* const place = out.claim(content.size());
  if (!encrypted && place != content.data()) std::memcpy(place, content.data(), content.size());

  if (framed) put_framing(out, postfix_kind(layer), tail_size(Layer::payload, receiver != nullptr));
  std::byte* const tag = out.claim(tag_size);
  put_big(out, receiver != nullptr ? 1 : 0);
  const Gcm::Message message{vector, encrypted ? Bytes() : content, encrypted ? content : Bytes(),
                             place};
  if (!with(key, vector, [&](Gcm& cipher) { return cipher.encrypt(message, tag); })) return false;
  if (receiver == nullptr) return true;
  put_big(out, receiver->id());
  return with(*receiver, vector, [&](Gcm& cipher) {
    return cipher.encrypt({vector, {tag, tag_size}, {}, nullptr}, out.position());
  });
}

std::optional<Bytes> Ciphers::open(const Key& key, const Envelope& envelope,
                                   std::byte* room) noexcept {
  if (envelope.algorithm != key.algorithm()) return std::nullopt;
  const bool encrypted = encrypts(key.algorithm());
  const Bytes content = envelope.content;
  const Gcm::Message message{envelope.vector, encrypted ? Bytes() : content,
                             encrypted ? content : Bytes(), room};
  if (!with(key, envelope.vector,
            [&](Gcm& cipher) { return cipher.decrypt(message, envelope.tag); })) {
    return std::nullopt;
  }
  return encrypted ? Bytes(room, content.size()) : content;
}

bool Ciphers::is_for(const Key& receiver, const Envelope& envelope) noexcept {
  for (core::ByteReader in(envelope.receiver_codes, std::endian::big); in.left() != 0;) {
    const std::uint32_t id = in.u32();
    const Bytes code = in.bytes(tag_size);
    if (id != receiver.id()) continue;
    return with(receiver, envelope.vector, [&](Gcm& cipher) {
      return cipher.decrypt({envelope.vector, {envelope.tag, tag_size}, {}, nullptr}, code.data());
    });
  }
  return false;
}

}  // namespace gannet::security
