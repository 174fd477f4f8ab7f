// Every state that a reader may be in. There are several where DDS leaves an order open, as between
// two writers' histories, until the application sees which it was.
#pragma once

#include <functional>

#include "tests/dds/model/reader_model.hpp"

namespace model {

class Outcomes {
 public:
  using Event = std::function<void(ReaderModel&)>;
  // Thrown where there are too many orders to follow.
  struct TooMany {};

  explicit Outcomes(const ReaderModel& first) : states_{first} {}

  const std::vector<ReaderModel>& states() const { return states_; }
  // After an event the writers' streams move on, in every order, as far as there is room.
  void apply(const Event& event) { apply_one_of({event}); }
  void apply_one_of(const std::vector<Event>& events);
  // Keeps the states that agree with what was seen. If none does, it returns false and keeps all.
  bool observe(const std::function<bool(ReaderModel&)>& agrees);
  void advance(Seconds time);
  Seconds next_timer() const;

 private:
  void flow(std::vector<ReaderModel> open);

  std::vector<ReaderModel> states_;
};

}  // namespace model
