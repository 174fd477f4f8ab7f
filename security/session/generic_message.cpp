#include "security/session/generic_message.hpp"

#include <algorithm>

#include "core/wire/bytes.hpp"

namespace gannet::security {
namespace {

constexpr std::uint32_t most_tokens = 8;
constexpr std::uint32_t most_properties = 32;

void put_properties(core::ByteWriter& out, const std::vector<BinaryProperty>& properties) {
  out.u32(static_cast<std::uint32_t>(properties.size()));
  for (const auto& [name, value] : properties) {
    out.string(name);
    out.octets(value);
  }
}

std::uint32_t read_count(core::ByteReader& in, std::uint32_t most) noexcept {
  in.align();
  const std::uint32_t count = in.u32();
  if (count > most) in.fail();
  return in.ok() ? count : 0;
}

MessageIdentity read_identity(core::ByteReader& in) noexcept {
  const core::Guid source = in.guid();
  std::uint64_t high = in.u32();
  std::uint64_t low = in.u32();
  if (in.order() == std::endian::little) std::swap(high, low);
  return {source, static_cast<std::int64_t>(high << 32 | low)};
}

Token read_token(core::ByteReader& in) {
  Token token{std::string(in.string())};
  for (std::uint32_t left = 2 * read_count(in, most_properties); left != 0; --left) in.string();
  for (std::uint32_t left = read_count(in, most_properties); left != 0; --left) {
    const std::string_view name = in.string();
    token.add(name, in.octets());
  }
  return token;
}

}  // namespace

Bytes Token::find(std::string_view name) const noexcept {
  const auto found = std::ranges::find(properties, name, &BinaryProperty::name);
  return found != properties.end() ? Bytes(found->value) : Bytes();
}

Octets encode(const GenericMessage& message) {
  Octets bytes;
  core::ByteWriter out(bytes, std::endian::little);
  for (const MessageIdentity& identity : {message.identity, message.related}) {
    out.guid(identity.source);
    out.u32(static_cast<std::uint32_t>(identity.sequence));
    out.u32(static_cast<std::uint32_t>(identity.sequence >> 32));
  }
  out.guid({message.destination, core::EntityId::participant});
  out.guid(message.destination_endpoint);
  out.guid(message.source_endpoint);
  out.string(message.class_id);
  out.align();
  out.u32(static_cast<std::uint32_t>(message.tokens.size()));
  for (const Token& token : message.tokens) {
    out.string(token.class_id);
    out.align();
    out.u32(0);
    put_properties(out, token.properties);
  }
  return bytes;
}

std::optional<GenericMessage> decode_generic_message(const xtypes::Payload& payload) {
  const bool big = payload.encapsulation == xtypes::Encapsulation::cdr_big;
  if (!big && payload.encapsulation != message_encapsulation) return std::nullopt;
  core::ByteReader in(payload.body, big ? std::endian::big : std::endian::little);
  GenericMessage message{.identity = read_identity(in),
                         .related = read_identity(in),
                         .destination = in.guid().prefix,
                         .destination_endpoint = in.guid(),
                         .source_endpoint = in.guid(),
                         .class_id = std::string(in.string())};
  for (std::uint32_t left = read_count(in, most_tokens); left != 0; --left)
    message.tokens.push_back(read_token(in));
  return in.ok() ? std::optional(std::move(message)) : std::nullopt;
}

Octets signed_form(const std::vector<BinaryProperty>& properties) {
  Octets bytes;
  core::ByteWriter out(bytes, std::endian::big);
  put_properties(out, properties);
  return bytes;
}

}  // namespace gannet::security
