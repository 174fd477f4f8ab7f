#include <fmt/core.h>
#include <sys/prctl.h>

#include <algorithm>
#include <bit>
#include <deque>
#include <thread>

#include "tools/common/interrupt.hpp"
#include "tools/common/text.hpp"
#include "tools/perftest/channel.hpp"
#include "tools/perftest/sides.hpp"

namespace gannet::perftest {
namespace {

using namespace std::chrono_literals;

// The publisher's side of the control protocol.
class Conductor {
 public:
  explicit Conductor(const Session& session) : session_(session), control_(session) {}

  void announce(const wire::Plan& plan) { control_.announce(plan); }
  // Those that take part, in their order of answering pings.
  const std::vector<std::uint32_t>& subscribers() const noexcept { return subscribers_; }
  bool lost_one() const noexcept { return lost_one_; }
  bool shared() const noexcept { return shared_; }

  // Returns whether there is still a subscriber.
  bool update() {
    control_.update();
    const auto gone = [&](std::uint32_t id) { return !control_.peers().at(id).present; };
    lost_one_ = std::erase_if(subscribers_, gone) != 0 || lost_one_;
    return !subscribers_.empty();
  }

  // Waits until every subscriber has its endpoints for the run. False if there will be none.
  bool gather(std::uint32_t run, Display& display, const std::function<void()>& while_waiting) {
    const std::size_t wanted = session_.options.subscribers;
    const Clock::time_point start = Clock::now();
    for (bool told = false; !tools::interrupted(); control_.await_update()) {
      std::vector<wire::Answer> ready = answers(run, wire::Phase::preparing);
      if (run > 1) {
        if (!update() || ready.size() >= subscribers_.size()) return !subscribers_.empty();
      } else if (ready.size() >= wanted) {
        std::ranges::sort(ready, {}, &wire::Answer::turn);
        for (const wire::Answer& answer : ready) {
          subscribers_.push_back(answer.subscriber);
          shared_ = shared_ || answer.publishers.size() > 1;
        }
        return true;
      } else if (Clock::now() - start > 2s && !std::exchange(told, true)) {
        display.note(fmt::format("waiting for {} subscriber(s) in domain {}", wanted - ready.size(),
                                 session_.options.domain));
      }
      if (run == 1) while_waiting();
    }
    return false;
  }

  // What the slowest subscriber measured. One with several publishers knows that only when all have
  // ended, so it is not waited for.
  std::optional<Throughput> collect(std::uint32_t run) {
    auto end = Clock::time_point::max();
    const auto complete = [&] {
      return std::ranges::all_of(subscribers_, [&](std::uint32_t id) {
        const auto& [answer, present] = control_.peers().at(id);
        return !present || (answer.run == run && answer.phase == wire::Phase::ended);
      });
    };
    while (!shared_ && !complete() && Clock::now() < end) {
      control_.await_update();
      if (tools::interrupted()) end = std::min(end, Clock::now() + 2s);
    }
    const std::vector<wire::Answer> ended = answers(run, wire::Phase::ended);
    lost_one_ = lost_one_ || (!shared_ && ended.size() < subscribers_.size());
    if (ended.empty()) return std::nullopt;
    const wire::Answer& slowest = *std::ranges::min_element(ended, {}, &wire::Answer::rate);
    return Throughput{slowest.samples, slowest.lost, slowest.rate};
  }

 private:
  std::vector<wire::Answer> answers(std::uint32_t run, wire::Phase phase) const {
    std::vector<wire::Answer> found;
    for (const auto& [id, peer] : control_.peers()) {
      if (peer.state.run == run && peer.state.phase == phase &&
          (peer.present || phase == wire::Phase::ended) &&
          std::ranges::count(peer.state.publishers, session_.id) != 0) {
        found.push_back(peer.state);
      }
    }
    return found;
  }

  const Session& session_;
  Control<wire::Plan, wire::Answer> control_;
  std::vector<std::uint32_t> subscribers_;
  bool lost_one_ = false;
  bool shared_ = false;
};

// What outlasts a run.
struct Stage {
  const Session& session;
  Conductor& conductor;
  Display& display;
  tools::Output* latency_file;
  std::uint64_t latencies_written = 0;
};

void write_latencies(Stage& stage, const std::deque<std::uint64_t>& round_trips) {
  std::string text;
  for (const std::uint64_t round_trip : round_trips) {
    text += fmt::format("{}, {:.3f}\n", stage.latencies_written++,
                        one_way(static_cast<double>(round_trip)));
    if (text.size() > 1 << 16) stage.latency_file->write(std::exchange(text, {}));
  }
  stage.latency_file->write(text);
}

class Sender {
 public:
  Sender(Stage& stage, const Run& run, const wire::Plan& plan)
      : stage_(stage),
        options_(stage.session.options),
        run_(run),
        plan_(plan),
        channel_(Channel::open(stage.session, plan, run.samples_per_batch > 1)),
        header_{.publisher = plan.publisher},
        patience_(plan.best_effort ? 200ms + 20ns * run.size : 20s + 1000ns * run.size) {}

  RunResult perform(bool last_run) {
    warm_up();
    RunResult result{run_.size, run_.ping_pong, describe_routes(channel_->writer().connections())};
    plan_.phase = wire::Phase::running;
    stage_.conductor.announce(plan_);
    stage_.display.printer().begin(run_.size);

    measure();
    result.cpu = cpu_.percent();
    drain();
    plan_.phase = wire::Phase::ended;
    plan_.sent = sent_;
    plan_.last_run = last_run || stopped_;
    stage_.conductor.announce(plan_);

    result.throughput = stage_.conductor.collect(plan_.run);
    if (round_trips_.count() != 0) result.latency = summarize(round_trips_);
    if (stage_.latency_file != nullptr) write_latencies(stage_, every_round_trip_);
    if (pings_ > round_trips_.count() && !stopped_) {
      stage_.display.note(fmt::format("{} of {} pings got no answer, and are in no latency figure",
                                      pings_ - round_trips_.count(), pings_));
    }
    return result;
  }

 private:
  auto recorder() {
    return [this](const Header& answer, std::uint32_t /*instance*/) {
      if (answer.publisher != header_.publisher || answer.run != header_.run) return;
      now_ = Clock::now();
      answered_ = answered_ || answer.number == last_ping_;
      if (answer.run == 0) return;
      last_round_trip_ = static_cast<std::uint64_t>(now_.time_since_epoch().count() - answer.stamp);
      round_trips_.add(last_round_trip_);
      if (stage_.latency_file != nullptr) every_round_trip_.push_back(last_round_trip_);
    };
  }

  // Proves both directions with each subscriber, and grows the pools and warms the caches.
  void warm_up() {
    const auto ping = [&] {
      ++header_.number;
      if (!send()) return false;
      channel_->writer().flush();
      return await_answer(std::min<Clock::duration>(patience_, 500ms + 20ns * run_.size));
    };
    for (const std::uint32_t subscriber : std::vector(stage_.conductor.subscribers())) {
      header_.responder = subscriber;
      const Clock::time_point start = Clock::now();
      while (!stopped_ && takes_part(subscriber) && !ping() && keeps_pinging(now_ - start))
        continue;
    }
    const Clock::time_point end = Clock::now() + 50ms;
    for (int round = 0; round < 2000 && !stopped_ && (round < 2 || now_ < end); ++round) {
      header_.responder = next_responder();
      ping();
    }
  }

  // Under loss a large best-effort sample may never arrive whole, and that is a result too.
  bool keeps_pinging(Clock::duration waited) {
    if (stopped_ || waited < 2s) return true;
    const auto wanted = static_cast<std::int32_t>(stage_.conductor.subscribers().size());
    const bool matched =
        channel_->writer().publication_matched_status().current_count() >= wanted &&
        channel_->reader().subscription_matched_status().current_count() >= wanted;
    if (matched && plan_.best_effort) {
      stage_.display.note("no ping of the warm-up came back, and the run begins without");
      return false;
    }
    const bool clashed = channel_->writer().offered_incompatible_qos_status().total_count() != 0 ||
                         channel_->reader().requested_incompatible_qos_status().total_count() != 0;
    if (!matched && clashed) throw std::runtime_error("the QoS of the two sides do not match");
    if (waited < 40s + 1000ns * run_.size) return true;
    throw std::runtime_error(matched ? "a subscriber answers no ping"
                                     : "a subscriber's endpoints do not match");
  }

  // A latency test of which nothing comes back would take weeks to reach its -numIter.
  bool gives_up() {
    const bool again = round_trips_.count() == answers_at_last_miss_;
    answers_at_last_miss_ = round_trips_.count();
    missed_time_ = (again ? missed_time_ : 0s) + patience_;
    if (stopped_ || options_.duration.count() != 0 || missed_time_ < 10s) return false;
    stage_.display.note("the run ends early, as pings have stopped coming back");
    return true;
  }

  void measure() {
    const bool paced = run_.rate > 0;
    const bool pauses = options_.pause.count() != 0;
    const bool pings = options_.publisher_number == 0;
    // One round trip begins at the clock reading that ended the last, so no time goes uncounted.
    const bool chained =
        run_.ping_pong && run_.samples_per_ping == 1 && stage_.latency_file == nullptr;
    std::uint64_t until_ping = 1;
    std::uint32_t batched = 0;

    header_.run = plan_.run;
    cpu_ = interval_cpu_ = {};
    start_ = now_ = Clock::now();
    next_interval_ = start_ + 1s;
    const auto end =
        options_.duration.count() != 0 ? start_ + options_.duration : Clock::time_point::max();
    while (sent_ < run_.samples && now_ < end && !stopped_) {
      const bool ping = pings && --until_ping == 0;
      Clock::time_point stamp = now_;
      if (paced) {
        stamp = start_ + std::chrono::nanoseconds(static_cast<std::int64_t>(
                             static_cast<double>(sent_) * 1e9 / run_.rate));
        if (!idle_until(std::min(stamp, end)) || stamp >= end) break;
      } else if (pauses && sent_ != 0) {
        if (!idle_until(std::min(Clock::now() + options_.pause, end)) || now_ >= end) break;
        stamp = now_;
      } else if (ping && !chained) {
        stamp = Clock::now();
      }
      header_.stamp = stamp.time_since_epoch().count();
      header_.number = static_cast<std::uint32_t>(sent_);
      header_.responder = ping ? next_responder() : 0;
      if (!send()) break;
      ++sent_;
      if (++instance_ == plan_.instances) instance_ = 0;
      if (run_.samples_per_batch > 1 && (ping || ++batched == run_.samples_per_batch)) {
        channel_->writer().flush();
        batched = 0;
      }

      if (ping) {
        ++pings_;
        until_ping = run_.samples_per_ping;
      }
      if (ping && run_.ping_pong) {
        if (!await_answer(patience_) && gives_up()) break;
      } else if (--until_glance_ == 0) {
        glance();
      }
    }
  }

  // Reading the clock costs as much as a small write, so a stream looks up only about every 10 μs.
  void glance() {
    const Clock::time_point before = now_;
    if (answer_due()) channel_->receive(recorder());
    read_clock();
    if (now_ - before < 8us) stride_ = std::min(stride_ * 2, 128U);
    if (now_ - before > 20us) stride_ = std::max(stride_ / 2, 1U);
    until_glance_ = stride_;
  }

  bool idle_until(Clock::time_point time) {
    for (read_clock(); now_ < time && !stopped_; read_clock()) {
      const Clock::duration left = std::min<Clock::duration>(time - now_, tick);
      if (!answer_due()) {
        if (options_.pace_by_sleeping) std::this_thread::sleep_for(left);
      } else if (options_.pace_by_sleeping && !channel_->spins()) {
        channel_->await(recorder(), left);
      } else {
        channel_->receive(recorder());
      }
    }
    return !stopped_;
  }

  // To the last ping. Leaves `now_` at the time when it came.
  bool await_answer(Clock::duration patience) {
    std::optional<Clock::time_point> since;
    for (channel_->await(recorder()); !answered_; channel_->await(recorder())) {
      read_clock();
      since = since.value_or(now_);
      if (stopped_ || now_ - *since > patience || !takes_part(last_responder_)) return false;
    }
    if (now_ >= next_tick_) [[unlikely]]
      attend();
    return true;
  }

  bool send() {
    if (header_.responder != 0) {
      last_ping_ = header_.number;
      last_responder_ = header_.responder;
      answered_ = false;
    }
    return channel_->send(header_, plan_.first_instance + instance_, [this] {
      channel_->receive(recorder());
      read_clock();
      return !stopped_;
    });
  }

  // Until the subscribers have everything, and the last ping has had its chance.
  void drain() {
    channel_->writer().flush();
    if (answer_due() && !stopped_) await_answer(patience_);
    const Clock::time_point start = Clock::now();
    // A transient or persistent writer also waits for a `gannet keep`, and there may be none.
    const auto is_brief = [&] { return tools::interrupted() || plan_.durability >= 2; };
    while (stage_.conductor.update() && !(is_brief() && Clock::now() - start > 1s)) {
      try {
        channel_->receive(recorder());
        channel_->writer().wait_for_acknowledgments(tick);
        return;
      } catch (const dds::core::TimeoutError&) {
        continue;
      }
    }
  }

  bool answer_due() const noexcept { return pings_ != 0 && !answered_; }

  bool takes_part(std::uint32_t subscriber) const {
    return std::ranges::count(stage_.conductor.subscribers(), subscriber) != 0;
  }

  std::uint32_t next_responder() noexcept {
    const std::vector<std::uint32_t>& subscribers = stage_.conductor.subscribers();
    if (++turn_ >= subscribers.size()) turn_ = 0;
    return subscribers.empty() ? 0 : subscribers[turn_];
  }

  void read_clock() {
    now_ = Clock::now();
    if (now_ >= next_tick_) [[unlikely]]
      attend();
  }

  [[gnu::noinline]] void attend() {
    stopped_ = !stage_.conductor.update() || tools::interrupted();
    if (now_ >= next_interval_) {
      next_interval_ = now_ + 1s;
      if (round_trips_.count() != 0) {
        stage_.display.printer().latency_interval(latency_so_far(round_trips_, last_round_trip_),
                                                  std::exchange(interval_cpu_, {}).percent());
      }
    }
    if (header_.run != 0 && stage_.display.shows_progress() && ++ticks_ % 10 == 1) show_progress();
    now_ = Clock::now();
    next_tick_ = now_ + tick;
  }

  void show_progress() {
    const std::chrono::duration<double> elapsed = now_ - start_;
    const auto sent = static_cast<double>(sent_);
    const double done = std::max(sent / static_cast<double>(run_.samples),
                                 options_.duration.count() != 0 ? elapsed / options_.duration : 0);
    const auto filled = static_cast<std::size_t>(std::clamp(done, 0.0, 1.0) * 20);
    stage_.display.progress(
        fmt::format("[{:<20}] {} {}: {}samples/s, {:.3f} μs one way", std::string(filled, '#'),
                    run_.ping_pong ? "latency" : "throughput", tools::format_size(run_.size),
                    tools::format_scaled(sent / elapsed.count()), one_way(round_trips_.mean())));
  }

  Stage& stage_;
  const Options& options_;
  const Run run_;
  wire::Plan plan_;
  std::unique_ptr<Channel> channel_;
  Header header_;
  const Clock::duration patience_;  // for an answer

  Clock::time_point now_;  // the last reading
  Clock::time_point start_;
  Clock::time_point next_tick_;
  Clock::time_point next_interval_ = Clock::time_point::max();
  unsigned ticks_ = 0;
  unsigned stride_ = 1;
  unsigned until_glance_ = 1;
  bool stopped_ = false;

  std::uint64_t sent_ = 0;
  std::uint32_t instance_ = 0;
  std::uint64_t pings_ = 0;
  std::size_t turn_ = 0;
  std::uint32_t last_ping_ = 0;
  std::uint32_t last_responder_ = 0;
  bool answered_ = false;
  std::uint64_t answers_at_last_miss_ = 0;
  Clock::duration missed_time_{};  // spent on pings since the last answer

  Histogram round_trips_;
  std::uint64_t last_round_trip_ = 0;
  std::deque<std::uint64_t> every_round_trip_;
  CpuMeter cpu_;
  CpuMeter interval_cpu_;
};

wire::Access choose_access(const Session& session, std::uint32_t size) {
  const Options& options = session.options;
  if (options.dynamic_data) return wire::Access::dynamic;
  if (!options.zero_copy && !options.flat_data) return wire::Access::copied;
  // A larger type will do only where its bytes are never sent.
  const bool has_type =
      std::has_single_bit(size) || session.participant.config().transport == TransportKind::shm;
  // RTI Perftest has one name for its data's topic, and a topic has one type.
  return has_type && !options.flat_data && !options.keyed && !session.has_rti_names()
             ? wire::Access::fixed_size
             : wire::Access::built;
}

}  // namespace

void publish(const Options& options, const std::string& partition, Display& display,
             const std::function<void()>& while_waiting) {
  std::optional<tools::Output> latency_file;
  if (!options.latency_file.empty()) {
    latency_file.emplace(options.latency_file);
    latency_file->write(options.headers ? "Sample Number, One-way Latency (μs)\n" : "");
  }
  // By default a timer may be 50 μs late, which a paced test would count as latency.
  if (options.pace_by_sleeping) prctl(PR_SET_TIMERSLACK, 1);

  const Session session(options, Side::publisher, partition);
  Conductor conductor(session);
  Stage stage{session, conductor, display, latency_file ? &*latency_file : nullptr};
  const std::vector<Run> runs = plan_runs(options);
  wire::Plan plan{.publisher = session.id,
                  .keyed = options.keyed,
                  .best_effort = options.best_effort,
                  .durability = options.durability,
                  .first_instance = options.only_instance.value_or(0),
                  .instances = options.only_instance ? 1 : options.instances};
  for (const Run& run : runs) {
    ++plan.run;
    plan.size = run.size;
    plan.ping_pong = run.ping_pong;
    plan.access = choose_access(session, run.size);
    conductor.announce(plan);
    if (!conductor.gather(plan.run, display, while_waiting)) {
      plan.phase = wire::Phase::ended;
      plan.last_run = true;
      conductor.announce(plan);
      break;
    }
    if (conductor.shared() && runs.size() > 1) {
      throw std::runtime_error("a subscriber with -numPublishers takes one test at one size");
    }
    const bool last = plan.run == runs.size();
    const RunResult result = Sender(stage, run, plan).perform(last);
    if (plan.run == 1 && options.format != Format::table) display.note("over " + result.route);
    display.end_run(result);
    if (tools::interrupted() || conductor.subscribers().empty()) break;
  }
  if (conductor.lost_one() && !tools::interrupted()) {
    throw std::runtime_error("a subscriber left or died before the end");
  }
}

}  // namespace gannet::perftest
