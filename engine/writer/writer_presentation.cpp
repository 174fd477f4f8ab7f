// A writer's part in its publisher's coherent sets, order and suspensions.
#include "engine/writer/local_writer.hpp"
#include "engine/writer/publisher_group.hpp"

namespace gannet::engine {

// With both halves, if it is `of_group_`.
void LocalWriter::stamp_group(core::Change& change) noexcept {
  // A set that loses a writer's part is lost whole, so a closing writer begins no part.
  const core::SequenceNumber group_set = closing_ && open_set_ == 0 ? 0 : publisher_->open_set();
  if (group_set == 0 && !of_group_) return;
  core::ChangeHeader& header = change.header;
  change.extras = header.extras != nullptr ? *header.extras : core::ChangeExtras{};
  header.extras = &change.extras;
  if (group_set != 0 && open_set_ == 0) open_set_ = header.sequence;
  change.extras.coherent_set = group_set != 0 ? open_set_ : 0;
  if (!of_group_) return;
  change.extras.group_sequence = publisher_->take_sequence();
  change.extras.group_coherent_set = group_set;
  if (qos_.presentation.ordered && !std::exchange(group_advanced_, true)) {
    schedule(change.written + std::chrono::milliseconds(1));
  }
}

void LocalWriter::end_coherent_set(core::SequenceNumber group_set) noexcept {
  const std::scoped_lock lock(application_);
  const core::SequenceNumber first = std::exchange(open_set_, 0);
  if (phase_ != Phase::enabled || (first == 0 && !of_group_)) return;
  core::ChangeExtras extras;
  if (of_group_) {
    extras.coherent_set = first != 0 ? first : next_sequence_;
    extras.group_sequence = publisher_->take_sequence();
    extras.group_coherent_set = group_set;
  }
  publish({.kind = core::ChangeKind::marker}, {.extras = of_group_ ? &extras : nullptr});
}

void LocalWriter::set_suspended(bool suspended) {
  const Guard guard(*this);
  suspended_ = suspended;
  remote_.protocol().configure(protocol_options());
  if (!suspended) remote_.flush();
  schedule(remote_.protocol().next_deadline());
}

}  // namespace gannet::engine
