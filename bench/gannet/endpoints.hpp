// Reliable endpoints that keep the last sample unless told otherwise, as the peers' latency tests
// have.
#pragma once

#include <dds/dds.hpp>
#include <unistd.h>

#include <string>

namespace gannet::bench {

template <class T>
dds::topic::Topic<T> reliable_topic(const dds::domain::DomainParticipant& participant,
                                    const char* name, int depth = 1) {
  return {participant, name,
          participant.default_topic_qos() << dds::core::policy::Reliability::Reliable()
                                          << dds::core::policy::History::KeepLast(depth)};
}

template <class T>
dds::pub::DataWriter<T> reliable_writer(const dds::domain::DomainParticipant& participant,
                                        const std::string& name, int depth = 1) {
  const auto topic = reliable_topic<T>(participant, name.c_str(), depth);
  return {dds::pub::Publisher(participant), topic, topic.qos()};
}

template <class T>
dds::sub::DataReader<T> reliable_reader(const dds::domain::DomainParticipant& participant,
                                        const std::string& name, int depth = 1) {
  const auto topic = reliable_topic<T>(participant, name.c_str(), depth);
  return {dds::sub::Subscriber(participant), topic, topic.qos()};
}

template <class T>
void await_writers(dds::sub::DataReader<T>& reader, int writers) {
  while (reader.subscription_matched_status().current_count() < writers) usleep(1000);
}

template <class T>
void await_readers(dds::pub::DataWriter<T>& writer, int readers) {
  while (writer.publication_matched_status().current_count() < readers) usleep(1000);
}

}  // namespace gannet::bench
