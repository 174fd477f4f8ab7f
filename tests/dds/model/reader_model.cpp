// How changes and time act on a reader. selection.cpp has what its application sees.
#include "tests/dds/model/reader_model.hpp"

#include <algorithm>
#include <utility>

namespace model {

int ReaderModel::Instance::valid_samples() const {
  return static_cast<int>(std::ranges::count(samples, true, &Sample::valid));
}

void ReaderModel::match(WriterId writer, const Guid& guid, int strength) {
  sources_[writer] = {.guid = guid, .strength = strength, .renewed = now_};
  ++counts_.ever_matched;
  changes_ |= status::matched | status::liveliness;
}

void ReaderModel::unmatch(WriterId writer) {
  unregister_all(writer);
  sources_.erase(writer);
  changes_ |= status::matched | status::liveliness;
}

void ReaderModel::meet_incompatible() {
  ++counts_.incompatible;
  changes_ |= status::incompatible;
}

void ReaderModel::renew(WriterId writer) {
  Source& source = sources_.at(writer);
  if (!source.alive) changes_ |= status::liveliness;
  source.alive = true;
  source.renewed = now_;
}

void ReaderModel::receive(WriterId writer, const Change& change) {
  sources_.at(writer).stream.push_back(change);
}

// A writer need not send what the filter drops or what has expired.
bool ReaderModel::must_be_sent(const Change& change) const {
  return change.is_sample() && passes_filter(change) && change.expires > now_;
}

void ReaderModel::lose(const Change& change) {
  if (most_lost_ != unlimited) ++most_lost_;
  if (!must_be_sent(change)) return;
  ++counts_.lost;
  changes_ |= status::lost;
}

std::vector<std::size_t> ReaderModel::backlogs() const {
  std::vector<std::size_t> sizes;
  for (const auto& [writer, source] : sources_) {
    if (!source.stream.empty()) sizes.push_back(source.stream.size());
  }
  return sizes;
}

std::vector<WriterId> ReaderModel::ready_streams() const {
  // The order among writers is open, but none of those that wait for room may starve.
  constexpr int patience = slot_count;
  std::vector<WriterId> ready;
  std::vector<WriterId> starving;
  for (const auto& [writer, source] : sources_) {
    if (source.stream.empty()) continue;
    if (source.held && waits_for_room(writer, source.stream.front())) continue;
    (source.passed_over >= patience ? starving : ready).push_back(writer);
  }
  return starving.empty() ? ready : starving;
}

void ReaderModel::admit_next(WriterId writer) {
  Source& source = sources_.at(writer);
  if (const Change& next = source.stream.front();
      next.set != 0 && !next.has_room && !admit_set(writer, next.set)) {
    return;
  }
  const Change change = source.stream.front();
  if (waits_for_room(writer, change)) {
    reject(limit_for(change.key));
    source.held = true;
    return;
  }
  std::vector<WriterId> waiting = ready_streams();
  source.stream.erase(source.stream.begin());
  source.held = false;
  source.passed_over = 0;
  if (change.is_sample()) {
    admit_sample(writer, change);
  } else {
    admit_end(writer, change);
  }
  if (!source.alive) unregister_all(writer);  // the change has waited for longer than the lease
  forget_unused();
  for (const WriterId other : waiting) {
    Source& rival = sources_.at(other);
    if (rival.held && waits_for_room(other, rival.stream.front())) ++rival.passed_over;
  }
}

bool ReaderModel::passes_filter(const Change& change) const {
  if (policies_->filter == Filter::none) return true;
  return (policies_->filter == Filter::key_below ? change.key : change.value) < filter_bound_;
}

// Such a sample is as if it had never been written, but for its writer's liveliness.
bool ReaderModel::is_dropped(const Change& change) const {
  return !passes_filter(change) || change.too_long || change.expires <= now_;
}

// RESOURCE_LIMITS (2.2.3.19): what keeps a new sample of this key out.
Limit ReaderModel::limit_for(int key) const {
  if (!knows(key) && std::ssize(instances_) >= policies_->max_instances) return Limit::instances;
  const int own = knows(key) ? instances_.at(key).valid_samples() : 0;
  if (own >= policies_->depth) return Limit::none;  // it replaces one
  if (own >= policies_->max_samples_per_instance) return Limit::samples_per_instance;
  int all = 0;
  for (const auto& [other, instance] : instances_) all += instance.valid_samples();
  return all >= policies_->max_samples ? Limit::samples : Limit::none;
}

bool ReaderModel::fits_whole(const std::vector<Change>& changes) const {
  ReaderModel trial = *this;
  for (const Change& change : changes) {
    if (!change.is_sample() || !passes_filter(change) || change.too_long) continue;
    if (trial.limit_for(change.key) != Limit::none) return false;
    trial.store(trial.instances_[change.key], {.valid = true});
  }
  return true;
}

// PRESENTATION (2.2.3.6): a set that does not fit is lost whole.
bool ReaderModel::admit_set(WriterId writer, int set) {
  const auto is_part = [&](WriterId from, const Change& change) {
    return change.set == set && (from == writer || policies_->scope == Scope::group);
  };
  std::vector<Change> changes;
  for (auto& [from, source] : sources_) {
    for (Change& change : source.stream) {
      if (!is_part(from, change)) continue;
      change.has_room = true;
      changes.push_back(change);
    }
  }
  if (fits_whole(changes)) return true;
  for (const Change& change : changes) lose(change);
  for (auto& entry : sources_) {
    std::erase_if(entry.second.stream,
                  [&](const Change& change) { return is_part(entry.first, change); });
  }
  return false;
}

// A sample that loses to another writer's, or that the time filter stops, needs no room.
Limit ReaderModel::limit_for(WriterId writer, const Change& change) const {
  if (change.has_room) return Limit::none;
  if (knows(change.key)) {
    const Instance& instance = instances_.at(change.key);
    if (!prevails(instance, writer, change) || is_too_soon(instance)) return Limit::none;
  }
  return limit_for(change.key);
}

// TIME_BASED_FILTER (2.2.3.12). A sample that revives its instance passes.
bool ReaderModel::is_too_soon(const Instance& instance) const {
  return instance.state == state::alive && now_ < instance.last_passed + policies_->separation;
}

bool ReaderModel::waits_for_room(WriterId writer, const Change& change) const {
  if (!policies_->holds_back() || !change.is_sample() || is_dropped(change)) return false;
  const Limit limit = limit_for(writer, change);
  if (limit != Limit::instances) return limit != Limit::none;
  // Only this writer could free an instance, by a change that would wait behind this one.
  return !std::ranges::all_of(
      instances_, [&](const auto& entry) { return entry.second.writers.contains(writer); });
}

void ReaderModel::reject(Limit limit) {
  ++counts_.rejected;
  counts_.last_limit = limit;
  changes_ |= status::rejected;
}

// OWNERSHIP (2.2.3.9.2) and DESTINATION_ORDER (2.2.3.17). The lower GUID wins a tie in either.
bool ReaderModel::prevails(const Instance& instance, WriterId writer, const Change& change) const {
  const Source& source = sources_.at(writer);
  for (const auto& [other, registration] : instance.writers) {
    const Source& rival = sources_.at(other);
    const bool stronger = rival.strength > source.strength ||
                          (rival.strength == source.strength && rival.guid < source.guid);
    const bool active = registration.disposed || now_ < registration.written + policies_->deadline;
    if (policies_->exclusive && stronger && active) return false;
  }
  return !policies_->by_source || change.timestamp > instance.newest ||
         (change.timestamp == instance.newest && source.guid <= instance.newest_writer);
}

void ReaderModel::note_newest(Instance& instance, WriterId writer, const Change& change) {
  if (!policies_->by_source) return;
  instance.newest = change.timestamp;
  instance.newest_writer = sources_.at(writer).guid;
}

void ReaderModel::admit_sample(WriterId writer, const Change& change) {
  if (change.too_long) {
    ++most_discarded_;
    if (must_be_sent(change)) ++least_discarded_;
    lose(change);
  }
  if (is_dropped(change)) return;
  if (const Limit limit = limit_for(writer, change); limit != Limit::none) return reject(limit);

  Instance& instance = instances_[change.key];
  instance.writers[writer] = {.written = now_};
  if (!prevails(instance, writer, change)) return;
  note_newest(instance, writer, change);

  const bool too_soon = is_too_soon(instance);
  if (instance.state != state::alive) {  // 2.2.2.5.1.5
    ++(instance.state == state::disposed ? instance.disposed_generation
                                         : instance.no_writers_generation);
    instance.state = state::alive;
    instance.viewed = false;
    instance.end_unseen = false;
  }
  instance.timer = now_ + policies_->deadline;

  const Sample sample{true, change.value, writer, change.timestamp, change.expires};
  if (!too_soon) {
    instance.last_passed = now_;
    store(instance, sample);
  } else if (policies_->reliable) {
    instance.withheld = sample;
  }
}

// HISTORY (2.2.3.18).
void ReaderModel::store(Instance& instance, Sample sample) {
  std::erase_if(instance.samples, [](const Sample& other) { return !other.valid; });
  if (instance.valid_samples() == policies_->depth)
    instance.samples.erase(instance.samples.begin());
  sample.disposed_generation = instance.disposed_generation;
  sample.no_writers_generation = instance.no_writers_generation;
  if (policies_->ordered) sample.position = ++positions_;
  instance.samples.push_back(sample);
  changes_ |= status::data;
}

void ReaderModel::release_withheld(int key) {
  Instance& instance = instances_.at(key);
  const std::optional<Sample> sample = std::exchange(instance.withheld, std::nullopt);
  if (!sample || sample->expires <= now_) return;
  if (const Limit limit = limit_for(key); limit != Limit::none) return reject(limit);
  instance.last_passed = now_;
  store(instance, *sample);
}

void ReaderModel::admit_end(WriterId writer, const Change& change) {
  if (!knows(change.key)) {
    const bool room = std::ssize(instances_) < policies_->max_instances;
    if (!change.disposes || policies_->filter != Filter::none || !room) return;
  }
  Instance& instance = instances_[change.key];
  if (change.disposes) {
    instance.writers[writer] = {.written = now_, .disposed = true};
    if (prevails(instance, writer, change)) {
      note_newest(instance, writer, change);
      end(change.key, state::disposed, writer, change.timestamp);
    }
  }
  if (change.unregisters && instance.writers.erase(writer) != 0 && instance.is_abandoned()) {
    end(change.key, state::no_writers, writer, change.timestamp);
  }
}

// Those that it leaves without a writer end in any order, as if by timers.
void ReaderModel::unregister_all(WriterId writer) {
  for (auto& [key, instance] : instances_) instance.writers.erase(writer);
  forget_unused();
}

void ReaderModel::end(int key, unsigned new_state, WriterId writer, Seconds timestamp) {
  Instance& instance = instances_.at(key);
  if (instance.state == new_state) return;
  release_withheld(key);
  instance.state = new_state;
  instance.end_unseen = true;
  instance.timer = now_ + (new_state == state::disposed ? policies_->purge_disposed
                                                        : policies_->purge_no_writers);
  changes_ |= status::data;
  for (Sample& sample : instance.samples) {
    // It may now stand for either end.
    if (!sample.valid) sample.timestamp = sample.writer = unspecified;
  }
  show_end(instance, writer, timestamp);
}

// The newest sample shows the new state if it is unread. Else one without data must (2.2.2.5.1.4).
void ReaderModel::show_end(Instance& instance, WriterId writer, Seconds timestamp) {
  if (!instance.samples.empty() && !instance.samples.back().read) return;
  std::erase_if(instance.samples, [](const Sample& other) { return !other.valid; });
  instance.samples.push_back({.writer = writer,
                              .timestamp = timestamp,
                              .disposed_generation = instance.disposed_generation,
                              .no_writers_generation = instance.no_writers_generation});
  changes_ |= status::data;
}

void ReaderModel::forget_unused() {
  std::erase_if(instances_, [](const auto& entry) {
    const Instance& instance = entry.second;
    return instance.writers.empty() && instance.samples.empty() && !instance.is_abandoned();
  });
}

Seconds ReaderModel::next_timer() const {
  Seconds next = forever;
  for (const auto& [writer, source] : sources_) {
    if (source.alive && policies_->liveliness != Liveliness::automatic) {
      next = std::min(next, source.renewed + policies_->lease);
    }
    if (source.held) next = std::min(next, source.stream.front().expires);
  }
  for (const auto& [key, instance] : instances_) next = std::min(next, next_timer(instance));
  return next;
}

Seconds ReaderModel::next_timer(const Instance& instance) const {
  Seconds next = instance.is_abandoned() ? now_ : instance.timer;
  if (instance.withheld) next = std::min(next, instance.last_passed + policies_->separation);
  for (const Sample& sample : instance.samples) next = std::min(next, sample.expires);
  return next;
}

std::vector<int> ReaderModel::due_keys() const {
  std::vector<int> keys;
  for (const auto& [key, instance] : instances_) {
    if (next_timer(instance) <= now_) keys.push_back(key);
  }
  return keys;
}

void ReaderModel::advance(Seconds time) {
  now_ = time;
  if (policies_->liveliness == Liveliness::automatic) return;
  for (auto& [writer, source] : sources_) {  // LIVELINESS (2.2.3.11)
    if (!source.alive || now_ < source.renewed + policies_->lease) continue;
    source.alive = false;
    changes_ |= status::liveliness;
    unregister_all(writer);
  }
}

void ReaderModel::run_timers(int key) {
  Instance& instance = instances_.at(key);
  if (instance.is_abandoned()) end(key, state::no_writers, unspecified, unspecified);

  // LIFESPAN (2.2.3.16).
  std::erase_if(instance.samples, [&](const Sample& sample) { return sample.expires <= now_; });
  if (instance.end_unseen) show_end(instance, unspecified, unspecified);

  if (now_ >= instance.last_passed + policies_->separation) release_withheld(key);

  if (now_ >= instance.timer && instance.state == state::alive) {  // DEADLINE (2.2.3.7)
    ++counts_.deadlines_missed;
    changes_ |= status::deadline;
    instance.timer += policies_->deadline;
  } else if (now_ >= instance.timer) {  // READER_DATA_LIFECYCLE (2.2.3.22)
    instance.samples.clear();
    instance.end_unseen = false;
    instance.timer = forever;
  }
  forget_unused();
}

}  // namespace model
