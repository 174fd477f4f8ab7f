// The standard's name for part of this header.
#pragma once

#include "dds/domain/DomainParticipant.hpp"
