// Messages and submessages (XRCE 8.3).
#pragma once

#include <optional>

#include "xrce/wire/cdr.hpp"

namespace gannet::xrce {

// The four bytes read big-endian, as people write them: 0xAABBCCDD.
using ClientKey = std::uint32_t;
using SessionId = std::uint8_t;
using StreamId = std::uint8_t;
using Sequence = std::uint16_t;

inline constexpr StreamId no_stream = 0x00;
inline constexpr StreamId best_effort_stream = 0x01;
inline constexpr StreamId reliable_stream = 0x80;

constexpr bool is_reliable(StreamId stream) { return stream >= 0x80; }
constexpr bool carries_key(SessionId session) { return session < 0x80; }
constexpr bool is_session(SessionId session) { return (session & 0x7f) != 0; }

inline constexpr std::size_t submessage_header_size = 4;
// Every transport carries messages of this size (11.1), and none carries more than the second.
inline constexpr std::size_t min_mtu = 64;
inline constexpr std::size_t max_mtu = 65535;

enum class SubmessageId : std::uint8_t {
  create_client,
  create,
  get_info,
  delete_object,
  status_agent,
  status,
  info,
  write_data,
  read_data,
  data,
  acknack,
  heartbeat,
  reset,
  fragment,
  timestamp,
  timestamp_reply,
};

namespace flag {
inline constexpr std::uint8_t little_endian = 0x01;
inline constexpr std::uint8_t last_fragment = 0x02;
}  // namespace flag

struct Header {
  SessionId session = 0x80;
  StreamId stream = no_stream;
  Sequence sequence = 0;
  ClientKey key = 0;  // on the wire only if the session carries it

  constexpr std::size_t size() const { return carries_key(session) ? 8 : 4; }
};

struct Message {
  Header header;
  Bytes body;
};

std::optional<Message> parse_message(Bytes bytes);
// `buffer` has room for it.
void write_header(std::span<std::byte> buffer, const Header& header);

struct Submessage {
  SubmessageId id{};
  std::uint8_t flags = 0;
  Bytes payload;
  // Where the message ends. eProsima's CREATE_CLIENT runs on past its stated length.
  Bytes payload_and_rest;

  Decoder decoder(Dialect dialect) const {
    return Decoder(payload, {dialect, (flags & flag::little_endian) != 0});
  }
};

// Gives the submessage at `offset`, which it moves to the next. Nothing at the end of the body or
// at a length that overruns it. A sample above 64 KiB, which only fragments can carry, states a
// length of 0 and takes the rest.
std::optional<Submessage> next_submessage(Bytes body, std::size_t& offset);

// Writes one submessage into a buffer: the payload through `payload()`, and then the header.
class SubmessageWriter {
 public:
  SubmessageWriter(std::span<std::byte> buffer, Encoding encoding);

  Encoder& payload() { return payload_; }
  // What the submessage needs, whether or not it fitted.
  std::size_t size() const { return submessage_header_size + payload_.position(); }
  // False if the payload is invalid or did not fit.
  bool finish(SubmessageId id, std::uint8_t flags = 0);

 private:
  std::span<std::byte> buffer_;
  Encoder payload_;
};

}  // namespace gannet::xrce
