// Everything that can be said about one write.
#pragma once

#include "dds/core/BuiltinTopicKey.hpp"
#include "dds/core/Time.hpp"

namespace gannet {

// Names one change anywhere in the domain.
struct SampleIdentity {
  dds::topic::BuiltinTopicKey writer;  // its GUID
  std::int64_t sequence_number = 0;    // from 1
  bool operator==(const SampleIdentity&) const = default;
};

// What `write` takes beside the sample.
struct WriteOptions {
  dds::core::Time timestamp = dds::core::Time::invalid();  // invalid for now
  dds::core::InstanceHandle instance{};  // if set, it must be that of the sample's key
  std::optional<dds::topic::BuiltinTopicKey>
      directed_to{};                         // the only reader to get it (RTPS 8.7.7)
  std::optional<SampleIdentity> original{};  // of a sample that is being forwarded (RTPS 8.7.9)
  std::optional<SampleIdentity> related{};   // the request that it answers
};

}  // namespace gannet
