// Sending to and collecting from a transport, for the tests of this folder.
#pragma once

#include <poll.h>

#include <chrono>
#include <string>
#include <string_view>
#include <vector>

#include "net/transport/address.hpp"
#include "net/transport/transport.hpp"
#include "tests/support/process.hpp"

namespace gannet::net {

struct Inbox final : core::DatagramReceiver {
  void receive(core::Bytes datagram) noexcept override {
    datagrams.emplace_back(reinterpret_cast<const char*>(datagram.data()), datagram.size());
  }
  std::vector<std::string> datagrams;
};

using Texts = std::vector<std::string>;

inline core::Bytes bytes_of(std::string_view text) { return std::as_bytes(std::span(text)); }

inline core::Instant patience_ends() {
  return std::chrono::steady_clock::now() + testing::patience;
}

inline bool readable(int descriptor, std::chrono::milliseconds timeout = testing::patience) {
  pollfd watched{descriptor, POLLIN, 0};
  int ready = 0;
  while ((ready = poll(&watched, 1, static_cast<int>(timeout.count()))) < 0) {
  }
  return ready == 1;
}

inline core::Locator at(const std::string& address, std::uint32_t port) {
  return with_port(parse_address(address).value(), port);
}

inline core::Locator locator_of(const Transport& transport, Channel channel = Channel::data) {
  return transport.unicast_locators(channel).at(0);
}

inline bool send_text(Transport& from, const core::Locator& to, std::string_view text,
                      std::uint16_t segment_size = 0, std::uint8_t dscp = 0) {
  const core::Bytes part = bytes_of(text);
  const core::Datagram datagram{to, {&part, 1}, segment_size, dscp};
  return from.send({&datagram, 1}) == 1;
}

// Sleeps on the channel's descriptor between polls, as an event loop does.
inline Texts collect(Transport& transport, std::size_t count, Channel channel = Channel::data) {
  Inbox inbox;
  while (inbox.datagrams.size() < count && readable(transport.descriptor(channel))) {
    transport.poll(channel, inbox);
  }
  return inbox.datagrams;
}

// Text in which a byte out of place shows.
inline std::string pattern(std::size_t size) {
  std::string text;
  for (std::size_t count = size; text.size() < size; ++count) text += std::to_string(count) + ' ';
  text.resize(size);
  return text;
}

inline Texts cut(const std::string& text, std::size_t size) {
  Texts pieces;
  for (std::size_t start = 0; start < text.size(); start += size) {
    pieces.push_back(text.substr(start, size));
  }
  return pieces;
}

}  // namespace gannet::net
