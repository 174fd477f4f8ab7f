// The standard's name for part of this header.
#pragma once

#include "dds/sub/DataReaderListener.hpp"
