#pragma once

#include "common/config.hpp"
