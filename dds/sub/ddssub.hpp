// All of dds::sub.
#pragma once

#include "dds/sub/CoherentAccess.hpp"
#include "dds/sub/DataReader.hpp"
#include "dds/sub/SubscriberListener.hpp"
#include "dds/sub/discovery.hpp"
#include "dds/sub/find.hpp"
