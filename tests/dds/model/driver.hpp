// Plays a history on the public API and on the model, and compares what the readers show.
#pragma once

#include "tests/dds/model/observer.hpp"

namespace model {

// In a mix, one participant's writers use shared memory and the other's UDP.
enum class Routes { shared_memory, udp, mixed };

struct Verdict {
  std::string failure;  // the history up to the first difference; empty if there is none
  int cut_short = 0;    // runs that ended early, with more open orders than the model can follow
  int steps = 0;
  int samples = 0;  // that were compared
};

// There is one reader of each of the styles, all in one participant.
Verdict play(const History& history, Routes routes, const std::vector<Style>& styles);

}  // namespace model
