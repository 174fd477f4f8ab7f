// What a reader knows of one writer, on either transport.
#pragma once

#include <memory>

#include "core/history/coherent_stage.hpp"
#include "core/history/reader_records.hpp"
#include "core/qos/qos.hpp"
#include "core/reliability/reader_protocol.hpp"
#include "shm/link/inbound_link.hpp"

namespace gannet::xtypes {
class Translator;
}

namespace gannet::engine {

class LocalReader;

struct Match final : core::ChangeSink {
  Match(LocalReader& owner, core::StageRoom& room) noexcept : reader(owner), stage(room) {}

  // From the network.
  bool accept(const core::ChangeHeader& header, core::Chunk* chunk) noexcept override;
  void lost(std::uint64_t count) noexcept override;
  void asserted() noexcept override;
  void caught_up() noexcept override;
  void group_progress(core::SequenceNumber current) noexcept override;

  LocalReader& reader;
  std::shared_ptr<shm::InboundLink> link;
  core::SequenceNumber last_accepted = 0;
  // After an outage: the first change not accounted for, until the next link or proxy takes over.
  core::SequenceNumber lost_from = 0;
  core::SequenceNumber last_by_link = -1;  // `last_accepted` when a link ended
  core::Duration lease = core::forever;
  bool stalled = false;  // its next change waits for room, and for its turn
  bool refused = false;  // the network has offered a change in vain since its turn began
  core::Source source;
  std::shared_ptr<xtypes::Translator> translator;
  core::CoherentStage stage;

  core::SequenceNumber last_rejected = 0;
  core::SequenceNumber group_received = 0;
  core::SequenceNumber group_reported = 0;  // once its stage had passed all on
  core::Liveliness liveliness = core::Liveliness::automatic;
  core::Instant renewed{};
  bool alive = true;
  bool durable = false;
  bool kept = false;  // a durability service may send its changes too, or it is such a service's
  bool on_network = false;
  bool owes_history = false;
  bool foreign = false;  // another vendor's, whose GUID may come back in a new process
  bool heard = false;    // its first heartbeat has come
  bool has_call_headers = false;
  bool link_ended = false;  // the link goes once it is empty
  bool link_kept = false;   // it waits, as it is, for the writer to be matched again
  bool vanished = false;
  bool returned = false;  // after its lease had ended
  bool cut_off = false;   // some of its last changes may never have come
  // A writer that has gone stays until the reader has had all that came from it.
  enum class Presence : std::uint8_t { matched, gone, exhausted, withdrawn } presence{};

  core::ListHook<Match> by_stall;
  core::ListHook<Match> by_withdrawal;
};

}  // namespace gannet::engine
