// Streams from any number of hosts to one that lies behind a bottleneck.
#pragma once

#include <deque>

#include "tests/core/simulation/process.hpp"

namespace gannet::simulation {

struct LinkSettings {
  double megabits = 100;
  std::size_t queue = 128'000;
  core::Duration round_trip{};  // beyond that of a switch
  double loss = 0;
  core::Duration jitter{};
  bool other_vendor = false;
  core::Duration echo_suppression{};
};

struct StreamSettings {
  std::size_t size = 200'000;
  core::Duration period{};  // with none it writes whenever a KEEP_ALL writer would not block
  std::size_t depth = SIZE_MAX;
  bool reliable = true;
  std::int32_t priority = 0;
  std::size_t host = 0;
};

// What has become of a stream since the link's counts were last reset.
struct Outcome {
  double share = 0;  // of the link's rate, in samples' bytes
  std::size_t delivered = 0;
  std::uint64_t lost = 0;
  std::vector<core::Duration> latencies;  // in ascending order

  core::Duration percentile(double percent) const;
};

class SharedLink {
 public:
  explicit SharedLink(const LinkSettings& settings, std::uint64_t seed = 1);
  ~SharedLink();

  // Returns its number.
  std::size_t add_stream(const StreamSettings& settings);
  // A sender that behaves as TCP Reno does: it fills the queue, and halves its window on loss.
  void add_greedy_sender();
  void set_megabits(double megabits);
  void run_for(core::Duration duration);

  void reset_counts();
  Outcome outcome(std::size_t stream) const;
  double greedy_share() const;
  // Of all Gannet's hosts, for each byte of a sample that arrived.
  double bytes_sent_for_each() const;
  std::uint64_t dropped() const { return receiver_.host.traffic.dropped; }

 private:
  struct Stream;
  class Greedy;
  class Receiver final : public Process {
   public:
    using Process::Process;
    void receive(core::Bytes datagram, core::Instant now) override;
    Greedy* greedy = nullptr;
  };

  void attend(Stream& stream);
  double share_of(std::uint64_t bytes) const;

  const LinkSettings settings_;
  Network network_;
  Receiver receiver_{network_, 1};
  std::deque<Process> senders_;
  std::vector<std::unique_ptr<Stream>> streams_;
  std::unique_ptr<Greedy> greedy_;
  core::Instant counted_from_;
};

}  // namespace gannet::simulation
