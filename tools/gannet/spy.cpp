// There is one reader for each kind of writer, by type and QoS. A sample may come through several
// of them, so it is printed when it first does, and always decoded as its own writer's type.
// One thread takes the samples, so that the readers hold few whatever the output does, and the main
// thread prints them.
#include <fmt/core.h>

#include <algorithm>
#include <future>
#include <utility>

#include "tools/common/interrupt.hpp"
#include "tools/common/output.hpp"
#include "tools/gannet/backlog.hpp"
#include "tools/gannet/describe.hpp"
#include "tools/gannet/domain.hpp"
#include "tools/gannet/traffic.hpp"
#include "tools/gannet/type_files.hpp"
#include "xtypes/dynamic/dynamic_support.hpp"
#include "xtypes/filter/filter.hpp"

namespace gannet::tools {
namespace {

// KEEP_LAST, so that it never holds a writer back.
constexpr std::int32_t spy_depth = 100'000;
constexpr std::chrono::seconds departed_writer_grace{2};
constexpr std::chrono::seconds last_lines_grace{1};

core::Qos qos_to_read(const core::Qos& writer) {
  core::Qos qos = qos_to_hear(writer);
  qos.history.depth = spy_depth;
  return qos;
}

Config spy_config(const CommonOptions& common, const SpyOptions& options) {
  Config config = make_config(common);
  config.max_reader_bytes =
      std::min(config.max_reader_bytes, options.buffer + config.max_sample_size);
  return config;
}

// The cache groups by instance. This restores each writer's own order, and merges the writers by
// their timestamps.
void restore_order(std::span<core::Sample> samples) {
  const auto place_of = [](const core::Sample& sample) {
    return std::tuple(!sample.info.valid, sample.info.publication, sample.info.sequence);
  };
  std::ranges::sort(samples, {}, place_of);
  std::multimap<core::Timestamp, core::Sample> timed;
  std::map<core::InstanceHandle, core::Timestamp> latest;
  for (const core::Sample& sample : samples) {
    core::Timestamp& time = latest[sample.info.publication];
    time =
        sample.info.valid ? std::max(time, sample.info.source_timestamp) : core::Timestamp::max();
    timed.emplace_hint(timed.end(), time, sample);
  }
  std::ranges::transform(timed, samples.begin(), [](const auto& entry) { return entry.second; });
}

class Spy {
 public:
  Spy(const CommonOptions& common, const SpyOptions& options)
      : common_(common),
        options_(options),
        files_(options.types),
        domain_(common.domain, spy_config(common, options)),
        backlog_(options.buffer) {}

  int run() {
    if (options_.statistics) {
      take_all();
    } else {
      take_and_print();
    }
    if (interrupted() || satisfied() || (!options_.count && samples_ != 0)) return 0;
    note(fmt::format("{} samples came in {} s", samples_.load(), *options_.timeout));
    return exit_failure;
  }

 private:
  struct Tap {
    std::string topic;
    std::string type_name;
    core::Qos qos;
    xtypes::DynamicType type;
    std::optional<xtypes::Filter> filter;
    std::shared_ptr<engine::Reader> reader;
  };

  struct Source {
    std::string guid;
    std::size_t tap;
    std::shared_ptr<Speaker> speaker;
    SeenSequences seen;
    Jitter jitter;
    std::optional<Clock::time_point> departed;
  };

  bool satisfied() const { return options_.count && samples_ >= *options_.count; }

  void take_all() {
    interval_start_ = Clock::now();
    const auto end =
        options_.timeout ? interval_start_ + seconds(*options_.timeout) : Clock::time_point::max();
    const auto is_over = [&] { return interrupted() || satisfied() || stopping_; };
    while (!is_over() && Clock::now() < end) {
      if (domain_.changed()) follow_writers();
      // A writer whose type is on its way may already be heard by another's reader.
      if (!types_pending_) drain_all();
      if (Clock::now() - interval_start_ >= std::chrono::seconds(1)) end_interval();
      domain_.wait(
          [&] { return is_over() || domain_.changed() || (!types_pending_ && has_samples()); });
    }
    drain_all();
    if (interval_samples_ != 0 || !options_.statistics) end_interval();
  }

  void take_and_print() {
    std::future<void> taker = std::async(std::launch::async, [this] {
      const std::shared_ptr<void> closer(nullptr, [this](void*) { backlog_.close(); });
      take_all();
    });
    {
      const std::shared_ptr<void> stopper(nullptr, [this](void*) {
        stopping_ = true;
        domain_.wake();
      });
      print_all();
    }
    taker.get();
    if (!satisfied()) backlog_.drop_all();
    report_dropped();
  }

  void print_all() {
    SamplePrinter printer(output_, common_.json);
    auto end = Clock::time_point::max();
    for (Clock::time_point next_report; !satisfied() && !backlog_.is_finished();) {
      const Clock::time_point now = Clock::now();
      if (interrupted()) end = std::min(end, now + last_lines_grace);
      if (now >= end) break;
      std::optional<Backlog::Item> item = backlog_.pop({});
      if (!item) {
        printer.flush();
        item = backlog_.pop(std::chrono::milliseconds(100));
      }
      if (now >= next_report && report_dropped()) next_report = now + std::chrono::seconds(1);
      const bool printed =
          item && printer.print(*item->speaker, item->sighting, item->sample.payload());
      if (printed && item->sighting.instance_state == core::state::alive) ++samples_;
    }
    printer.finish();
  }

  bool report_dropped() {
    const std::uint64_t count = backlog_.take_dropped();
    if (count == 0) return false;
    note(
        fmt::format("{} samples were dropped, as they came faster than they could be printed; "
                    "`gannet record` keeps up with more",
                    count));
    return true;
  }

  bool has_samples() const {
    return std::ranges::any_of(taps_, [](const Tap& tap) { return tap.reader->has_samples({}); });
  }

  void follow_writers() {
    const Survey survey = domain_.survey(
        [&](const std::string& topic) { return names_topic(options_.topic, topic); });
    for (auto& [handle, source] : sources_)
      source.departed = source.departed.value_or(Clock::now());
    types_pending_ = false;
    std::string untyped;
    for (const auto& [record, offered, pending] : survey.endpoints) {
      if (!record.is_writer()) continue;
      if (pending && files_.empty()) {
        types_pending_ = true;
        continue;
      }
      const xtypes::DynamicType type = type_for(survey, record, offered);
      if (!type && !(options_.statistics && options_.filter.empty() && !record.keyed())) {
        untyped = fmt::format(
            "a writer of '{}' offers no definition of its type '{}'; give it "
            "with --idl FILE",
            record.topic, record.type_name);
        continue;
      }
      Source& source = sources_[core::handle_of(record.guid)];
      source.guid = core::to_string(record.guid);
      const std::size_t tap = tap_for(record, type);
      if (std::exchange(source.tap, tap) != tap) source.speaker.reset();
      source.departed.reset();
    }
    if (untyped.empty() || types_pending_) return;
    if (taps_.empty()) throw std::runtime_error(untyped);
    remarks_.note(untyped);
  }

  xtypes::DynamicType type_for(const Survey& survey, const core::EndpointRecord& writer,
                               const std::shared_ptr<const xtypes::Type>& offered) const {
    if (!files_.empty()) return files_.choose(writer.type_name);
    if (offered) return offered;
    // Those that match it by name have its type.
    for (const KnownEndpoint& other : survey.endpoints) {
      if (other.type && other.record.type_name == writer.type_name) return other.type;
    }
    return {};
  }

  std::size_t tap_for(const core::EndpointRecord& writer, const xtypes::DynamicType& type) {
    Tap tap{writer.topic, writer.type_name, qos_to_read(writer.qos), type};
    for (std::size_t i = 0; i < taps_.size(); ++i) {
      const Tap& other = taps_[i];
      const bool same_type = type && other.type ? type == other.type : !type && !other.type;
      if (same_type && other.topic == tap.topic && other.type_name == tap.type_name &&
          other.qos == tap.qos) {
        return i;
      }
    }
    try {
      if (!options_.filter.empty()) tap.filter.emplace(type, options_.filter);
    } catch (const xtypes::FilterError& error) {
      if (taps_.empty()) throw BadArgument(fmt::format("--filter: {}", error.what()));
      remarks_.note(
          fmt::format("--filter selects nothing of one version of the type: {}", error.what()));
    }
    tap.reader =
        domain_.create_reader({.topic = tap.topic,
                               .type_name = tap.type_name,
                               .type = type ? xtypes::make_serialized_support(tap.type_name, type)
                                            : xtypes::make_serialized_support(tap.type_name),
                               .qos = tap.qos});
    taps_.push_back(std::move(tap));
    return taps_.size() - 1;
  }

  void drain_all() {
    for (const Tap& tap : taps_) drain(tap);
  }

  void drain(const Tap& tap) {
    engine::Batch* taken = nullptr;
    const Error error = tap.reader->access({.take = true, .decode = false}, taken);
    if (error != Error::none) throw std::runtime_error(fmt::format("take: {}", to_string(error)));
    if (taken == nullptr) return;
    const auto give_back = [&](engine::Batch* batch) { tap.reader->give_back(batch); };
    const std::unique_ptr<engine::Batch, decltype(give_back)> batch(taken, give_back);

    restore_order(batch->samples);
    const core::Duration now = std::chrono::system_clock::now().time_since_epoch();
    for (const core::Sample& sample : batch->samples) {
      if (!satisfied()) accept(tap, sample, now);
    }
  }

  void accept(const Tap& through, const core::Sample& sample, core::Duration now) {
    const core::SampleInfo& info = sample.info;
    // A writer that is new since the last survey, or has gone again, matched this reader's type.
    const auto through_index = static_cast<std::size_t>(&through - taps_.data());
    const auto [entry, unknown] = sources_.try_emplace(info.publication, "", through_index);
    Source& source = entry->second;
    if (unknown) {
      const auto record = domain_.participant().find_endpoint(info.publication);
      if (record) source.guid = core::to_string(record->guid);
      source.departed = Clock::now();
    }
    const Tap& tap = taps_[source.tap];
    const bool filtered = !options_.filter.empty();
    if (info.valid) {
      if (!source.seen.insert(info.sequence)) return;
      if (filtered && !(tap.filter && tap.filter->matches(sample.payload))) return;
      if (options_.statistics) {
        ++samples_;
      } else {
        queue(source, tap, sample, core::state::alive);
      }
      ++interval_samples_;
      interval_bytes_ += sample.payload.body.size();
      source.jitter.add(info.source_timestamp.time_since_epoch(), now);
    }
    // An instance's end shows as a sample without data, or in the state of its last sample.
    const bool ended = info.instance_state != core::state::alive && info.sample_rank == 0;
    if (ended && !options_.statistics && !filtered && &tap == &through &&
        xtypes::has_key(xtypes::resolve(*tap.type))) {
      queue(source, tap, sample, info.instance_state);
    }
  }

  void queue(Source& source, const Tap& tap, const core::Sample& sample, std::uint8_t state) {
    if (!source.speaker)
      source.speaker = std::make_shared<Speaker>(Speaker{tap.topic, source.guid, tap.type});
    const xtypes::Payload payload =
        sample.info.valid ? sample.payload
                          : static_cast<const xtypes::SerializedSample*>(sample.data)->payload();
    backlog_.push(
        {source.speaker,
         {sample.info.sequence, sample.info.source_timestamp, state},
         {payload.encapsulation, {payload.body.begin(), payload.body.end()}, payload.dialect}});
  }

  void end_interval() {
    const Clock::time_point now = Clock::now();
    const double length = std::chrono::duration<double>(now - interval_start_).count();
    std::uint64_t lost = 0;
    for (const Tap& tap : taps_) {
      const ReaderStatistics statistics = tap.reader->statistics();
      lost += statistics.lost + statistics.dropped_replaced + statistics.dropped_expired +
              statistics.rejected;
    }
    if (options_.statistics) {
      print_statistics(length, lost);
    } else if (lost > lost_) {
      note(fmt::format("{} samples were lost", lost - lost_));
    }
    if (++intervals_ == 3 && taps_.empty()) {
      note(fmt::format("no writer of '{}' in domain {} yet; still waiting", options_.topic,
                       common_.domain));
    }
    lost_ = lost;
    interval_start_ = now;
    interval_samples_ = 0;
    interval_bytes_ = 0;
    std::erase_if(sources_, [&](const auto& entry) {
      return entry.second.departed && now - *entry.second.departed > departed_writer_grace &&
             !has_samples();
    });
    output_.check_reader();
  }

  void print_statistics(double length, std::uint64_t lost) {
    Throughput shown{.topic = options_.topic,
                     .samples = samples_,
                     .samples_per_second = static_cast<double>(interval_samples_) / length,
                     .bytes_per_second = static_cast<double>(interval_bytes_) / length,
                     .lost = lost};
    for (const auto& [handle, source] : sources_) {
      if (source.departed) continue;
      shown.jitter_seconds = std::max(shown.jitter_seconds, source.jitter.seconds());
      ++shown.writers;
    }
    output_.write(shown.line(common_.json));
  }

  const CommonOptions& common_;
  const SpyOptions& options_;
  const TypeFiles files_;
  Output output_;
  std::vector<Tap> taps_;  // before the domain, which closes their readers
  Domain domain_;
  std::map<core::InstanceHandle, Source> sources_;
  bool types_pending_ = false;
  Remarks remarks_;
  Backlog backlog_;
  std::atomic<bool> stopping_{false};

  std::atomic<std::uint64_t> samples_{0};  // that were printed, or counted for --stats
  std::uint64_t lost_ = 0;
  std::uint64_t intervals_ = 0;
  Clock::time_point interval_start_;
  std::uint64_t interval_samples_ = 0;
  std::uint64_t interval_bytes_ = 0;
};

}  // namespace

int run_spy(const CommonOptions& common, const SpyOptions& options) {
  if (!options.files.empty()) return run_spy_on_files(common, options);
  if (options.topic.empty()) throw BadArgument("TOPIC is required");
  return Spy(common, options).run();
}

}  // namespace gannet::tools
