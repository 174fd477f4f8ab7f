// `gannet spy` on a recording.
#include <fmt/core.h>

#include <algorithm>

#include "tools/common/interrupt.hpp"
#include "tools/gannet/archive/archive.hpp"
#include "tools/gannet/describe.hpp"
#include "tools/gannet/domain.hpp"
#include "tools/gannet/sample_printer.hpp"
#include "tools/gannet/traffic.hpp"
#include "tools/gannet/type_files.hpp"
#include "xtypes/assignability/peer_type.hpp"
#include "xtypes/dynamic/dynamic_support.hpp"
#include "xtypes/filter/filter.hpp"

namespace gannet::tools {
namespace {

core::Duration since_epoch(mcap::Time time) {
  return core::Duration(static_cast<std::int64_t>(std::min<mcap::Time>(time, INT64_MAX)));
}

class FileSpy {
 public:
  FileSpy(const CommonOptions& common, const SpyOptions& options)
      : common_(common),
        options_(options),
        files_(options.types),
        archive_(options.files, note),
        printer_(output_, common.json, options.topic.empty()) {}

  int run() {
    Archive::Playback playback(archive_, choose_streams(), 0, UINT64_MAX, true);
    const auto end =
        options_.timeout ? Clock::now() + seconds(*options_.timeout) : Clock::time_point::max();
    const ArchivedChange* change = nullptr;
    while (samples_ < options_.count.value_or(UINT64_MAX) && !interrupted() && Clock::now() < end &&
           (change = playback.next()) != nullptr) {
      Voice& voice = voices_.at(change->stream);
      change->kind == core::ChangeKind::alive ? accept(voice, *change) : accept_end(voice, *change);
    }
    if (interval_samples_ != 0) end_interval(last_time_);
    printer_.finish();
    if (!interrupted() && samples_ < options_.count.value_or(0)) {
      note(fmt::format("{} samples were found", samples_));
      return exit_failure;
    }
    return whole_ && !archive_.is_damaged() ? 0 : exit_failure;
  }

 private:
  struct Voice {
    Speaker speaker;
    std::shared_ptr<const xtypes::TypeSupport> support;
    std::optional<xtypes::Filter> filter;
    KeyFinder keys{nullptr};
    Jitter jitter;
  };

  std::vector<bool> choose_streams() {
    std::vector<bool> chosen(archive_.streams().size());
    std::string filter_fault;
    bool named = false;
    for (std::size_t stream = 0; stream < chosen.size(); ++stream) {
      const auto& [writer, samples] = archive_.streams()[stream];
      if (!options_.topic.empty() && !names_topic(options_.topic, writer.record.topic)) continue;
      named = true;
      if (samples == 0) continue;
      try {
        voices_.emplace(stream, voice_of(writer));
        chosen[stream] = true;
      } catch (const xtypes::FilterError& error) {
        filter_fault = error.what();
      } catch (const xtypes::TypeError& error) {
        remarks_.note(fmt::format("'{}' cannot be shown: {}", writer.record.topic, error.what()));
        whole_ = false;
      }
    }
    if (!named && !options_.topic.empty()) {
      throw std::runtime_error(
          fmt::format("no recorded topic is '{}'; `gannet ls FILE` lists them", options_.topic));
    }
    if (!filter_fault.empty() && voices_.empty()) throw BadArgument("--filter: " + filter_fault);
    if (!filter_fault.empty()) note("--filter selects nothing of some types: " + filter_fault);
    for (const auto& [topic, count] : archive_.losses()) {
      if (!options_.topic.empty() && !names_topic(options_.topic, topic)) continue;
      note(fmt::format("the recorder lost {} samples of '{}'", count, topic));
      lost_ += count;
    }
    return chosen;
  }

  Voice voice_of(const RecordedWriter& writer) const {
    if (!writer.objection.empty()) throw xtypes::TypeError(writer.objection);
    const core::EndpointRecord& record = writer.record;
    Voice voice{{record.topic, writer.announced ? core::to_string(record.guid) : ""}};
    if (options_.statistics && options_.filter.empty()) return voice;
    xtypes::DynamicType type = files_.empty() || options_.topic.empty()
                                   ? files_.find(record.type_name)
                                   : files_.choose(record.type_name);
    type = type ? xtypes::type_at_peer(type.share(), writer.dialect, nullptr) : writer.type();
    if (!type) type = files_.find_installed(record.type_name);
    if (!type) {
      throw xtypes::TypeError(
          fmt::format("the file has no definition of its type '{}'; give it with --idl FILE",
                      record.type_name));
    }
    voice.speaker.type = type;
    voice.support = xtypes::make_serialized_support(record.type_name, type);
    voice.keys = KeyFinder(voice.support);
    if (!options_.filter.empty()) voice.filter.emplace(type, options_.filter);
    return voice;
  }

  void accept(Voice& voice, const ArchivedChange& sample) {
    if (voice.filter && !voice.filter->matches(sample.payload)) return;
    const core::Timestamp stamp(since_epoch(sample.source_time));
    if (options_.statistics) {
      if (samples_ == 0) interval_start_ = sample.time;
      if (sample.time - interval_start_ >= 1'000'000'000) end_interval(sample.time);
      ++interval_samples_;
      interval_bytes_ += sample.payload.body.size();
      last_time_ = sample.time;
      voice.jitter.add(stamp.time_since_epoch(), since_epoch(sample.time));
    } else {
      voice.keys.note_sample(sample);
      if (!printer_.print(voice.speaker, {sample.sequence, stamp}, sample.payload)) return;
    }
    ++samples_;
  }

  void accept_end(Voice& voice, const ArchivedChange& end) {
    if (end.departed || options_.statistics || voice.filter || !voice.support->keyed()) return;
    const std::optional<xtypes::Key> key = voice.keys.key_of_end(end);
    xtypes::SerializedSample sample;
    if (!key || !voice.support->key_to_sample(*key, &sample)) return;
    printer_.print(voice.speaker,
                   {0, core::Timestamp(since_epoch(end.source_time)),
                    core::disposes(end.kind) ? core::state::disposed : core::state::no_writers},
                   sample.payload());
  }

  // The seconds are the recording's.
  void end_interval(mcap::Time time) {
    const double length =
        time > interval_start_ ? static_cast<double>(time - interval_start_) * 1e-9 : 1;
    Throughput shown{options_.topic,
                     voices_.size(),
                     samples_,
                     static_cast<double>(interval_samples_) / length,
                     static_cast<double>(interval_bytes_) / length,
                     0,
                     lost_};
    for (const auto& [stream, voice] : voices_)
      shown.jitter_seconds = std::max(shown.jitter_seconds, voice.jitter.seconds());
    output_.write(shown.line(common_.json));
    interval_start_ = time;
    interval_samples_ = interval_bytes_ = 0;
  }

  const CommonOptions& common_;
  const SpyOptions& options_;
  const TypeFiles files_;
  Archive archive_;
  Output output_;
  SamplePrinter printer_;
  Remarks remarks_;
  std::map<std::size_t, Voice> voices_;  // by stream
  bool whole_ = true;

  std::uint64_t samples_ = 0;
  std::uint64_t lost_ = 0;
  mcap::Time interval_start_ = 0;
  mcap::Time last_time_ = 0;
  std::uint64_t interval_samples_ = 0;
  std::uint64_t interval_bytes_ = 0;
};

}  // namespace

int run_spy_on_files(const CommonOptions& common, const SpyOptions& options) {
  return FileSpy(common, options).run();
}

}  // namespace gannet::tools
