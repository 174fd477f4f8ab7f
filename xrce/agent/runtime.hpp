// What every part of one agent shares. Like all of the agent, it belongs to one thread.
#pragma once

#include <stdexcept>
#include <vector>

#include "core/base/function_ref.hpp"
#include "core/base/time.hpp"
#include "xrce/agent/link.hpp"
#include "xrce/agent/options.hpp"

namespace gannet::xrce {

using core::Instant;

// A request that cannot be met: the client gets the status, and the log the cause.
class Refusal : public std::runtime_error {
 public:
  Refusal(Status status, const std::string& cause) : std::runtime_error(cause), status_(status) {}
  Status status() const noexcept { return status_; }

 private:
  Status status_;
};

using Fill = core::FunctionRef<void(Encoder&)>;

// Grows to the largest that it has had to hold. Each call voids the last result.
class Scratch {
 public:
  // Both may call `fill` twice. They give nothing if it fails or writes more than `limit`.
  std::optional<Bytes> encode(Encoding encoding, std::size_t limit, Fill fill);
  std::optional<Bytes> submessage(SubmessageId id, std::uint8_t flags, Encoding encoding,
                                  std::size_t limit, Fill fill);

 private:
  std::vector<std::byte> bytes_;
};

struct Runtime {
  Runtime(AgentOptions agent_options, Link& agent_link)
      : options(std::move(agent_options)), link(agent_link), message(max_mtu) {}

  void wake_at(Instant when) noexcept { deadline = std::min(deadline, when); }
  // Puts the header before a submessage. The result lies in `message`.
  Bytes envelop(const Header& header, Bytes submessage);

  const AgentOptions options;
  Link& link;
  Instant now;
  // No timer is due before it. It may be early: the agent then looks, and finds nothing to do.
  Instant deadline = core::never;
  AgentStatistics statistics;
  std::vector<std::byte> message;
  Scratch outgoing;  // a submessage for a client
  Scratch incoming;  // a sample for DDS
};

}  // namespace gannet::xrce
