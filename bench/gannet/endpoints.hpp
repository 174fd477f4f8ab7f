// Reliable endpoints that keep the last sample, as the peers' latency tests have.
#pragma once

#include <dds/dds.hpp>
#include <unistd.h>

namespace gannet::bench {

template <class T>
dds::topic::Topic<T> reliable_topic(const dds::domain::DomainParticipant& participant,
                                    const char* name) {
  return {participant, name,
          participant.default_topic_qos() << dds::core::policy::Reliability::Reliable()};
}

template <class T>
void await_readers(dds::pub::DataWriter<T>& writer, int readers) {
  while (writer.publication_matched_status().current_count() < readers) usleep(1000);
}

}  // namespace gannet::bench
