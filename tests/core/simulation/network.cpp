#include "tests/core/simulation/network.hpp"

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <stdexcept>

namespace gannet::simulation {
namespace {

using core::Duration;
using core::Instant;

constexpr auto frame_overhead = static_cast<std::size_t>(core::wire_overhead);
constexpr std::size_t buffer_overhead = 768;  // what Linux charges beside a datagram's bytes

Duration time_on_link(std::size_t bytes, std::uint64_t bits_per_second) noexcept {
  return Duration(bits_per_second == 0 ? 0 : bytes * 8'000'000'000 / bits_per_second);
}

std::vector<std::byte> gather(const core::Datagram& entry) {
  std::size_t size = 0;
  for (const core::Bytes part : entry.parts) size += part.size();
  const std::size_t most_in_batch = core::max_segments * entry.segment_size;
  if (size == 0 || size > core::max_datagram_size ||
      entry.parts.size() > core::max_datagram_parts ||
      (entry.segment_size != 0 && size > most_in_batch)) {
    std::fprintf(stderr, "cannot send %zu bytes in %zu parts as segments of %u\n", size,
                 entry.parts.size(), entry.segment_size);
    std::abort();
  }
  std::vector<std::byte> bytes(size);
  size = 0;
  for (const core::Bytes part : entry.parts) {
    if (!part.empty()) std::memcpy(bytes.data() + size, part.data(), part.size());
    size += part.size();
  }
  return bytes;
}

}  // namespace

std::size_t Host::send(std::span<const core::Datagram> datagrams) noexcept {
  Wire wire(*this);
  return layer_ != nullptr ? layer_->send(datagrams, wire) : transmit(datagrams);
}

std::size_t Host::transmit(std::span<const core::Datagram> datagrams) noexcept {
  ++traffic.sends;
  std::size_t done = 0;
  for (const core::Datagram& entry : datagrams) {
    const Duration buffer = time_on_link(limits.send_buffer, limits.bits_per_second);
    if (buffer != Duration{} && link_free_ > network_.now() + buffer) break;
    const std::vector<std::byte> bytes = gather(entry);
    const std::size_t segment = entry.segment_size != 0 ? entry.segment_size : bytes.size();
    if (bytes.size() > segment) ++traffic.segment_batches;
    for (std::size_t offset = 0; offset < bytes.size(); offset += segment) {
      network_.carry(*this, entry.destination,
                     {bytes.data() + offset, std::min(segment, bytes.size() - offset)});
    }
    ++done;
  }
  traffic.refused += datagrams.size() - done;
  return done;
}

core::Locator Host::locator(std::uint32_t port) const noexcept {
  const std::size_t number = index_ + 1;
  return core::Locator::v4(
      {10, 0, static_cast<std::uint8_t>(number >> 8), static_cast<std::uint8_t>(number)}, port);
}

Host& Network::add_host(Node* node) {
  hosts_.emplace_back(new Host(*this, hosts_.size()));
  hosts_.back()->attach(node);
  return *hosts_.back();
}

void Network::partition(const Host& one, const Host& other) {
  block(one, other);
  block(other, one);
}

void Network::heal(const Host& one, const Host& other) {
  blocked_.erase({one.index_, other.index_});
  blocked_.erase({other.index_, one.index_});
}

void Network::run_for(Duration duration) {
  run_until([] { return false; }, duration);
}

bool Network::run_until(core::FunctionRef<bool()> done, Duration limit) {
  const Instant end = now_ + limit;
  while (!done()) {
    if (!step(end)) return done();
  }
  return true;
}

void Network::carry(Host& from, const core::Locator& destination, core::Bytes datagram) {
  ++from.traffic.datagrams;
  from.traffic.bytes += datagram.size();
  from.traffic.largest = std::max<std::uint64_t>(from.traffic.largest, datagram.size());
  from.link_free_ = std::max(from.link_free_, now_) +
                    time_on_link(datagram.size() + frame_overhead, from.limits.bits_per_second);
  if (tap && !tap(from, destination, datagram)) return;

  const auto bytes = std::make_shared<std::vector<std::byte>>(datagram.size());
  std::memcpy(bytes->data(), datagram.data(), datagram.size());
  const auto launch = [&](Host& to) {
    if (blocked_.contains({from.index_, to.index_}) || random.chance(conditions.loss)) return;
    for (int copies = random.chance(conditions.duplication) ? 2 : 1; copies > 0; --copies) {
      Instant arrival = from.link_free_ + conditions.latency + random.up_to(conditions.jitter);
      if (conditions.keeps_order)
        arrival = to.last_launched_ = std::max(arrival, to.last_launched_);
      packets_.emplace(arrival, Packet{&to, bytes, destination.port});
    }
  };
  if (destination.multicast()) {
    for (const auto& host : hosts_) {
      if (host->groups_.contains(destination)) launch(*host);
    }
    return;
  }
  const std::size_t index =
      destination.address[14] * std::size_t{256} + destination.address[15] - 1;
  if (index < hosts_.size() && destination.address[12] == 10) launch(*hosts_[index]);
}

void Network::pass_port(Packet packet) {
  Host& host = *packet.to;
  const auto [speed, queue] = host.bottleneck;
  const Instant end =
      std::max(host.port_free_, now_) + time_on_link(packet.bytes->size() + frame_overhead, speed);
  if (end - now_ > time_on_link(queue, speed)) {
    ++host.traffic.dropped;
    return;
  }
  packet.past_port = true;
  packets_.emplace(host.port_free_ = end, std::move(packet));
}

void Network::arrive(Packet packet) {
  Host& host = *packet.to;
  if (host.bottleneck.bits_per_second != 0 && !packet.past_port)
    return pass_port(std::move(packet));
  packet.arrival = std::min(packet.arrival, now_);
  if (now_ < host.stopped_until_) {
    constexpr std::size_t most_held = 200;
    if (packet.buffered || ++host.held_while_stopped_ <= most_held) {
      packets_.emplace(host.stopped_until_, std::move(packet));
    }
    return;
  }
  host.held_while_stopped_ = 0;
  const std::size_t charge = packet.bytes->size() + buffer_overhead;
  if (packet.buffered) {
    host.buffered_ -= charge;
  } else if (host.limits.receive_time != Duration{}) {
    if (host.limits.receive_buffer != 0 && host.buffered_ >= host.limits.receive_buffer) {
      ++host.traffic.overflows;
      return;
    }
    host.buffered_ += charge;
    host.receiver_free_ = std::max(host.receiver_free_, now_) + host.limits.receive_time;
    packet.buffered = true;
    packets_.emplace(host.receiver_free_, std::move(packet));
    return;
  }
  arrival_ = packet.arrival;
  const core::Bytes message = host.layer_ != nullptr ? host.layer_->open(*packet.bytes, packet.port)
                                                     : core::Bytes(*packet.bytes);
  if (host.node_ != nullptr && !message.empty()) host.node_->receive(message, now_);
}

bool Network::step(Instant end) {
  Instant next = packets_.empty() ? core::never : packets_.begin()->first;
  Node* due = nullptr;
  for (const auto& host : hosts_) {
    if (host->node_ == nullptr) continue;
    const Instant deadline = std::max(
        core::after(host->node_->next_deadline(), host->limits.timer_delay), host->stopped_until_);
    if (deadline < next) {
      next = deadline;
      due = host->node_;
    }
  }
  if (next > now_) timers_at_this_instant_ = 0;
  now_ = std::max(now_, std::min(next, end));
  if (next > end) return false;

  if (due == nullptr) {
    arrive(std::move(packets_.extract(packets_.begin()).mapped()));
  } else if (++timers_at_this_instant_ > 1000 * hosts_.size()) {
    throw std::logic_error("a timer fires again and again while no time passes");
  } else {
    due->on_timer(now_);
  }
  return true;
}

}  // namespace gannet::simulation
