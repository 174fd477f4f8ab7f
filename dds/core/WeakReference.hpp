// The standard's name for part of this header.
#pragma once

#include "dds/core/Reference.hpp"
