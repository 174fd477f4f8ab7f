// What Fast DDS 3 has renamed.
#pragma once

#include <fastdds/dds/domain/DomainParticipant.hpp>
#include <fastdds/dds/domain/DomainParticipantFactory.hpp>
#include <fastdds/dds/publisher/DataWriter.hpp>
#include <fastdds/dds/publisher/Publisher.hpp>
#include <fastdds/dds/subscriber/DataReader.hpp>
#include <fastdds/dds/subscriber/SampleInfo.hpp>
#include <fastdds/dds/subscriber/Subscriber.hpp>
#if FASTDDS_VERSION_MAJOR >= 3
#include <fastdds/rtps/transport/UDPv4TransportDescriptor.hpp>
#else
#include <fastdds/rtps/transport/UDPv4TransportDescriptor.h>
#endif

namespace gannet::interop {

namespace fast = eprosima::fastdds::dds;

#if FASTDDS_VERSION_MAJOR >= 3
inline constexpr int fast_major_version = 3;
using FastDuration = fast::Duration_t;
using FastResult = fast::ReturnCode_t;
inline constexpr FastResult fast_ok = fast::RETCODE_OK;
inline FastDuration& heartbeat_period(fast::DataWriterQos& qos) {
  return qos.reliable_writer_qos().times.heartbeat_period;
}
#else
inline constexpr int fast_major_version = 2;
using FastDuration = eprosima::fastrtps::Duration_t;
using FastResult = eprosima::fastrtps::types::ReturnCode_t;
inline constexpr auto fast_ok = FastResult::RETCODE_OK;
inline FastDuration& heartbeat_period(fast::DataWriterQos& qos) {
  return qos.reliable_writer_qos().times.heartbeatPeriod;
}
#endif

inline void check(const FastResult& result, int line = __builtin_LINE()) {
  if (result != fast_ok) throw std::runtime_error("a call failed on line " + std::to_string(line));
}

template <class Entity>
Entity* check(Entity* entity) {
  if (entity == nullptr) throw std::runtime_error("an entity was refused");
  return entity;
}

// Its shared-memory transport would leave files behind when the process is killed.
inline void use_udp_only(fast::DomainParticipantQos& qos) {
  qos.transport().use_builtin_transports = false;
  qos.transport().user_transports.push_back(
      std::make_shared<eprosima::fastdds::rtps::UDPv4TransportDescriptor>());
}

}  // namespace gannet::interop
