// The policies of a subscriber.
#pragma once

#include "dds/core/EntityQos.hpp"

namespace dds::sub::qos {

class SubscriberQos
    : public gannet::detail::EntityQos<SubscriberQos, core::policy::Presentation,
                                       core::policy::Partition, core::policy::GroupData,
                                       core::policy::EntityFactory> {};

}  // namespace dds::sub::qos
