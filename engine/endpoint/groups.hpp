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
#include "engine/api/engine.hpp"

namespace gannet::engine {

class LocalReader;
class LocalWriter;

// A list that is walked with no lock held, and so is replaced whole if it changes meanwhile.
template <class Member>
class Members {
 public:
  using List = std::vector<std::shared_ptr<Member>>;

  void add(const std::shared_ptr<Member>& member) {
    change([&](List& list) { list.push_back(member); });
  }
  void remove(const Member& member) {
    change([&](List& list) {
      std::erase_if(list, [&](const auto& other) { return other.get() == &member; });
    });
  }
  template <class Visit>
  void for_each(Visit visit) {
    std::unique_lock lock(mutex_);
    const auto list = list_;
    lock.unlock();
    for (const auto& member : *list) visit(*member);
    lock.lock();  // so that a change that finds the list unshared comes after the walk
  }

 private:
  template <class Edit>
  void change(Edit edit) {
    const std::scoped_lock lock(mutex_);
    if (list_.use_count() > 1) list_ = std::make_shared<List>(*list_);
    edit(*list_);
  }

  std::mutex mutex_;
  std::shared_ptr<List> list_ = std::make_shared<List>();
};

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
  void remove(const LocalWriter& writer) { writers_.remove(writer); }
  // The group sequence number that began the open coherent set, or 0.
  core::SequenceNumber open_set() const noexcept { return open_set_.load(); }
  core::SequenceNumber take_sequence() noexcept { return next_sequence_.fetch_add(1); }
  core::SequenceNumber last_sequence() const noexcept { return next_sequence_.load() - 1; }
  // Has each writer tell its readers how far the count has come. It never waits.
  void request_announcements() noexcept;

 private:
  const core::Guid guid_;
  const core::Presentation presentation_;
  std::atomic<core::SequenceNumber> open_set_{0};
  std::atomic<core::SequenceNumber> next_sequence_{1};
  Members<LocalWriter> writers_;
  std::mutex mutex_;  // guards the rest. Writers do not use it, and it is taken before their turns.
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

  void add(const std::shared_ptr<LocalReader>& reader) { readers_.add(reader); }
  void remove(const LocalReader& reader) { readers_.remove(reader); }
  bool accessing() const noexcept { return access_depth_.load() != 0; }

  // A publisher's set is whole once every one of its writers that any of these readers has matched
  // has ended its part whole.
  void add_source(const core::Source& source);
  void remove_source(const core::Source& source) noexcept;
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
    core::SequenceNumber delivered = 0;  // the last coherent set
    core::SequenceNumber certain = 0;    // nothing up to here is still to come
    core::SequenceNumber withheld = 0;   // the sample that last had to wait, if any
  };

  std::map<core::InstanceHandle, core::SequenceNumber> certain_sequences();
  bool settle_order(Publisher& publisher) noexcept;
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
