#include "engine/writer/local_delivery.hpp"

#include <algorithm>

namespace gannet::engine {

using shm::OutboundLink;

LocalDelivery::LocalDelivery(const Lock& application, const core::WriterHistory& history,
                             const core::SequenceNumber& next_sequence, std::size_t pool_capacity)
    : next_sequence_(next_sequence),
      pool_capacity_(pool_capacity),
      application_(application),
      history_(history) {
  current_.store(lists_.emplace_back(std::make_unique<const List>()).get());
}

LocalDelivery::Readers LocalDelivery::addressed(Readers all, const core::Guid& reader) noexcept {
  if (const std::uint64_t version = seen_.load(std::memory_order_relaxed);
      in_step_version_ != version) {
    if (!prepare(all, next_sequence_)) return all;
    in_step_version_ = version;
  }
  has_bypassed_ = true;
  const auto found = std::ranges::equal_range(all, reader, {}, &LinkedReader::guid);
  return {found.begin(), found.end()};
}

void LocalDelivery::update_bypassed(Readers readers) const noexcept {
  for (const LinkedReader& reader : readers) {
    if (reader.link->in_step()) reader.link->skip(next_sequence_ - 1);
  }
}

std::uint64_t LocalDelivery::quota() const noexcept {
  return std::min<std::uint64_t>(std::uint64_t{512} << 20, pool_capacity_ / 2);
}

// Readers may come one by one and each keep what it was allowed then. The sum of the inverse
// squares is finite.
void LocalDelivery::set_allowances(Readers readers) const noexcept {
  const bool scarce = scarce_.load(std::memory_order_relaxed);
  for (const LinkedReader& reader : readers) {
    reader.link->set_allowance(scarce && !reader.may_hold_back
                                   ? pool_capacity_ / 2 / readers.size() / readers.size()
                                   : quota());
  }
}

void LocalDelivery::publish(std::vector<LinkedReader> readers) {
  const std::uint64_t version = lists_.back()->version + 1;
  lists_.push_back(std::make_unique<const List>(List{std::move(readers), version}));
  if (scarce_.load(std::memory_order_relaxed)) set_allowances(current());
  current_.store(lists_.back().get());
  drop_old_lists();
}

bool LocalDelivery::drop_old_lists() noexcept {
  // Acquire (seen).
  if (lists_.size() > 1 &&
      (seen_.load(std::memory_order_acquire) == lists_.back()->version || application_.is_free())) {
    lists_.erase(lists_.begin(), lists_.end() - 1);
  }
  return lists_.size() == 1;
}

void LocalDelivery::add(LinkedReader reader, bool wants_history) {
  reader.link->start(wants_history ? &history_ : nullptr);
  reader.link->catch_up(history_, reader.filter.get(), OutboundLink::Reminder::none);
  std::vector<LinkedReader> readers = lists_.back()->readers;
  const auto place = std::ranges::upper_bound(readers, reader.guid, {}, &LinkedReader::guid);
  readers.insert(place, std::move(reader));
  publish(std::move(readers));
}

void LocalDelivery::connect(const core::Guid& reader,
                            std::shared_ptr<shm::Ringer> ringer) const noexcept {
  const auto found = std::ranges::find(current(), reader, &LinkedReader::guid);
  if (found != current().end()) found->link->connect(std::move(ringer));
}

void LocalDelivery::set_filter(const core::Guid& reader,
                               std::shared_ptr<const core::ChangeFilter> filter) {
  std::vector<LinkedReader> readers = lists_.back()->readers;
  const auto found = std::ranges::find(readers, reader, &LinkedReader::guid);
  if (found == readers.end() || found->filter == filter) return;
  found->filter = std::move(filter);
  publish(std::move(readers));
}

void LocalDelivery::remove(const core::Guid& reader, bool never_used) {
  std::vector<LinkedReader> readers = lists_.back()->readers;
  const auto found = std::ranges::find(readers, reader, &LinkedReader::guid);
  if (found == readers.end()) return;
  flush(false);  // an open batch is still the reader's
  if (!never_used) retired_.push_back(*found);
  readers.erase(found);
  publish(std::move(readers));
}

void LocalDelivery::forget(const core::GuidPrefix& dead) noexcept {
  std::erase_if(retired_, [&](const LinkedReader& reader) { return reader.guid.prefix == dead; });
}

bool LocalDelivery::catch_up(bool insists) const noexcept {
  using enum OutboundLink::Reminder;
  bool behind = false;
  for (const LinkedReader& reader : current()) {
    const auto reminder = insists ? if_behind : reader.reminded ? if_filling : none;
    if (!reader.link->catch_up(history_, reader.filter.get(), reminder)) continue;
    std::atomic_thread_fence(std::memory_order_seq_cst);  // see layout.hpp
    reader.link->wake_reader();
    behind |= reader.link->needed_from() < history_.next_sequence();
  }
  return behind;
}

bool LocalDelivery::flush(bool insists) const noexcept {
  for (const LinkedReader& reader : current()) {
    if (!reader.link->reveal()) continue;
    std::atomic_thread_fence(std::memory_order_seq_cst);  // see layout.hpp
    reader.link->wake_reader();
  }
  return catch_up(insists);
}

core::SequenceNumber LocalDelivery::needed_from(bool until_consumed) const noexcept {
  core::SequenceNumber first = history_.next_sequence();
  for (const LinkedReader& reader : current()) {
    first = std::min(first, reader.link->needed_from());
    if (until_consumed && reader.may_hold_back) {
      first = std::min(first, reader.link->unconsumed_from());
    }
  }
  return first;
}

core::Duration LocalDelivery::tidy() noexcept {
  if (!drop_old_lists()) return std::chrono::milliseconds(1);
  std::erase_if(retired_, [](const LinkedReader& reader) { return reader.link->released(); });
  for (const LinkedReader& reader : retired_) reader.link->reclaim_retired();
  return retired_.empty() ? core::forever : std::chrono::milliseconds(50);
}

std::uint64_t LocalDelivery::faults() const noexcept {
  std::uint64_t faults = 0;
  for (const LinkedReader& reader : current()) faults += reader.link->faults();
  return faults;
}

void LocalDelivery::reclaim_all() const noexcept {
  if (has_bypassed_) update_bypassed(current());
  for (const LinkedReader& reader : current()) reader.link->reclaim();
}

core::SequenceNumber LocalDelivery::unconsumed_from(bool LinkedReader::* trait) const noexcept {
  core::SequenceNumber first = OutboundLink::nothing;
  for (const LinkedReader& reader : current()) {
    if (reader.*trait && reader.link->connected()) {
      first = std::min(first, reader.link->unconsumed_from());
    }
  }
  return first;
}

// What is in a ring outlasts the writer.
void LocalDelivery::for_each_progress(core::FunctionRef<void(const ReaderProgress&)> visit) const {
  for (const LinkedReader& reader : current()) {
    const OutboundLink& link = *reader.link;
    if (!link.connected()) continue;
    visit({reader.guid, link.needed_from() >= history_.next_sequence(),
           static_cast<std::uint64_t>(link.unconsumed_from()), link.answers()});
  }
}

void LocalDelivery::drop_retired() noexcept {
  retired_.clear();
  lists_.erase(lists_.begin(), lists_.end() - 1);
}

}  // namespace gannet::engine
