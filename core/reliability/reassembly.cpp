#include "core/reliability/reassembly.hpp"

#include <algorithm>
#include <bit>
#include <cstring>
#include <new>

namespace gannet::core {

bool Reassembly::start(const Data& fragment) noexcept {
  body_size_ = fragment.header.size;
  fragment_size_ = fragment.fragment_size;
  fragments_ = static_cast<std::uint32_t>(fragments_in(fragment));
  first_missing_ = 0;
  try {
    received_.assign(fragments_ / 64 + 1, 0);
  } catch (const std::bad_alloc&) {
    return false;
  }
  return true;
}

bool Reassembly::add(const Data& fragment, std::byte* body) noexcept {
  const std::uint32_t end = fragment.first_fragment + fragment.fragment_count;
  bool news = false;
  for (std::uint32_t index = fragment.first_fragment; index != end; ++index) {
    const std::uint64_t bit = std::uint64_t{1} << index % 64;
    news = news || (received_[index / 64] & bit) == 0;
    received_[index / 64] |= bit;
  }
  if (!news) return false;
  first_missing_ = next_missing(first_missing_);

  Bytes slice = fragment.body;
  if (fragment.first_fragment == 0) {
    std::memcpy(encapsulation_.data(), slice.data(), encapsulation_size);
    slice = slice.subspan(encapsulation_size);
  } else {
    body += std::size_t{fragment.first_fragment} * fragment_size_ - encapsulation_size;
  }
  if (!slice.empty()) std::memcpy(body, slice.data(), slice.size());
  return true;
}

std::uint32_t Reassembly::next_missing(std::uint32_t fragment) const noexcept {
  for (fragment = std::max(fragment, first_missing_); fragment < fragments_;) {
    const std::uint64_t missing = ~received_[fragment / 64] >> fragment % 64;
    if (missing != 0) return std::min(fragment + std::countr_zero(missing), fragments_);
    fragment += 64 - fragment % 64;
  }
  return fragments_;
}

}  // namespace gannet::core
