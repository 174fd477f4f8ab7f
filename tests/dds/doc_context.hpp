// What the manual's C++ samples take for granted. They are compiled, and never linked.
#pragma once

#include <cstdio>

#include "Pose.hpp"
#include "dds/core/BuiltinTopicTypes.hpp"
#include "dds/core/External.hpp"
#include "dds/dds.hpp"

namespace manual {

extern dds::domain::DomainParticipant participant;
extern dds::pub::Publisher publisher;
extern dds::sub::Subscriber subscriber;
extern dds::topic::Topic<Pose> topic;
extern dds::pub::DataWriter<Pose> writer;
extern dds::sub::DataReader<Pose> reader;
extern dds::core::InstanceHandle handle;
extern bool running;

void use(const auto&...) {}

}  // namespace manual
