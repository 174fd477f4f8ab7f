#include "net/dpdk/reassembly.hpp"

#include <algorithm>
#include <cstring>

namespace gannet::net::dpdk {

Reassembly::~Reassembly() {
  for (Partial& partial : partials_) partial.discard();
}

Reassembly::Partial& Reassembly::entry_for(const Key& key) noexcept {
  const auto age_rank = [](const Partial& partial) {
    return partial.payload == nullptr ? 0 : partial.number;
  };
  Partial* oldest = partials_.data();
  for (Partial& partial : partials_) {
    if (partial.payload != nullptr && partial.key == key) return partial;
    if (age_rank(partial) < age_rank(*oldest)) oldest = &partial;
  }
  oldest->discard();
  *oldest = {.payload = port_.allocate_large(), .key = key, .number = ++started_};
  return *oldest;
}

rte_mbuf* Reassembly::add(const IpPacket& fragment) noexcept {
  const std::uint16_t field = ntohs(fragment.header->fragment_offset);
  const bool last = (field & RTE_IPV4_HDR_MF_FLAG) == 0;
  const std::size_t start = (field & RTE_IPV4_HDR_OFFSET_MASK) * unit;
  const std::size_t end = start + fragment.payload.size();
  if (start == end || end > UINT16_MAX || (!last && end % unit != 0)) return nullptr;

  Partial& partial =
      entry_for({fragment.header->src_addr, fragment.header->dst_addr, fragment.header->packet_id});
  if (partial.payload == nullptr) return nullptr;
  if (partial.units[start / unit]) return nullptr;  // a duplicate

  bool consistent = !last || partial.size == 0;
  if (last) partial.size = end;
  partial.extent = std::max(partial.extent, end);
  consistent &= partial.size == 0 || partial.extent == partial.size;
  for (std::size_t at = start; at < end; at += unit) {
    consistent &= !partial.units[at / unit];
    partial.units[at / unit] = true;
  }
  if (!consistent) {
    partial.discard();
    return nullptr;
  }
  std::memcpy(data_of(partial.payload) + start, fragment.payload.data(), end - start);
  partial.received += end - start;
  if (partial.received != partial.size) return nullptr;
  set_size(partial.payload, partial.size);
  return std::exchange(partial.payload, nullptr);
}

void Reassembly::tick() noexcept {
  constexpr unsigned ticks_kept = 10;
  for (Partial& partial : partials_) {
    if (partial.payload != nullptr && ++partial.ticks >= ticks_kept) partial.discard();
  }
}

}  // namespace gannet::net::dpdk
