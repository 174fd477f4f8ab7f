// What the manual's C++ samples take for granted. They are compiled, and never linked.
#pragma once

#include <cstdio>
#include <iostream>

#include "Pose.hpp"
#include "dds/core/BuiltinTopicTypes.hpp"
#include "dds/core/External.hpp"
#include "dds/dds.hpp"
#include "device.xrce.hpp"
#include "manual.views.hpp"
#include "xtypes/dynamic/dynamic_codec.hpp"

namespace manual {

extern dds::domain::DomainParticipant participant;
extern dds::pub::Publisher publisher;
extern dds::sub::Subscriber subscriber;
extern dds::topic::Topic<Pose> topic;
extern dds::pub::DataWriter<Pose> writer;
extern dds::sub::DataReader<Pose> reader;
extern dds::core::InstanceHandle handle;
extern bool running;
extern std::int64_t now;
extern std::span<std::byte> buffer;
extern gannet::xtypes::Payload payload;
extern gannet::xtypes::DynamicType type;

void use(const auto&...) {}

}  // namespace manual
