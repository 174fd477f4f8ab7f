#include "xtypes/support/builder.hpp"

#include <algorithm>

#include "xtypes/cdr/defaults.hpp"
#include "xtypes/cdr/emitter.hpp"
#include "xtypes/cdr/walker.hpp"
#include "xtypes/support/generated_support.hpp"

namespace gannet {

std::string BuildResult::message() const {
  constexpr std::array<std::string_view, 8> causes{
      "the sample is complete",
      "the buffer is too small",
      "the value is beyond its bound or range",
      "members must be set once each, in order of declaration, and a union has one case",
      "the builder is closed",
      "the sample nests deeper than the limit of 64 levels",
      "the buffer must start at a multiple of 4",
      "a builder writes only XCDR1 and XCDR2",
  };
  std::string text(causes.at(static_cast<std::size_t>(error)));
  return member.empty() ? text : text.append(", at member '").append(member).append("'");
}

}  // namespace gannet

namespace gannet::xtypes::cdr {
namespace {

bool allows_label(const Shape& shape, std::int64_t label) noexcept {
  return allows_scalar(shape.discriminator, static_cast<std::uint64_t>(label));
}

// False also for a member that has another default.
GANNET_CDR_INLINE bool put_zero(Writer& out, const Stride& stride) noexcept {
  const std::uint32_t size = stride.size;
  if (!stride.zero) return false;
  if (size == 1) return out.put(std::uint8_t{0});
  if (size == 2) return out.put(std::uint16_t{0});
  return size == 4 ? out.put(std::uint32_t{0}) : out.put(std::uint64_t{0});
}

}  // namespace

BuildState::BuildState(const TypeSupport& generated, std::span<std::byte> body,
                       Representation representation) noexcept
    : out_(body, static_cast<const GeneratedSupport&>(generated).format(representation)),
      start_(body.data()) {
  const auto& support = static_cast<const GeneratedSupport&>(generated);
  result_.encapsulation = support.encapsulation(representation);
  if (result_.encapsulation == Encapsulation::xml) {
    fail(BuildError::unsupported);
  } else if (reinterpret_cast<std::uintptr_t>(start_) % 4 != 0) {
    fail(BuildError::misaligned);
  } else if (!open_bare(support.shape())) {
    open(support.shape());
  }
}

BuildState& BuildState::operator=(BuildState&& other) noexcept {
  if (this == &other) return *this;
  out_ = other.out_;
  start_ = other.start_;
  result_ = std::exchange(other.result_, {.error = BuildError::closed});
  next_ = other.next_;
  depth_ = std::exchange(other.depth_, 0);
  std::copy_n(other.open_.begin(), depth_, open_.begin());
  // Fresh serials, so that no nested builder of either side comes back to life.
  serial_ = std::max(serial_, other.serial_);
  for (std::uint32_t i = 1; i < depth_; ++i) open_[i].serial = ++serial_;
  active_ = result_ && depth_ > 0 ? open_[depth_ - 1].serial : inactive;
  other.active_ = inactive;
  return *this;
}

[[gnu::cold]] bool BuildState::fail(BuildError error) noexcept {
  if (!result_) return false;
  result_ = {.error = error};
  active_ = inactive;
  for (std::uint32_t i = 0; i < depth_; ++i) {
    if (open_[i].field && open_[i].field->member) result_.member = open_[i].field->member->name;
  }
  return false;
}

inline bool BuildState::check(bool written) noexcept {
  return written || fail(out_.full()               ? BuildError::no_room
                         : out_.nesting.exceeded() ? BuildError::too_deep
                                                   : BuildError::invalid_value);
}

GANNET_CDR_INLINE BuildState::OpenValue& BuildState::push(const Shape& shape,
                                                          std::uint32_t whole) noexcept {
  const std::uint32_t depth = depth_++;
  if (depth != 0) open_[depth - 1].next = std::exchange(next_, 0);
  OpenValue& value = open_[depth];
  value.shape = &shape;
  value.field = nullptr;
  value.header = value.member_value = nullptr;
  value.serial = active_ = depth == 0 ? 0 : ++serial_;
  value.whole = whole;
  return value;
}

GANNET_CDR_INLINE void BuildState::pop() noexcept {
  if (--depth_ == 0) {
    active_ = inactive;
  } else {
    active_ = open_[depth_ - 1].serial;
    next_ = open_[depth_ - 1].next;
  }
}

// The short way, for a structure whose members have no headers, and which has none as a member. If
// false, nothing has changed.
GANNET_CDR_INLINE bool BuildState::open_bare(const Shape& shape) noexcept {
  const auto members = static_cast<std::uint32_t>(shape.strides.size());
  std::byte* header = nullptr;
  if (members == 0 || shape.recursive || depth_ == open_.size() ||
      (shape.has_dheader && !out_.begin_delimited(header)))
    return false;
  push(shape, members).header = header;
  return true;
}

// Its counterpart, once the last member is set.
GANNET_CDR_INLINE bool BuildState::close_whole() noexcept {
  const OpenValue& value = open_[depth_ - 1];
  if (!result_ || next_ != value.whole || next_ == 0) return false;
  std::byte* const header = value.header;
  pop();
  return header == nullptr || out_.end_delimited(header);
}

bool BuildState::open(const Shape& shape) noexcept {
  if (depth_ == open_.size() || (shape.recursive && !out_.nesting.enter()))
    return fail(BuildError::too_deep);
  OpenValue& value = push(shape, 0);
  value.has_label = false;
  if (is_aggregate(shape.kind))
    return !shape.has_dheader || check(out_.begin_delimited(value.header));
  return check((!shape.delimited() || out_.begin_delimited(value.header)) &&
               (shape.kind == TypeKind::array || out_.claim<4>(4, value.length)));
}

// Writes what comes before a field: the defaults of those passed over, or a union's discriminator.
bool BuildState::reach(OpenValue& open, std::size_t index) noexcept {
  const Shape& shape = *open.shape;
  const Extensibility extensibility = shape.type->extensibility;
  if (shape.kind == TypeKind::structure) {
    for (; next_ < index; ++next_) {
      open.field = &shape.fields[next_];
      const bool zeroed = !shape.strides.empty() && put_zero(out_, shape.strides[next_]);
      if (!zeroed && !check(write_default_member(out_, extensibility, *open.field))) return false;
    }
    return true;
  }
  const Field& field = shape.fields[index];
  if (!open.has_label)
    open.label = field.member->labels.empty() ? shape.unused_label : field.member->labels[0];
  next_ = static_cast<std::uint32_t>(shape.fields.size());
  return check(shape.select(open.label, Form::sample) == &field &&
               allows_label(shape, open.label) &&
               write_discriminator(out_, shape, extensibility, open.label));
}

bool BuildState::close() noexcept {
  OpenValue& value = open_[depth_ - 1];
  const Shape& shape = *value.shape;
  if (next_ != 0 && next_ == shape.strides.size()) {
    out_.end_delimited(value.header);
  } else if (!complete(value)) {
    return false;
  }
  if (shape.recursive) out_.nesting.leave();
  pop();
  return depth_ == 0 || !open_[depth_ - 1].member_value || end_member();
}

// Writes the defaults of what was not set, and the lengths.
bool BuildState::complete(OpenValue& value) noexcept {
  const Shape& shape = *value.shape;
  bool written = true;
  if (shape.kind == TypeKind::structure) {
    written = reach(value, shape.fields.size());
  } else if (shape.kind == TypeKind::union_ && next_ == 0) {
    const std::int64_t label = value.has_label ? value.label : shape.default_label;
    written = allows_label(shape, label) && write_default_case(out_, shape, label);
  } else if (shape.kind == TypeKind::array) {
    for (; written && next_ < shape.count; ++next_) written = write_default(out_, shape.element);
  } else if (shape.kind == TypeKind::sequence) {
    store(value.length, next_, false);
  }
  const Extensibility extensibility =
      is_aggregate(shape.kind) ? shape.type->extensibility : Extensibility::final;
  return check(written && end_aggregate(out_, extensibility, value.header));
}

bool BuildState::end_member() noexcept {
  const OpenValue& value = open_[depth_ - 1];
  return check(out_.end_member(
      {value.member_value, value.member_outer_origin, value.field->tag, value.member_extended}));
}

GANNET_CDR_INLINE bool BuildState::return_to(BuildHandle handle) noexcept {
  if (!result_ || handle.depth >= depth_ || open_[handle.depth].serial != handle.serial)
    return fail(BuildError::closed);
  while (depth_ > handle.depth + 1) {
    if (!close()) return false;
  }
  return true;
}

// `catch_up` for the usual cases: a nested structure is whole, or numbers are left at zero.
bool BuildState::step_to(BuildHandle handle, std::uint32_t index) noexcept {
  if (active_ != handle.serial && !(std::size_t{handle.depth} + 2 == depth_ &&
                                    open_[handle.depth].serial == handle.serial && close_whole()))
    return catch_up(handle, index);
  const OpenValue& value = open_[handle.depth];
  while (next_ < index && value.whole != 0 && put_zero(out_, value.shape->strides[next_])) ++next_;
  return next_ == index || catch_up(handle, index);
}

// Closes what is nested in an aggregate, and passes over its fields before this one.
[[gnu::noinline]] bool BuildState::catch_up(BuildHandle handle, std::size_t index) noexcept {
  if (!return_to(handle)) return false;
  OpenValue& value = open_[handle.depth];
  if (next_ == index && value.shape->kind == TypeKind::structure) return true;
  value.field = &value.shape->fields[index];
  return index < next_ ? fail(BuildError::out_of_order) : reach(value, index);
}

BuildHandle BuildState::enter(std::uint32_t index) noexcept {
  OpenValue& outer = open_[depth_ - 1];
  outer.field = &outer.shape->fields[index];
  outer.member_value = nullptr;
  const Shape& shape = *outer.field->shape;
  return open_bare(shape) ? BuildHandle{this, depth_ - 1, serial_} : descend(shape);
}

[[gnu::noinline]] BuildHandle BuildState::descend(const Shape& shape) noexcept {
  return open(shape) ? BuildHandle{this, depth_ - 1, serial_} : nowhere();
}

void BuildState::refuse(std::uint32_t index) noexcept {
  open_[depth_ - 1].field = &open_[depth_ - 1].shape->fields[index];
  check(false);
}

const Field* BuildState::begin(BuildHandle handle, std::size_t index, bool in_place) noexcept {
  if (!return_to(handle)) return nullptr;
  OpenValue& value = open_[handle.depth];
  const Shape& shape = *value.shape;
  if (!is_aggregate(shape.kind)) {
    const bool fits = next_++ < (shape.count == 0 ? UINT32_MAX : shape.count);
    return check(fits) ? value.field = &shape.element : nullptr;
  }
  const Field& field = shape.fields[index];
  if (!catch_up(handle, index)) return nullptr;
  value.field = &field;
  next_ = std::max(next_, static_cast<std::uint32_t>(index + 1));
  // What is built in place cannot be moved later to make room for a longer XCDR1 header.
  OpenMember member{.extended = in_place};
  if (!check(begin_field(out_, shape.type->extensibility, field, member))) return nullptr;
  value.member_value = member.value;
  value.member_outer_origin = member.outer_origin;
  value.member_extended = member.extended;
  return &field;
}

Writer* BuildState::begin_value(BuildHandle handle, std::size_t index) noexcept {
  return begin(handle, index, false) ? &out_ : nullptr;
}

void BuildState::end_value(bool written) noexcept {
  if (check(written)) end_member();
}

BuildHandle BuildState::nest(BuildHandle handle, std::size_t index) noexcept {
  const Field* field = begin(handle, index, true);
  return field ? descend(*field->shape) : nowhere();
}

std::span<std::byte> BuildState::fill(BuildHandle handle, std::size_t index,
                                      std::size_t count) noexcept {
  const Field* field = begin(handle, index, true);
  if (!field) return {};
  const Shape& shape = *field->shape;
  const std::size_t width = shape.element.shape->object_size;
  if (shape.kind == TypeKind::array) count = shape.count;
  std::byte* header = nullptr;
  std::byte* data = nullptr;
  const bool written = (!shape.delimited() || out_.begin_delimited(header)) &&
                       (shape.kind == TypeKind::array || out_.length(count, shape.count)) &&
                       out_.claim(width, count * width, data) && out_.end_delimited(header);
  return check(written) && end_member() ? std::span(data, count * width) : std::span<std::byte>();
}

void BuildState::choose(BuildHandle handle, std::int64_t label) noexcept {
  if (!return_to(handle)) return;
  OpenValue& value = open_[handle.depth];
  if (next_ != 0 || std::exchange(value.has_label, true)) fail(BuildError::out_of_order);
  value.label = label;
}

[[gnu::noinline]] bool BuildState::close_all() noexcept { return return_to({}) && close(); }

BuildResult BuildState::finish() noexcept {
  if (!(depth_ == 1 && close_whole()) && !close_all()) return result_;
  return {.size = static_cast<std::size_t>(out_.cursor() - start_),
          .encapsulation = result_.encapsulation};
}

}  // namespace gannet::xtypes::cdr
