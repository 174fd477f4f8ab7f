// Times several channels between the same two processes, in short blocks that alternate. Whatever
// the host does to one, such as moving a virtual CPU, it then does to all.
//
// A channel has `send(Message)`, and `receive(visit)`, which waits for messages and visits each.
#pragma once

#include <stdexcept>

#include "bench/harness/harness.hpp"

namespace gannet::bench {

// A count or a time, and in the lowest bit whether it ends its block. Zero is only a greeting.
using Message = std::uint64_t;

constexpr Message make_message(std::uint64_t value, bool last) {
  return value * 2 + (last ? 1 : 0);
}
constexpr std::uint64_t value_of(Message message) { return message / 2; }
constexpr bool ends_block(Message message) { return message % 2 != 0; }

// A keyed channel writes so many instances in turn.
inline constexpr std::uint64_t key_count = 100;
// The paced channels' history, and the time between two of their writes.
inline constexpr int paced_depth = 100;
inline constexpr std::chrono::milliseconds period{1};

struct Contender {
  std::string name;
  Clock::duration block_length;
  Clock::duration warm_up_length;
  std::function<void(Clock::duration length, Latencies&)> run_block;
};

// Gives each contender --seconds in all, and prints an object with a member for each. Both sides
// must list the same ones.
void interleave(const Options& options, const std::vector<Contender>& contenders);

template <class Channel>
void ping_block(Channel& channel, Clock::duration length, Latencies& latencies) {
  // The start of a block pays for the switch.
  const Clock::time_point start = Clock::now();
  const Clock::time_point counted = start + length / 10;
  const Clock::time_point end = start + length;
  Clock::time_point sent = start;
  for (std::uint64_t count = 1;; ++count) {
    const Message ping = make_message(count, sent >= end);
    channel.send(ping);
    Message answer = 0;
    while (answer == 0) channel.receive([&](Message message) { answer = message; });
    const Clock::time_point now = Clock::now();
    if (answer != ping) throw std::runtime_error("the answer is not to the last ping");
    if (sent >= counted) latencies.add((now - sent) / 2);
    if (ends_block(ping)) return;
    sent = now;
  }
}

template <class Channel>
void pong_block(Channel& channel) {
  for (Message ping = 0; !ends_block(ping);) {
    channel.receive([&](Message message) { ping = message; });
    channel.send(ping);
  }
}

// Half of each round trip, between `ping` and `pong`.
template <class Channel>
Contender ping_pong(const Options& options, std::string name, Channel& channel) {
  return {std::move(name), std::chrono::milliseconds(10), warm_up,
          [&options, &channel](Clock::duration length, Latencies& latencies) {
            options.measures() ? ping_block(channel, length, latencies) : pong_block(channel);
          }};
}

inline std::uint64_t nanoseconds_now() {
  return static_cast<std::uint64_t>(
      std::chrono::nanoseconds(Clock::now().time_since_epoch()).count());
}

template <class Channel>
void send_paced_block(Channel& channel, Clock::duration length) {
  for (auto left = length / period; left > 0; --left) {
    await_next_multiple(period);
    channel.send(make_message(nanoseconds_now(), left == 1));
  }
}

template <class Channel>
void receive_paced_block(Channel& channel, Latencies& latencies) {
  bool first = true;  // which pays for the switch
  for (bool ended = false; !ended;) {
    channel.receive([&](Message message) {
      const std::chrono::nanoseconds age(nanoseconds_now() - value_of(message));
      if (!first) latencies.add(age);
      first = false;
      ended = ended || ends_block(message);
    });
  }
}

// One way, from a `pub` that sleeps between its writes to a `sub` on the same host.
template <class Channel>
Contender paced(const Options& options, std::string name, Channel& channel) {
  return {std::move(name), 50 * period, 2 * key_count * period,
          [&options, &channel](Clock::duration length, Latencies& latencies) {
            options.measures() ? receive_paced_block(channel, latencies)
                               : send_paced_block(channel, length);
          }};
}

}  // namespace gannet::bench
