// Further hosts for tests: anonymous network namespaces joined by veth pairs. They vanish with
// their last process, socket and Host, so nothing is left behind.
//
//   GANNET_REQUIRE_HOSTS();
//   Network hosts(2);
//   hosts[1].drop_packets(0.1);
//   Process peer = hosts[1].start({"ddsperf", "sub"});
//   auto participant = hosts[0].run([] { return dds::domain::DomainParticipant(0); });
#pragma once

#include <cstddef>
#include <deque>
#include <string>
#include <vector>

#include "tests/support/process.hpp"

// Skips the test, with the reason, where this machine cannot make further hosts.
#define GANNET_REQUIRE_HOSTS()                                                           \
  if (const std::string& refusal = ::gannet::testing::hosts_refusal(); !refusal.empty()) \
  GTEST_SKIP() << refusal

namespace gannet::testing {

// Why this machine cannot make further hosts; empty if it can.
const std::string& hosts_refusal();

struct LinkOptions {
  unsigned mtu = 1500;
  // Without them every datagram crosses the link alone and with its checksum, as on a wire. Loss
  // tests, captures and DPDK need that.
  bool offloads = true;
};

// Every function throws std::runtime_error with the output of a tool that fails.
class Host {
 public:
  // A host with only a multicast-capable loopback.
  Host();
  Host(const Host&) = delete;
  Host& operator=(const Host&) = delete;
  ~Host();

  // The calling thread is on the host while this lives. Sockets, threads and processes that it
  // makes meanwhile stay there.
  class Visit {
   public:
    explicit Visit(const Host& host);
    Visit(const Visit&) = delete;
    Visit& operator=(const Visit&) = delete;
    ~Visit();

   private:
    int home_;
  };

  template <class Function>
  auto run(Function&& function) const {
    const Visit visit(*this);
    return function();
  }
  Process start(const std::vector<std::string>& command, const ProcessOptions& options = {}) const;
  // Runs shell commands, such as "ip link set eth0 down", and returns their output.
  std::string shell(const std::string& script) const;

  // Of the Nth link that this host got, whose interface is ethN.
  const std::string& address(std::size_t link = 0) const { return links_.at(link).address; }
  const std::string& address_v6(std::size_t link = 0) const { return links_.at(link).address_v6; }

  // Drops that fraction of the UDP packets that arrive from other hosts, replacing an earlier
  // fraction: 0 ends the loss, 1 is an outage in one direction.
  void drop_packets(double fraction) const;
  // Since the last drop_packets.
  std::size_t dropped_packets() const;

  // Joins two hosts by a veth pair as 10.S.0.1 and 10.S.0.2 (fd00:S::1 and fd00:S::2).
  friend void link(Host& first, Host& second, unsigned subnet, const LinkOptions& options);

 private:
  friend class Network;
  struct Link {
    std::string address;
    std::string address_v6;
  };

  std::string next_interface() const { return "eth" + std::to_string(links_.size()); }
  void add_pair(const std::string& name, const Host& other, const std::string& other_name,
                const LinkOptions& options) const;
  void assign(unsigned subnet, std::size_t number);

  int namespace_;
  std::vector<Link> links_;
};

void link(Host& first, Host& second, unsigned subnet, const LinkOptions& options = {});

// Hosts 10.1.0.1, 10.1.0.2, ... on their eth0: two on one veth pair, more on a bridge.
class Network {
 public:
  explicit Network(std::size_t hosts = 2, const LinkOptions& options = {});

  Host& operator[](std::size_t index) { return hosts_.at(index); }
  // Of every host, as Host::drop_packets.
  void drop_packets(double fraction) const;

 private:
  std::deque<Host> hosts_;
  Host bridge_;
};

}  // namespace gannet::testing
