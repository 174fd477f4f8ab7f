// What the robot's programs agree on. docs/whole-system.md runs them.
#pragma once

#include <dds/dds.hpp>

#include <atomic>

#include "Robot.hpp"

namespace robot {

using dds::domain::DomainParticipant;

inline std::atomic<bool> interrupted{false};

// A writer keeps one second, so that a reader may be that late, and no reader can hold it up.
template <class T>
dds::topic::Topic<T> topic_at(const DomainParticipant& participant, const char* name, int rate) {
  return {participant, name,
          participant.default_topic_qos() << dds::core::policy::Reliability::Reliable()
                                          << dds::core::policy::History::KeepLast(rate)};
}

constexpr int control_rate = 1000;
constexpr int frame_rate = 30;
constexpr const char* state_topic = "arm/state";
constexpr const char* frame_topic = "camera/frames";
constexpr const char* move_service = "arm/move";

void run_controller(const DomainParticipant& participant);
void run_camera(const DomainParticipant& participant);
void run_console(const DomainParticipant& participant, double goal);

}  // namespace robot
