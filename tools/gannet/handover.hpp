// The order in which a late reader gets the histories of a topic's shelves.
//
// Each shelf has its own writer, and a reader applies different writers' changes as they come. So
// the writers hold a durable reader until it is handed over to them, one after the other.
#pragma once

#include <deque>
#include <map>
#include <mutex>
#include <vector>

#include "tools/gannet/domain.hpp"
#include "tools/gannet/shelf.hpp"

namespace gannet::tools {

class Handover {
 public:
  // `stores` guards the shelves' stores.
  Handover(engine::Participant& participant, std::mutex& stores)
      : participant_(participant), stores_(stores) {}

  // Takes note of the readers that the shelves' writers hold.
  void follow(const Survey& survey, const std::deque<Shelf>& shelves);
  // Lets each reader have its next shelf, if it has had the last. Throws StoreError.
  void advance();
  // Whether `advance` has yet to be called again. Nothing tells when.
  bool is_busy() const;

 private:
  using Shelves = std::vector<const Shelf*>;

  struct LateReader {
    core::Qos qos;
    Shelves waiting;
    Shelves served;
    core::SequenceNumber history_end = 0;  // of the last of those, when it was released
  };

  void serve_next(const core::Guid& guid, LateReader& reader);

  engine::Participant& participant_;
  std::mutex& stores_;
  std::map<core::Guid, LateReader> readers_;
};

}  // namespace gannet::tools
