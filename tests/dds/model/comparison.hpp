// Holds what a real reader shows against the model. A difference is thrown as std::runtime_error.
#pragma once

#include "tests/dds/model/observer.hpp"
#include "tests/dds/model/outcomes.hpp"

namespace model {

class Comparison {
 public:
  // `settle` returns when the engine has nothing left to do.
  Comparison(const History& history, std::function<void()> settle);

  void look(Observer& observer, Outcomes& outcomes, const Selection& selection);
  void look_at_statuses(Observer& observer, Outcomes& outcomes);
  // Checks that a wait set or a listener was woken if and only if it should be, and acts on that.
  // It does not touch a reader that was not woken.
  void attend(Observer& observer, Outcomes& outcomes);

  void note(const std::string& line) { report_ += line + "\n"; }
  const std::string& report() const { return report_; }
  int samples() const { return samples_; }

 private:
  void compare(const Observer& observer, Outcomes& outcomes, const Selection& selection,
               const Samples& seen);
  void walk(Observer& observer, Outcomes& outcomes, const Selection& selection);
  void attend_wait_set(Observer& observer, Outcomes& outcomes);
  void attend_listener(Observer& observer, Outcomes& outcomes);

  const History& history_;
  std::function<void()> settle_;
  std::string report_;
  int samples_ = 0;
};

}  // namespace model
