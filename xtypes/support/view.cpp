#include "xtypes/support/view.hpp"

#include <algorithm>

#include "xtypes/cdr/walker.hpp"
#include "xtypes/support/generated_support.hpp"

// The sample was checked when the outermost view was made. A read here can fail only if a peer has
// since changed its shared memory, and then gives an empty or default value.
namespace gannet::xtypes::cdr {
namespace {

std::uint32_t open_elements(Reader& in, const Shape& shape) noexcept {
  Frame frame;
  std::uint32_t count = 0;
  Walker walker(in, Form::sample, Walker::Effort::skim);
  return walker.begin_collection(shape, frame, count) ? in.within(count, shape.count, true) : 0;
}

// Follows a Shape's strides, where a view has not spelled them out.
class Strider {
 public:
  Strider(const std::byte* origin, Format format, bool check) noexcept
      : step_{origin, format}, check_(check) {}

  // `positions`, if given, gets an entry for each field.
  const std::byte* structure(const Shape& shape, const std::byte* at, const std::byte* end,
                             Position* positions) const noexcept {
    const bool delimited = shape.has_dheader && step_.format.xcdr2;
    if (delimited && !step_.delimit(at, end)) return nullptr;
    for (const Stride& stride : shape.strides) {
      if (positions) std::construct_at(positions++, Position{at, end, step_.origin});
      if (stride.kind == Stride::block) {
        at = step_.block(at, end, stride.alignment, stride.size);
      } else if (stride.kind == Stride::text) {
        at = step_.text(at, end, stride.size);
      } else if (stride.kind == Stride::numbers) {
        at = step_.numbers(at, end, stride.alignment, stride.size);
      } else if (stride.kind == Stride::structure) {
        at = structure(*stride.shape, at, end, nullptr);
      } else if (stride.kind == Stride::flag) {
        at = Stepper::flag(at, end);
      } else {
        at = walk(shape.fields[&stride - shape.strides.data()], at, end);
      }
      if (!at) return nullptr;
    }
    return delimited ? end : at;
  }

 private:
  [[gnu::noinline]] const std::byte* walk(const Field& field, const std::byte* at,
                                          const std::byte* end) const noexcept {
    Reader in({at, end, step_.origin}, step_.format);
    Position position;
    const bool passed =
        at != end && Walker(in, Form::sample, check_ ? Walker::Effort::check : Walker::Effort::skim)
                         .pass(field, &position);
    return passed && position.at && !in.rejected && in.position().origin == step_.origin
               ? in.position().at
               : nullptr;
  }

  Stepper step_;
  bool check_;
};

// A recursive type is left to the Walker, which counts its levels.
GANNET_CDR_INLINE bool stride_over(const Shape& shape, const Position& start, Format format,
                                   bool check, std::span<Position> positions) noexcept {
  return !shape.strides.empty() && !shape.recursive && start.at &&
         Strider(start.origin, format, check)
                 .structure(shape, start.at, start.end, positions.data()) != nullptr;
}

}  // namespace

NumberRun view_any_numbers(const std::byte* at, const std::byte* end, const std::byte* origin,
                           PackedFormat format, const Field& field) {
  const Shape& shape = *field.shape;
  const std::size_t width = shape.element.shape->object_size;
  Reader in = Source{{at, end, origin}, format, field}.reader();
  NumberRun run{.count = open_elements(in, shape)};
  return run.count != 0 && in.take(width, run.count * width, run.data) ? run : NumberRun{};
}

std::string_view view_text(const Source& source) {
  std::string_view text;
  const std::uint32_t bound = source.field.shape->count;
  source.position.at ? Reader(source.position, source.format).text(text, bound, true)
                     : source.reader().text(text, bound, true);
  return text;
}

std::wstring view_wide_text(const Source& source) {
  std::wstring text;
  source.reader().wide_text(&text, source.field.shape->count, true);
  return text;
}

ElementCursor::ElementCursor(const Source& source)
    : in_(source.reader()), shape_(source.field.shape), left_(open_elements(in_, *shape_)) {
  locate();
}

void ElementCursor::locate() noexcept {
  if (left_ == 0) return;
  Walker walker(in_, Form::sample, Walker::Effort::skim);
  const bool found = (!shape_->key.shape || walker.pass(shape_->key, &key_)) &&
                     walker.pass(shape_->element, &element_);
  if (!found) key_ = element_ = {};
}

void ElementCursor::advance() noexcept {
  if (left_ != 0) --left_;
  locate();
}

bool AggregateView::_find_format(const TypeSupport& generated, const Payload& payload) noexcept {
  const auto& support = static_cast<const GeneratedSupport&>(generated);
  _shape = &support.shape();
  Format format;
  const bool known = support.find_format(payload, format);
  _format = format;
  return known;
}

void AggregateView::_open(const TypeSupport& generated, const Payload& payload,
                          std::span<Position> positions) noexcept {
  const std::byte* const body = payload.body.data();
  const Position start{body, body + payload.body.size(), body};
  const bool known = _find_format(generated, payload);
  _label = _shape->default_label;
  if (!known) {
    std::ranges::uninitialized_value_construct(positions);
    return;
  }
  _valid = stride_over(*_shape, start, _format, true, positions);
  if (!_valid) _walk({start, _format}, true, positions);
}

void AggregateView::_open(const Source& source, std::span<Position> positions) {
  _shape = source.field.shape;
  _label = _shape->default_label;
  _format = source.format;
  _valid = stride_over(*_shape, source.position, source.format, false, positions);
  if (!_valid) _walk(source.reader(), false, positions);
}

[[gnu::noinline]] void AggregateView::_walk(Reader in, bool check,
                                            std::span<Position> positions) noexcept {
  std::ranges::uninitialized_value_construct(positions);
  _format = in.format();
  Walker walker(in, Form::sample, check ? Walker::Effort::check : Walker::Effort::skim);
  const bool is_union = _shape->kind == TypeKind::union_;
  Selection selection;
  _valid = (is_union ? walker.choice(*_shape, selection)
                     : walker.structure(*_shape, positions.data())) &&
           !in.rejected;
  if (!_valid) {
    std::ranges::fill(positions, Position{});
  } else if (is_union) {
    _label = selection.label;
    _selected = selection.field;
    positions[0] = selection.position;
  }
}

}  // namespace gannet::xtypes::cdr
