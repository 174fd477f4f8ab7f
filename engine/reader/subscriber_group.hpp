// What a subscriber's readers share under PRESENTATION. Only those whose QoS asks for it come here
// on the data path. Its mutex is taken after a reader's lock, never before.
#pragma once

#include <atomic>
#include <map>
#include <mutex>

#include "core/history/coherent_stage.hpp"
#include "core/history/reader_records.hpp"
#include "engine/api/engine.hpp"
#include "engine/endpoint/members.hpp"

namespace gannet::engine {

class LocalReader;

class SubscriberGroup final : public Group {
 public:
  SubscriberGroup(const core::Guid& guid, const core::Presentation& presentation)
      : guid_(guid), presentation_(presentation) {}

  core::Guid guid() const noexcept override { return guid_; }
  void begin() override;
  Error end() override;
  void suspend() override {}
  Error resume() override { return Error::precondition_not_met; }
  std::vector<Reader*> readers_in_order(const core::Selection& selection) override;

  void add(const std::shared_ptr<LocalReader>& reader) { readers_.add(reader); }
  void remove(const LocalReader& reader) { readers_.remove(reader); }
  bool accessing() const noexcept { return access_depth_.load() != 0; }

  // A publisher's set is whole once every one of its writers that any of these readers has matched
  // has ended its part whole.
  void add_source(const core::Source& source);
  void remove_source(const core::Source& source) noexcept;
  // The writer may have had a part in the sets that it has not ended, and that will never come.
  void source_cut_off(const core::Source& source) noexcept;
  void part_ended(const core::Source& source, core::SequenceNumber set, bool whole) noexcept;
  core::CoherentStage::Verdict judge(const core::Source& source, core::SequenceNumber set) noexcept;

  // A sample's place in its publisher's order is certain once it follows the last one, or once
  // every reliable writer of that publisher has delivered all of its own before it (RTPS 8.7.5).
  void advance(const core::Source& source, core::SequenceNumber group_sequence) noexcept;

 private:
  struct Progress {
    core::SequenceNumber ended = 0;    // the last coherent set
    core::SequenceNumber reached = 0;  // the last group sequence number
  };
  struct Publisher {
    std::map<const core::Source*, Progress> sources;
    std::array<core::SequenceNumber, 64> broken{};  // the latest sets that lacked a part
    std::size_t broken_count = 0;
    core::SequenceNumber broken_above = INT64_MAX;
    core::SequenceNumber delivered = 0;  // the last coherent set
    core::SequenceNumber certain = 0;    // nothing up to here is still to come
    core::SequenceNumber withheld = 0;   // the sample that last had to wait, if any
  };

  std::map<core::InstanceHandle, core::SequenceNumber> certain_sequences();
  bool update_order(Publisher& publisher) noexcept;
  void offer_again() noexcept;
  void wake_readers() noexcept;

  const core::Guid guid_;
  const core::Presentation presentation_;
  std::atomic<int> access_depth_{0};
  Members<LocalReader> readers_;
  std::mutex mutex_;  // guards the rest
  std::map<core::InstanceHandle, Publisher> publishers_;
};

}  // namespace gannet::engine
