#include "xrce/agent/sample_codec.hpp"

#include <algorithm>

namespace gannet::xrce {
namespace {

using xtypes::Encapsulation;
using xtypes::Extensibility;
using xtypes::Representation;
using xtypes::Type;
using xtypes::TypeKind;

bool is_simple(const Type& root) {
  return std::ranges::all_of(xtypes::reachable_types(root), [](const Type* type) {
    if (xtypes::is_aggregate(type->kind) && type->extensibility != Extensibility::final) {
      return false;
    }
    return type->kind != TypeKind::string16 && type->kind != TypeKind::char16 &&
           std::ranges::none_of(type->members, &xtypes::Member::optional);
  });
}

bool is_xcdr2(Encapsulation encapsulation) { return encapsulation >= Encapsulation::cdr2_big; }

Encoding encoding_of(Encapsulation encapsulation) {
  return {is_xcdr2(encapsulation) ? Dialect::standard : Dialect::eprosima,
          (static_cast<unsigned>(encapsulation) & 1) != 0};
}

// Copies one value, and gives it the alignment of its new place. The encodings may differ only for
// a simple type.
class Walk {
 public:
  Walk(Decoder& from, Encoder& to) : from_(from), to_(to) {}

  void value(const Type& declared) {
    if (++depth_ > xtypes::max_nesting * 2) from_.fail();
    const Type& type = xtypes::resolve(declared);
    if (!from_.ok()) {
      to_.fail();
    } else if (const std::size_t size = xtypes::primitive_size(xtypes::holder_kind(type))) {
      primitives(size, 1);
    } else if (type.kind == TypeKind::string8 || type.kind == TypeKind::string16 ||
               (xtypes::is_aggregate(type.kind) && type.extensibility != Extensibility::final)) {
      to_.field(from_.read<Bytes>());  // what lies behind a length is always aligned alike
    } else if (!xtypes::is_aggregate(type.kind)) {
      collection(type);
    } else if (type.kind == TypeKind::structure) {
      members(type);
    } else {
      choice(type);
    }
    if (!from_.ok()) to_.fail();
    --depth_;
  }

 private:
  void primitives(std::size_t size, std::uint64_t count) {
    if (count == 0) return;
    from_.align(size);
    const Bytes bytes = from_.bytes(size * count);
    to_.align(size);
    if (size == 1 || from_.encoding().little_endian == to_.encoding().little_endian) {
      return to_.bytes(bytes);
    }
    for (std::size_t index = 0; index < bytes.size(); ++index) to_.field(bytes[index ^ (size - 1)]);
  }

  void members(const Type& type) {
    if (type.base != nullptr) members(xtypes::resolve(*type.base));
    for (const xtypes::Member& member : type.members) {
      if (member.non_serialized) continue;
      const bool present = !member.optional || from_.read<bool>();
      if (member.optional) to_.field(present);
      if (present) value(*member.type);
    }
  }

  template <class Signed>
  std::int64_t label(bool is_signed) {
    const auto bits = from_.read<Signed>();
    to_.field(bits);
    return is_signed ? bits
                     : static_cast<std::int64_t>(static_cast<std::make_unsigned_t<Signed>>(bits));
  }

  void choice(const Type& type) {
    const TypeKind holder = xtypes::holder_kind(xtypes::resolve(*type.discriminator.type));
    const bool is_signed = xtypes::is_signed_integer(holder);
    const std::size_t size = xtypes::primitive_size(holder);
    const std::int64_t discriminator = size == 1   ? label<std::int8_t>(is_signed)
                                       : size == 2 ? label<std::int16_t>(is_signed)
                                       : size == 4 ? label<std::int32_t>(is_signed)
                                                   : label<std::int64_t>(is_signed);
    if (const xtypes::Member* selected = xtypes::select_case(type, discriminator)) {
      value(*selected->type);
    }
  }

  void collection(const Type& type) {
    const Type* element = &xtypes::resolve(*type.element.type);
    std::uint64_t count = type.kind == TypeKind::array ? xtypes::element_count(type) : 0;
    while (type.kind == TypeKind::array && element->kind == TypeKind::array) {
      count *= xtypes::element_count(*element);
      element = &xtypes::resolve(*element->element.type);
    }
    const Type* key = type.kind == TypeKind::map ? &xtypes::resolve(*type.key.type) : nullptr;
    const bool delimited = !xtypes::is_primitive(element->kind) ||
                           (key != nullptr && !xtypes::is_primitive(key->kind));
    if (delimited && from_.encoding().xcdr2()) {
      if (from_.encoding() == to_.encoding()) return to_.field(from_.read<Bytes>());
      from_.read<std::uint32_t>();
    }
    const bool delimits = delimited && to_.encoding().xcdr2();
    const std::size_t length = delimits ? to_.placeholder() : 0;
    if (type.kind != TypeKind::array) {
      count = from_.read<std::uint32_t>();
      to_.field(static_cast<std::uint32_t>(count));
    }
    if (!delimited && key == nullptr)
      return primitives(xtypes::primitive_size(element->kind), count);
    for (std::uint64_t index = 0; index < count; ++index) {
      const std::size_t before = from_.position();
      if (key != nullptr) value(*key);
      value(*element);
      if (from_.position() == before) break;  // failed, or the elements are empty
    }
    if (delimits) to_.fill_length(length);
  }

  Decoder& from_;
  Encoder& to_;
  unsigned depth_ = 0;
};

}  // namespace

SampleCodec::SampleCodec(const NamedType& type)
    : type_(type.type), simple_(type_ && is_simple(**type_)) {}

bool SampleCodec::delimits(Dialect dialect) const noexcept {
  return type_ && (simple_ || dialect == Dialect::standard);
}

Encapsulation SampleCodec::encapsulation_of(Encoding encoding) const noexcept {
  const Extensibility kind = type_ ? xtypes::resolve(**type_).extensibility : Extensibility::final;
  Encapsulation big_endian = Encapsulation::cdr_big;
  if (type_ && encoding.xcdr2()) {
    big_endian = kind == Extensibility::final        ? Encapsulation::cdr2_big
                 : kind == Extensibility::appendable ? Encapsulation::delimited_cdr2_big
                                                     : Encapsulation::parameter_list_cdr2_big;
  } else if (kind == Extensibility::mutable_) {
    big_endian = Encapsulation::parameter_list_big;
  }
  return static_cast<Encapsulation>(static_cast<unsigned>(big_endian) |
                                    unsigned{encoding.little_endian});
}

std::optional<xtypes::Payload> SampleCodec::convert(const xtypes::Payload& payload,
                                                    Representation wanted) {
  if (!xtypes::decode(*type_, payload, data_)) return std::nullopt;
  try {
    converted_ = xtypes::encode(data_, wanted);
  } catch (const xtypes::DataError&) {
    return std::nullopt;
  }
  return converted_.payload();
}

std::optional<xtypes::Payload> SampleCodec::to_dds(Decoder& decoder, bool last,
                                                   Representation wanted, Scratch& scratch,
                                                   std::size_t limit) {
  Encoding encoding = decoder.encoding();
  const auto agrees = [&] {
    return wanted == (encoding.xcdr2() ? Representation::xcdr2 : Representation::xcdr1);
  };
  // eProsima aligns a sample from its own first byte.
  if (!encoding.xcdr2()) decoder.align_from(decoder.position());
  const bool aligned = !encoding.xcdr2() || decoder.position() % 4 == 0;

  std::optional<Bytes> body;
  if (!type_ || (last && aligned && (agrees() || !simple_))) {
    body = decoder.rest();
  } else {
    if (simple_)
      encoding = {wanted == Representation::xcdr1 ? Dialect::eprosima : Dialect::standard};
    const Decoder start = decoder;
    body = scratch.encode(encoding, limit, [&](Encoder& encoder) {
      decoder = start;
      Walk(decoder, encoder).value(**type_);
    });
  }
  if (!body) return std::nullopt;
  const xtypes::Payload payload{*body, encapsulation_of(encoding)};
  return !type_ || agrees() ? payload : convert(payload, wanted);
}

Encoding SampleCodec::encoding_for(const xtypes::Payload& payload, Dialect dialect) const noexcept {
  return type_ ? Encoding{dialect}
               : Encoding{dialect, encoding_of(payload.encapsulation).little_endian};
}

void SampleCodec::to_client(const xtypes::Payload& payload, Encoder& encoder) {
  if (!type_) return encoder.bytes(payload.body);
  const Encoding wanted = encoder.encoding();
  if (!wanted.xcdr2()) encoder.align_from(encoder.position());

  const Encoding given = encoding_of(payload.encapsulation);
  // Fast DDS has its own idea of which collections get a DHEADER, and of wide strings.
  const bool usual = payload.dialect != xtypes::Dialect::fast_dds_2 &&
                     payload.dialect != xtypes::Dialect::fast_dds_3;
  const bool walkable = payload.encapsulation == encapsulation_of(given) &&
                        (simple_ ? usual || !given.xcdr2() : usual && given == wanted);
  const auto source =
      walkable ? payload
               : convert(payload, wanted.xcdr2() ? Representation::xcdr2 : Representation::xcdr1);
  if (!source) return encoder.fail();
  if (!delimits(wanted.dialect)) return encoder.bytes(source->body);
  Decoder decoder(source->body, encoding_of(source->encapsulation));
  Walk(decoder, encoder).value(**type_);
}

}  // namespace gannet::xrce
