// Everything that can be said about one write.
#pragma once

#include "dds/core/Time.hpp"
#include "dds/topic/BuiltinTopicKey.hpp"

namespace gannet {

// A sample's first writer and its number there, for a service that forwards it (RTPS 8.7.9).
struct OriginalWriter {
  dds::topic::BuiltinTopicKey key;
  std::int64_t sequence_number = 0;
};

struct WriteOptions {
  dds::core::Time timestamp = dds::core::Time::invalid();  // invalid for now
  dds::core::InstanceHandle instance;
  std::optional<dds::topic::BuiltinTopicKey> directed_to;  // the only reader to get it (RTPS 8.7.7)
  std::optional<OriginalWriter> original_writer;
};

}  // namespace gannet
