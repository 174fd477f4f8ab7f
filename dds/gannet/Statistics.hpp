#pragma once

#include "common/statistics.hpp"
