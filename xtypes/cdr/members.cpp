#include "xtypes/cdr/members.hpp"

namespace gannet::xtypes::cdr {

UnionReader::UnionReader(Reader& in, Extensibility extensibility) noexcept
    : in_(in),
      extensibility_(extensibility),
      ok_(extensibility == Extensibility::final || in.begin_delimited(frame_)) {}

bool UnionReader::next_member() noexcept {
  if (!ok_ || list_ended_) return false;
  in_.end_member(header_);
  const Next next = in_.next_member(header_);
  ok_ = next != Next::malformed;
  list_ended_ = next != Next::member;
  return !list_ended_;
}

bool UnionReader::begin_discriminator() noexcept {
  if (extensibility_ == Extensibility::mutable_ && !next_member()) ok_ = false;
  if (ok_) was_rejected_ = std::exchange(in_.rejected, false);
  return ok_;
}

bool UnionReader::end_discriminator(bool succeeded) noexcept {
  const bool unknown = in_.rejected;
  in_.rejected |= was_rejected_;
  // Behind a discriminator that means nothing to us, only a length shows where the union ends.
  ok_ = succeeded && (!unknown || frame_.outer_end || extensibility_ == Extensibility::mutable_);
  return ok_ && !unknown;
}

bool UnionReader::begin_case(std::size_t min_size) noexcept {
  return extensibility_ == Extensibility::mutable_ ? next_member() : !in_.lacks(frame_, min_size);
}

bool UnionReader::end() noexcept {
  while (extensibility_ == Extensibility::mutable_ && next_member()) ok_ = !header_.must_understand;
  return ok_ && in_.end_delimited(frame_);
}

}  // namespace gannet::xtypes::cdr
