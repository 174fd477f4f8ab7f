// The standard's name for this header.
#pragma once

#include "dds/participant/DomainParticipant.hpp"
