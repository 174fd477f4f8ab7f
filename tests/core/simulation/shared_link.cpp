#include "tests/core/simulation/shared_link.hpp"

#include <algorithm>
#include <array>
#include <cstring>

#include "core/history/writer_cache.hpp"

namespace gannet::simulation {

using namespace core;
using namespace std::chrono_literals;

struct SharedLink::Stream {
  StreamSettings settings;
  Writer& writer;
  Inbox& inbox;
  Instant next_write;
  std::vector<Instant> written{};
  std::size_t seen = 0;
  std::uint64_t lost_before = 0;
  std::vector<Duration> latencies{};
};

// Each packet holds its number, and is acknowledged by one that holds the same.
class SharedLink::Greedy final : public Node {
 public:
  static constexpr std::size_t packet_size = 1448;

  Greedy(Network& network, Host& far)
      : host_(network.add_host(this)), far_(far), heard_(network.now()) {
    fill();
  }

  void acknowledge(Bytes packet) {
    delivered += packet_size;
    send(far_, host_, packet.first(2 * sizeof next_));
  }

  void receive(Bytes answer, Instant now) override {
    std::int64_t number = 0;
    std::memcpy(&number, answer.data() + sizeof number, sizeof number);
    if (number > oldest_ && oldest_ >= recovered_at_) {
      threshold_ = window_ = std::max(window_ / 2, 2.0);
      recovered_at_ = next_;
    }
    window_ += window_ < threshold_ ? 1 : 1 / window_;
    oldest_ = std::max(oldest_, number + 1);
    heard_ = now;
    fill();
  }
  void on_timer(Instant now) override {
    oldest_ = next_;
    window_ = 2;
    heard_ = now;
    fill();
  }
  Instant next_deadline() const override { return heard_ + 1s; }

  std::uint64_t delivered = 0;

 private:
  static void send(Host& from, const Host& to, Bytes bytes) {
    const Datagram datagram{to.locator(), {&bytes, 1}};
    from.send({&datagram, 1});
  }
  void fill() {
    for (; static_cast<double>(next_ - oldest_) < window_; ++next_) {
      std::array<std::byte, packet_size> packet{};
      std::memcpy(packet.data() + sizeof next_, &next_, sizeof next_);
      send(host_, far_, packet);
    }
  }

  Host& host_;
  Host& far_;
  Instant heard_;
  double window_ = 10;
  double threshold_ = 1e9;
  std::int64_t next_ = 0;
  std::int64_t oldest_ = 0;
  std::int64_t recovered_at_ = 0;
};

void SharedLink::Receiver::receive(Bytes datagram, Instant now) {
  datagram[0] == std::byte{0} ? greedy->acknowledge(datagram) : Process::receive(datagram, now);
}

Duration Outcome::percentile(double percent) const {
  if (latencies.empty()) return forever;
  return latencies[static_cast<std::size_t>(static_cast<double>(latencies.size() - 1) * percent /
                                            100)];
}

SharedLink::SharedLink(const LinkSettings& settings, std::uint64_t seed)
    : settings_(settings), network_(seed), counted_from_(network_.now()) {
  network_.conditions = {.loss = settings.loss,
                         .latency = 20us + settings.round_trip / 2,
                         .jitter = settings.jitter,
                         .keeps_order = true};
  receiver_.host.limits = {.receive_buffer = 425'984, .receive_time = 2us, .timer_delay = 60us};
  receiver_.echo_suppression = settings.echo_suppression;
  receiver_.host.bottleneck.queue = settings.queue;
  set_megabits(settings.megabits);
}

SharedLink::~SharedLink() = default;

void SharedLink::set_megabits(double megabits) {
  receiver_.host.bottleneck.bits_per_second = static_cast<std::uint64_t>(megabits * 1e6);
}

std::size_t SharedLink::add_stream(const StreamSettings& settings) {
  while (senders_.size() <= settings.host) {
    Process& added =
        senders_.emplace_back(network_, static_cast<std::uint32_t>(senders_.size() + 2));
    added.host.limits = {.bits_per_second = 10'000'000'000, .timer_delay = 60us};
    added.gets_probes_back = !settings_.other_vendor;
  }
  Process& sender = senders_[settings.host];
  Writer& writer =
      sender.add_writer({.options = {.priority = settings.priority}, .depth = settings.depth});
  Reader& reader = receiver_.add_reader({.reliable = settings.reliable});
  receiver_.pacer_for(sender.prefix, sender.path());
  RemoteReader description = reader.description();
  if (settings_.other_vendor) description.vendor = Vendor::fast_dds;
  description.pacer = sender.pacer_for(receiver_.prefix, receiver_.path());
  Inbox& inbox = reader.add(writer);
  writer.protocol.add_reader(description, network_.now());
  streams_.push_back(std::make_unique<Stream>(Stream{settings, writer, inbox, network_.now()}));
  return streams_.size() - 1;
}

void SharedLink::add_greedy_sender() {
  greedy_ = std::make_unique<Greedy>(network_, receiver_.host);
  receiver_.greedy = greedy_.get();
}

void SharedLink::attend(Stream& stream) {
  const Instant now = network_.now();
  const WriterHistory& history = stream.writer.history;
  while (now >= stream.next_write && history.size() < WriterCache::window_changes &&
         (history.size() < 4 || history.bytes() < WriterCache::window_bytes)) {
    stream.writer.write(stream.settings.size);
    stream.written.push_back(now);
    stream.next_write += stream.settings.period;
  }
  for (; stream.seen != stream.inbox.sequences.size(); ++stream.seen) {
    stream.latencies.push_back(now - stream.written[stream.inbox.sequences[stream.seen] - 1]);
  }
}

void SharedLink::run_for(Duration duration) {
  const auto attend_all = [&] {
    for (const auto& stream : streams_) attend(*stream);
    return false;
  };
  for (const Instant end = network_.now() + duration; network_.now() < end;) {
    network_.run_until(attend_all, 100us);
  }
}

void SharedLink::reset_counts() {
  counted_from_ = network_.now();
  for (const auto& stream : streams_) {
    stream->latencies.clear();
    stream->lost_before = stream->inbox.lost_count;
  }
  for (Process& sender : senders_) sender.host.traffic = {};
  receiver_.host.traffic = {};
  if (greedy_) greedy_->delivered = 0;
}

double SharedLink::share_of(std::uint64_t bytes) const {
  return static_cast<double>(8 * bytes) / Seconds(network_.now() - counted_from_).count() /
         static_cast<double>(receiver_.host.bottleneck.bits_per_second);
}

Outcome SharedLink::outcome(std::size_t number) const {
  const Stream& stream = *streams_.at(number);
  Outcome outcome{share_of(stream.latencies.size() * stream.settings.size), stream.latencies.size(),
                  stream.inbox.lost_count - stream.lost_before, stream.latencies};
  std::ranges::sort(outcome.latencies);
  return outcome;
}

double SharedLink::greedy_share() const { return share_of(greedy_->delivered); }

double SharedLink::bytes_sent_for_each() const {
  std::uint64_t sent = 0;
  std::uint64_t arrived = 0;
  for (const Process& sender : senders_) sent += sender.host.traffic.bytes;
  for (const auto& stream : streams_) arrived += stream->latencies.size() * stream->settings.size;
  return static_cast<double>(sent) / static_cast<double>(std::max<std::uint64_t>(arrived, 1));
}

}  // namespace gannet::simulation
