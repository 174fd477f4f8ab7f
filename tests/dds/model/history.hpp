// A history: the policies of one topic's writers and readers, and what their applications do.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

namespace model {

// Virtual time. Steps are whole ticks apart, and each timed policy has a period of some ticks and a
// remainder of its own. So no timer ends near a step or near another kind of timer, and the second
// or two that the protocols may take over a step changes no result.
using Seconds = std::int64_t;
inline constexpr Seconds tick = 100'000;
inline constexpr Seconds forever = INT64_MAX / 4;
inline constexpr int unlimited = INT32_MAX;

enum class Liveliness { automatic, by_participant, by_topic };
enum class Scope { instance, topic, group };
// A filter has one parameter, the bound.
enum class Filter { none, value_below, key_below };
enum class Query { none, value_below, key_below, descending };

// Values are unique, and filters look at a digit of them.
inline constexpr int digits = 10;
inline constexpr int value_of(int digit, int serial) { return digit * 10'000 + serial; }

struct Policies {
  // Of both sides.
  bool reliable = false;
  bool durable = false;
  bool exclusive = false;
  bool by_source = false;
  Seconds deadline = forever;
  Liveliness liveliness = Liveliness::automatic;
  Seconds lease = forever;
  Scope scope = Scope::instance;
  bool coherent = false;
  bool ordered = false;

  // Of the readers.
  int depth = 1;
  int max_samples = unlimited;
  int max_instances = unlimited;
  int max_samples_per_instance = unlimited;
  Seconds separation = 0;
  Seconds purge_disposed = forever;
  Seconds purge_no_writers = forever;
  Filter filter = Filter::none;
  std::vector<std::string> partitions{""};

  bool is_limited() const {
    return max_instances != unlimited || max_samples_per_instance != unlimited;
  }
  bool holds_back() const { return reliable && depth == unlimited; }
};

// A place for one writer at a time.
struct Slot {
  int publisher = 0;
  bool reliable = true;
  bool autodispose = true;
  bool compatible = true;
  int depth = 1;
  int strength = 0;
  Seconds lifespan = forever;
};

// Each state has a bit, so that a mask is their sum.
namespace state {
inline constexpr unsigned read = 1, not_read = 2;
inline constexpr unsigned new_view = 1, not_new_view = 2;
inline constexpr unsigned alive = 1, disposed = 2, no_writers = 4;
}  // namespace state

namespace status {
inline constexpr unsigned data = 1, matched = 2, liveliness = 4, deadline = 8, rejected = 16,
                          lost = 32, incompatible = 64, all = 127;
}  // namespace status

struct Selection {
  enum class Instances { all, one, each_in_turn };

  bool take = false;
  unsigned sample_states = 3;
  unsigned view_states = 3;
  unsigned instance_states = 7;
  Query query = Query::none;
  int bound = 0;
  Instances instances = Instances::all;
  int key = 0;
  int max_samples = unlimited;
};

enum class Action {
  idle,
  create,  // a writer
  close,
  write,
  dispose,
  unregister,
  assert_liveliness,
  set_strength,
  move,  // a publisher, to another partition
  begin_set,
  end_set,
  join,  // new readers take the place of the former ones
  set_filter,
  set_refused_filter,
  look,
  look_at_statuses,
};

struct Step {
  Action action = Action::idle;
  int slot = 0;  // also names that slot's publisher
  int key = 0;
  int number = 0;  // the value, the strength or the filter's bound
  int count = 1;   // of writes in a burst, whose values count up
  bool too_long = false;
  bool stamped = false;  // with an explicit timestamp, which is off by the skew
  Seconds skew = 0;
  std::string partition{};
  Selection selection{};
};

inline constexpr int slot_count = 3;
// Two participants hold the publishers.
inline constexpr int participant_of(int publisher) { return publisher % 2; }

struct History {
  std::uint64_t seed = 0;
  Policies policies;
  std::array<Slot, slot_count> slots;
  int filter_bound = 0;
  // What the waiting reader waits for, and does when it wakes.
  Selection awaited;
  unsigned awaited_statuses = 0;
  // What the listening reader listens for, and whether it then takes.
  unsigned listened_statuses = status::all;
  bool listener_takes = false;
  std::vector<Step> steps;
};

}  // namespace model
