// The standard's name for this header.
#pragma once

#include "dds/core/qos/DataReaderQos.hpp"
