#include "tests/dds/model/generator.hpp"

#include <algorithm>
#include <random>

namespace model {
namespace {

class Generator {
 public:
  explicit Generator(std::uint64_t seed) : random_(seed) { history_.seed = seed; }

  History run() && {
    // Few policies at once make a failure easy to read, and many find more.
    density_ = pick({12, 25, 45});
    keys_ = pick({1, 2, 3, 4});
    choose_shared_policies();
    // Writers must meet on an instance for ownership to matter.
    if (history_.policies.exclusive && chance(50)) keys_ = 1;
    choose_reader_policies();
    choose_slots();
    choose_attention();
    choose_steps();
    return std::move(history_);
  }

 private:
  // Not the standard distributions, whose results differ between libraries.
  int between(int least, int most) {
    return least + static_cast<int>(random_() % static_cast<unsigned>(most - least + 1));
  }
  bool chance(int percent) { return between(0, 99) < percent; }
  bool feature() { return chance(density_); }
  template <class T>
  T pick(std::initializer_list<T> choices) {
    return choices.begin()[between(0, static_cast<int>(choices.size()) - 1)];
  }
  Seconds period(int least, int most, Seconds remainder) {
    return between(least, most) * tick + remainder;
  }

  void choose_shared_policies() {
    Policies& policies = history_.policies;
    policies.reliable = chance(70);
    policies.durable = feature();
    policies.exclusive = feature();
    policies.by_source = feature();
    if (feature() || (policies.exclusive && chance(40))) policies.deadline = period(2, 7, 1000);
    if (feature()) {
      policies.lease = period(3, 7, 40);
      policies.liveliness = pick({Liveliness::automatic, Liveliness::by_participant,
                                  Liveliness::by_topic, Liveliness::by_topic});
    }
    if (feature() && policies.reliable) {
      policies.scope = pick({Scope::topic, Scope::topic, Scope::group});
      policies.ordered = policies.scope == Scope::topic && chance(50);
      policies.coherent = !policies.ordered || chance(50);
    }
    if (policies.coherent && policies.liveliness == Liveliness::by_participant) {
      policies.liveliness = Liveliness::by_topic;
    }
    // DDS does not say what is left of a group's set when one of its writers' histories has gone.
    if (policies.scope == Scope::group) policies.durable = false;
    skewed_ = feature() || (policies.by_source && chance(70));
  }

  void choose_reader_policies() {
    Policies& policies = history_.policies;
    policies.depth = pick({1, 1, 2, 3, unlimited, unlimited, unlimited});
    const int least = policies.depth == unlimited ? 1 : policies.depth;
    if (feature()) policies.max_instances = between(1, 3);
    if (feature()) policies.max_samples_per_instance = least + between(0, 2);
    if (feature()) {
      if (policies.max_samples_per_instance == unlimited) policies.max_samples_per_instance = least;
      policies.max_samples = policies.max_samples_per_instance + between(0, 2);
    }
    // How long a set waits for room, and so which comes first, is open.
    if (policies.coherent && policies.holds_back()) {
      policies.max_instances = policies.max_samples = policies.max_samples_per_instance = unlimited;
    }
    if (feature()) policies.separation = std::min(period(1, 5, 1000), policies.deadline);
    if (feature()) policies.purge_disposed = period(1, 6, 130);
    if (feature()) policies.purge_no_writers = period(1, 6, 130);
    if (feature()) policies.filter = pick({Filter::value_below, Filter::key_below});
    history_.filter_bound = bound(policies.filter == Filter::key_below);
    moving_ = feature();
    if (moving_) policies.partitions = {"", "left", "r*"};
    discarding_ = feature();
  }

  void choose_slots() {
    const Policies& policies = history_.policies;
    const bool expiring = feature();
    for (int index = 0; index < slot_count; ++index) {
      Slot& slot = history_.slots.at(index);
      slot.publisher = index == 2 ? between(0, 2) : index;
      if (policies.scope == Scope::group && index == 2) slot.publisher = between(0, 1);
      slot.reliable = policies.reliable || policies.durable || chance(50);
      slot.autodispose = chance(50);
      slot.compatible = index != 2 || moving_ || policies.coherent || !chance(10);
      // What a KEEP_LAST writer replaces while a reader holds it back is a matter of timing.
      slot.depth = policies.holds_back() || policies.coherent ? unlimited : pick({1, 2, unlimited});
      slot.strength = between(0, 2);
      if (expiring && chance(75)) slot.lifespan = period(1, 8, 70);
      skews_.at(index) = skewed_ ? pick({0, 0, -2, 2, -30, 30}) * tick : 0;
    }
  }

  void choose_attention() {
    Selection& awaited = history_.awaited;
    if (chance(50)) awaited = selection();
    awaited.instances = Selection::Instances::all;
    awaited.max_samples = unlimited;
    awaited.take = chance(60);
    // Or reading would leave the condition true.
    if (!awaited.take) awaited.sample_states = state::not_read;
    history_.awaited_statuses = pick({0U, one_status(), status::all & ~status::data});
    history_.listened_statuses = pick({status::all, status::all, status::data, one_status()});
    history_.listener_takes = chance(50);
  }

  unsigned one_status() {
    return pick({status::matched, status::liveliness, status::deadline, status::rejected,
                 status::rejected});
  }

  int bound(bool of_key) { return of_key ? between(1, keys_) : value_of(between(3, 8), 0); }

  Selection selection() {
    using Instances = Selection::Instances;
    Selection chosen{.take = chance(55)};
    if (chance(25)) chosen.sample_states = static_cast<unsigned>(between(1, 2));
    if (chance(15)) chosen.view_states = static_cast<unsigned>(between(1, 2));
    if (chance(20)) chosen.instance_states = static_cast<unsigned>(between(1, 6));
    if (chance(30)) chosen.query = pick({Query::value_below, Query::key_below, Query::descending});
    chosen.bound = bound(chosen.query == Query::key_below);
    if (chance(30)) chosen.instances = pick({Instances::one, Instances::each_in_turn});
    chosen.key = between(0, keys_);  // the last is never written
    if (chance(25)) chosen.max_samples = between(1, 3);
    // A take that makes room would let new samples in while the walk goes on.
    if (chosen.instances == Instances::each_in_turn && history_.policies.holds_back()) {
      chosen.take = false;
    }
    return chosen;
  }

  void choose_steps() {
    std::vector<Step>& steps = history_.steps;
    for (int slot = 0; slot < slot_count; ++slot) {
      if (slot < 2 || chance(60)) steps.push_back({.action = Action::create, .slot = slot});
    }
    const int join = history_.policies.durable || chance(15) ? between(2, 12) : between(0, 2);
    const int looks = pick({4, 10, 25});
    for (int left = between(25, 45); left > 0; --left) steps.push_back(step(looks));
    steps.insert(steps.begin() + join, Step{.action = Action::join});
    for (int slot = 0; slot < slot_count && history_.policies.coherent; ++slot) {
      steps.push_back({.action = Action::end_set, .slot = slot});
    }
    steps.push_back({.action = Action::look});
    steps.push_back({.action = Action::look_at_statuses});
    steps.push_back({.action = Action::look, .selection = {.take = true}});
    steps.push_back({.action = Action::look, .selection = {.take = true}});
  }

  Action action(int looks) {
    const Policies& policies = history_.policies;
    const bool filtered = policies.filter != Filter::none;
    const std::vector<std::pair<Action, int>> weights{
        {Action::write, 45},
        {Action::dispose, 8},
        {Action::unregister, 9},
        {Action::idle, 5},
        {Action::create, 8},
        {Action::close, policies.coherent ? 8 : 3},
        {Action::join, policies.durable ? 4 : 1},
        {Action::assert_liveliness, policies.liveliness != Liveliness::automatic ? 8 : 0},
        {Action::set_strength, policies.exclusive ? 5 : 0},
        {Action::move, moving_ ? 8 : 0},
        {Action::begin_set, policies.coherent ? 12 : 0},
        {Action::end_set, policies.coherent ? 16 : 0},
        {Action::set_filter, filtered ? 3 : 0},
        {Action::set_refused_filter, filtered ? 1 : 0},
        {Action::look, looks},
        {Action::look_at_statuses, looks / 3}};
    int total = 0;
    for (const auto& [candidate, weight] : weights) total += weight;
    int drawn = between(0, total - 1);
    return std::ranges::find_if(weights,
                                [&](const auto& entry) { return (drawn -= entry.second) < 0; })
        ->first;
  }

  // Now and then one writer hangs for a while, so that it misses its deadline or its lease.
  int active_slot() {
    if (chance(8)) hung_ = between(0, slot_count);
    const int slot = between(0, slot_count - 1);
    return slot != hung_ ? slot : (slot + between(1, slot_count - 1)) % slot_count;
  }

  Step step(int looks) {
    Step made{.action = action(looks), .slot = active_slot()};
    made.key = between(0, keys_ - 1);
    made.skew = skews_.at(made.slot) + (skewed_ && chance(25) ? between(-3, 1) * tick : 0);
    made.stamped = made.skew != 0 || (skewed_ && chance(50));
    switch (made.action) {
      case Action::write:
        made.count = burst(history_.slots.at(made.slot));
        made.number = value_of(between(0, digits - 1), serial_);
        serial_ += made.count;
        made.too_long = discarding_ && chance(25);
        break;
      case Action::set_strength:
        made.number = between(0, 3);
        break;
      case Action::move:
        made.partition = pick({"", "left", "right", "l?ft", "r?ght", "other", "other"});
        break;
      case Action::set_filter:
        made.number = bound(history_.policies.filter == Filter::key_below);
        break;
      case Action::look:
        if (chance(60)) made.selection = selection();
        made.selection.take = made.selection.instances == Selection::Instances::all
                                  ? chance(55)
                                  : made.selection.take;
        break;
      default:
        break;
    }
    return made;
  }

  int burst(const Slot& slot) {
    const Policies& policies = history_.policies;
    // A participant's assertions in quick succession share a message, which is sent later.
    if (policies.liveliness == Liveliness::by_participant || !chance(12)) return 1;
    if (slot.depth != unlimited) return slot.depth;
    const bool may_flood = policies.reliable && policies.depth != unlimited && !policies.durable &&
                           !policies.coherent && serial_ < 1000;
    return may_flood && chance(10) ? 700 : between(2, 4);  // more than a ring holds
  }

  std::mt19937_64 random_;
  History history_;
  int density_ = 0;
  int keys_ = 0;
  int serial_ = 1;
  int hung_ = slot_count;
  bool skewed_ = false;
  bool moving_ = false;
  bool discarding_ = false;
  std::array<Seconds, slot_count> skews_{};
};

}  // namespace

History generate(std::uint64_t seed) { return Generator(seed).run(); }

}  // namespace model
