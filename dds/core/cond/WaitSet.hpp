// Where one thread at a time waits for conditions.
#pragma once

#include "dds/core/Duration.hpp"
#include "dds/core/cond/Condition.hpp"

namespace dds::core::cond {

class WaitSet : public Reference {
 public:
  using ConditionSeq = std::vector<Condition>;
  using Reference::Reference;

  WaitSet();

  // These throw TimeoutError, and PreconditionNotMetError if another thread is waiting. The forms
  // that fill the caller's sequence, and `dispatch`, do not allocate once warm.
  ConditionSeq wait(const Duration& timeout = Duration::infinite());
  ConditionSeq& wait(ConditionSeq& triggered, const Duration& timeout = Duration::infinite());
  // Waits, then calls the handlers of the triggered conditions.
  void dispatch(const Duration& timeout = Duration::infinite());

  // The same, but a timeout returns false, which does not allocate as an exception does.
  bool try_wait(const Duration& timeout = Duration::infinite());
  bool try_wait(ConditionSeq& triggered, const Duration& timeout = Duration::infinite());
  bool try_dispatch(const Duration& timeout = Duration::infinite());

  WaitSet& attach_condition(const Condition& condition);
  bool detach_condition(const Condition& condition);
  WaitSet& operator+=(const Condition& condition) { return attach_condition(condition); }
  WaitSet& operator-=(const Condition& condition) {
    detach_condition(condition);
    return *this;
  }

  ConditionSeq conditions() const;
  ConditionSeq& conditions(ConditionSeq& attached) const { return attached = conditions(); }
};

}  // namespace dds::core::cond

namespace gannet::detail {

// For Gannet::connext: from now on `wait` and `dispatch` return at their timeout, as Connext's do.
void let_waits_end_quietly() noexcept;

}  // namespace gannet::detail
