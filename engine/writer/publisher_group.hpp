// What a publisher's writers share under PRESENTATION.
#pragma once

#include <atomic>
#include <mutex>

#include "engine/api/engine.hpp"
#include "engine/endpoint/members.hpp"

namespace gannet::engine {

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
  std::mutex mutex_;  // guards the rest. Writers do not use it, and it is taken before their locks.
  core::SequenceNumber last_set_ = 0;
  int changes_depth_ = 0;
  int suspension_depth_ = 0;
};

}  // namespace gannet::engine
