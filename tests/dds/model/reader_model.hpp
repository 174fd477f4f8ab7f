// What DDS 1.4 says one reader holds, written to be read and not to be fast. Where DDS leaves room,
// it follows docs/qos.md. A value of it is one state that the reader may be in.
#pragma once

#include <algorithm>
#include <map>
#include <optional>

#include "tests/dds/model/history.hpp"

namespace model {

// Writers are numbered as they are created.
using WriterId = int;
using Guid = std::array<std::uint8_t, 16>;
inline constexpr int unspecified = -1;

struct Change {
  bool disposes = false;
  bool unregisters = false;
  int key = 0;
  int value = 0;
  bool too_long = false;
  Seconds timestamp = 0;
  Seconds expires = forever;
  int set = 0;  // the coherent set that it is part of, which is one writer's below group scope
  bool has_room = false;  // its set has been found to fit

  bool is_sample() const { return !disposes && !unregisters; }
  auto operator<=>(const Change&) const = default;
};

// A sample and its SampleInfo, as an application gets them.
struct Shown {
  int key = 0;
  bool valid = false;
  int value = 0;
  WriterId writer = unspecified;
  Seconds timestamp = unspecified;  // in whole ticks
  unsigned sample_state = 0;
  unsigned view_state = 0;
  unsigned instance_state = 0;
  int disposed_generation = 0;
  int no_writers_generation = 0;
  int sample_rank = 0;
  int generation_rank = 0;
  int absolute_generation_rank = 0;

  bool operator==(const Shown&) const = default;
};
using Samples = std::vector<Shown>;

enum class Limit { none, instances, samples, samples_per_instance };

struct Statuses {
  int matched = 0;
  int ever_matched = 0;
  int alive = 0;
  int not_alive = 0;
  int deadlines_missed = 0;
  int rejected = 0;
  Limit last_limit = Limit::none;
  int lost = 0;
  int incompatible = 0;

  auto operator<=>(const Statuses&) const = default;
};

// With zeros for those that are not in the mask.
Statuses only(unsigned mask, Statuses statuses);

class ReaderModel {
 public:
  ReaderModel(const Policies& policies, int filter_bound, Seconds now)
      : policies_(&policies), filter_bound_(filter_bound), now_(now) {}

  // What writers and discovery do.
  void match(WriterId writer, const Guid& guid, int strength);
  void unmatch(WriterId writer);
  void meet_incompatible();
  void set_strength(WriterId writer, int strength) { sources_.at(writer).strength = strength; }
  void renew(WriterId writer);
  // The change joins its writer's stream. `ready_streams` and `admit_next` move those on.
  void receive(WriterId writer, const Change& change);
  // For a change of a coherent set that will never be whole.
  void lose(const Change& change);
  // For one of a late joiner's history, which it need not count.
  void miss() { most_lost_ = unlimited; }
  std::vector<WriterId> ready_streams() const;
  void admit_next(WriterId writer);
  std::vector<std::size_t> backlogs() const;

  Seconds next_timer() const;
  // To no later than the next timer. The instances' timers that are then due may end in any order.
  void advance(Seconds time);
  std::vector<int> due_keys() const;
  void run_timers(int key);

  // What the application does.
  void set_filter(int bound) { filter_bound_ = bound; }
  bool knows(int key) const { return instances_.contains(key); }
  bool has(const Selection& selection) const { return !candidates(selection).empty(); }
  // A read or take. Of the results that DDS allows, it gives `seen` if that is one.
  Samples access(const Selection& selection, const Samples& seen);
  // What may have several values has that of `seen` if that is one.
  Statuses statuses(const Statuses& seen) const;
  int discarded(int seen) const { return std::clamp(seen, least_discarded_, most_discarded_); }

  // The statuses that must have changed since they were last cleared, and those that may have.
  unsigned changes() const { return changes_; }
  unsigned possible_changes() const {
    return changes_ | (most_lost_ > counts_.lost ? status::lost : 0);
  }
  void clear_changes(unsigned mask) { changes_ &= ~mask; }

  auto operator<=>(const ReaderModel&) const = default;

 private:
  struct Source {
    Guid guid{};
    int strength = 0;
    bool alive = true;
    Seconds renewed = 0;
    std::vector<Change> stream{};
    bool held = false;    // the first of the stream has been rejected, and waits for room
    int passed_over = 0;  // how often others got room that this one was waiting for
    auto operator<=>(const Source&) const = default;
  };

  struct Sample {
    bool valid = false;
    int value = 0;
    WriterId writer = unspecified;
    Seconds timestamp = unspecified;
    Seconds expires = forever;
    bool read = false;
    int disposed_generation = 0;
    int no_writers_generation = 0;
    int position = 0;  // among all the reader's samples, under ordered access
    auto operator<=>(const Sample&) const = default;
  };

  struct Registration {
    Seconds written = 0;
    bool disposed = false;  // as its last act
    auto operator<=>(const Registration&) const = default;
  };

  struct Instance {
    unsigned state = state::alive;
    bool viewed = false;
    bool end_unseen = false;
    int disposed_generation = 0;
    int no_writers_generation = 0;
    std::vector<Sample> samples;
    std::map<WriterId, Registration> writers;
    Seconds timer = forever;  // the deadline while it is alive, then the purge
    Seconds newest = -forever;
    Guid newest_writer{};
    Seconds last_passed = -forever;
    std::optional<Sample> withheld;

    int valid_samples() const;
    bool is_abandoned() const { return writers.empty() && state == state::alive; }  // 2.2.2.5.1.3
    auto operator<=>(const Instance&) const = default;
  };

  struct Place {
    int key;
    std::size_t index;
    bool operator==(const Place&) const = default;
  };

  bool passes_filter(const Change& change) const;
  bool must_be_sent(const Change& change) const;
  bool is_dropped(const Change& change) const;
  Limit limit_for(int key) const;
  Limit limit_for(WriterId writer, const Change& change) const;
  bool fits_whole(const std::vector<Change>& changes) const;
  bool admit_set(WriterId writer, int set);
  bool is_too_soon(const Instance& instance) const;
  bool waits_for_room(WriterId writer, const Change& change) const;
  bool prevails(const Instance& instance, WriterId writer, const Change& change) const;
  void reject(Limit limit);
  void admit_sample(WriterId writer, const Change& change);
  void admit_end(WriterId writer, const Change& change);
  void note_newest(Instance& instance, WriterId writer, const Change& change);
  void store(Instance& instance, Sample sample);
  void release_withheld(int key);
  void end(int key, unsigned new_state, WriterId writer, Seconds timestamp);
  void show_end(Instance& instance, WriterId writer, Seconds timestamp);

  void unregister_all(WriterId writer);
  Seconds next_timer(const Instance& instance) const;
  void forget_unused();

  const Sample& sample_at(const Place& place) const;
  std::vector<Place> candidates(const Selection& selection) const;
  std::vector<Place> arrange(std::vector<Place> places, const Selection& selection,
                             const Samples& seen) const;
  Samples describe(const std::vector<Place>& places) const;

  const Policies* policies_;
  int filter_bound_;
  Seconds now_;
  std::map<WriterId, Source> sources_;
  std::map<int, Instance> instances_;
  Statuses counts_;
  int most_lost_ = 0;  // `counts_` has the least
  int least_discarded_ = 0;
  int most_discarded_ = 0;
  int positions_ = 0;
  unsigned changes_ = 0;
};

}  // namespace model
