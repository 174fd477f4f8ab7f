#include "tests/dds/model/text.hpp"

#include <sstream>

namespace model {
namespace {

template <class... Parts>
std::string join(const Parts&... parts) {
  std::ostringstream text;
  text.precision(9);
  (text << ... << parts);
  return text.str();
}

std::string names_of(unsigned mask, std::initializer_list<const char*> names) {
  std::string text;
  for (const char* const name : names) {
    if ((mask & 1) != 0) text += join(text.empty() ? "" : "|", name);
    mask >>= 1;
  }
  return text.empty() ? "none" : text;
}

std::string sample_names(unsigned mask) { return names_of(mask, {"read", "not_read"}); }
std::string view_names(unsigned mask) { return names_of(mask, {"new", "not_new"}); }
std::string instance_names(unsigned mask) {
  return names_of(mask, {"alive", "disposed", "no_writers"});
}

std::string flag(bool set, const std::string& text) { return set ? " " + text : ""; }
std::string limit_text(const char* name, int limit) {
  return flag(limit != unlimited, join(name, "=", limit));
}
std::string period_text(const char* name, Seconds period) {
  return flag(period != forever && period != 0, join(name, "=", time_text(period)));
}
std::string depth_text(int depth) {
  return depth == unlimited ? " keep_all" : join(" keep_last=", depth);
}

}  // namespace

std::string time_text(Seconds time) {
  return join(static_cast<double>(time) / static_cast<double>(tick));
}

std::string status_names(unsigned mask) {
  return names_of(
      mask, {"data", "matched", "liveliness", "deadline", "rejected", "lost", "incompatible"});
}

std::string to_text(const History& history) {
  const Policies& policies = history.policies;
  std::string text = join(
      "both sides:", flag(policies.durable, "transient_local"),
      flag(policies.exclusive, "exclusive"), flag(policies.by_source, "by_source"),
      period_text("deadline", policies.deadline),
      flag(policies.liveliness == Liveliness::by_participant, "manual_by_participant"),
      flag(policies.liveliness == Liveliness::by_topic, "manual_by_topic"),
      period_text("lease", policies.lease), flag(policies.scope == Scope::topic, "topic_scope"),
      flag(policies.scope == Scope::group, "group_scope"), flag(policies.coherent, "coherent"),
      flag(policies.ordered, "ordered"), "\n");
  text += join("readers:", policies.reliable ? " reliable" : " best_effort",
               depth_text(policies.depth), limit_text("max_samples", policies.max_samples),
               limit_text("max_instances", policies.max_instances),
               limit_text("max_samples_per_instance", policies.max_samples_per_instance),
               period_text("separation", policies.separation),
               period_text("purge_disposed", policies.purge_disposed),
               period_text("purge_no_writers", policies.purge_no_writers),
               flag(policies.filter == Filter::key_below, join("key<", history.filter_bound)),
               flag(policies.filter == Filter::value_below, join("value<", history.filter_bound)));
  for (const std::string& name : policies.partitions) text += join(" partition='", name, "'");
  for (int index = 0; index < slot_count; ++index) {
    const Slot& slot = history.slots.at(index);
    text += join("\nslot ", index, ": publisher=", slot.publisher,
                 " participant=", participant_of(slot.publisher),
                 slot.reliable ? " reliable" : " best_effort", depth_text(slot.depth),
                 flag(policies.exclusive, join("strength=", slot.strength)),
                 period_text("lifespan", slot.lifespan), flag(slot.autodispose, "autodispose"),
                 flag(!slot.compatible, "incompatible"));
  }
  return text + join("\nwaiting for: ", to_text(history.awaited), "; statuses ",
                     status_names(history.awaited_statuses),
                     "\nlistening for: ", status_names(history.listened_statuses),
                     flag(history.listener_takes, "and taking"), "\n");
}

std::string to_text(const History& history, const Step& step, Seconds now) {
  const std::string slot = join("slot ", step.slot, " ");
  const std::string publisher = join("publisher ", history.slots.at(step.slot).publisher, " ");
  const std::string key =
      join("key ", step.key, flag(step.stamped, "stamped " + time_text(now + step.skew)));
  switch (step.action) {
    case Action::idle:
      return "nothing";
    case Action::create:
      return slot + "gets a writer";
    case Action::close:
      return slot + "closes";
    case Action::write:
      return join(slot, "writes ", step.number,
                  flag(step.count > 1, join("to ", step.number + step.count - 1)), " to ", key,
                  flag(step.too_long, "with a text that is too long"));
    case Action::dispose:
      return slot + "disposes " + key;
    case Action::unregister:
      return slot + "unregisters " + key;
    case Action::assert_liveliness:
      return slot + "asserts its liveliness";
    case Action::set_strength:
      return join(slot, "gets strength ", step.number);
    case Action::move:
      return join(publisher, "moves to '", step.partition, "'");
    case Action::begin_set:
      return publisher + "begins a set";
    case Action::end_set:
      return publisher + "ends its set";
    case Action::join:
      return "new readers join";
    case Action::set_filter:
      return join("the filter's bound becomes ", step.number);
    case Action::set_refused_filter:
      return "the filter is given a bound that is refused";
    case Action::look:
      return to_text(step.selection);
    case Action::look_at_statuses:
      return "get the statuses";
  }
  return {};
}

std::string to_text(const Selection& selection) {
  using Instances = Selection::Instances;
  const Selection any;
  return join(
      selection.take ? "take" : "read",
      flag(selection.sample_states != any.sample_states, sample_names(selection.sample_states)),
      flag(selection.view_states != any.view_states, view_names(selection.view_states)),
      flag(selection.instance_states != any.instance_states,
           instance_names(selection.instance_states)),
      flag(selection.query != Query::none,
           join(selection.query == Query::key_below ? "key<" : "value<", selection.bound)),
      flag(selection.query == Query::descending, "descending"),
      flag(selection.instances == Instances::one, join("of key ", selection.key)),
      flag(selection.instances == Instances::each_in_turn, "by next_instance"),
      limit_text("max_samples", selection.max_samples));
}

std::string to_text(const Samples& samples) {
  std::string text = samples.empty() ? " nothing" : "";
  for (const Shown& sample : samples) {
    text +=
        join("\n        key ", sample.key, " = ", sample.valid ? join(sample.value) : "invalid",
             " from writer ", sample.writer, " at ", sample.timestamp, ", ",
             sample_names(sample.sample_state), " ", view_names(sample.view_state), " ",
             instance_names(sample.instance_state), ", generations ", sample.disposed_generation,
             " ", sample.no_writers_generation, ", ranks ", sample.sample_rank, " ",
             sample.generation_rank, " ", sample.absolute_generation_rank);
  }
  return text;
}

std::string to_text(const Statuses& statuses) {
  constexpr std::array limits{"", " (instances)", " (samples)", " (samples per instance)"};
  return join(" matched=", statuses.matched, " ever_matched=", statuses.ever_matched,
              " alive=", statuses.alive, " not_alive=", statuses.not_alive,
              " deadlines_missed=", statuses.deadlines_missed, " rejected=", statuses.rejected,
              limits.at(static_cast<std::size_t>(statuses.last_limit)), " lost=", statuses.lost,
              " incompatible=", statuses.incompatible);
}

}  // namespace model
