#include "xtypes/support/generated_support.hpp"

#include <algorithm>

#include "xtypes/cdr/emitter.hpp"
#include "xtypes/cdr/extent.hpp"
#include "xtypes/cdr/plain.hpp"
#include "xtypes/cdr/walker.hpp"
#include "xtypes/dynamic/dynamic_codec.hpp"
#include "xtypes/model/archive.hpp"

namespace gannet::xtypes {
namespace {

constexpr std::size_t refused_size = SIZE_MAX;

// GCC builds a std::optional in memory, a byte at a time, and stalls on loading it back whole: 8
// ns. Made from its two words, it stays in registers.
std::optional<std::size_t> size_or_nothing(std::size_t size) noexcept {
#if defined(__GLIBCXX__) && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
  return std::bit_cast<std::optional<std::size_t>>(
      std::array<std::size_t, 2>{size, size != refused_size ? 1U : 0U});
#else
  return size == refused_size ? std::nullopt : std::optional(size);
#endif
}

// XCDR1 reaches the most readers, and is enough where nothing can evolve or be absent.
Representation preferred_representation(const Type& type) {
  if (type.representations == allows_xml) return Representation::xml;
  const std::uint32_t allowed = type.representations & (allows_xcdr1 | allows_xcdr2);
  if (allowed == allows_xcdr1) return Representation::xcdr1;
  const bool needs_xcdr2 = std::ranges::any_of(reachable_types(type), [](const Type* part) {
    return is_aggregate(part->kind) && (part->extensibility != Extensibility::final ||
                                        std::ranges::any_of(part->members, &Member::optional));
  });
  return needs_xcdr2 || allowed == allows_xcdr2 ? Representation::xcdr2 : Representation::xcdr1;
}

}  // namespace

GeneratedSupport::GeneratedSupport(std::shared_ptr<const Type> type,
                                   const SampleFunctions& functions)
    : type_(std::move(type)),
      functions_(functions),
      shape_(shapes_.of(*type_)),
      keys_(shape_),
      ros2_(is_ros2_type(*type_)),
      default_representation_(preferred_representation(*type_)) {
  for (const Representation representation : {Representation::xcdr1, Representation::xcdr2}) {
    Facts& known = facts_[static_cast<std::size_t>(representation)];
    known.format = cdr::native_format(representation, ros2_);
    known.encapsulation = cdr::encapsulation_of(type_->extensibility, known.format);
    known.plain = cdr::find_plain_layout(shape_, known.format.xcdr2);
    if (known.plain && known.plain->prefix_size == 0 && !shape_.has_padding && !shape_.needs_check)
      copies_[known.format.xcdr2 ? 1 : 0] = {known.plain->body_size, known.encapsulation};
    const std::uint64_t largest = cdr::Extents(known.format, cdr::Form::sample).after(shape_, 0);
    if (largest < cdr::Extents::unbounded) known.max_size = largest;
  }
}

bool GeneratedSupport::find_foreign_format(const Payload& payload,
                                           cdr::Format& format) const noexcept {
  const std::optional<cdr::Format> found = cdr::format_of(payload, shape_, ros2_);
  format = found.value_or(format);
  return found.has_value();
}

bool GeneratedSupport::valid_in_place(const void* object) const noexcept {
  return !shape_.needs_check ||
         (shape_.object_size != 0 &&
          cdr::is_valid_object(shape_, static_cast<const std::byte*>(object)));
}

std::optional<SerializedSample> GeneratedSupport::convert(const Payload& payload,
                                                          Representation representation) const {
  std::call_once(dynamic_type_made_, [&] { dynamic_type_ = std::make_shared<DynamicType>(type_); });
  return transcode(*dynamic_type_, payload, representation);
}

[[gnu::noinline]] std::optional<SerializedSample> GeneratedSupport::to_xml(
    const void* sample) const noexcept {
  try {
    std::vector<std::byte> body(size_bound(sample, Representation::xcdr2));
    const std::optional<std::size_t> size = serialize(sample, Representation::xcdr2, body);
    if (!size) return std::nullopt;
    return convert({std::span(body).first(*size), encapsulation(Representation::xcdr2)},
                   Representation::xml);
  } catch (const std::bad_alloc&) {
    return std::nullopt;
  }
}

[[gnu::hot]] std::size_t GeneratedSupport::size_bound(
    const void* sample, Representation representation) const noexcept {
  if (representation == Representation::xml) [[unlikely]] {
    const std::optional<SerializedSample> text = to_xml(sample);
    return text ? text->body.size() : 0;
  }
  const std::size_t largest = facts(representation).max_size.value_or(SIZE_MAX);
  if (shape_.fixed_size && largest != SIZE_MAX) return largest;
  cdr::Nesting nesting;
  return std::min(functions_.size(nesting, sample), largest);
}

GANNET_CDR_INLINE std::size_t GeneratedSupport::write(const void* sample, const cdr::Format& format,
                                                      std::span<std::byte> body) const noexcept {
  cdr::Writer out(body, format);
  return functions_.write(out, sample) ? static_cast<std::size_t>(out.cursor() - body.data())
                                       : refused_size;
}

std::optional<std::size_t> GeneratedSupport::encode(const void* sample,
                                                    Representation representation,
                                                    std::endian order,
                                                    std::span<std::byte> body) const noexcept {
  if (encapsulation(representation) == Encapsulation::xml) return std::nullopt;
  cdr::Format format = facts(representation).format;
  format.swapped = order != std::endian::native;
  return size_or_nothing(write(sample, format, body));
}

[[gnu::hot]] std::optional<std::size_t> GeneratedSupport::encode_sample(
    const void* sample, Representation representation, std::span<std::byte> body) const noexcept {
  const Facts& known = facts(representation);
  const bool generated = !known.plain && known.encapsulation != Encapsulation::xml;
  return size_or_nothing(generated ? write(sample, known.format, body)
                                   : write_any(known, sample, body));
}

std::size_t GeneratedSupport::write_any(const Facts& known, const void* sample,
                                        std::span<std::byte> body) const noexcept {
  if (known.encapsulation == Encapsulation::xml) [[unlikely]] {
    const std::optional<SerializedSample> text = to_xml(sample);
    if (!text || text->body.size() > body.size()) return refused_size;
    std::ranges::copy(text->body, body.begin());
    return text->body.size();
  }
  const auto [prefix_size, body_size, object_size, needs_check] = *known.plain;
  if (body.size() < body_size || (needs_check && !valid_in_place(sample))) return refused_size;
  std::byte* const object = body.data() + prefix_size;
  if (prefix_size != 0) cdr::store(body.data(), body_size - prefix_size, false);
  std::memcpy(object, sample, body_size - prefix_size);
  // Padding holds whatever the memory did before, which is not for the network.
  if (shape_.has_padding) cdr::clear_padding(shape_, object, body.data() + body_size);
  return body_size;
}

// False if the body is not simply such an object: an older type's, or one with a value to mend.
bool GeneratedSupport::copy_in(const PlainLayout& layout, std::span<const std::byte> body,
                               void* sample) const noexcept {
  const std::size_t size = layout.body_size - layout.prefix_size;
  if (body.size() < layout.body_size) return false;
  if (layout.prefix_size != 0) {
    const auto stated = cdr::load<std::uint32_t>(body.data(), false);
    if (stated < size || stated > body.size() - layout.prefix_size) return false;
  }
  const std::byte* const object = body.data() + layout.prefix_size;
  if (!valid_in_place(object)) return false;
  std::memcpy(sample, object, size);
  // A peer can change shared memory between the check and the copy.
  return valid_in_place(sample);
}

bool GeneratedSupport::decode_sample(const Payload& payload, void* sample) const {
  const Facts& known = facts(payload.encapsulation);
  if (known.plain || payload.encapsulation != known.encapsulation ||
      payload.dialect != Dialect::standard)
    return decode_any(payload, sample);
  cdr::Reader in(payload.body, known.format);
  return functions_.read(in, sample) && !in.rejected;
}

[[gnu::noinline]] bool GeneratedSupport::decode_any(const Payload& payload, void* sample) const {
  const Facts& known = facts(payload.encapsulation);
  if (known.plain && payload.encapsulation == known.encapsulation &&
      copy_in(*known.plain, payload.body, sample))
    return true;
  cdr::Format format;
  if (!find_format(payload, format)) {
    if (payload.encapsulation != Encapsulation::xml) return false;
    const std::optional<SerializedSample> binary = convert(payload, Representation::xcdr2);
    return binary && deserialize(binary->payload(), sample);
  }
  cdr::Reader in(payload.body, format);
  return functions_.read(in, sample) && !in.rejected;
}

bool GeneratedSupport::is_valid(const Payload& payload) const noexcept {
  if (payload.encapsulation == Encapsulation::xml) [[unlikely]]
    return is_valid_xml(payload);
  cdr::Format format;
  if (!find_format(payload, format)) return false;
  cdr::Reader in(payload.body, format);
  return functions_.check(in) && !in.rejected;
}

[[gnu::noinline]] bool GeneratedSupport::is_valid_xml(const Payload& payload) const noexcept {
  try {
    const std::optional<SerializedSample> binary = convert(payload, Representation::xcdr2);
    return binary && is_valid(binary->payload());
  } catch (const std::exception&) {
    return false;
  }
}

[[gnu::hot]] void GeneratedSupport::key_of_sample(const void* sample, Key& key) const {
  if (!keyed()) return key.clear();
  cdr::write_growing(key, cdr::key_format, keys_.likely_size(),
                     [&](cdr::Writer& out) { return functions_.write_key(out, sample); });
}

[[gnu::hot]] bool GeneratedSupport::key_of_payload(const Payload& payload, Key& key) const {
  if (payload.encapsulation != Encapsulation::xml) return keys_.from_payload(payload, key);
  const std::optional<SerializedSample> binary = convert(payload, Representation::xcdr2);
  return binary && keys_.from_payload(binary->payload(), key);
}

bool GeneratedSupport::key_to_sample(std::span<const std::byte> key, void* sample) const {
  cdr::Reader in(key, cdr::key_format);
  return !keyed() || (functions_.read_key(in, sample) && !in.rejected);
}

const GeneratedModel& load_generated_model(std::string_view archive) {
  return *new GeneratedModel(read_archive(archive));
}

const TypeSupport& make_generated_support(const GeneratedModel& model, std::string_view name,
                                          const SampleFunctions& functions) {
  return *new GeneratedSupport(model->find(name), functions);
}

}  // namespace gannet::xtypes
