// How a thread that sleeps is woken, from its own process or another.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>

#include "core/base/time.hpp"
#include "shm/memory/shared_file.hpp"

namespace gannet::shm {

// Below `doorbell_count` a target is one of the process's futex words.
using WakeTarget = std::uint32_t;
inline constexpr WakeTarget doorbell_count = 1024;
inline constexpr WakeTarget wake_poller = 1024;   // whoever sleeps on the participant's socket
inline constexpr WakeTarget wake_service = 1025;  // the participant's own thread

// The futex words of one process. Admitted peers map them too, so a word's value means nothing:
// a sleeper only compares it with what it read before, and garbage wakes it early at worst.
class DoorbellPage {
 public:
  // This process's own, shared by its participants. A forked child makes a new one.
  static DoorbellPage& own();
  explicit DoorbellPage(const Descriptor& peer_file);

  const Descriptor& file() const noexcept { return file_; }
  // Sleepers take words in turn. Two that share one wake each other needlessly, no more.
  WakeTarget choose() noexcept {
    return next_.fetch_add(1, std::memory_order_relaxed) % doorbell_count;
  }

  std::uint32_t read(WakeTarget doorbell) const noexcept { return word(doorbell).load(); }
  // Returns at once if the doorbell has rung since `read` gave `seen`.
  void sleep(WakeTarget doorbell, std::uint32_t seen, core::Instant deadline) const noexcept;
  void ring(WakeTarget doorbell) const noexcept;
  std::atomic<std::uint32_t>& word(WakeTarget doorbell) const noexcept {
    return (*mapping_.last<std::array<std::atomic<std::uint32_t>, doorbell_count>>())[doorbell];
  }

 private:
  DoorbellPage();

  Descriptor file_;
  Mapping mapping_;
  std::atomic<WakeTarget> next_{0};
};

// An eventfd, for a thread that sleeps on descriptors.
class Event {
 public:
  Event();
  explicit Event(Descriptor peer_event);

  const Descriptor& descriptor() const noexcept { return descriptor_; }
  void signal() const noexcept;
  void clear() const noexcept;

 private:
  Descriptor descriptor_;
};

// Wakes a sleeper at the other end of a link. It never blocks.
class Ringer {
 public:
  virtual ~Ringer() = default;
  virtual void ring(WakeTarget target) noexcept = 0;
};

}  // namespace gannet::shm
