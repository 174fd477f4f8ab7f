// Gannet::connext puts this before every source file, for what Connext's programs take for granted.
#pragma once

#include <algorithm>
#include <cstring>
#include <iostream>
#include <map>
#include <ranges>

#include "dds/connext/rti/config/Logger.hpp"
#include "dds/connext/rti/util/util.hpp"
#include "dds/core/xtypes/DynamicData.hpp"
#include "dds/dds.hpp"

namespace gannet::detail {

inline const bool behaves_as_connext = (use_default_qos_file(), let_waits_end_quietly(), true);

}  // namespace gannet::detail
