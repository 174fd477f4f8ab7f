// Joins what discovery and the reports tell into overviews. It keeps readings only of what has been
// discovered, so discovery's limits bound it. Any thread may call it.
#pragma once

#include <chrono>
#include <map>
#include <mutex>

#include "engine/api/engine.hpp"
#include "tools/gannet/top/overview.hpp"

namespace gannet::tools::top {

class Ledger final : public engine::Observer {
 public:
  using Time = std::chrono::steady_clock::time_point;

  // `topics` are patterns. A reading is stale when no other has followed it within `patience`.
  Ledger(const core::GuidPrefix& self, std::vector<std::string> topics, core::Duration patience)
      : self_(self), topics_(std::move(topics)), patience_(patience) {}

  void participant_changed(const core::ParticipantRecord& participant, bool present) override;
  void endpoint_changed(const core::EndpointRecord& endpoint, bool present) override;
  void enter(const core::GuidPrefix& source, const monitoring::Report& report, Time now);

  // Its rates count from the readings of the last one.
  Overview overview(Time now);

 private:
  struct PeerEntry {
    monitoring::PeerReading reading;
    Time heard;
  };
  struct ParticipantEntry {
    ParticipantRow row;
    Time heard;
    std::map<core::GuidPrefix, PeerEntry> peers;
  };
  struct EndpointEntry {
    std::string topic;
    bool is_writer = false;
    Counts base;  // from which the next rates count
    Figures figures;
    Time heard;
  };

  void list_participants(Overview& overview, const std::map<core::GuidPrefix, std::size_t>& places,
                         Time now);

  const core::GuidPrefix self_;
  const std::vector<std::string> topics_;
  const core::Duration patience_;
  std::mutex mutex_;
  std::map<core::GuidPrefix, ParticipantEntry> participants_;
  std::map<core::Guid, EndpointEntry> endpoints_;
};

}  // namespace gannet::tools::top
