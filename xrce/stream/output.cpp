#include "xrce/stream/output.hpp"

#include <cstring>

namespace gannet::xrce {

void ReliableOutput::move_to(std::span<std::byte> storage) {
  if (!empty()) std::memmove(storage.data(), storage_.data() + head_, bytes_queued());
  storage_ = storage;
  tail_ -= head_;
  head_ = 0;
}

std::span<std::byte> ReliableOutput::reserve(std::size_t size) {
  if (bytes_queued() + overhead + size > storage_.size()) return {};
  if (empty() || tail_ + overhead + size > storage_.size()) move_to(storage_);
  return storage_.subspan(tail_ + overhead, size);
}

void ReliableOutput::commit(std::size_t size) {
  const auto length = static_cast<std::uint32_t>(size);
  std::memcpy(storage_.data() + tail_, &length, overhead);
  tail_ += overhead + size;
  queued_ += message_count(size);
}

Bytes ReliableOutput::record_at(std::size_t offset) const {
  std::uint32_t length = 0;
  std::memcpy(&length, storage_.data() + offset, overhead);
  return storage_.subspan(offset + overhead, length);
}

std::size_t ReliableOutput::message_count(std::size_t size) const {
  return size <= room_ ? 1 : (size + fragment_size() - 1) / fragment_size();
}

Bytes ReliableOutput::compose(unsigned distance, std::span<std::byte> buffer) const {
  std::size_t index = head_acknowledged_ + distance;
  std::size_t offset = head_;
  Bytes record = record_at(offset);
  while (index >= message_count(record.size())) {
    index -= message_count(record.size());
    offset += overhead + record.size();
    record = record_at(offset);
  }

  Header header = header_;
  header.sequence = static_cast<Sequence>(header.sequence + distance);
  write_header(buffer, header);
  const std::span<std::byte> body = buffer.subspan(header.size());
  if (record.size() <= room_) {
    std::memcpy(body.data(), record.data(), record.size());
    return buffer.first(header.size() + record.size());
  }
  const Bytes rest = record.subspan(index * fragment_size());
  const bool last = rest.size() <= fragment_size();
  SubmessageWriter writer(body, {});
  writer.payload().bytes(last ? rest : rest.first(fragment_size()));
  writer.finish(SubmessageId::fragment, last ? flag::last_fragment : 0);
  return buffer.first(header.size() + writer.size());
}

Bytes ReliableOutput::next_message(std::span<std::byte> buffer) {
  if (to_repair_ != 0) {
    const auto distance = static_cast<unsigned>(std::countr_zero(to_repair_));
    to_repair_ &= to_repair_ - 1;
    repaired_ |= 1U << distance;
    return compose(distance, buffer);
  }
  if (sent_ == queued_ || sent_ == stream_window) return {};
  return compose(sent_++, buffer);
}

bool ReliableOutput::hear(const AckNack& acknack) {
  const unsigned count = static_cast<Sequence>(acknack.first_unacknowledged - header_.sequence);
  if (count > sent_) return false;  // overtaken, or about messages that were never sent
  header_.sequence = acknack.first_unacknowledged;
  sent_ -= count;
  queued_ -= count;
  head_acknowledged_ += count;
  while (!empty() && head_acknowledged_ >= message_count(record_at(head_).size())) {
    head_acknowledged_ -= message_count(record_at(head_).size());
    head_ += overhead + record_at(head_).size();
  }
  // Each message is repaired once for a heartbeat, however many requests for it are under way.
  repaired_ >>= count;
  to_repair_ = acknack.missing & ~repaired_ & ((1U << sent_) - 1);
  if (count == 0 && to_repair_ == 0) return false;
  unanswered_ = 0;
  return true;
}

Heartbeat ReliableOutput::heartbeat() {
  constexpr unsigned most_doublings = 8;
  if (unanswered_ < most_doublings) ++unanswered_;
  repaired_ = 0;
  return {header_.sequence, static_cast<Sequence>(header_.sequence + sent_ - 1), header_.stream};
}

}  // namespace gannet::xrce
