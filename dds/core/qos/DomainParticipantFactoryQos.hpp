// The policies of the process, as the factory of participants.
#pragma once

#include "dds/core/EntityQos.hpp"

namespace dds::domain::qos {

class DomainParticipantFactoryQos
    : public gannet::detail::EntityQos<DomainParticipantFactoryQos, core::policy::EntityFactory> {};

}  // namespace dds::domain::qos
