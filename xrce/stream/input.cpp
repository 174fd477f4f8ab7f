#include "xrce/stream/input.hpp"

namespace gannet::xrce {
namespace {

constexpr unsigned half_of_sequences = 0x8000;

std::uint32_t window_bits(unsigned count) { return (1U << std::min(count, stream_window)) - 1; }

}  // namespace

std::optional<unsigned> ReliableInput::arrive(Sequence sequence) {
  const unsigned distance = static_cast<Sequence>(sequence - expected_);
  if (distance >= stream_window || (held_ >> distance & 1) != 0) return std::nullopt;
  announced_ |= window_bits(distance + 1);
  return distance;
}

void ReliableInput::advance() {
  ++expected_;
  announced_ >>= 1;
  held_ >>= 1;
  reported_ >>= 1;
}

bool ReliableInput::hear(const Heartbeat& heartbeat) {
  const unsigned given_up = static_cast<Sequence>(heartbeat.first - expected_);
  const bool skips = given_up != 0 && given_up < half_of_sequences;
  if (skips) {
    *this = {};
    expected_ = heartbeat.first;
  }
  const unsigned count = static_cast<Sequence>(heartbeat.last + 1 - expected_);
  if (count < half_of_sequences) announced_ |= window_bits(count);
  reported_ = 0;
  return skips;
}

AckNack ReliableInput::acknack(StreamId stream) {
  const std::uint32_t missing = announced_ & ~held_ & ~reported_;
  reported_ |= missing;
  return {expected_, static_cast<std::uint16_t>(missing), stream};
}

}  // namespace gannet::xrce
