// Gannet::connext puts this before every source file, for what Connext's programs take for granted.
#pragma once

#include <algorithm>
#include <cstring>
#include <iostream>
#include <ranges>

#include "dds/connext/rti/config/Logger.hpp"
#include "dds/connext/rti/util/util.hpp"
#include "dds/dds.hpp"

namespace gannet::detail {

inline const bool reads_connext_qos_file = (use_default_qos_file(), true);

}  // namespace gannet::detail
