// All of dds::core, but for dynamic types.
#pragma once

#include "dds/core/Entity.hpp"
#include "dds/core/EntityQos.hpp"
#include "dds/core/QosProvider.hpp"
#include "dds/core/Time.hpp"
#include "dds/core/cond/GuardCondition.hpp"
#include "dds/core/cond/StatusCondition.hpp"
#include "dds/core/cond/WaitSet.hpp"
#include "dds/core/status/Status.hpp"
