#include "xtypes/cdr/defaults.hpp"

#include <mutex>

#include "xtypes/cdr/emitter.hpp"
#include "xtypes/cdr/walker.hpp"
#include "xtypes/model/unicode.hpp"

namespace gannet::xtypes::cdr {

struct DefaultBytes {
  std::once_flag written;
  std::vector<std::byte> bytes;
};

namespace {

struct DefaultWriter {
  Writer& out;
  bool checks_ranges = true;

  bool member(Extensibility owner, const Field& field) const noexcept {
    if (field.optional) return omit_field(out, owner, field);
    OpenMember open;
    return begin_field(out, owner, field, open) && value(field) && out.end_member(open);
  }

  bool selected(const Shape& shape, std::int64_t label) const noexcept {
    const Field* field = shape.select(label, Form::sample);
    return write_discriminator(out, shape, shape.type->extensibility, label) &&
           (!field || member(shape.type->extensibility, *field));
  }

  bool value(const Field& field) const noexcept {
    const Shape& shape = *field.shape;
    const std::optional<Value>& stated = field.values.default_value;
    if (shape.kind == TypeKind::float128)
      return out.put(static_cast<long double>(stated ? std::get<double>(*stated) : 0));
    if (shape.holder != TypeKind::none) {
      const std::uint64_t bits = default_scalar(field);
      return (!checks_ranges || allows_scalar(field, bits)) && write_scalar(out, shape, bits);
    }
    const std::string_view text = stated ? std::string_view(std::get<std::string>(*stated)) : "";
    if (shape.kind == TypeKind::string8) return out.text(text, 0);
    if (shape.kind == TypeKind::string16) return out.wide_text(to_wide(text), 0);
    std::byte* header = nullptr;
    if (!is_aggregate(shape.kind)) {
      bool ok = (!shape.delimited() || out.begin_delimited(header)) &&
                (shape.kind == TypeKind::array || out.length(0, 0));
      for (std::uint32_t i = 0; ok && shape.kind == TypeKind::array && i < shape.count; ++i)
        ok = value(shape.element);
      return ok && out.end_delimited(header);
    }
    const Level level(out.nesting, shape.recursive);
    const Extensibility extensibility = shape.type->extensibility;
    bool ok = level && begin_aggregate(out, extensibility, header);
    if (shape.kind == TypeKind::union_) {
      ok = ok && selected(shape, shape.default_label);
    } else {
      for (const Field& each : shape.fields) ok = ok && member(extensibility, each);
    }
    return ok && end_aggregate(out, extensibility, header);
  }
};

}  // namespace

std::uint64_t default_scalar(const Field& field) noexcept {
  const std::optional<Value>& stated = field.values.default_value;
  const TypeKind kind = field.shape->kind;
  if (!stated) {
    return kind == TypeKind::enumeration
               ? static_cast<std::uint64_t>(std::int64_t{default_literal(*field.shape->type).value})
               : 0;
  }
  if (kind == TypeKind::float32)
    return std::bit_cast<std::uint32_t>(static_cast<float>(std::get<double>(*stated)));
  if (kind == TypeKind::float64) return std::bit_cast<std::uint64_t>(std::get<double>(*stated));
  return static_cast<std::uint64_t>(label_of(*stated).value_or(0));
}

bool write_default(Writer& out, const Field& field) noexcept {
  return DefaultWriter{out}.value(field);
}

bool write_default_member(Writer& out, Extensibility owner, const Field& field) noexcept {
  return DefaultWriter{out}.member(owner, field);
}

bool write_default_case(Writer& out, const Shape& shape, std::int64_t label) noexcept {
  return DefaultWriter{out}.selected(shape, label);
}

Reader read_default(const Field& field) {
  // XCDR1 keeps each number at its natural alignment, so views can give spans of them.
  constexpr Format format{};
  DefaultBytes& cache = *field.default_bytes;
  std::call_once(cache.written, [&] {
    write_growing(cache.bytes, format, 16,
                  [&](Writer& out) { return DefaultWriter{out, false}.value(field); });
  });
  return {cache.bytes, format};
}

std::shared_ptr<DefaultBytes> make_default_bytes() { return std::make_shared<DefaultBytes>(); }

}  // namespace gannet::xtypes::cdr
