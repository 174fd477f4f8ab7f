#include "core/wire/probe.hpp"

namespace gannet::core {
namespace {

constexpr unsigned limited_flag = 0x02;

}  // namespace

bool decode(const Submessage& submessage, Probe& probe) noexcept {
  ByteReader in(submessage.body, submessage.order());
  in.skip(8);
  // Small enough that no sum or difference of a few overflows.
  const auto number = [&] {
    const std::int64_t value = in.sequence();
    if (value < 0 || value >= std::int64_t{1} << 60) in.fail();
    return value;
  };
  probe = {.sent = Instant(Duration(number())),
           .bytes_sent = number(),
           .rate = number(),
           .burst = number(),
           .burst_time = Duration(number()),
           .limited = (submessage.flags & limited_flag) != 0,
           .returned = submessage.kind == SubmessageKind::returned_probe};
  if (probe.returned) {
    probe.arrival = Instant(Duration(number()));
    probe.held = Duration(number());
    probe.bytes_received = number();
  }
  return in.ok() && probe.rate != 0;
}

void encode(ByteCursor out, EntityPair entities, const Probe& probe) noexcept {
  put_submessage_header(out,
                        probe.returned ? SubmessageKind::returned_probe : SubmessageKind::probe,
                        probe.limited ? limited_flag : 0, encoded_size(probe));
  put_entities(out, entities);
  out.sequence(probe.sent.time_since_epoch().count());
  out.sequence(probe.bytes_sent);
  out.sequence(probe.rate);
  out.sequence(probe.burst);
  out.sequence(probe.burst_time.count());
  if (!probe.returned) return;
  out.sequence(probe.arrival.time_since_epoch().count());
  out.sequence(probe.held.count());
  out.sequence(probe.bytes_received);
}

}  // namespace gannet::core
