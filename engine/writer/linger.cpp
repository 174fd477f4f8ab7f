#include "engine/writer/linger.hpp"

#include "core/base/log.hpp"

namespace gannet::engine {

Instant Linger::observe(const ReaderProgress& progress, Instant now) {
  const auto [place, added] = readers_.try_emplace(progress.reader, Observed{progress, now});
  Observed& reader = place->second;
  if (added) reader.suspected = runtime_.silent_peers.contains(progress.reader.prefix, now);
  const bool moved = progress.position != reader.last.position;
  if (moved || reader.last.has_all) reader.progressed = now;
  reader.answered = reader.answered || moved || progress.answers != reader.last.answers;
  reader.last = progress;
  if (progress.has_all) return Instant::min();
  const Duration patience = runtime_.config.linger;
  return core::after(reader.progressed,
                     reader.suspected && !reader.answered ? patience / 20 : patience);
}

void Linger::give_up(const core::Guid& reader, const std::string& topic) {
  const Instant now = monotonic_now();
  if (!readers_.at(reader).answered) {
    runtime_.silent_peers.add(reader.prefix, now, core::after(now, runtime_.config.linger));
  }
  core::log(LogLevel::warning, "topic '" + topic +
                                   "': the writer closes with samples that reader " +
                                   core::to_string(reader) +
                                   " lacks, since that made no progress within GANNET_LINGER");
}

}  // namespace gannet::engine
