#include <fmt/core.h>

#include <algorithm>

#include "engine/api/security.hpp"
#include "tools/common/interrupt.hpp"
#include "tools/common/output.hpp"
#include "tools/gannet/describe.hpp"
#include "tools/gannet/json.hpp"
#include "tools/gannet/record/capture.hpp"
#include "tools/gannet/status_line.hpp"

namespace gannet::tools {
namespace {

SeriesOptions series_options(const RecordOptions& options, const Config& config) {
  // What travelled encrypted is not for every user of the host.
  const bool confidential = engine::is_secured(config);
  return {options.output,
          {options.compression, options.force, confidential ? 0600U : 0666U},
          options.split_size.value_or(SIZE_MAX),
          options.split_time ? seconds(*options.split_time) : core::forever};
}

class Recorder {
 public:
  Recorder(const CommonOptions& common, const RecordOptions& options)
      : common_(common),
        options_(options),
        files_(options.types),
        domain_(common),
        spool_(series_options(options, domain_.participant().config()), options.buffer) {}

  int run() {
    report({{"event", "ready"}, {"file", options_.output}},
           fmt::format("ready in domain {}, recording to {}", common_.domain, options_.output));
    const auto end =
        options_.duration ? start_ + seconds(*options_.duration) : Clock::time_point::max();
    for (Clock::time_point next_look; !interrupted() && Clock::now() < end;) {
      capture_.tend();
      if (Clock::now() >= next_look) {
        if (spool_.has_failed()) break;
        show_progress();
        next_look = Clock::now() + std::chrono::milliseconds(100);
      }
      domain_.wait([&] { return capture_.has_news(); }, end - Clock::now());
    }
    capture_.stop();
    const bool whole = summarize(spool_.finish());
    spool_.rethrow_failure();
    return whole ? 0 : exit_failure;
  }

 private:
  void report(const Json& event, const std::string& text) {
    status_.clear();
    output_.write((common_.json ? json_text(event) : printable_lines(text)) + '\n');
  }

  void show_progress() {
    const bool tells_losses = Clock::now() >= next_complaint_;
    if (tells_losses) next_complaint_ = Clock::now() + std::chrono::seconds(1);
    Spool::Tally total;
    for (const auto& [topic, tally] : spool_.tallies()) {
      const auto [shown, is_new] = shown_.try_emplace(topic);
      if (is_new) {
        report({{"event", "recording"}, {"topic", topic}},
               fmt::format("recording '{}'", printable(topic)));
      }
      if (tells_losses) complain(topic, tally, shown->second);
      total.samples += tally.samples;
      total.bytes += tally.bytes;
      total.lost += tally.lost;
    }
    if (!status_.is_due()) return;
    status_.show(fmt::format("{:.0f} s  {} topics  {} samples  {}  {} lost",
                             std::chrono::duration<double>(Clock::now() - start_).count(),
                             shown_.size(), total.samples, format_size(total.bytes), total.lost));
  }

  void complain(const std::string& topic, const Spool::Tally& tally, Spool::Tally& shown) {
    if (tally.lost != shown.lost || tally.failure != shown.failure) status_.clear();
    if (tally.lost != shown.lost)
      note(fmt::format("{} samples of '{}' were lost", tally.lost - shown.lost, topic));
    if (tally.failure != shown.failure)
      note(fmt::format("'{}' cannot be recorded in full: {}", topic, tally.failure));
    shown = tally;
  }

  // Whether all was recorded.
  bool summarize(const std::vector<std::string>& paths) {
    const std::map<std::string, Spool::Tally> tallies = spool_.tallies();
    std::map<std::string, std::uint64_t> unmatched = capture_.unmatched_samples();
    Json summary{{"event", "finished"}, {"files", paths}, {"topics", Json::array()}};
    std::string text = "recorded to " + printable(paths.front());
    if (paths.size() > 1) text += fmt::format(" and {} more files", paths.size() - 1);
    bool whole = true;
    for (const auto& [topic, tally] : tallies) {
      complain(topic, tally, shown_[topic]);
      Json& entry = summary["topics"].emplace_back(Json{{"name", topic},
                                                        {"samples", tally.samples},
                                                        {"bytes", tally.bytes},
                                                        {"lost", tally.lost},
                                                        {"before_match", unmatched[topic]}});
      set_if_any(entry, "failure", tally.failure);
      text += fmt::format("\n  {}: {} samples, {}, {} lost", printable(topic), tally.samples,
                          format_size(tally.bytes), tally.lost);
      if (unmatched[topic] != 0)
        text += fmt::format("; {} came before their writer had matched", unmatched[topic]);
      whole = whole && tally.lost == 0 && tally.failure.empty();
    }
    report(summary, text);
    for (const std::string& pattern : options_.topics) {
      const auto is_named = [&](const auto& entry) {
        return selects_topic({&pattern, 1}, entry.first);
      };
      if (std::ranges::none_of(tallies, is_named))
        note(fmt::format("no writer of '{}' was recorded in domain {}", pattern, common_.domain));
    }
    return whole;
  }

  const CommonOptions& common_;
  const RecordOptions& options_;
  const TypeFiles files_;
  Output output_;
  StatusLine status_;
  Domain domain_;
  Spool spool_;
  Capture capture_{domain_, spool_, files_, options_};
  const Clock::time_point start_ = Clock::now();
  std::map<std::string, Spool::Tally> shown_;
  Clock::time_point next_complaint_;
};

}  // namespace

int run_record(const CommonOptions& common, const RecordOptions& options) {
  if (options.topics.empty() && !options.all) throw BadArgument("name the topics, or give --all");
  return Recorder(common, options).run();
}

}  // namespace gannet::tools
