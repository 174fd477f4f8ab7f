// A network and a clock for the protocol core. The same seed gives the same run.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <set>
#include <vector>

#include "core/base/datagram.hpp"
#include "core/base/function_ref.hpp"
#include "core/base/time.hpp"
#include "core/congestion/pacer.hpp"

namespace gannet::simulation {

// SplitMix64: unlike the standard distributions, it is the same with every library.
class Random {
 public:
  explicit Random(std::uint64_t seed) noexcept : state_(seed) {}

  std::uint64_t next() noexcept {
    std::uint64_t mixed = state_ += 0x9e3779b97f4a7c15U;
    mixed = (mixed ^ mixed >> 30) * 0xbf58476d1ce4e5b9U;
    mixed = (mixed ^ mixed >> 27) * 0x94d049bb133111ebU;
    return mixed ^ mixed >> 31;
  }
  std::uint64_t below(std::uint64_t bound) noexcept { return next() % bound; }
  bool chance(double probability) noexcept {
    return static_cast<double>(next() >> 11) < probability * 0x1p53;
  }
  core::Duration up_to(core::Duration most) noexcept {
    return core::Duration(below(most.count() + 1));
  }

 private:
  std::uint64_t state_;
};

// What happens to every datagram. It may change during a run.
struct Conditions {
  double loss = 0;
  double duplication = 0;
  core::Duration latency = std::chrono::microseconds(50);
  core::Duration jitter{};   // a random further delay, which reorders
  bool keeps_order = false;  // unless later datagrams wait behind it, as on a radio
};

// A host's hardware and kernel. Zero means unlimited.
struct HostLimits {
  std::uint64_t bits_per_second = 0;  // of what it sends
  std::size_t send_buffer = 0;        // beyond it `send` refuses
  std::size_t receive_buffer = 0;     // beyond it datagrams are dropped, counted as Linux does
  core::Duration receive_time{};      // that it takes to handle one datagram
  core::Duration timer_delay{};       // by which its timers fire late
};

// The switch's port that leads to a host: what arrives there queues, and the rest is dropped.
struct Bottleneck {
  std::uint64_t bits_per_second = 0;  // 0 for none
  std::size_t queue = 0;              // in bytes
};

struct Traffic {
  std::uint64_t sends = 0;
  std::uint64_t segment_batches = 0;  // entries of more than one datagram
  std::uint64_t datagrams = 0;
  std::uint64_t bytes = 0;
  std::uint64_t largest = 0;
  std::uint64_t refused = 0;    // entries that found the send buffer full
  std::uint64_t overflows = 0;  // datagrams that found this host's receive buffer full
  std::uint64_t dropped = 0;    // datagrams that found its bottleneck's queue full
};

// What runs on a host.
class Node {
 public:
  virtual void receive(core::Bytes datagram, core::Instant now) = 0;
  virtual void on_timer(core::Instant now) = 0;
  virtual core::Instant next_deadline() const = 0;

 protected:
  ~Node() = default;
};

// What lies between a node and the network, as security does.
class Layer {
 public:
  virtual ~Layer() = default;

  virtual std::size_t overhead() const noexcept = 0;
  virtual std::size_t send(std::span<const core::Datagram> datagrams,
                           core::DatagramSender& wire) noexcept = 0;
  // Empty if nothing of it passes.
  virtual core::Bytes open(core::Bytes datagram, std::uint32_t port) noexcept = 0;
};

class Network;

// One address. It receives on every port, and from the multicast groups that it has joined.
class Host final : public core::DatagramSender {
 public:
  // Ends the program if an entry breaks the limits of core::Datagram.
  std::size_t send(std::span<const core::Datagram> datagrams) noexcept override;

  // Null, as after a crash, drops whatever arrives.
  void attach(Node* node, Layer* layer = nullptr) noexcept {
    node_ = node;
    layer_ = layer;
  }
  // As SIGSTOP and SIGCONT: no timer fires, and a few datagrams wait.
  void stop_until(core::Instant end) noexcept { stopped_until_ = end; }
  void join(const core::Locator& group) { groups_.insert(group); }
  core::Locator locator(std::uint32_t port = 7411) const noexcept;

  HostLimits limits;
  Bottleneck bottleneck;
  Traffic traffic;

 private:
  friend class Network;

  struct Wire final : core::DatagramSender {
    explicit Wire(Host& owner) noexcept : host(owner) {}
    std::size_t send(std::span<const core::Datagram> datagrams) noexcept override {
      return host.transmit(datagrams);
    }

    Host& host;
  };

  Host(Network& network, std::size_t index) noexcept : network_(network), index_(index) {}
  std::size_t transmit(std::span<const core::Datagram> datagrams) noexcept;

  Network& network_;
  std::size_t index_;
  Node* node_ = nullptr;
  Layer* layer_ = nullptr;
  std::set<core::Locator> groups_;
  core::Instant link_free_{};
  core::Instant last_launched_{};  // when the latest datagram to it will arrive
  core::Instant port_free_{};
  core::Instant receiver_free_{};
  std::size_t buffered_ = 0;
  core::Instant stopped_until_{};
  std::size_t held_while_stopped_ = 0;
};

class Network final : public core::Pacer::Clock {
 public:
  explicit Network(std::uint64_t seed = 1) noexcept : random(seed) {}

  // The host lasts as long as the network.
  Host& add_host(Node* node = nullptr);
  core::Instant now() const noexcept override { return now_; }
  // Inside `Node::receive`: when that datagram reached its host.
  core::Instant arrival() const noexcept { return arrival_; }

  // In one direction, or with `partition` and `heal` in both.
  void block(const Host& from, const Host& to) { blocked_.emplace(from.index_, to.index_); }
  void partition(const Host& one, const Host& other);
  void heal(const Host& one, const Host& other);
  void heal() { blocked_.clear(); }

  // Both throw std::logic_error if a node's timer keeps firing while no time passes.
  void run_for(core::Duration duration);
  // Checks `done` after each event. False if `limit` passed first.
  bool run_until(core::FunctionRef<bool()> done, core::Duration limit = std::chrono::seconds(60));

  Conditions conditions;
  Random random;
  // Sees each datagram as it is sent, and drops it by returning false.
  std::function<bool(const Host& from, const core::Locator& to, core::Bytes datagram)> tap;

 private:
  friend class Host;

  struct Packet {
    Host* to = nullptr;
    std::shared_ptr<const std::vector<std::byte>> bytes;
    std::uint32_t port = 0;
    bool past_port = false;
    core::Instant arrival = core::never;
    bool buffered = false;  // it has arrived, and waits for the host to handle it
  };

  void carry(Host& from, const core::Locator& destination, core::Bytes datagram);
  void pass_port(Packet packet);
  void arrive(Packet packet);
  bool step(core::Instant end);

  core::Instant now_{std::chrono::hours(1)};
  core::Instant arrival_{};
  std::vector<std::unique_ptr<Host>> hosts_;
  std::multimap<core::Instant, Packet> packets_;
  std::set<std::pair<std::size_t, std::size_t>> blocked_;
  std::size_t timers_at_this_instant_ = 0;
};

}  // namespace gannet::simulation
