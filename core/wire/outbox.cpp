#include "core/wire/outbox.hpp"

#include <algorithm>

namespace gannet::core {

void Outbox::address(const Locator& locator, std::size_t max_datagram,
                     const GuidPrefix* participant) noexcept {
  end_batch();
  locator_ = &locator;
  max_datagram_ = max_datagram;
  participant_ = participant;
}

void Outbox::next_datagram(std::size_t size, std::size_t copied) noexcept {
  size += message_header_size + (participant_ != nullptr ? info_destination_size : 0);
  const std::size_t segment = closed_ != 0 ? segment_ : size_;
  const std::size_t behind = (closed_ + 1) * segment;
  const std::size_t padding = segment - size_;
  if (size <= segment && segment <= max_datagram_ && padding <= most_padding &&
      closed_ + 2 <= max_segments && behind + size <= max_datagram_size &&
      can_hold(padding + copied)) {
    if (padding != 0) {
      ByteCursor out(next_);
      put_pad(out, padding);
      next_ += padding;
      grow(padding);
    }
    ++closed_;
    segment_ = segment;
    limit_ = std::min(segment, max_datagram_size - behind);
  } else {
    end_batch();
    // A batch that starts near the end of either array would be cut short.
    if (batch_count_ == max_batches || !can_hold(std::max(copied, scratch_size / 2)) ||
        part_count_ > max_datagram_parts / 2) {
      send();
    }
    if (std::byte* const lent = batch_count_ == 0 ? sender_.borrow_buffer() : nullptr) {
      base_ = next_ = part_start_ = lent;
    }
    batch_ = {mark, cost_};
    first_part_ = part_count_;
    limit_ = max_datagram_;
  }

  ByteCursor out(next_);
  put_message_header(out, source_);
  if (participant_ != nullptr) put_info_destination(out, *participant_);
  size_ = 0;
  grow(out.position() - next_);
  next_ = out.position();
  cost_ += datagram_overhead;
  ++datagrams_;
  timestamp_ = no_timestamp;
}

void Outbox::end_batch() noexcept {
  if (size_ == 0) return;
  end_part();
  entries_.items[batch_count_] = {
      .destination = *locator_,
      .parts = {parts_.items + first_part_, part_count_ - first_part_},
      .segment_size = static_cast<std::uint16_t>(closed_ != 0 ? segment_ : 0),
      .dscp = dscp_};
  batches_.items[batch_count_++] = {batch_.mark, cost_ - batch_.cost, closed_ + 1};
  closed_ = size_ = limit_ = 0;
}

void Outbox::send() noexcept {
  end_batch();
  if (batch_count_ == 0) return;
  const std::size_t done = full_ ? 0 : sender_.send({entries_.items, batch_count_});
  for (std::size_t index = 0; index != batch_count_; ++index) {
    const Batch& batch = batches_.items[index];
    if (index < done) {
      datagrams_sent_ += batch.datagrams;
    } else if (refused_ != nullptr) {
      refused_(batch.mark, batch.cost, bytes_of(batch.cost, batch.datagrams));
    }
  }
  full_ = done != batch_count_;
  batch_count_ = part_count_ = 0;
  if (base_ != scratch_.items) sender_.return_buffer(base_);
  base_ = next_ = part_start_ = scratch_.items;
}

}  // namespace gannet::core
