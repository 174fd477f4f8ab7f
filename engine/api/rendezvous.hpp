// A place where participants meet without multicast. One thread at a time uses it.
#pragma once

#include <cstdint>
#include <memory>

#include "common/config.hpp"
#include "core/base/time.hpp"

namespace gannet::engine {

class Rendezvous {
 public:
  // `domain` is that of participants that do not say theirs. Throws std::invalid_argument or
  // std::system_error, naming the cause.
  static std::unique_ptr<Rendezvous> create(const Config& config, std::uint32_t domain,
                                            std::uint16_t port);
  virtual ~Rendezvous() = default;

  // Waits up to `timeout` for work, and does all that is due.
  virtual void poll(core::Duration timeout) = 0;
  virtual std::size_t participants() const noexcept = 0;
};

}  // namespace gannet::engine
