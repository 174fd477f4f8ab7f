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
    if (!gather()) return true;
    // The first changes in sight tell such a time, which spares a sparse stream the clock.
    bool by_clock = until != core::never;
    if (!by_clock) {
      until = heads_.front().arrival;
      for (const Head& head : heads_) until = std::max(until, head.arrival);
      if (heads_.size() != linked_.size()) gather();
    }
    for (;; by_clock = true) {
      merge(until, budget, pull);
      if (budget.is_spent()) return false;
      if (heads_.empty()) return true;
      if (by_clock) break;
      until = monotonic_now();
      gather();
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

  // Finds the links that have news, and returns whether any has.
  bool gather() noexcept {
    heads_.clear();
    for (Match* const match : linked_) {
      shm::InboundLink& link = *match->link;
      if (match->stalled || !link.has_news()) {
        link.rest();
        continue;
      }
      heads_.push_back({link.arrival(), match});
      link.prefetch_news();
    }
    return !heads_.empty();
  }

  // Leaves in `heads_` the links that have more.
  template <class Pull>
  void merge(Instant until, Budget& budget, Pull pull) noexcept {
    if (heads_.size() > 1) make_heap();
    // Bounded, so that a writer that lies about its times cannot keep the reader here.
    for (std::size_t left = heads_.size() * 32 * shm::ring_slots;
         left != 0 && !heads_.empty() && heads_.front().arrival <= until && budget.spend();
         --left) {
      Head& head = heads_.front();
      shm::InboundLink& link = *head.match->link;
      if (pull(*head.match, head.arrival) && link.has_news()) {
        head.arrival = link.arrival();
        link.prefetch_ahead();
      } else {
        link.report_if_due();
        head = heads_.back();
        heads_.pop_back();
      }
      if (heads_.size() > 1) replace_oldest();
    }
  }

  [[gnu::noinline]] void make_heap() noexcept { std::make_heap(heads_.begin(), heads_.end()); }
  // After the first of the heap has changed.
  [[gnu::noinline]] void replace_oldest() noexcept {
    for (std::size_t at = 0, child = 1; child < heads_.size(); at = child, child = 2 * at + 1) {
      if (child + 1 < heads_.size() && heads_[child] < heads_[child + 1]) ++child;
      if (!(heads_[at] < heads_[child])) break;
      std::swap(heads_[at], heads_[child]);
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
