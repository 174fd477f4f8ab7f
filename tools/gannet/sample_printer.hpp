// The lines of `gannet spy`, whether the samples are live or in a file. One thread uses it.
#pragma once

#include <set>

#include "core/history/selection.hpp"
#include "tools/common/output.hpp"
#include "tools/gannet/commands.hpp"
#include "xtypes/dynamic/dynamic_data.hpp"

namespace gannet::tools {

// A writer, as its lines name it.
struct Speaker {
  std::string topic;
  std::string guid;
  xtypes::DynamicType type;
  bool introduced = false;  // the printer's own
};

struct Sighting {
  core::SequenceNumber sequence = 0;
  core::Timestamp source_timestamp = core::no_timestamp;
  // Any other than `alive` tells of an instance's end, and shows only the key.
  std::uint8_t instance_state = core::state::alive;
};

// Each message is said once, up to a number of them.
class Remarks {
 public:
  void note(const std::string& message);

 private:
  std::set<std::string> noted_;
};

class SamplePrinter {
 public:
  SamplePrinter(Output& output, bool json, bool names_topics = false)
      : output_(output), json_(json), names_topics_(names_topics) {}

  // False for a payload that is not of the speaker's type. The line may wait for `flush`.
  bool print(Speaker& speaker, const Sighting& sighting, const xtypes::Payload& payload);
  void flush();
  // Says how many were not of their type.
  void finish();

 private:
  Output& output_;
  const bool json_;
  const bool names_topics_;
  xtypes::DynamicData data_;
  std::string lines_;
  Remarks remarks_;
  std::uint64_t skipped_ = 0;
};

// A line of --stats.
struct Throughput {
  std::string topic;
  std::size_t writers = 0;
  std::uint64_t samples = 0;
  double samples_per_second = 0;
  double bytes_per_second = 0;
  double jitter_seconds = 0;
  std::uint64_t lost = 0;

  std::string line(bool json) const;
};

}  // namespace gannet::tools
