#pragma once

#include "dds/core/policy/GannetPolicy.hpp"
