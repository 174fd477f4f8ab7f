// The policies of a publisher.
#pragma once

#include "dds/core/EntityQos.hpp"

namespace dds::pub::qos {

class PublisherQos
    : public gannet::detail::EntityQos<PublisherQos, core::policy::Presentation,
                                       core::policy::Partition, core::policy::GroupData,
                                       core::policy::EntityFactory> {};

}  // namespace dds::pub::qos
