#include "core/congestion/pacer.hpp"

#include "core/wire/outbox.hpp"

namespace gannet::core {
namespace {

using namespace std::chrono_literals;

constexpr std::int64_t usual_spacing = 12'000;  // bytes between two probes

std::int64_t bytes_in(Seconds time, double rate) noexcept {
  return static_cast<std::int64_t>(time.count() * rate);
}

struct Padding {
  std::size_t size;
};

std::size_t encoded_size(const Padding& padding) noexcept { return padding.size; }

void encode(ByteCursor out, EntityPair /*entities*/, const Padding& padding) noexcept {
  put_pad(out, padding.size);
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
  adopt(control_);
  if (pause > Seconds{}) pause_for(pause, now);
  learning_.store(false, std::memory_order_release);
}

void Pacer::pause_for(Seconds pause, Instant now) noexcept {
  const double speed = rate();
  const std::int64_t one_turn = quantum(now);
  const Instant end = bucket_.charge(bytes_in(pause, speed) + one_turn / 2, speed, now);
  drained_at_.store(end - Bucket::time_of(one_turn, speed), std::memory_order_relaxed);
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
  if (!has_news || now - last < EchoTimer::least_spacing) return;
  echo_requested_at_.store(now, std::memory_order_relaxed);
  echo_requested_.store(true, std::memory_order_relaxed);
  request_echo_();
}

bool Pacer::wants_echo(Instant now) noexcept {
  if (!echo_requested_.exchange(false, std::memory_order_relaxed)) return false;
  collect_echo();
  return echo_stage_.load(std::memory_order_relaxed) == EchoStage::none && echoes_.may_ask(now);
}

void Pacer::offer_echo(const EchoQuestion& question, Instant now) noexcept {
  plan_ = echoes_.plan(now);
  const bool at_rest = echo_.sent == Instant{};
  const bool pauses = plan_.pause > Seconds{};
  if (pauses) pause_for(plan_.pause, now);
  question_ = question;
  echo_stage_.store(at_rest || pauses ? EchoStage::after_pause : EchoStage::after_burst,
                    std::memory_order_release);
  if (at_rest) send_echo_if(EchoStage::after_pause, now);
}

void Pacer::send_echo_if(EchoStage offered, Instant now) noexcept {
  if (EchoStage stage = offered;
      echo_stage_.load(std::memory_order_relaxed) != offered ||
      !echo_stage_.compare_exchange_strong(stage, EchoStage::claimed, std::memory_order_acquire))
    return;
  const EchoQuestion question = question_;
  const Probe probe = make_probe(now);
  const bool padded = probe.bytes_sent - echo_.bytes_sent >= plan_.padded_after_bytes;
  echo_ = {.sent = probe.sent,
           .bytes_sent = probe.bytes_sent,
           .rate = rate(),
           .pause = plan_.pause,
           .limited = probe.limited,
           .padded = padded};
  echo_requested_at_.store(now, std::memory_order_relaxed);
  // Before it leaves, since the answer may be read before this thread runs again.
  echo_stage_.store(EchoStage::sent, std::memory_order_release);

  Outbox outbox(sender_, self_);
  outbox.address(question.path.locator, question.path.max_datagram, &question.reader.prefix);
  const EntityPair entities{question.reader.entity, question.writer};
  outbox.put(entities, question.heartbeat);
  if (padded) {
    constexpr std::size_t ethernet_payload = 1472;
    const std::size_t size = std::min<std::size_t>(question.path.max_datagram, ethernet_payload);
    const std::size_t used =
        message_header_size + info_destination_size + encoded_size(question.heartbeat);
    outbox.put(entities, Padding{(size - used) & ~std::size_t{3}});
  }
  bucket_.charge(outbox.bytes(), rate(), now);
  bytes_sent_.fetch_add(outbox.bytes(), std::memory_order_relaxed);
  outbox.send();
}

void Pacer::collect_echo() noexcept {
  if (echo_stage_.load(std::memory_order_acquire) != EchoStage::sent) return;
  echoes_.ask(echo_);
  echo_stage_.store(EchoStage::none, std::memory_order_relaxed);
}

void Pacer::end_echo(Instant now) noexcept {
  collect_echo();
  if (timed_from_ != never) round_trip_ = now - std::exchange(timed_from_, never);
  if (!echoes_.answer(bytes_lost_.load(std::memory_order_relaxed), now)) return;
  round_trip_ = echoes_.last_round_trip();
  adopt(echoes_);
}

void Pacer::time_round_trip(const EchoQuestion& question) noexcept {
  Outbox outbox(sender_, self_);
  outbox.address(question.path.locator, question.path.max_datagram, &question.reader.prefix);
  outbox.put({question.reader.entity, question.writer}, question.heartbeat);
  timed_from_ = clock_.now();
  outbox.send();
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
