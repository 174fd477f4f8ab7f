// The OMG ISO C++ DDS API. Types met at run time are in <dds/core/xtypes/DynamicData.hpp>.
#pragma once

#include "dds/core/ddscore.hpp"
#include "dds/domain/ddsdomain.hpp"
#include "dds/pub/ddspub.hpp"
#include "dds/sub/ddssub.hpp"
#include "dds/topic/ddstopic.hpp"
