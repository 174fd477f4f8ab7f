// All of dds::domain.
#pragma once

#include "dds/domain/DomainParticipantListener.hpp"
#include "dds/domain/discovery.hpp"
