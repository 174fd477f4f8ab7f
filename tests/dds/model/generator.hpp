// Seeded random histories.
#pragma once

#include "tests/dds/model/history.hpp"

namespace model {

// Some steps may not be possible when their turn comes. `World::allows` tells.
History generate(std::uint64_t seed);

}  // namespace model
