// The standard's name for part of this header.
#pragma once

#include "dds/participant/DomainParticipant.hpp"
