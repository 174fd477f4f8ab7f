// XCDR1 and XCDR2 for DynamicData. It shares no code with the generated codecs, so that each
// checks the other.
#pragma once

#include <bit>

#include "xtypes/dynamic/dynamic_data.hpp"
#include "xtypes/support/payload.hpp"

namespace gannet::xtypes {

// A sample may take this much memory, and this much more for each byte it has on the wire. Members
// that a sender leaves out, and empty structures, cost nothing to send.
inline constexpr std::size_t decoded_size_allowance = std::size_t{64} << 20;
inline constexpr std::size_t decoded_size_per_byte = 256;  // beyond that allowance

// A serialized sample that owns its bytes.
struct SerializedSample {
  Encapsulation encapsulation = Encapsulation::cdr_little;  // the representation and byte order
  std::vector<std::byte> body;                              // without the four bytes of the header
  Dialect dialect = Dialect::standard;                      // whose reading of XTypes wrote it

  // It points into this.
  Payload payload() const noexcept { return {body, encapsulation, dialect}; }
  bool operator==(const SerializedSample&) const = default;
};

// True if a sample was decoded, and otherwise why not.
struct DecodeResult {
  // The outcomes.
  enum class Status : std::uint8_t {
    ok,
    // Well formed, but the reader's type has no value for it (XTypes 7.2.2.7).
    discarded,
    malformed,
  };

  Status status = Status::ok;  // which it was
  const char* cause = "";      // empty if it is ok
  // The innermost member at fault, if any, and the type that holds its name.
  std::string_view member;
  DynamicType type;  // it keeps `member` valid

  explicit operator bool() const noexcept { return status == Status::ok; }
  // The member and the cause, for people.
  std::string message() const;
};

// Any of the three representations. Throws DataError for a sample that nests too deeply.
SerializedSample encode(const DynamicData& data, Representation representation,
                        std::endian order = std::endian::native,
                        Dialect dialect = Dialect::standard);

// Gives `data` the type and reuses its memory. After a failure it has no type.
DecodeResult decode(const DynamicType& type, const Payload& payload, DynamicData& data);

// The same sample in another representation, in this host's byte order. Nothing if it cannot be
// decoded or encoded.
std::optional<SerializedSample> transcode(const DynamicType& type, const Payload& payload,
                                          Representation representation) noexcept;

}  // namespace gannet::xtypes
