// A simulated network with a stranger on it, and what its participants log.
#pragma once

#include "common/log.hpp"
#include "tests/security/documents/fixtures.hpp"
#include "tests/security/simulated/members.hpp"

namespace gannet::testing {

class SecuredWorld : public ::testing::Test {
 protected:
  SecuredWorld() {
    set_log_level(LogLevel::warning);
    set_log_handler([this](LogLevel, std::string_view line) { logged.append(line).append("\n"); });
  }
  ~SecuredWorld() override { set_log_handler({}); }

  // From a host that has no certificate.
  void inject(const core::Locator& destination, Bytes message) {
    const core::Datagram datagram{destination, {&message, 1}};
    stranger.send({&datagram, 1});
  }

  // Keeps all that this host sends from now on in `recorded`.
  void record(const simulation::Host& host) {
    network.tap = [this, &host](const simulation::Host& from, const core::Locator& to,
                                Bytes bytes) {
      if (&from == &host) recorded.emplace_back(to, Message(bytes.begin(), bytes.end()));
      return true;
    };
  }

  simulation::Network network;
  simulation::Host& stranger = network.add_host();
  std::vector<std::pair<core::Locator, Message>> recorded;
  std::string logged;
};

}  // namespace gannet::testing
