#include "xtypes/support/view.hpp"

#include <algorithm>

#include "xtypes/cdr/defaults.hpp"
#include "xtypes/cdr/walker.hpp"
#include "xtypes/support/generated_support.hpp"

// The sample was checked when the outermost view was made. A read here can fail only if a peer has
// since changed its shared memory, and then gives an empty or default value.
namespace gannet::xtypes::cdr {
namespace {

Source source_at(const Field& field, Position position, Format format) {
  return {position.at ? Reader(position, format) : read_default(field), &field};
}

std::uint32_t open_elements(Reader& in, const Shape& shape) noexcept {
  Frame frame;
  std::uint32_t count = 0;
  return Walker(in, Form::sample, Walker::Effort::skim).begin_collection(shape, frame, count)
             ? in.within(count, shape.count, true)
             : 0;
}

}  // namespace

NumberRun view_numbers(Source source) noexcept {
  const Shape& shape = *source.field->shape;
  const std::size_t width = shape.element.shape->object_size;
  NumberRun run{.count = open_elements(source.in, shape)};
  return run.count != 0 && source.in.take(width, run.count * width, run.data) ? run : NumberRun{};
}

std::string_view view_text(Source source) noexcept {
  std::string_view text;
  source.in.text(text, source.field->shape->count, true);
  return text;
}

std::wstring view_wide_text(Source source) {
  std::wstring text;
  source.in.wide_text(&text, source.field->shape->count, true);
  return text;
}

ElementCursor::ElementCursor(const Source& source) noexcept
    : in_(source.in), shape_(source.field->shape), left_(open_elements(in_, *shape_)) {
  locate();
}

void ElementCursor::locate() noexcept {
  Walker walker(in_, Form::sample, Walker::Effort::skim);
  if (left_ == 0 || ((!shape_->key.shape || walker.pass(shape_->key, &key_)) &&
                     walker.pass(shape_->element, &element_)))
    return;
  key_ = element_ = {};
}

void ElementCursor::advance() noexcept {
  if (left_ != 0) --left_;
  locate();
}

Source ElementCursor::key() const { return source_at(shape_->key, key_, in_.format()); }
Source ElementCursor::element() const { return source_at(shape_->element, element_, in_.format()); }

void AggregateView::_open(const TypeSupport& generated, const Payload& payload,
                          std::span<Position> positions) noexcept {
  const auto& support = static_cast<const GeneratedSupport&>(generated);
  _shape = &support.shape();
  _label = _shape->default_label;
  if (const std::optional<Format> format = format_of(payload, *_shape, support.ros2())) {
    Reader in(payload.body, *format);
    _locate(in, true, positions);
  }
}

void AggregateView::_open(Source source, std::span<Position> positions) noexcept {
  _shape = source.field->shape;
  _label = _shape->default_label;
  _locate(source.in, false, positions);
}

void AggregateView::_locate(Reader& in, bool check, std::span<Position> positions) noexcept {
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

Source AggregateView::_source(std::size_t index, Position position) const {
  return source_at(_shape->fields[index], position, _format);
}

bool AggregateView::_selects(std::size_t index) const noexcept {
  return _selected == &_shape->fields[index];
}

}  // namespace gannet::xtypes::cdr
