// The policies of a participant.
#pragma once

#include "dds/core/EntityQos.hpp"

namespace dds::domain::qos {

class DomainParticipantQos
    : public gannet::detail::EntityQos<DomainParticipantQos, core::policy::UserData,
                                       core::policy::EntityFactory, gannet::policy::Property> {};

}  // namespace dds::domain::qos
