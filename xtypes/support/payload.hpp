// A serialized sample, as every layer above the codecs sees it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "xtypes/support/dialect.hpp"

namespace gannet::xtypes {

// The values of the DATA_REPRESENTATION policy (XTypes 7.6.2.1.1).
enum class Representation : std::int16_t { xcdr1 = 0, xml = 1, xcdr2 = 2 };

// The first two bytes of a payload on the wire, read big-endian (XTypes table 60).
enum class Encapsulation : std::uint16_t {
  cdr_big = 0x00,
  cdr_little = 0x01,
  parameter_list_big = 0x02,
  parameter_list_little = 0x03,
  xml = 0x04,
  cdr2_big = 0x06,
  cdr2_little = 0x07,
  delimited_cdr2_big = 0x08,
  delimited_cdr2_little = 0x09,
  parameter_list_cdr2_big = 0x0a,
  parameter_list_cdr2_little = 0x0b,
};

// The four-byte encapsulation header is kept apart from the body, so that a body can start on any
// alignment in memory. XCDR alignment counts from the body's first byte. A body may end in padding.
struct Payload {
  std::span<const std::byte> body;                          // somebody else's bytes
  Encapsulation encapsulation = Encapsulation::cdr_little;  // the representation and byte order
  Dialect dialect = Dialect::standard;                      // whose reading of XTypes wrote it
};

}  // namespace gannet::xtypes
