#include <fmt/core.h>

#include <algorithm>

#include "tools/common/interrupt.hpp"
#include "tools/common/text.hpp"
#include "tools/perftest/channel.hpp"
#include "tools/perftest/sides.hpp"

namespace gannet::perftest {
namespace {

using namespace std::chrono_literals;
using SubscriberControl = Control<wire::Answer, wire::Plan>;

// What has come from one publisher in one run. Samples of different instances come in any order.
struct Tally {
  std::uint32_t publisher = 0;
  std::uint64_t received = 0;
  std::uint64_t expected = 0;  // one past the highest number
  std::uint32_t first_instance = 0;
  std::uint32_t instances = 1;

  // Of the samples so far that the filter passes.
  std::uint64_t lost(const std::optional<InstanceRange>& filter) const noexcept {
    std::uint64_t due = expected;
    if (filter) {
      // Of a round's first `count`.
      const auto passing = [&](std::uint64_t count) {
        const std::uint64_t first = std::max(filter->first, first_instance);
        const std::uint64_t end = std::min(filter->last + std::uint64_t{1}, first_instance + count);
        return end - std::min(first, end);
      };
      due = expected / instances * passing(instances) + passing(expected % instances);
    }
    return due - std::min(received, due);
  }

  void count(std::uint32_t number) noexcept {
    ++received;
    const auto ahead = static_cast<std::int32_t>(number + 1 - static_cast<std::uint32_t>(expected));
    expected += static_cast<std::uint64_t>(std::max(ahead, 0));
  }
};

class Receiver {
 public:
  Receiver(const Session& session, SubscriberControl& control, Display& display,
           const wire::Plan& plan)
      : id_(session.id),
        filter_(session.options.filter),
        control_(control),
        display_(display),
        plan_(plan),
        channel_(Channel::open(session, plan, false)) {}

  RunResult perform(const wire::Answer& answer) {
    for (const std::uint32_t publisher : answer.publishers) {
      const wire::Plan& plan = control_.peers().at(publisher).state;
      tallies_.push_back({.publisher = publisher,
                          .first_instance = plan.first_instance,
                          .instances = std::max(plan.instances, 1U)});
    }
    control_.announce(answer);
    display_.printer().begin(plan_.size);

    last_arrival_ = Clock::now();
    while (!done_) {
      const bool arrived = channel_->await(
          [this](const Header& header, std::uint32_t instance) { handle(header, instance); });
      // Any answer has left by now, so this reading is in no round trip.
      const Clock::time_point now = Clock::now();
      if (arrived) note_arrival(now);
      if (now >= next_tick_) [[unlikely]]
        attend(now);
    }
    return {plan_.size, plan_.ping_pong, route_, std::nullopt, so_far(), cpu_percent_};
  }

 private:
  void handle(const Header& header, std::uint32_t instance) {
    if (header.responder == id_) {
      channel_->send(header, 0, [this] {
        attend(Clock::now());
        return !done_;
      });
      if (filter_ && !filter_->holds(instance)) return;
    }
    if (header.run != plan_.run) return;
    for (Tally& tally : tallies_) {
      if (tally.publisher != header.publisher) continue;
      tally.count(header.number);
      ++received_;
    }
  }

  // The rate is that of the samples after the first take, from then to the last.
  void note_arrival(Clock::time_point now) {
    if (received_ == counted_) {
      if (received_ == 0) last_arrival_ = now;
      return;
    }
    if (counted_ == 0) [[unlikely]] {
      first_take_ = interval_samples_ = received_;
      first_take_time_ = now - last_arrival_;
      start_ = interval_start_ = now;
      cpu_ = interval_cpu_ = {};
    }
    counted_ = received_;
    last_arrival_ = now;
  }

  Throughput so_far() const {
    const bool one_take = counted_ == first_take_;
    const std::chrono::duration<double> time = one_take ? first_take_time_ : last_arrival_ - start_;
    const auto samples = static_cast<double>(one_take ? counted_ : counted_ - first_take_);
    Throughput throughput{received_, 0, time.count() > 0 ? samples / time.count() : 0};
    for (const Tally& tally : tallies_) throughput.lost += tally.lost(filter_);
    return throughput;
  }

  [[gnu::noinline]] void attend(Clock::time_point now) {
    next_tick_ = now + tick;
    control_.update();
    if (route_.empty()) route_ = describe_routes(channel_->reader().connections());
    bool running = false;
    for (Tally& tally : tallies_) {
      const auto& [plan, present] = control_.peers().at(tally.publisher);
      const bool ended = plan.run == plan_.run && plan.phase == wire::Phase::ended;
      if (ended) tally.expected = plan.sent;
      running = running || (present && !ended);
    }
    if (!ended_ && counted_ != 0) cpu_percent_ = cpu_.percent();
    if (!running && !ended_) ended_ = now;
    // The news of the end may overtake the last samples.
    const Clock::duration grace = plan_.best_effort ? 200ms : 2000ms;
    done_ = tools::interrupted() ||
            (ended_ && (so_far().lost == 0 || now - std::max(*ended_, last_arrival_) > grace));
    if (running && counted_ != 0) show(now);
  }

  void show(Clock::time_point now) {
    const std::chrono::duration<double> length = now - interval_start_;
    if (length >= 1s) {
      display_.printer().throughput_interval(
          so_far(), static_cast<double>(received_ - interval_samples_) / length.count(),
          std::exchange(interval_cpu_, {}).percent());
      interval_start_ = now;
      interval_samples_ = received_;
    }
    if (display_.shows_progress() && ++ticks_ % 10 == 1) {
      const Throughput throughput = so_far();
      display_.progress(
          fmt::format("{}: {}samples/s, {}bit/s, {} lost", tools::format_size(plan_.size),
                      tools::format_scaled(throughput.rate),
                      tools::format_scaled(throughput.rate * plan_.size * 8), throughput.lost));
    }
  }

  const std::uint32_t id_;
  const std::optional<InstanceRange> filter_;
  SubscriberControl& control_;
  Display& display_;
  const wire::Plan plan_;
  std::unique_ptr<Channel> channel_;
  std::vector<Tally> tallies_;
  std::string route_;

  std::uint64_t received_ = 0;
  std::uint64_t counted_ = 0;  // as of `last_arrival_`
  std::uint64_t first_take_ = 0;
  std::uint64_t interval_samples_ = 0;
  Clock::duration first_take_time_{};
  Clock::time_point start_;
  Clock::time_point last_arrival_;
  Clock::time_point interval_start_;
  Clock::time_point next_tick_;
  std::optional<Clock::time_point> ended_;
  unsigned ticks_ = 0;
  bool done_ = false;
  CpuMeter cpu_;
  CpuMeter interval_cpu_;
  double cpu_percent_ = 0;
};

// The publishers that have yet to start. Empty after an interrupt.
std::vector<std::uint32_t> await_publishers(const Options& options, SubscriberControl& control,
                                            Display& display) {
  const Clock::time_point start = Clock::now();
  for (bool told = false; !tools::interrupted(); control.await_update()) {
    std::vector<std::uint32_t> found;
    for (const auto& [id, peer] : control.peers()) {
      if (peer.present && peer.state.run == 1 && peer.state.phase == wire::Phase::preparing) {
        found.push_back(id);
      }
      if (found.size() == options.publishers) return found;
    }
    if (Clock::now() - start > 2s && !std::exchange(told, true)) {
      display.note(fmt::format("waiting for {} publisher(s) in domain {}",
                               options.publishers - found.size(), options.domain));
    }
  }
  return {};
}

void check_plans(const Options& options, const SubscriberControl& control,
                 const std::vector<std::uint32_t>& publishers, Display& display) {
  const wire::Plan& plan = control.peers().at(publishers[0]).state;
  if (plan.size < min_sample_size || plan.size > max_sample_size) {
    throw std::runtime_error(fmt::format("a publisher asks for samples of {} bytes", plan.size));
  }
  for (const std::uint32_t id : publishers) {
    const wire::Plan& other = control.peers().at(id).state;
    if (other.size != plan.size || other.keyed != plan.keyed || other.access != plan.access ||
        other.best_effort != plan.best_effort || other.durability != plan.durability) {
      throw std::runtime_error(
          "the publishers differ in -dataLen, -keyed, -zeroCopy, -dynamicData, -durability or "
          "-bestEffort");
    }
  }
  if (plan.durability > 3) throw std::runtime_error("a publisher asks for an unknown durability");
  if (options.filter && !plan.keyed) throw std::runtime_error("-cft needs a publisher with -keyed");
  if (plan.run > 1) return;
  const auto check = [&](bool here, bool there, std::string_view flag) {
    if (here && !there) display.note(fmt::format("ignoring {}, which the publisher lacks", flag));
  };
  check(options.keyed, plan.keyed, "-keyed");
  check(options.best_effort, plan.best_effort, "-bestEffort");
  check(options.zero_copy,
        plan.access == wire::Access::built || plan.access == wire::Access::fixed_size, "-zeroCopy");
  check(options.dynamic_data, plan.access == wire::Access::dynamic, "-dynamicData");
  check(options.durability != 0, plan.durability == options.durability, "-durability");
  check(options.flat_data, plan.access == wire::Access::built, "-flatData");
}

}  // namespace

void subscribe(const Options& options, const std::string& partition, Display& display) {
  const Session session(options, Side::subscriber, partition);
  SubscriberControl control(session);
  const std::vector<std::uint32_t> publishers = await_publishers(options, control, display);
  wire::Answer answer{.subscriber = session.id, .turn = options.subscriber_number};
  answer.publishers.assign(publishers.begin(), publishers.end());

  const auto finished = [&](std::uint32_t id) { return control.peers().at(id).state.last_run; };
  const auto died = [&](std::uint32_t id) {
    return !control.peers().at(id).present && !finished(id);
  };
  while (!tools::interrupted() && !std::ranges::all_of(publishers, finished)) {
    if (std::ranges::any_of(publishers, died)) {
      throw std::runtime_error("a publisher died before the end");
    }
    const wire::Plan plan = control.peers().at(publishers[0]).state;
    if (plan.run == answer.run) {
      control.await_update();
      continue;
    }
    check_plans(options, control, publishers, display);
    answer.run = plan.run;
    answer.phase = wire::Phase::preparing;
    const RunResult result = Receiver(session, control, display, plan).perform(answer);
    answer.phase = wire::Phase::ended;
    answer.samples = result.throughput->samples;
    answer.lost = result.throughput->lost;
    answer.rate = result.throughput->rate;
    control.announce(answer);
    display.end_run(result);
  }
}

}  // namespace gannet::perftest
