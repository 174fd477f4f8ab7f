#include <fmt/core.h>
#include <sys/prctl.h>

#include <algorithm>
#include <deque>
#include <thread>

#include "tools/common/interrupt.hpp"
#include "tools/common/output.hpp"
#include "tools/gannet/describe.hpp"
#include "tools/gannet/json.hpp"
#include "tools/gannet/replay/outlet.hpp"
#include "tools/gannet/replay/replay_plan.hpp"
#include "tools/gannet/status_line.hpp"

namespace gannet::tools {
namespace {

constexpr core::Duration replay_slice = std::chrono::milliseconds(100);
// A reader that is made when it sees a writer, as a tool's is, needs this, and so does a
// best-effort one to hear of the writer.
constexpr core::Duration match_grace = std::chrono::milliseconds(300);
constexpr core::Duration notable_delay = std::chrono::milliseconds(100);
// Less than a writer keeps for a reader that does not hold it back.
constexpr std::size_t longest_burst = 2048;
constexpr std::size_t heaviest_burst = std::size_t{8} << 20;

double seconds_between(mcap::Time first, mcap::Time last) {
  return last > first ? static_cast<double>(last - first) * 1e-9 : 0;
}

class Replay {
 public:
  Replay(const CommonOptions& common, const ReplayOptions& options)
      : common_(common),
        options_(options),
        archive_(options.files, [this](const std::string& message) { tell(message); }),
        plan_(archive_, options),
        domain_(common) {}

  int run() {
    open_writers();
    await_readers();
    prctl(PR_SET_TIMERSLACK, 1);  // else each sleep ends up to 50 us late
    if (plan_.start() != archive_.start()) publish_earlier_state();
    Clock::time_point start = Clock::now();
    do {
      start = play_round(start);
    } while (options_.loop && published_ != 0 && !interrupted());
    status_.clear();
    const bool delivered = await_acknowledgments();
    summarize(delivered);
    while (options_.stay && !interrupted()) {
      sleep_until(Clock::now() + replay_slice);
      output_.check_reader();
    }
    const bool whole = refused_.empty() && plan_.is_whole() && !archive_.is_damaged();
    return whole && (delivered || interrupted()) ? 0 : exit_failure;
  }

 private:
  struct Post {
    std::string topic;
    Outlet outlet;
    std::size_t unacknowledged = 0;
    std::size_t unacknowledged_bytes = 0;
  };

  void tell(const std::string& message) {
    status_.clear();
    note(message);
  }

  Survey settle(core::Duration time) {
    return domain_.settle(time, [&](const std::string& topic) { return plan_.has_topic(topic); });
  }

  // Shared memory carries no key hashes, which may be all that a dispose has.
  Domain& domain_for(const OutletSetup& setup) {
    Config config = make_config(common_);
    if (!setup.needs_hashes() || config.transport != TransportKind::automatic) return domain_;
    config.transport = TransportKind::udp;
    if (!networked_) networked_.emplace(common_.domain, config);
    return *networked_;
  }

  void open_writers() {
    post_of_stream_.resize(archive_.streams().size());
    for (const PlannedWriter& planned : plan_.writers(settle(seconds(common_.wait)))) {
      const std::string& topic = planned.setup.writer.topic;
      try {
        posts_.push_back({topic, Outlet(domain_for(planned.setup), planned.setup)});
      } catch (const std::exception& error) {
        throw std::runtime_error(fmt::format("cannot replay '{}': {}", topic, error.what()));
      }
      for (const std::size_t stream : planned.streams) post_of_stream_[stream] = &posts_.back();
    }
  }

  // Until each writer has matched or refused every reader that is known, and `--readers` have
  // matched.
  void await_readers() {
    const auto end = Clock::now() + seconds(options_.timeout);
    for (bool ready = false; !ready && !interrupted();) {
      std::map<std::string, std::size_t> known;
      for (const KnownEndpoint& endpoint : settle(match_grace).endpoints)
        known[endpoint.record.topic] += endpoint.record.is_writer() ? 0 : 1;
      std::set<core::InstanceHandle> matched;
      bool undecided = false;
      for (Post& post : posts_) {
        const std::vector<Connection> connections = post.outlet.writer().connections();
        for (const Connection& connection : connections) matched.insert(connection.handle);
        undecided = undecided || connections.size() + post.outlet.writer().mismatches().size() <
                                     known[post.topic];
      }
      ready = matched.size() >= options_.readers && (!undecided || Clock::now() >= end);
      if (ready || Clock::now() >= end) tell_of_unmatched_readers(matched);
      if (!ready && Clock::now() >= end) {
        throw std::runtime_error(fmt::format("{} of {} readers matched in {} s", matched.size(),
                                             options_.readers, options_.timeout));
      }
    }
    domain_.sleep_until(Clock::now() + replay_slice);  // for the last of them to know it too
  }

  void tell_of_unmatched_readers(std::set<core::InstanceHandle> served) {
    for (Post& post : posts_) {
      for (const Mismatch& mismatch : post.outlet.writer().mismatches()) {
        if (served.insert(mismatch.handle).second)
          tell(fmt::format("a reader of '{}' gets nothing: {}", post.topic, mismatch.reason));
      }
    }
  }

  // What durable writers still held at `--start`: a map, say, that was written once.
  void publish_earlier_state() {
    struct Held {
      ArchivedChange change;
      std::vector<std::byte> body;
    };
    std::vector<bool> durable(post_of_stream_.size());
    for (std::size_t stream = 0; stream < durable.size(); ++stream)
      durable[stream] = post_of_stream_[stream] && post_of_stream_[stream]->outlet.qos().durable();
    if (std::ranges::count(durable, true) == 0) return;

    std::map<std::uint64_t, Held> held;  // in order
    std::map<std::size_t, std::map<xtypes::Key, std::deque<std::uint64_t>>> histories;
    const auto drop = [&](std::deque<std::uint64_t>& history, std::size_t kept) {
      for (; history.size() > kept; history.pop_front()) held.erase(history.front());
    };
    Archive::Playback playback(archive_, durable, 0, plan_.start() - 1, true);
    const ArchivedChange* change = nullptr;
    for (std::uint64_t order = 0; !interrupted() && (change = playback.next()); ++order) {
      Outlet& outlet = post_of_stream_[change->stream]->outlet;
      auto& instances = histories[change->stream];
      if (change->departed) {
        for (auto& [key, history] : std::exchange(instances, {})) drop(history, 0);
        continue;
      }
      const auto instance = instances.try_emplace(outlet.key_of(*change)).first;
      if (change->kind != core::ChangeKind::alive) {
        drop(instance->second, 0);
        instances.erase(instance);
        continue;
      }
      const core::Duration lifespan = outlet.qos().lifespan;
      if (plan_.start() - change->time > static_cast<mcap::Time>(lifespan.count())) continue;
      held[order] = {*change, {change->payload.body.begin(), change->payload.body.end()}};
      instance->second.push_back(order);
      if (!outlet.qos().keeps_all())
        drop(instance->second, static_cast<std::size_t>(outlet.qos().history.depth));
    }
    for (auto& [order, sample] : held) {
      sample.change.payload.body = sample.body;
      publish(sample.change);
    }
  }

  // Returns when the next round is to start.
  Clock::time_point play_round(Clock::time_point start) {
    Archive::Playback playback(archive_, plan_.chosen(), plan_.start(), plan_.end(), true);
    const ArchivedChange* change = playback.next();
    if (rounds_++ == 0) start = Clock::now();
    // At most 30 years, as the file may claim any time.
    const auto due_after = [&](double recorded) {
      return options_.rate == 0 ? start : start + seconds(std::min(recorded / options_.rate, 1e9));
    };
    std::uint64_t count = 0;
    for (; change != nullptr && !interrupted(); change = playback.next(), ++count) {
      const double position = seconds_between(plan_.start(), change->time);
      if (options_.rate != 0) {
        const Clock::time_point due = due_after(position);
        sleep_until(due, start);
        worst_delay_ = std::max(worst_delay_, Clock::now() - due);
      }
      if (!interrupted()) publish(*change);
      if (status_.is_due()) show_progress(position);
    }
    // The first sample follows the last after an average interval.
    const double length = seconds_between(plan_.start(), plan_.end());
    return due_after(length +
                     (count > 1 && length > 0 ? length / static_cast<double>(count - 1) : 1));
  }

  // `round_start` places the progress bar during a long pause.
  void sleep_until(Clock::time_point due, std::optional<Clock::time_point> round_start = {}) {
    for (Clock::time_point now; (now = Clock::now()) < due && !interrupted();) {
      if (now >= next_assertion_) {
        next_assertion_ = now + replay_slice;
        for (Post& post : posts_) {
          if (post.outlet.qos().liveliness != core::Liveliness::automatic)
            post.outlet.writer().assert_liveliness();
        }
      }
      if (round_start && status_.is_due())
        show_progress(std::chrono::duration<double>(now - *round_start).count() * options_.rate);
      std::this_thread::sleep_until(std::min(due, now + replay_slice));
    }
  }

  void show_progress(double position) {
    constexpr double width = 30;
    const double length = seconds_between(plan_.start(), plan_.end());
    const double part = length > 0 ? std::clamp(position / length, 0.0, 1.0) : 1;
    status_.show(fmt::format("[{:-<30}] {:3.0f}%  {:.1f} of {:.1f} s  {} samples{}",
                             std::string(static_cast<std::size_t>(part * width), '#'), part * 100,
                             part * length, length, published_,
                             options_.loop ? fmt::format("  round {}", rounds_) : ""));
  }

  void publish(const ArchivedChange& change) {
    Post& post = *post_of_stream_[change.stream];
    const Error error = post.outlet.publish(change);
    if (error == Error::none) {
      published_ += change.kind == core::ChangeKind::alive ? 1 : 0;
    } else if (!interrupted() && refused_[post.topic]++ == 0) {
      tell(fmt::format("a sample of '{}' is not replayed: {}", post.topic, to_string(error)));
    }
    if (options_.rate != 0) return;

    // With no clock to pace it, the slowest reliable reader does.
    const core::Qos& qos = post.outlet.qos();
    const auto depth = qos.keeps_all() ? SIZE_MAX : static_cast<std::size_t>(qos.history.depth);
    post.unacknowledged_bytes += change.payload.body.size();
    if (++post.unacknowledged >= std::min(depth, longest_burst) ||
        post.unacknowledged_bytes >= heaviest_burst) {
      if (!await_acknowledgments(post, Clock::now() + seconds(options_.timeout)) && !interrupted())
        throw std::runtime_error(fmt::format("stopped after {} samples", published_));
    }
  }

  bool await_acknowledgments(Post& post, Clock::time_point end) {
    post.unacknowledged = post.unacknowledged_bytes = 0;
    // Whether a durability service runs is not the replay's concern, and a writer that waits for
    // one can only time out.
    const bool wants_service = post.outlet.qos().durability >= core::Durability::transient;
    const core::Duration slice = wants_service ? std::chrono::milliseconds(1) : replay_slice;
    while (post.outlet.writer().wait_for_acknowledgments(slice) == Error::timeout) {
      if (interrupted()) return false;
      if (Clock::now() < end) continue;
      tell(fmt::format("a reader of '{}' did not acknowledge in {} s", post.topic,
                       options_.timeout));
      return false;
    }
    return true;
  }

  bool await_acknowledgments() {
    const auto end = Clock::now() + seconds(options_.timeout);
    bool all = true;
    for (Post& post : posts_) all = !interrupted() && await_acknowledgments(post, end) && all;
    return all;
  }

  void summarize(bool delivered) {
    std::uint64_t refused = 0;
    for (const auto& [topic, count] : refused_) {
      note(fmt::format("{} samples of '{}' were not replayed", count, topic));
      refused += count;
    }
    const double delay = std::chrono::duration<double>(worst_delay_).count();
    if (worst_delay_ > notable_delay) note(fmt::format("it was up to {:.3f} s late", delay));
    output_.write(common_.json ? json_text({{"published", published_},
                                            {"refused", refused},
                                            {"acknowledged", delivered},
                                            {"worst_delay_seconds", delay}}) +
                                     '\n'
                               : fmt::format("published {} samples\n", published_));
  }

  const CommonOptions& common_;
  const ReplayOptions& options_;
  Output output_;
  StatusLine status_;
  Archive archive_;
  ReplayPlan plan_;
  std::deque<Post> posts_;  // before the domains, which close their writers
  std::vector<Post*> post_of_stream_;
  Domain domain_;
  std::optional<Domain> networked_;

  std::uint64_t published_ = 0;
  std::uint64_t rounds_ = 0;
  std::map<std::string, std::uint64_t> refused_;
  core::Duration worst_delay_{};
  Clock::time_point next_assertion_;
};

}  // namespace

int run_replay(const CommonOptions& common, const ReplayOptions& options) {
  return Replay(common, options).run();
}

}  // namespace gannet::tools
