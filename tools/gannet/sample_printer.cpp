#include "tools/gannet/sample_printer.hpp"

#include <fmt/core.h>

#include <ctime>
#include <utility>

#include "tools/gannet/json.hpp"
#include "tools/gannet/type_files.hpp"
#include "xtypes/dynamic/dynamic_codec.hpp"
#include "xtypes/representation/data_text.hpp"

namespace gannet::tools {
namespace {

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

}  // namespace

void Remarks::note(const std::string& message) {
  if (noted_.size() < 1000 && noted_.insert(message).second) tools::note(message);
}

bool SamplePrinter::print(Speaker& speaker, const Sighting& sighting,
                          const xtypes::Payload& payload) {
  if (const xtypes::DecodeResult result = xtypes::decode(speaker.type, payload, data_); !result) {
    remarks_.note(fmt::format("skipping samples that are no '{}': {}", speaker.type.name(),
                              result.message()));
    ++skipped_;
    return false;
  }
  const bool with_data = sighting.instance_state == core::state::alive;
  const char* const state = instance_state_name(sighting.instance_state);
  if (json_) {
    Json about{{"writer", speaker.guid}, {"type", speaker.type.name()}};
    if (with_data) about["sequence"] = sighting.sequence;
    if (sighting.source_timestamp != core::no_timestamp)
      about["source_timestamp"] = sighting.source_timestamp.time_since_epoch().count();
    about["valid"] = with_data;
    about["instance_state"] = state;
    // With this a recording can be replayed where nobody offers the type.
    if (!std::exchange(speaker.introduced, true)) about["idl"] = to_idl(*speaker.type);
    lines_ += fmt::format(R"({{"topic":{},"info":{},"data":)", json_text(speaker.topic),
                          json_text(about));
  } else {
    lines_ += output_.paint(Colour::faint, time_of_day(sighting.source_timestamp)) + ' ';
    if (names_topics_) lines_ += output_.paint(Colour::bold, printable(speaker.topic)) + ' ';
    if (!with_data) lines_ += output_.paint(Colour::yellow, state) + ' ';
  }
  // The sample stays text, so that no number loses a digit.
  lines_ += printable(with_data ? xtypes::to_json(data_) : xtypes::key_to_json(data_));
  lines_ += json_ ? "}\n" : "\n";
  if (lines_.size() > 1 << 16) flush();
  return true;
}

void SamplePrinter::flush() {
  output_.write(lines_);
  lines_.clear();
}

void SamplePrinter::finish() {
  flush();
  if (skipped_ != 0) note(fmt::format("{} samples were skipped for that", skipped_));
}

std::string Throughput::line(bool json) const {
  if (json) {
    return json_text({{"topic", topic},
                      {"writers", writers},
                      {"samples", samples},
                      {"samples_per_second", samples_per_second},
                      {"bytes_per_second", bytes_per_second},
                      {"jitter_seconds", jitter_seconds},
                      {"lost", lost}}) +
           '\n';
  }
  return fmt::format(
      "rate {:>9}  bandwidth {:>11}  jitter {:.3f} ms  lost {}  samples {}  writers {}\n",
      format_scaled(samples_per_second) + "Hz", format_scaled(bytes_per_second * 8) + "bit/s",
      jitter_seconds * 1e3, lost, samples, writers);
}

}  // namespace gannet::tools
