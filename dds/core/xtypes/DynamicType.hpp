// Types that a program meets at run time.
#pragma once

#include "dds/core/Duration.hpp"
#include "dds/core/InstanceHandle.hpp"
#include "xtypes/dynamic/dynamic_type.hpp"

namespace dds::domain {
class DomainParticipant;
}

namespace dds::core::xtypes {

using gannet::xtypes::DynamicType;
using gannet::xtypes::DynamicTypeBuilder;
using gannet::xtypes::TypeKind;

}  // namespace dds::core::xtypes

namespace gannet {

// The type of a writer or reader in the domain, for which its participant is asked if need be.
// Empty if there is no such endpoint, if it announces no type, or if no answer comes in time.
xtypes::DynamicType discovered_type(const dds::domain::DomainParticipant& participant,
                                    const dds::core::InstanceHandle& endpoint,
                                    const dds::core::Duration& timeout);

}  // namespace gannet
