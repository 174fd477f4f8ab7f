// An agent on a transport.
#pragma once

#include <memory>
#include <optional>

#include "xrce/agent/options.hpp"

namespace gannet::xrce {

// How clients reach an agent.
enum class ServerTransport { udp4, udp6, tcp4, tcp6, serial, pseudoterminal };

// The transport and the agent of a Server.
struct ServerOptions {
  ServerTransport transport = ServerTransport::udp4;  // it decides which of the next four apply
  std::uint16_t port = 8888;                          // 0 for any that is free
  std::string address;                                // to bind to; empty for all
  std::string device;                                 // need not exist yet
  std::uint32_t baud = 115200;                        // of a serial line
  // Where to answer clients that look for an agent. For UDP and TCP.
  std::optional<std::uint16_t> discovery_port;
  // What is the same on any transport.
  AgentOptions agent;
  // Clients prove nothing, so a domain that has a secret is open to the network only with this.
  bool admits_anonymous = false;
};

// Owns the sockets or the serial line, and the agent behind them.
class Server {
 public:
  // Opens the transport and reads the reference files. Throws std::runtime_error with the cause.
  explicit Server(const ServerOptions& options);
  Server(const Server&) = delete;
  Server& operator=(const Server&) = delete;
  ~Server();

  // Where clients reach it: `udp4 0.0.0.0:8888`, `pseudoterminal /dev/pts/3`.
  std::string describe() const;
  // The one that it is bound to.
  std::uint16_t port() const noexcept;
  // The path that a client opens.
  std::string device() const;

  // Serves on the calling thread until `stop`.
  void run();
  // From any thread, or from a signal handler.
  void stop() noexcept;
  // Not while `run` runs.
  AgentStatistics statistics() const noexcept;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace gannet::xrce
