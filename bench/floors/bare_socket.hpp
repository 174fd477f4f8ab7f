// The least that a datagram of --size bytes can cost: a UDP socket at each end, connected to
// --peer. Nothing is repeated, so both must exist before either sends.
#pragma once

#include <arpa/inet.h>
#include <unistd.h>

#include <cstring>

#include "bench/harness/interleave.hpp"

namespace gannet::bench {

class BareSocket {
 public:
  explicit BareSocket(const Options& options)
      : buffer_(options.size), flags_(options.spin ? MSG_DONTWAIT : 0) {
    sockaddr_in own{.sin_family = AF_INET, .sin_port = htons(options.measures() ? 7000 : 7001)};
    sockaddr_in peer{.sin_family = AF_INET, .sin_port = htons(options.measures() ? 7001 : 7000)};
    if (inet_pton(AF_INET, options.peer.c_str(), &peer.sin_addr) != 1) {
      throw std::invalid_argument("--peer is not an IPv4 address");
    }
    require_call(bind(socket_, reinterpret_cast<sockaddr*>(&own), sizeof own) == 0, "bind");
    require_call(connect(socket_, reinterpret_cast<sockaddr*>(&peer), sizeof peer) == 0, "connect");
  }
  BareSocket(const BareSocket&) = delete;
  BareSocket& operator=(const BareSocket&) = delete;
  ~BareSocket() { close(socket_); }

  void send(Message message) {
    std::memcpy(buffer_.data(), &message, sizeof message);
    require_call(::send(socket_, buffer_.data(), buffer_.size(), 0) >= 0, "send");
  }

  template <class Visit>
  void receive(Visit visit) {
    while (recv(socket_, buffer_.data(), buffer_.size(), flags_) < 0) {
    }
    Message message = 0;
    std::memcpy(&message, buffer_.data(), sizeof message);
    visit(message);
  }

 private:
  int socket_ = socket(AF_INET, SOCK_DGRAM, 0);
  std::vector<char> buffer_;
  int flags_;
};

}  // namespace gannet::bench
