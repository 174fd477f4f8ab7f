#include "tests/dds/model/comparison.hpp"

#include <set>

#include "tests/dds/model/text.hpp"

namespace model {
namespace {

std::string name_of(const Observer& observer) {
  constexpr std::array names{"the polling reader", "the waiting reader", "the listening reader"};
  return names.at(static_cast<std::size_t>(observer.style()));
}

// `expected` says what one state of the model would have shown, and may change it.
template <class Value, class Expected, class Text>
void require(const Observer& observer, Outcomes& outcomes, const Value& seen, Expected expected,
             Text text) {
  if (outcomes.observe([&](ReaderModel& reader) { return expected(reader) == seen; })) return;
  std::set<std::string> allowed;
  std::vector<ReaderModel> states = outcomes.states();
  for (ReaderModel& reader : states) allowed.insert(text(expected(reader)));
  std::string message = name_of(observer) + " differs from the model\n    it has" + text(seen);
  for (const std::string& one : allowed) message += "\n    the model allows" + one;
  throw std::runtime_error(message);
}

std::string statuses_text(const Statuses& statuses) { return to_text(statuses); }

}  // namespace

Comparison::Comparison(const History& history, std::function<void()> settle)
    : history_(history), settle_(std::move(settle)), report_(to_text(history)) {}

void Comparison::look(Observer& observer, Outcomes& outcomes, const Selection& selection) {
  if (selection.instances == Selection::Instances::each_in_turn) {
    return walk(observer, outcomes, selection);
  }
  dds::core::InstanceHandle handle;
  if (selection.instances == Selection::Instances::one) {
    handle = observer.lookup(selection.key);
    require(
        observer, outcomes, !handle.is_nil(),
        [&](const ReaderModel& reader) { return reader.knows(selection.key); },
        [](bool known) { return std::string(known ? " the instance" : " no such instance"); });
  }
  compare(observer, outcomes, selection, observer.access(selection, handle).samples);
}

void Comparison::compare(const Observer& observer, Outcomes& outcomes, const Selection& selection,
                         const Samples& seen) {
  require(
      observer, outcomes, seen, [&](ReaderModel& reader) { return reader.access(selection, seen); },
      [](const Samples& samples) { return to_text(samples); });
  samples_ += static_cast<int>(seen.size());
  if (!seen.empty()) note("    " + name_of(observer) + " gets" + to_text(seen));
}

// The order of handles is open. But they must rise, and no instance may be left out.
void Comparison::walk(Observer& observer, Outcomes& outcomes, const Selection& selection) {
  constexpr int most_keys = 4;
  Selection one = selection;
  one.instances = Selection::Instances::one;
  std::set<int> visited;
  for (dds::core::InstanceHandle last;;) {
    const Observer::Result result = observer.access(selection, last);
    if (result.samples.empty()) break;
    one.key = result.samples.front().key;
    if (result.instance <= last || !visited.insert(one.key).second) {
      throw std::runtime_error(name_of(observer) + " goes back to" + to_text(result.samples));
    }
    last = result.instance;
    compare(observer, outcomes, one, result.samples);
  }
  for (one.key = 0; one.key < most_keys; ++one.key) {
    if (!visited.contains(one.key)) compare(observer, outcomes, one, {});
  }
}

void Comparison::look_at_statuses(Observer& observer, Outcomes& outcomes) {
  const Statuses seen = observer.statuses();
  require(
      observer, outcomes, seen,
      [&](ReaderModel& reader) {
        reader.clear_changes(status::all & ~status::data);
        return reader.statuses(seen);
      },
      statuses_text);
  const int discarded = observer.discarded();
  require(
      observer, outcomes, discarded,
      [&](const ReaderModel& reader) { return reader.discarded(discarded); },
      [](int count) { return " " + std::to_string(count) + " counted as discarded"; });
}

void Comparison::attend(Observer& observer, Outcomes& outcomes) {
  if (observer.style() == Style::waiting) attend_wait_set(observer, outcomes);
  if (observer.style() == Style::listening) attend_listener(observer, outcomes);
}

void Comparison::attend_wait_set(Observer& observer, Outcomes& outcomes) {
  const unsigned mask = history_.awaited_statuses;
  for (;;) {
    const bool woken = observer.is_woken();
    require(
        observer, outcomes, woken,
        [&](ReaderModel& reader) {
          const bool must = reader.has(history_.awaited) || (reader.changes() & mask) != 0;
          // A condition may have been true for a moment in the middle of a step.
          const bool may = (reader.possible_changes() & (mask | status::data)) != 0;
          reader.clear_changes(status::data);
          return must || (may && woken);
        },
        [](bool awake) { return std::string(awake ? " woken" : " slept on"); });
    if (!woken) return;
    if (mask != 0) look_at_statuses(observer, outcomes);
    look(observer, outcomes, history_.awaited);
    settle_();
    observer.resume();
    settle_();
  }
}

void Comparison::attend_listener(Observer& observer, Outcomes& outcomes) {
  const unsigned mask = history_.listened_statuses;
  for (;;) {
    const unsigned calls = observer.take_calls();
    require(
        observer, outcomes, calls,
        [&](ReaderModel& reader) {
          const unsigned due = (reader.changes() | (reader.possible_changes() & calls)) & mask;
          reader.clear_changes(mask);
          return due;
        },
        [](unsigned kinds) { return " calls for " + status_names(kinds); });
    const Statuses heard = observer.heard();
    require(
        observer, outcomes, only(mask, heard),
        [&](const ReaderModel& reader) { return only(mask, reader.statuses(heard)); },
        statuses_text);
    if ((calls & status::data) == 0 || !history_.listener_takes) return;
    look(observer, outcomes, {.take = true});
    settle_();
  }
}

}  // namespace model
