// What a publisher's writers and a subscriber's readers share under PRESENTATION. Only endpoints
// whose QoS asks for it come here on the data path. A group's mutex is taken after an endpoint's
// turn, never before.
#pragma once

#include <atomic>
#include <map>
#include <memory>
#include <mutex>
#include <vector>

#include "core/history/coherent_stage.hpp"
#include "core/history/reader_records.hpp"
#include "dds/engine/engine.hpp"

namespace gannet::engine {

class LocalReader;
class LocalWriter;

class PublisherGroup final : public Group {
 public:
  PublisherGroup(const core::Guid& guid, const core::Presentation& presentation)
      : guid_(guid), presentation_(presentation) {}

  core::Guid guid() const noexcept override { return guid_; }
  void begin() override;
  Error end() override;
  void suspend() override;
  Error resume() override;
  std::vector<Reader*> readers_in_order(const core::Selection& /*selection*/) override {
    return {};
  }

  void add(const std::shared_ptr<LocalWriter>& writer);
  void remove(const LocalWriter& writer) noexcept;
  // The group sequence number that began the open coherent set, or 0.
  core::SequenceNumber open_set() const noexcept { return open_set_.load(); }
  core::SequenceNumber take_sequence() noexcept { return next_sequence_.fetch_add(1); }

 private:
  const core::Guid guid_;
  const core::Presentation presentation_;
  std::atomic<core::SequenceNumber> open_set_{0};
  std::atomic<core::SequenceNumber> next_sequence_{1};
  // Writers read only the atomics, so this one is taken before their turns.
  std::mutex mutex_;
  std::vector<std::shared_ptr<LocalWriter>> writers_;
  core::SequenceNumber last_set_ = 0;
  int changes_depth_ = 0;
  int suspension_depth_ = 0;
};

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

  void add(const std::shared_ptr<LocalReader>& reader);
  void remove(const LocalReader& reader);
  bool accessing() const noexcept { return access_depth_.load() != 0; }

  // A publisher's set is whole once every one of its writers that any of these readers has matched
  // has ended its part whole.
  void add_source(const core::Source& source);
  void remove_source(const core::Source& source) noexcept;
  void part_ended(const core::Source& source, core::SequenceNumber set, bool whole) noexcept;
  core::CoherentStage::Verdict judge(const core::Source& source, core::SequenceNumber set) noexcept;

 private:
  using Readers = std::vector<std::shared_ptr<LocalReader>>;
  struct Publisher {
    std::map<const core::Source*, core::SequenceNumber> ended;
    std::array<core::SequenceNumber, 64> broken{};  // the latest sets that lacked a part
    std::size_t broken_count = 0;
    core::SequenceNumber delivered = 0;
  };

  std::shared_ptr<const Readers> readers();
  void wake_readers() noexcept;

  const core::Guid guid_;
  const core::Presentation presentation_;
  std::atomic<int> access_depth_{0};
  std::mutex mutex_;
  std::shared_ptr<const Readers> readers_ = std::make_shared<Readers>();
  std::map<core::InstanceHandle, Publisher> publishers_;
};

}  // namespace gannet::engine
