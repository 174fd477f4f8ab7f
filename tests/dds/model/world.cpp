#include "tests/dds/model/world.hpp"

#include <fnmatch.h>

#include <algorithm>
#include <numeric>
#include <utility>

namespace model {
namespace {

// PARTITION (2.2.3.13).
bool names_match(const std::string& one, const std::string& other) {
  const auto is_pattern = [](const std::string& name) {
    return name.find_first_of("*?[") != std::string::npos;
  };
  if (is_pattern(one)) return !is_pattern(other) && fnmatch(one.c_str(), other.c_str(), 0) == 0;
  return fnmatch(other.c_str(), one.c_str(), 0) == 0;
}

}  // namespace

bool World::allows(const Step& step) const {
  const auto writer = writers_.find(step.slot);
  const bool exists = writer != writers_.end();
  const bool in_set = publishers_.at(history_->slots.at(step.slot).publisher).open_set != 0;
  const bool no_sets = std::ranges::count(publishers_, 0, &Publisher::open_set) == slot_count;
  switch (step.action) {
    case Action::idle:
      return true;
    case Action::create:
      return !exists && !in_set;
    case Action::close:
      // Its disposes would be assertions in quick succession, of which the later are announced
      // late.
      return exists && is_quiet() &&
             (history_->policies.liveliness != Liveliness::by_participant ||
              !writer->second.settings.autodispose || writer->second.registered.size() < 2);
    case Action::unregister:
      if (exists && !writer->second.registered.contains(step.key)) return false;
      // The instance leaves the writer's history only when every reader has heard of this.
      if (history_->policies.durable && !is_quiet()) return false;
      [[fallthrough]];
    case Action::write:
    case Action::dispose:
      return exists && writer->second.open_set.size() < 3 &&
             !expires_in_a_tie(writer->second, step) && stays_tractable(step);
    case Action::assert_liveliness:
      return exists;
    case Action::set_strength:
      return exists && no_sets && is_quiet();
    case Action::begin_set:
      return !in_set;
    case Action::end_set:
      return in_set && stays_tractable(step);
    case Action::move:
      return no_sets && is_quiet() && stays_tractable(step);
    case Action::join:
      return no_sets && stays_tractable(step);
    case Action::set_filter:
    case Action::set_refused_filter:
      return !readers_.empty() && no_sets && is_quiet();
    case Action::look:
    case Action::look_at_statuses:
      return !readers_.empty();
  }
  return false;
}

// Whether a sample that waits for room gets it for an instant, or expires first, would be a race.
bool World::expires_in_a_tie(const Writer& writer, const Step& step) const {
  const Policies& policies = history_->policies;
  return step.action == Action::write && writer.settings.lifespan != forever &&
         policies.holds_back() && policies.is_limited() &&
         (step.count > 1 || expiries_.contains(change_of(writer, step).expires));
}

// Whether no reader holds a writer back.
bool World::is_quiet() const {
  return std::ranges::all_of(readers_, [](const Outcomes& outcomes) {
    return std::ranges::all_of(outcomes.states(),
                               [](const ReaderModel& reader) { return reader.backlogs().empty(); });
  });
}

// The orders in which several writers' changes may be admitted must stay few enough to follow.
bool World::stays_tractable(const Step& step) const {
  const bool forks =
      step.action == Action::join || step.action == Action::move || step.action == Action::end_set;
  if (!forks && is_quiet()) return true;
  World trial = *this;
  try {
    trial.apply(step);
  } catch (const Outcomes::TooMany&) {
    return false;
  }
  for (const Outcomes& outcomes : trial.readers_) {
    if (outcomes.states().size() > 40) return false;
    for (const ReaderModel& reader : outcomes.states()) {
      const std::vector<std::size_t> backlogs = reader.backlogs();
      if (backlogs.size() > 1 && std::reduce(backlogs.begin(), backlogs.end()) > 7) return false;
    }
  }
  return true;
}

void World::advance(Seconds time) {
  now_ = time;
  for (Outcomes& outcomes : readers_) outcomes.advance(time);
}

void World::tell_readers(const Outcomes::Event& event) {
  for (Outcomes& outcomes : readers_) outcomes.apply(event);
}

void World::apply(const Step& step, const Guid& guid) {
  const Slot& slot = history_->slots.at(step.slot);
  switch (step.action) {
    case Action::create:
      writers_[step.slot] = {.id = ++writers_created_, .settings = slot, .guid = guid};
      if (!slot.compatible) tell_readers(&ReaderModel::meet_incompatible);
      return review_matches();
    case Action::close:
      return close(step.slot);
    case Action::write:
    case Action::dispose:
    case Action::unregister: {
      Writer& writer = writers_.at(step.slot);
      std::vector<Change> changes(static_cast<std::size_t>(step.count), change_of(writer, step));
      for (int index = 0; index < step.count; ++index) changes[index].value += index;
      return publish(writer, changes);
    }
    case Action::assert_liveliness:
      return assert_liveliness(writers_.at(step.slot));
    case Action::set_strength: {
      Writer& writer = writers_.at(step.slot);
      writer.settings.strength = step.number;
      if (!writer.matched) return;
      return tell_readers(
          [&](ReaderModel& reader) { reader.set_strength(writer.id, step.number); });
    }
    case Action::move:
      publishers_.at(slot.publisher).partition = step.partition;
      return review_matches();
    case Action::begin_set:
      publishers_.at(slot.publisher).open_set = ++sets_begun_;
      return;
    case Action::end_set:
      return end_set(slot.publisher);
    case Action::join:
      return join();
    case Action::set_filter:
      filter_bound_ = step.number;
      return tell_readers([&](ReaderModel& reader) { reader.set_filter(step.number); });
    default:
      return;
  }
}

Change World::change_of(const Writer& writer, const Step& step) const {
  Change change{.key = step.key, .set = publishers_.at(writer.settings.publisher).open_set};
  change.unregisters = step.action == Action::unregister;
  // WRITER_DATA_LIFECYCLE (2.2.3.21).
  change.disposes =
      step.action == Action::dispose || (change.unregisters && writer.settings.autodispose);
  // The clock is a little past the tick, so its timestamps never tie with explicit ones.
  change.timestamp = step.stamped ? now_ + step.skew : now_ + 1;
  if (change.is_sample()) {
    change.value = step.number;
    change.too_long = step.too_long;
    change.expires = now_ + step.skew + writer.settings.lifespan;
  }
  return change;
}

void World::publish(Writer& writer, const std::vector<Change>& changes) {
  assert_liveliness(writer);
  expiries_.insert(changes.front().expires);
  for (const Change& change : changes) keep(writer, change);
  if (publisher_of(writer).open_set != 0) {
    // What has expired already is not sent, and so gives its writer no part in the set.
    if (changes.front().expires <= now_) return;
    writer.open_set.insert(writer.open_set.end(), changes.begin(), changes.end());
  } else if (writer.matched) {
    tell_readers([&](ReaderModel& reader) {
      for (const Change& change : changes) reader.receive(writer.id, change);
    });
  }
}

// A late joiner gets each registered instance's newest samples, with the disposes among them.
void World::keep(Writer& writer, const Change& change) {
  std::vector<Change>& history = writer.history;
  ++writer.set_sizes[change.set];
  const auto of_key = [&](const Change& kept) { return kept.key == change.key; };
  if (change.unregisters) {
    writer.registered.erase(change.key);
    std::erase_if(history, of_key);
    return;
  }
  writer.registered.insert(change.key);
  if (!history_->policies.durable || change.expires <= now_) return;

  std::erase_if(history, [&](const Change& kept) { return kept.expires <= now_; });
  const auto newest = std::find_if(history.rbegin(), history.rend(), of_key);
  if (change.disposes && newest != history.rend() && newest->disposes) {
    history.erase(std::next(newest).base());
  }
  history.push_back(change);
  const auto is_sample = [&](const Change& kept) { return of_key(kept) && kept.is_sample(); };
  while (std::ranges::count_if(history, is_sample) > writer.settings.depth) {
    history.erase(std::ranges::find_if(history, of_key));
  }
}

void World::assert_liveliness(const Writer& writer) {
  const bool shared = history_->policies.liveliness == Liveliness::by_participant;
  for (const auto& entry : writers_) {
    const Writer& other = entry.second;
    const bool neighbour =
        participant_of(other.settings.publisher) == participant_of(writer.settings.publisher);
    if (other.matched && (other.id == writer.id || (shared && neighbour))) {
      tell_readers([&](ReaderModel& reader) { reader.renew(other.id); });
    }
  }
}

// It unregisters its instances, in any order. A set in which it had a part is lost.
void World::close(int slot) {
  Writer& writer = writers_.at(slot);
  std::vector<int> keys;
  if (writer.settings.autodispose) keys.assign(writer.registered.begin(), writer.registered.end());
  if (!keys.empty()) assert_liveliness(writer);

  Publisher& publisher = publisher_of(writer);
  if (writer.matched && !writer.open_set.empty()) {
    publisher.broken = history_->policies.scope == Scope::group;
    for (const int key : std::exchange(keys, {}))
      writer.open_set.push_back(change_of(writer, {.action = Action::unregister, .key = key}));
    tell_readers([&](ReaderModel& reader) {
      for (const Change& change : writer.open_set) reader.lose(change);
    });
  }
  if (writer.matched) {
    std::vector<Outcomes::Event> orders;
    do {
      orders.emplace_back([this, &writer, keys](ReaderModel& reader) {
        for (const int key : keys) {
          reader.receive(writer.id, change_of(writer, {.action = Action::unregister, .key = key}));
        }
      });
    } while (std::ranges::next_permutation(keys).found);
    for (Outcomes& outcomes : readers_) outcomes.apply_one_of(orders);
    tell_readers([&](ReaderModel& reader) { reader.unmatch(writer.id); });
  }
  writers_.erase(slot);
}

// PRESENTATION (2.2.3.6). The driver asserts the writers' liveliness along with it.
void World::end_set(int publisher) {
  std::vector<Writer*> members;
  for (auto& [slot, writer] : writers_) {
    if (writer.settings.publisher == publisher) members.push_back(&writer);
  }
  const bool broken = std::exchange(publishers_.at(publisher).broken, false);
  publishers_.at(publisher).open_set = 0;
  tell_readers([&](ReaderModel& reader) {
    for (const Writer* const writer : members) {
      if (!writer->matched) continue;
      reader.renew(writer->id);
      for (const Change& change : writer->open_set) {
        if (broken) {
          reader.lose(change);
        } else {
          reader.receive(writer->id, change);
        }
      }
    }
  });
  for (Writer* const writer : members) writer->open_set.clear();
}

void World::join() {
  readers_.assign(reader_count_, Outcomes({history_->policies, filter_bound_, now_}));
  for (auto& [slot, writer] : writers_) {
    writer.matched = false;
    if (!writer.settings.compatible) tell_readers(&ReaderModel::meet_incompatible);
  }
  review_matches();
}

void World::review_matches() {
  std::vector<Writer*> arriving;
  for (auto& entry : writers_) {
    Writer& writer = entry.second;
    const bool matches =
        !readers_.empty() && writer.settings.compatible &&
        std::ranges::any_of(history_->policies.partitions, [&](const std::string& name) {
          return names_match(name, publisher_of(writer).partition);
        });
    if (std::exchange(writer.matched, matches) == matches) continue;
    if (matches) {
      arriving.push_back(&writer);
    } else {
      tell_readers([&](ReaderModel& reader) { reader.unmatch(writer.id); });
    }
  }
  tell_readers([&](ReaderModel& reader) {
    for (Writer* const writer : arriving) {
      reader.match(writer->id, writer->guid, writer->settings.strength);
      send_history(*writer, reader);
    }
  });
}

// DURABILITY (2.2.3.4). A coherent set comes only if all of it is left.
void World::send_history(Writer& writer, ReaderModel& reader) const {
  std::erase_if(writer.history, [&](const Change& kept) { return kept.expires <= now_; });
  for (const Change& kept : writer.history) {
    if (kept.set == 0 || std::ranges::count(writer.history, kept.set, &Change::set) ==
                             writer.set_sizes.at(kept.set)) {
      reader.receive(writer.id, kept);
    } else {
      reader.miss();
    }
  }
}

}  // namespace model
