// Discovery's records as parameter lists (RTPS 9.6.3, XTypes 7.6.2).
#pragma once

#include <bit>
#include <cstddef>
#include <string_view>
#include <vector>

#include "core/discovery/records.hpp"
#include "xtypes/support/payload.hpp"

namespace gannet::core {

// The encapsulation of what the encoders return.
inline constexpr xtypes::Encapsulation record_encapsulation =
    xtypes::Encapsulation::parameter_list_little;

// Both throw std::invalid_argument, naming it, for a value beyond a parameter's 65,532 bytes.
std::vector<std::byte> encode_record(const ParticipantRecord& participant,
                                     std::endian order = std::endian::little);
std::vector<std::byte> encode_record(const EndpointRecord& endpoint,
                                     const ParticipantRecord& audience = {});
// The GUID alone, which is the key of both records. A writer's goodbye adds its last number.
std::vector<std::byte> encode_record_key(const Guid& guid, SequenceNumber last_sequence = 0);

struct DecodeResult {
  std::string_view subject;   // what is at fault
  std::string_view fault;     // empty if the record is good
  bool locators_cut = false;  // a list had more than `max_locators`

  explicit operator bool() const noexcept { return fault.empty(); }
  std::string message() const { return std::string(subject) + " " + std::string(fault); }
};

// Both overwrite the record, with the standard's default for each absent parameter. The exceptions
// are a participant's `domain` and `vendor`, which the caller knows from the message.
DecodeResult decode_record(const xtypes::Payload& payload, ParticipantRecord& participant,
                           std::size_t max_locators = SIZE_MAX);
DecodeResult decode_record(const xtypes::Payload& payload, EndpointRecord& endpoint,
                           std::size_t max_locators = SIZE_MAX,
                           const ParticipantRecord& owner = {});
// The GUID in a key or in a whole record.
std::optional<Guid> decode_record_key(const xtypes::Payload& payload);
// Of a Gannet's goodbye, or 0.
SequenceNumber decode_last_sequence(const xtypes::Payload& payload);

}  // namespace gannet::core
