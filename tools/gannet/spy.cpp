// There is one reader for each kind of writer, by type and QoS. A sample may come through several
// of them, so it is printed when it first does, and always decoded as its own writer's type.
#include <fmt/core.h>

#include <algorithm>
#include <ctime>
#include <set>
#include <utility>

#include "tools/common/interrupt.hpp"
#include "tools/common/output.hpp"
#include "tools/common/text.hpp"
#include "tools/gannet/describe.hpp"
#include "tools/gannet/domain.hpp"
#include "tools/gannet/json.hpp"
#include "tools/gannet/traffic.hpp"
#include "tools/gannet/type_files.hpp"
#include "xtypes/dynamic/dynamic_support.hpp"
#include "xtypes/filter/filter.hpp"
#include "xtypes/representation/data_text.hpp"

namespace gannet::tools {
namespace {

// KEEP_LAST, so that a slow terminal never holds a writer back.
constexpr std::int32_t spy_depth = 100'000;
constexpr std::chrono::seconds departed_writer_grace{2};

core::Qos qos_to_read(const core::Qos& writer) {
  core::Qos qos;
  qos.reliability = writer.reliability;
  qos.durability = writer.durability;
  qos.ownership = writer.ownership;
  qos.latency_budget = core::forever;
  qos.history.depth = spy_depth;
  qos.representations = {xtypes::Representation::xcdr1, xtypes::Representation::xcdr2,
                         xtypes::Representation::xml};
  for (const std::string& name : writer.partitions) qos.partitions.push_back(plain_partition(name));
  return qos;
}

const char* instance_state_name(std::uint8_t state) {
  if (state == core::state::alive) return "alive";
  return state == core::state::disposed ? "disposed" : "no_writers";
}

std::string time_of_day(core::Timestamp timestamp) {
  const auto whole = std::chrono::floor<std::chrono::seconds>(timestamp);
  const std::time_t time = whole.time_since_epoch().count();
  std::tm parts{};
  if (timestamp == core::no_timestamp || localtime_r(&time, &parts) == nullptr) return "--:--:--";
  return fmt::format("{:02}:{:02}:{:02}.{:06}", parts.tm_hour, parts.tm_min, parts.tm_sec,
                     (timestamp - whole).count() / 1000);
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
      : common_(common), options_(options), files_(options.types), domain_(common) {}

  int run() {
    const Clock::time_point start = Clock::now();
    const auto end =
        options_.timeout ? start + seconds(*options_.timeout) : Clock::time_point::max();
    interval_start_ = start;
    while (!interrupted() && !satisfied() && Clock::now() < end) {
      if (domain_.changed()) follow_writers();
      // A writer whose type is on its way may already be heard by another's reader.
      if (!types_pending_) {
        for (const Tap& tap : taps_) drain(tap);
      }
      if (Clock::now() - interval_start_ >= std::chrono::seconds(1)) end_interval();
      if (satisfied()) break;
      domain_.wait([&] { return domain_.changed() || (!types_pending_ && has_samples()); });
    }
    if (interval_samples_ != 0) end_interval();
    if (interrupted() || satisfied() || (!options_.count && samples_ != 0)) return 0;
    note(fmt::format("{} samples came in {} s", samples_, *options_.timeout));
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
    SeenSequences seen;
    Jitter jitter;
    bool introduced = false;
    std::optional<Clock::time_point> departed;
  };

  bool satisfied() const { return options_.count && samples_ >= *options_.count; }

  bool has_samples() const {
    return std::ranges::any_of(taps_, [](const Tap& tap) { return tap.reader->has_samples({}); });
  }

  void note_once(const std::string& message) {
    if (noted_.size() < 1000 && noted_.insert(message).second) note(message);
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
      source.tap = tap_for(record, type);
      source.departed.reset();
    }
    if (untyped.empty() || types_pending_) return;
    if (taps_.empty()) throw std::runtime_error(untyped);
    note_once(untyped);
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
      note_once(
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

  void drain(const Tap& tap) {
    engine::Batch* taken = nullptr;
    const Error error = tap.reader->access({.take = true, .decode = !options_.statistics}, taken);
    if (error != Error::none) throw std::runtime_error(fmt::format("take: {}", to_string(error)));
    if (taken == nullptr) return;
    const auto give_back = [&](engine::Batch* batch) { tap.reader->give_back(batch); };
    const std::unique_ptr<engine::Batch, decltype(give_back)> batch(taken, give_back);

    restore_order(batch->samples);
    const core::Duration now = std::chrono::system_clock::now().time_since_epoch();
    for (const core::Sample& sample : batch->samples) {
      if (satisfied() || interrupted()) break;
      accept(tap, sample, now);
      if (lines_.size() > 1 << 16) output_.write(std::exchange(lines_, {}));
    }
    output_.write(std::exchange(lines_, {}));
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
      if (!options_.statistics && !print(source, tap, sample, true)) return;
      ++samples_;
      ++interval_samples_;
      interval_bytes_ += sample.payload.body.size();
      source.jitter.add(info.source_timestamp.time_since_epoch(), now);
    }
    // An instance's end shows as a sample without data, or in the state of its last sample.
    const bool ended = info.instance_state != core::state::alive && info.sample_rank == 0;
    if (ended && !options_.statistics && !filtered && &tap == &through && !satisfied() &&
        xtypes::has_key(xtypes::resolve(*tap.type))) {
      print(source, tap, sample, false);
    }
  }

  bool print(Source& source, const Tap& tap, const core::Sample& sample, bool with_data) {
    const auto& bytes = *static_cast<const xtypes::SerializedSample*>(sample.data);
    if (const xtypes::DecodeResult result = xtypes::decode(tap.type, bytes.payload(), data_);
        !result) {
      note_once(
          fmt::format("skipping samples that are no '{}': {}", tap.type.name(), result.message()));
      return false;
    }
    const std::string data =
        printable(with_data ? xtypes::to_json(data_) : xtypes::key_to_json(data_));
    const core::SampleInfo& info = sample.info;
    const char* const state =
        instance_state_name(with_data ? core::state::alive : info.instance_state);
    if (!common_.json) {
      lines_ +=
          fmt::format("{} {}{}\n", output_.paint(Colour::faint, time_of_day(info.source_timestamp)),
                      with_data ? "" : output_.paint(Colour::yellow, state) + ' ', data);
      return true;
    }
    Json about{{"writer", source.guid}, {"type", tap.type.name()}};
    if (with_data) about["sequence"] = info.sequence;
    if (info.source_timestamp != core::no_timestamp) {
      about["source_timestamp"] = info.source_timestamp.time_since_epoch().count();
    }
    about["valid"] = with_data;
    about["instance_state"] = state;
    // With this a recording can be replayed where nobody offers the type.
    if (!std::exchange(source.introduced, true)) about["idl"] = to_idl(*tap.type);
    // The sample stays text, so that no number loses a digit.
    lines_ += fmt::format("{{\"topic\":{},\"info\":{},\"data\":{}}}\n", json_text(tap.topic),
                          json_text(about), data);
    return true;
  }

  void end_interval() {
    const Clock::time_point now = Clock::now();
    const double length = std::chrono::duration<double>(now - interval_start_).count();
    std::uint64_t lost = 0;
    for (const Tap& tap : taps_) {
      const ReaderStatistics statistics = tap.reader->statistics();
      lost += statistics.lost + statistics.dropped_replaced;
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
    double jitter = 0;
    std::size_t writers = 0;
    for (const auto& [handle, source] : sources_) {
      if (source.departed) continue;
      jitter = std::max(jitter, source.jitter.seconds());
      ++writers;
    }
    const double rate = static_cast<double>(interval_samples_) / length;
    const double bandwidth = static_cast<double>(interval_bytes_) / length;
    output_.write(common_.json
                      ? json_text({{"topic", options_.topic},
                                   {"writers", writers},
                                   {"samples", samples_},
                                   {"samples_per_second", rate},
                                   {"bytes_per_second", bandwidth},
                                   {"jitter_seconds", jitter},
                                   {"lost", lost}}) +
                            '\n'
                      : fmt::format("rate {:>9}  bandwidth {:>11}  jitter {:.3f} ms  lost {}  "
                                    "samples {}  writers {}\n",
                                    format_scaled(rate) + "Hz",
                                    format_scaled(bandwidth * 8) + "bit/s", jitter * 1e3, lost,
                                    samples_, writers));
  }

  const CommonOptions& common_;
  const SpyOptions& options_;
  const TypeFiles files_;
  Output output_;
  std::vector<Tap> taps_;  // before the domain, which closes their readers
  Domain domain_;
  std::map<core::InstanceHandle, Source> sources_;
  bool types_pending_ = false;
  std::set<std::string> noted_;
  xtypes::DynamicData data_;
  std::string lines_;

  std::uint64_t samples_ = 0;
  std::uint64_t lost_ = 0;
  std::uint64_t intervals_ = 0;
  Clock::time_point interval_start_;
  std::uint64_t interval_samples_ = 0;
  std::uint64_t interval_bytes_ = 0;
};

}  // namespace

int run_spy(const CommonOptions& common, const SpyOptions& options) {
  return Spy(common, options).run();
}

}  // namespace gannet::tools
