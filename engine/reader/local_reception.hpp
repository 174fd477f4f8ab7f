// A reader's links to its writers on this host, read as one stream in order of arrival. The thread
// that has the reader's lock owns it.
#pragma once

#include <algorithm>
#include <vector>

#include "engine/reader/match.hpp"
#include "engine/runtime/strand.hpp"

namespace gannet::engine {

class LocalReception {
 public:
  std::span<Match* const> matches() const noexcept { return linked_; }
  void add(Match& match) {
    heads_.reserve(std::bit_ceil(linked_.size() + 1));
    linked_.push_back(&match);
  }
  void remove(Match& match) noexcept { std::erase(linked_, &match); }

  // Calls `pull(match, arrival)` for each change up to `until`, oldest first, which passes that
  // change on or returns false. An `until` of `never` stands for all that is there. False if the
  // budget ran out.
  //
  // A ring that was empty may fill while another is read. So a change is passed on only if its time
  // had come before the rings were looked at: whatever was written before it is then in sight.
  template <class Pull>
  bool drain(Instant until, Budget& budget, Pull pull) noexcept {
    // The first changes in sight tell such a time, which spares a sparse stream the clock.
    bool by_clock = until != core::never;
    if (!by_clock && !find_newest_head(until)) return true;
    for (;; by_clock = true, until = monotonic_now()) {
      merge(until, budget, pull);
      if (budget.is_spent()) return false;
      if (heads_.empty()) return true;
      if (by_clock) break;
    }
    correct_clocks();
    return true;
  }

 private:
  struct Head {
    Instant arrival;
    Match* match;
    bool operator<(const Head& other) const noexcept { return arrival > other.arrival; }
  };

  bool find_newest_head(Instant& newest) const noexcept {
    bool found = false;
    for (const Match* const match : linked_) {
      if (match->stalled || !match->link->has_news()) {
        match->link->rest();
        continue;
      }
      const Instant arrival = match->link->arrival();
      if (!std::exchange(found, true) || arrival > newest) newest = arrival;
    }
    return found;
  }

  // Leaves in `heads_` the links that have more.
  template <class Pull>
  void merge(Instant until, Budget& budget, Pull pull) noexcept {
    heads_.clear();
    for (Match* const match : linked_) {
      if (match->stalled || !match->link->has_news()) {
        match->link->rest();
        continue;
      }
      heads_.push_back({match->link->arrival(), match});
      if (heads_.size() > 1) std::push_heap(heads_.begin(), heads_.end());
    }
    // Bounded, so that a writer that lies about its times cannot keep the reader here.
    for (std::size_t left = heads_.size() * 32 * shm::ring_slots;
         left != 0 && !heads_.empty() && heads_.front().arrival <= until && budget.spend();
         --left) {
      std::pop_heap(heads_.begin(), heads_.end());
      Head& head = heads_.back();
      shm::InboundLink& link = *head.match->link;
      if (pull(*head.match, head.arrival) && link.has_news()) {
        head.arrival = link.arrival();
        std::push_heap(heads_.begin(), heads_.end());
      } else {
        link.report_if_due();
        heads_.pop_back();
      }
    }
  }

  // A change from the future would never be passed on.
  [[gnu::noinline]] void correct_clocks() const noexcept {
    const Instant now = monotonic_now();
    for (const Head& head : heads_) {
      if (head.arrival > now) head.match->link->correct_clock(now);
    }
  }

  std::vector<Match*> linked_;
  std::vector<Head> heads_;  // a heap, with room for all
};

}  // namespace gannet::engine
