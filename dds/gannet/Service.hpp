// Request and reply. Like <dds/dds.hpp>, it lies above the folders that it includes.
#pragma once

#include "dds/dds.hpp"
#include "dds/rpc/Replier.hpp"
#include "dds/rpc/Requester.hpp"
