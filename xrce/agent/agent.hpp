// The agent without its transport: messages and the time go in, messages and the next deadline come
// out. One thread makes every call. `Server` runs one over sockets or a serial line.
#pragma once

#include <memory>
#include <optional>

#include "common/time.hpp"
#include "xrce/agent/link.hpp"
#include "xrce/agent/options.hpp"

namespace gannet::xrce {

// Stands for XRCE clients in DDS.
class Agent {
 public:
  // The link must outlive the agent. Throws std::runtime_error for a bad reference file.
  Agent(AgentOptions options, Link& link);
  Agent(const Agent&) = delete;
  Agent& operator=(const Agent&) = delete;
  ~Agent();

  // Handles one message of a client.
  void receive(const Address& from, Bytes bytes, gannet::detail::Instant now);
  // Call it after each run of `receive`: one acknowledgement then covers them all.
  void acknowledge();
  // Answers a client that looks for agents, and nothing else. The result lasts until the next call.
  std::optional<Bytes> answer_discovery(Bytes bytes, const Locators& locators);

  // When to call `advance`.
  gannet::detail::Instant deadline() const noexcept;
  // Does what is due: repeats, probes and the ends of silent sessions.
  void advance(gannet::detail::Instant now);

  // When this is readable, call `poll`: it lets DDS do its work, and passes samples on.
  int descriptor() const noexcept;
  // It never waits.
  void poll(gannet::detail::Instant now);
  // Passes samples on, as when the link is no longer congested.
  void deliver(gannet::detail::Instant now);

  // Whether a client was last heard from there.
  bool has_client_at(const Address& address) const;
  // Since it was made.
  AgentStatistics statistics() const noexcept;

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace gannet::xrce
