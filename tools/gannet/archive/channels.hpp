// How a writer and its changes stand in an MCAP file. docs/recording.md defines this format.
#pragma once

#include <optional>

#include "core/discovery/records.hpp"
#include "core/history/change.hpp"
#include "tools/mcap/records.hpp"
#include "xtypes/dynamic/dynamic_type.hpp"

namespace gannet::tools {

// The names of metadata records whose keys are topics.
inline constexpr const char* losses_record = "gannet.losses";      // counts, which add up
inline constexpr const char* failures_record = "gannet.failures";  // why a writer was not heard

struct Declaration {
  mcap::Schema schema;
  mcap::Channel channel;
};

// Both leave the ids 0. `type` may be empty.
Declaration declare_writer(const core::EndpointRecord& writer, xtypes::Dialect dialect,
                           const xtypes::DynamicType& type);
Declaration declare_events();

// What a channel says of the writer whose samples it has.
struct RecordedWriter {
  core::EndpointRecord record;
  xtypes::Dialect dialect = xtypes::Dialect::standard;
  bool announced = false;  // else another program wrote the file, and the record is made up
  mcap::Schema schema;     // the one that best describes its type
  std::string objection;   // why its samples cannot be used, if so

  // Empty if the file does not define it. Throws TypeError.
  xtypes::DynamicType type() const;
};

// Both throw std::runtime_error for a later format.
bool is_event_channel(const mcap::Channel& channel);
RecordedWriter writer_of(const mcap::Channel& channel, const mcap::Schema& schema);

using EncapsulationHeader = std::array<std::byte, 4>;
EncapsulationHeader header_of(xtypes::Encapsulation encapsulation) noexcept;
// Throws mcap::FormatError.
xtypes::Payload payload_in(mcap::Bytes data, xtypes::Dialect dialect);

// What is no sample. It has a channel of its own, so that other programs do not take it for one.
struct Event {
  enum class Kind : std::uint8_t {
    key_of_next,  // the key hash of the sample that follows
    disposed,     // these three are those of ChangeKind
    unregistered,
    disposed_unregistered,
    departed,
  };

  std::uint16_t channel = 0;
  Kind kind = Kind::departed;
  std::optional<xtypes::KeyHash> key_hash;
  bool key_only = false;
  xtypes::Payload payload;
};

// All of its message but the payload's body.
mcap::Encoder event_head(const Event& event);
// Throws mcap::FormatError.
Event event_in(mcap::Bytes data);

}  // namespace gannet::tools
