#pragma once

#include "common/error.hpp"
