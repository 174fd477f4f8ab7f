// A writer and the durability services: what they have, and how long they are worth waiting for.
#include <algorithm>

#include "core/base/log.hpp"
#include "engine/writer/local_writer.hpp"

namespace gannet::engine {

void LocalWriter::expect_keeper(bool announced) {
  post([=, this] { keepers_->announced = announced; });
}

void LocalWriter::add_keeper(const core::Guid& reader) {
  post([=, this] { keepers_->readers.insert(reader); });
}

// Nothing unless the reader is matched.
std::optional<core::SequenceNumber> LocalWriter::undelivered_from(
    const core::Guid& reader) const noexcept {
  const auto linked = std::ranges::find(local_.current(), reader, &LinkedReader::guid);
  if (linked == local_.current().end()) return remote_.needed_by(reader);
  return linked->link->connected() ? linked->link->unconsumed_from() : 0;
}

core::SequenceNumber LocalWriter::kept_below() noexcept {
  for (const core::Guid& reader : keepers_->readers) {
    const core::SequenceNumber first = undelivered_from(reader).value_or(0);
    keepers_->kept_below =
        std::max(keepers_->kept_below, std::min(first, cache_.history().next_sequence()));
  }
  return keepers_->kept_below;
}

// A service must have stored a change, which it may refuse for now, so a ring is not enough. Those
// that have been discovered count as one reader.
Instant LocalWriter::keeper_deadline(Instant now, bool gives_up) {
  const core::SequenceNumber kept = kept_below();
  if (kept >= next_sequence_) return Instant::min();
  const bool known = keepers_->announced || !keepers_->readers.empty();
  if (gives_up) {
    core::log(LogLevel::warning,
              "topic '" + topic() + "': the writer closes with samples that " +
                  (known ? "the durability service has not stored within GANNET_LINGER"
                         : "nothing keeps; run `gannet keep`, or make it TRANSIENT_LOCAL"));
  }
  if (known) {
    // A match is progress too.
    const auto position =
        static_cast<std::uint64_t>(kept) * 2 + (keepers_->readers.empty() ? 0 : 1);
    return linger_->observe({.reader = id(), .position = position}, now);
  }
  constexpr Duration longest_discovery = std::chrono::seconds(3);
  return core::after(runtime()->enabled_at.load(),
                     std::min<Duration>(runtime()->config.linger, longest_discovery));
}

core::SequenceNumber LocalWriter::next_sequence() noexcept {
  const std::scoped_lock lock(application_);
  return next_sequence_;
}

bool LocalWriter::has_delivered(const core::Guid& reader, core::SequenceNumber below) noexcept {
  const BothHalves both(*this);
  flush_all();
  if (undelivered_from(reader).value_or(below) >= below) return true;
  const auto linked = std::ranges::find(local_.current(), reader, &LinkedReader::guid);
  if (linked != local_.current().end()) linked->link->notify_once();
  return false;
}

}  // namespace gannet::engine
