#include "core/congestion/pacer.hpp"

#include "core/wire/outbox.hpp"

namespace gannet::core {
namespace {

using namespace std::chrono_literals;

constexpr std::int64_t usual_spacing = 12'000;  // bytes between two probes

std::int64_t bytes_in(Seconds time, double rate) noexcept {
  return static_cast<std::int64_t>(time.count() * rate);
}

}  // namespace

Pacer::Pacer(const Path& path, const GuidPrefix& self, DatagramSender& sender, const Clock& clock,
             std::function<void()> request_echo) noexcept
    : path_(path),
      self_(self),
      sender_(sender),
      clock_(clock),
      request_echo_(std::move(request_echo)) {}

// Two must fit a small queue, and one must be worth waking for.
std::int64_t Pacer::quantum(Instant now) const noexcept {
  const double speed = rate();
  if (!is_congested(now)) return std::max<std::int64_t>(bytes_in(200us, speed), 32'000);
  return std::max(std::clamp<std::int64_t>(bytes_in(500us, speed), 1400, 11'000),
                  bytes_in(80us, speed));
}

void Pacer::receive(const Submessage& submessage, Instant arrival) noexcept {
  Probe probe;
  if (!sends_probes() || !decode(submessage, probe)) return;
  if (probe.returned) return learn(probe, arrival);
  probe.returned = true;
  probe.arrival = arrival;
  probe.held = std::max(clock_.now() - arrival, Duration{});
  probe.bytes_received = bytes_received_;
  send(probe, submessage.source, {submessage.reader, submessage.writer});
}

template <class Control>
void Pacer::adopt(const Control& control) noexcept {
  rate_.store(control.rate(), std::memory_order_relaxed);
  congested_until_.store(control.congested_until(), std::memory_order_relaxed);
  in_flight_.store(static_cast<std::int64_t>(control.bytes_in_flight()), std::memory_order_relaxed);
}

void Pacer::learn(const Probe& probe, Instant now) noexcept {
  if (learning_.exchange(true, std::memory_order_acquire)) return;
  const Seconds pause = std::min<Seconds>(
      control_.learn(probe, bytes_sent_.load(std::memory_order_relaxed), now), 1s);
  const double speed = control_.rate();
  adopt(control_);
  if (pause > Seconds{}) {
    const std::int64_t one_turn = quantum(now);
    const Instant end = bucket_.charge(bytes_in(pause, speed) + one_turn / 2, speed, now);
    drained_at_.store(end - Bucket::time_of(one_turn, speed), std::memory_order_relaxed);
  }
  learning_.store(false, std::memory_order_release);
}

// Often as a stream begins and while the rate is the limit, and seldom on a path that keeps up.
bool Pacer::is_probe_due(std::int64_t bytes_sent, Instant now) noexcept {
  const bool limited = limited_.load(std::memory_order_relaxed);
  const std::int64_t spacing =
      limited ? std::min(bytes_in(20ms, rate()), usual_spacing) : usual_spacing;
  if (bytes_sent - probed_bytes_.load(std::memory_order_relaxed) < spacing) return false;
  const Duration since = now - probed_at_.load(std::memory_order_relaxed);
  if (since > 100ms) busy_since_.store(now, std::memory_order_relaxed);
  const Duration busy = now - busy_since_.load(std::memory_order_relaxed);
  return since >= std::min<Duration>(busy / 4, limited ? 400us : 4ms);
}

void Pacer::request_echo_if_due(std::int64_t bytes_sent, Instant now) noexcept {
  const Instant last = echo_requested_at_.load(std::memory_order_relaxed);
  const bool has_news = last == Instant{} || limited_.load(std::memory_order_relaxed) ||
                        bytes_sent - probed_bytes_.load(std::memory_order_relaxed) >= usual_spacing;
  if (!has_news || now - last < EchoControl::least_spacing) return;
  echo_requested_at_.store(now, std::memory_order_relaxed);
  echo_requested_.store(true, std::memory_order_relaxed);
  request_echo_();
}

bool Pacer::begin_echo(Instant now) noexcept {
  if (!echo_requested_.exchange(false, std::memory_order_relaxed) || !echoes_.may_ask(now))
    return false;
  echoes_.ask(make_probe(now));
  return true;
}

void Pacer::end_echo(Instant now) noexcept {
  if (echoes_.answer(bytes_lost_.load(std::memory_order_relaxed), now)) adopt(echoes_);
}

Probe Pacer::make_probe(Instant now) noexcept {
  const Probe probe{.sent = clock_.now(),
                    .bytes_sent = bytes_sent_.load(std::memory_order_relaxed),
                    .rate = static_cast<std::int64_t>(rate()),
                    .limited = limited_.exchange(false, std::memory_order_relaxed)};
  probed_bytes_.store(probe.bytes_sent, std::memory_order_relaxed);
  probed_at_.store(now, std::memory_order_relaxed);
  return probe;
}

void Pacer::send(const Probe& probe, const GuidPrefix& peer, EntityPair entities) noexcept {
  Outbox outbox(sender_, self_);
  outbox.address(path_.locator, path_.max_datagram, &peer);
  outbox.put(entities, probe);
  outbox.send();
}

}  // namespace gannet::core
