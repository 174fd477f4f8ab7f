// All of dds::pub.
#pragma once

#include "dds/pub/CoherentSet.hpp"
#include "dds/pub/DataWriter.hpp"
#include "dds/pub/PublisherListener.hpp"
#include "dds/pub/SuspendedPublication.hpp"
#include "dds/pub/discovery.hpp"
#include "dds/pub/find.hpp"
