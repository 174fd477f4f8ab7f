// Carries the handshake's messages. Sequence numbers mean nothing here, so that a forged one keeps
// no genuine message out (DDS Security 7.5.3).
#pragma once

#include <map>

#include "core/discovery/context.hpp"
#include "core/wire/data.hpp"
#include "security/session/generic_message.hpp"

namespace gannet::security {

class StatelessChannel {
 public:
  static constexpr std::size_t largest_message = std::size_t{1} << 20;
  static constexpr std::size_t most_buffered = std::size_t{16} << 20;

  explicit StatelessChannel(core::DiscoveryContext& context) noexcept : context_(context) {}

  void send(const core::GuidPrefix& peer, const core::Path& path, Bytes body);
  // A message, once it is whole.
  std::optional<GenericMessage> receive(const core::Submessage& submessage, core::Instant now);
  void forget(const core::GuidPrefix& peer);

 private:
  struct Assembly {
    core::SequenceNumber sequence = 0;
    std::size_t size = 0;
    std::map<std::size_t, Octets> pieces;  // by where they begin
    std::size_t cost = 0;
  };

  // The payload with its encapsulation, once it is whole.
  std::optional<Octets> assemble(const core::GuidPrefix& peer, const core::Data& fragment,
                                 core::Instant now);

  core::DiscoveryContext& context_;
  core::SequenceNumber sequence_ = 0;
  std::map<core::GuidPrefix, Assembly> assemblies_;
  std::size_t buffered_ = 0;
};

}  // namespace gannet::security
