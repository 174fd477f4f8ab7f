// An IPv4 host on one port, shared by the participants of this process.
//
// Whichever thread polls receives for all: it keeps its own datagrams and posts the others. A
// device raises no event, so a service thread polls while nobody else does, and runs the timers.
#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <functional>
#include <span>
#include <thread>
#include <vector>

#include "core/base/datagram.hpp"
#include "net/dpdk/frames.hpp"
#include "net/dpdk/mailbox.hpp"
#include "net/dpdk/neighbours.hpp"
#include "net/dpdk/port.hpp"
#include "net/dpdk/reassembly.hpp"
#include "net/transport/parts.hpp"

namespace gannet::net::dpdk {

inline constexpr Address rtps_group = RTE_IPV4(239, 255, 0, 1);

Address address_in(const core::Locator& locator) noexcept;

class Stack {
 public:
  // Of the service thread, unless another spins. After `rouse` in any case.
  static constexpr std::chrono::microseconds longest_nap{1000};

  Stack(std::uint16_t port, const Addressing& addressing,
        const std::function<void()>& prepare_thread = {});

  const Framing& framing() const noexcept { return framing_; }
  const Port& port() const noexcept { return port_; }
  bool reaches(const core::Locator& locator) const noexcept;
  std::uint64_t discarded() const noexcept { return port_.discarded() + neighbours_.discarded(); }

  // False if the UDP port is taken.
  bool bind(std::uint32_t udp_port, Mailbox& mailbox);
  void unbind(const Mailbox& mailbox) noexcept;

  // Any thread may call these. `send` needs a destination that the stack reaches, and returns false
  // if there was no room.
  bool send(const core::Datagram& datagram, std::uint16_t source_port) noexcept;
  // Skips the lists and routing, for one buffer that fits a frame to a known neighbour. If false,
  // nothing was sent.
  bool send_frame(const core::Datagram& datagram, std::uint16_t source_port) noexcept;
  // Receives one burst, unless another thread is doing so. Payloads for `own` go straight to `list`
  // while it is empty. It asks an idle device `looks` times. Returns whether there were any frames.
  bool pump(const Mailbox* own = nullptr, PacketList* list = nullptr, int looks = 1) noexcept;
  // For a thread that stops polling and goes to sleep.
  void rouse() noexcept;

 private:
  struct Binding {
    std::uint32_t udp_port;
    Mailbox* mailbox;
  };
  class Receiving;

  bool add_datagram(PacketList& frames, IpFields fields, rte_udp_hdr header, PartCursor& content,
                    std::size_t size) noexcept;
  void route(PacketList& frames, Address destination) noexcept;

  // These are for the thread that is receiving, and return whether they have taken the packet over.
  bool handle_frame(rte_mbuf* frame) noexcept;
  bool handle_udp(rte_mbuf* packet, const IpPacket& ip) noexcept;
  [[gnu::noinline]] void handle_looped() noexcept;
  [[gnu::noinline]] void answer_echo(const IpPacket& ip) noexcept;
  [[gnu::noinline]] void report_membership() noexcept;

  void serve(const std::stop_token& stop) noexcept;
  // True if it was roused.
  bool take_nap(std::chrono::microseconds nap) noexcept;
  void tick() noexcept;

  Port port_;
  Framing framing_;
  Neighbours neighbours_;
  PacketQueue looped_;  // frames from this host to itself
  std::atomic<std::uint16_t> next_identification_ = 0;

  std::atomic<std::uint32_t> pumps_ = 0;  // tells the service thread that another is spinning
  Descriptor rousing_{eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK), "eventfd"};
  // These belong to the thread that is receiving.
  Reassembly reassembly_;
  std::vector<Binding> bindings_;
  const Mailbox* own_ = nullptr;
  PacketList* own_list_ = nullptr;
  unsigned announcements_due_ = 0;
  bool link_was_up_ = false;

  std::jthread service_;  // last: it uses all of the above
};

}  // namespace gannet::net::dpdk
