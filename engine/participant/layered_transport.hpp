// A transport that changes the datagrams of another, and leaves the rest to it.
#pragma once

#include <algorithm>
#include <atomic>
#include <deque>
#include <thread>

#include "net/transport/transport.hpp"
#include "security/remainder.hpp"

namespace gannet::engine {

class LayeredTransport : public net::Transport {
 public:
  std::size_t poll(net::Channel channel, core::DatagramReceiver& receiver) noexcept final {
    Receiver opening(*this, channel, receiver);
    return lower->poll(channel, opening);
  }
  std::size_t wait(core::DatagramReceiver& receiver, int wake_descriptor,
                   core::Instant deadline) noexcept final {
    Receiver opening(*this, net::Channel::data, receiver);
    return lower->wait(opening, wake_descriptor, deadline);
  }

  std::vector<core::Path> paths_to(std::span<const core::Locator> offered) const override {
    std::vector<core::Path> paths = lower->paths_to(offered);
    for (core::Path& path : paths) path.max_datagram -= overhead;
    return paths;
  }
  net::TransportStatistics statistics() const noexcept final {
    net::TransportStatistics counts = lower->statistics();
    counts.send_failures += failures.load(std::memory_order_relaxed);
    counts.unauthenticated += unauthenticated.load(std::memory_order_relaxed);
    return counts;
  }

  void interrupt() noexcept final { lower->interrupt(); }
  int descriptor(net::Channel channel) const noexcept final { return lower->descriptor(channel); }
  void stamp_arrivals() final { lower->stamp_arrivals(); }
  core::Timestamp arrival() const noexcept final { return lower->arrival(); }
  core::Locator source() const noexcept final { return lower->source(); }
  std::vector<core::Locator> unicast_locators(net::Channel channel) const final {
    return lower->unicast_locators(channel);
  }
  std::vector<core::Locator> multicast_locators(net::Channel channel) const final {
    return lower->multicast_locators(channel);
  }
  std::vector<core::Locator> announcement_locators(std::span<const std::string> peers) const final {
    return lower->announcement_locators(peers);
  }
  std::vector<core::AddressRange> attached_ranges() const final { return lower->attached_ranges(); }
  int change_descriptor() const noexcept final { return lower->change_descriptor(); }
  bool follow_changes() final { return lower->follow_changes(); }
  net::Backend backend() const noexcept final { return lower->backend(); }
  std::size_t receive_buffer_size() const noexcept final { return lower->receive_buffer_size(); }

 protected:
  LayeredTransport(std::unique_ptr<Transport> plain, std::size_t growth)
      : lower(std::move(plain)), overhead(static_cast<std::uint32_t>(growth)) {}

  // The plain message, or nothing. Each channel's receiving thread calls it.
  virtual core::Bytes open(net::Channel channel, core::Bytes datagram) noexcept = 0;

  const std::unique_ptr<Transport> lower;
  const std::uint32_t overhead;
  security::Remainder remainder;
  std::atomic<std::uint64_t> failures{0};
  std::atomic<std::uint64_t> unauthenticated{0};

 private:
  class Receiver final : public core::DatagramReceiver {
   public:
    Receiver(LayeredTransport& owner, net::Channel channel, core::DatagramReceiver& upper) noexcept
        : owner_(owner), channel_(channel), upper_(upper) {}

    void receive(core::Bytes datagram) noexcept override {
      if (const core::Bytes message = owner_.open(channel_, datagram); !message.empty())
        upper_.receive(message);
    }

   private:
    LayeredTransport& owner_;
    const net::Channel channel_;
    core::DatagramReceiver& upper_;
  };
};

// What each of the threads that send at the same time needs.
template <class Work>
class Lanes {
 public:
  static constexpr unsigned most = 64;

  // `make` is given the lane's number.
  template <class Make>
  explicit Lanes(Make make) {
    const unsigned count = std::clamp(2 * std::thread::hardware_concurrency(), 16U, most);
    for (unsigned number = 0; number < count; ++number) lanes_.emplace_back(make(number));
  }

  // Returns 0, which is no room, if all are in use.
  template <class Send>
  std::size_t send(Send send) noexcept {
    for (Lane& lane : lanes_) {
      if (lane.claimed.exchange(true, std::memory_order_acquire)) continue;
      const std::size_t done = send(*lane.work);
      lane.claimed.store(false, std::memory_order_release);  // pairs with the next claim
      return done;
    }
    return 0;
  }

 private:
  struct Lane {
    explicit Lane(std::unique_ptr<Work> made) noexcept : work(std::move(made)) {}

    const std::unique_ptr<Work> work;
    std::atomic<bool> claimed{false};
  };

  std::deque<Lane> lanes_;
};

}  // namespace gannet::engine
