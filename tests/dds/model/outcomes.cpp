#include "tests/dds/model/outcomes.hpp"

#include <algorithm>
#include <set>

namespace model {
namespace {

// What the reader may do next of its own accord.
std::vector<Outcomes::Event> moves_of(const ReaderModel& reader) {
  std::vector<Outcomes::Event> moves;
  for (const WriterId writer : reader.ready_streams()) {
    moves.emplace_back([writer](ReaderModel& next) { next.admit_next(writer); });
  }
  for (const int key : reader.due_keys()) {
    moves.emplace_back([key](ReaderModel& next) { next.run_timers(key); });
  }
  return moves;
}

}  // namespace

void Outcomes::apply_one_of(const std::vector<Event>& events) {
  std::vector<ReaderModel> changed;
  for (const ReaderModel& before : states_) {
    for (const Event& event : events) event(changed.emplace_back(before));
  }
  flow(std::move(changed));
}

bool Outcomes::observe(const std::function<bool(ReaderModel&)>& agrees) {
  std::vector<ReaderModel> kept;
  for (ReaderModel candidate : states_) {
    if (agrees(candidate)) kept.push_back(std::move(candidate));
  }
  if (kept.empty()) return false;
  flow(std::move(kept));
  return true;
}

void Outcomes::advance(Seconds time) {
  for (Seconds next = 0; next != time;) {
    next = std::min(time, next_timer());
    apply([&](ReaderModel& reader) { reader.advance(next); });
  }
}

Seconds Outcomes::next_timer() const {
  Seconds next = forever;
  for (const ReaderModel& reader : states_) next = std::min(next, reader.next_timer());
  return next;
}

void Outcomes::flow(std::vector<ReaderModel> open) {
  constexpr std::size_t most_forks = 2000;
  std::set<ReaderModel> forks;
  std::set<ReaderModel> finished;
  while (!open.empty()) {
    ReaderModel reader = std::move(open.back());
    open.pop_back();
    std::vector<Event> moves = moves_of(reader);
    for (; moves.size() == 1; moves = moves_of(reader)) moves.front()(reader);
    if (moves.empty()) {
      finished.insert(std::move(reader));
    } else if (forks.insert(reader).second) {
      for (const Event& move : moves) move(open.emplace_back(reader));
    }
    if (forks.size() > most_forks) throw TooMany();
  }
  states_.assign(finished.begin(), finished.end());
}

}  // namespace model
