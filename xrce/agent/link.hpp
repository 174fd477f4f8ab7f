// The agent's view of a transport.
#pragma once

#include <array>
#include <compare>
#include <cstdint>
#include <string>

#include "xrce/wire/payloads.hpp"

namespace gannet::xrce {

// Where a message came from. Only the link knows what the fields mean.
struct Address {
  std::uint64_t channel = 0;             // a connection, a serial address, an IPv6 scope
  std::array<std::uint8_t, 16> host{};   // the client's address
  std::array<std::uint8_t, 16> local{};  // of this host's addresses, the one that was sent to
  std::uint16_t port = 0;                // the client's

  friend auto operator<=>(const Address&, const Address&) = default;
};

// No call blocks, or calls back into the agent.
class Link {
 public:
  virtual ~Link() = default;

  // May drop the message.
  virtual void send(const Address& to, Bytes message) = 0;
  // While true, samples stay in their DDS reader. Call `Agent::deliver` when it stops being so.
  virtual bool congested(const Address& /*to*/) const { return false; }
  // Where a client that came from there can reach the agent.
  virtual Locators locators(const Address& /*from*/) const { return {}; }
  // For the log.
  virtual std::string describe(const Address& address) const = 0;
};

}  // namespace gannet::xrce
