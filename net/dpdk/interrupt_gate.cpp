#include "net/dpdk/interrupt_gate.hpp"

#include <rte_interrupts.h>
#include <sys/eventfd.h>

#include <chrono>
#include <condition_variable>
#include <mutex>
#include <vector>

#include "core/base/descriptor.hpp"

namespace gannet::net::dpdk {
namespace {

using namespace std::chrono_literals;

class InterruptGate {
 public:
  InterruptGate() {
    rte_intr_handle* const source = rte_intr_instance_alloc(RTE_INTR_INSTANCE_F_PRIVATE);
    const auto callback = [](void* gate) { static_cast<InterruptGate*>(gate)->park(); };
    const bool registered = source != nullptr && rte_intr_fd_set(source, doorbell_.get()) == 0 &&
                            rte_intr_type_set(source, RTE_INTR_HANDLE_EXT) == 0 &&
                            rte_intr_callback_register(source, callback, this) == 0;
    rte_intr_instance_free(source);  // the EAL has a copy
    if (!registered) throw_system_error("DPDK refuses an interrupt callback", ENOMEM);
  }

  void add(QueueLock& queue_lock) {
    const std::lock_guard lock(mutex_);
    queues_.push_back({&queue_lock});
    eventfd_write(doorbell_.get(), 1);
  }

  void remove(const QueueLock& queue_lock) noexcept {
    const std::lock_guard lock(mutex_);
    std::erase_if(queues_, [&](const Queue& queue) { return queue.lock == &queue_lock; });
    if (eventfd_t rings = 0; queues_.empty()) eventfd_read(doorbell_.get(), &rings);
    emptied_.notify_one();
  }

 private:
  struct Queue {
    QueueLock* lock;
    bool held = false;
  };

  void park() noexcept {
    std::unique_lock lock(mutex_);
    unlock_all();
    emptied_.wait_for(lock, 10ms, [&] { return queues_.empty(); });
    while (!take_all()) emptied_.wait_for(lock, 10us);
  }

  // All or none, so that waiting for one queue does not stop another.
  bool take_all() noexcept {
    for (Queue& queue : queues_) {
      queue.held = queue.lock->try_lock();
      if (queue.held) continue;
      unlock_all();
      return false;
    }
    return true;
  }

  void unlock_all() noexcept {
    for (Queue& queue : queues_) {
      if (std::exchange(queue.held, false)) queue.lock->unlock();
    }
  }

  // Readable while there are queues, so that the thread comes straight back.
  const Descriptor doorbell_{eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK), "eventfd"};
  std::mutex mutex_;
  std::condition_variable emptied_;
  std::vector<Queue> queues_;
};

}  // namespace

std::shared_ptr<void> gate_interrupts(QueueLock& receiving, QueueLock& transmitting) {
  static InterruptGate& gate = *new InterruptGate;  // the thread runs until the process ends
  std::shared_ptr<void> gated(nullptr, [&receiving, &transmitting](void*) {
    gate.remove(receiving);
    gate.remove(transmitting);
  });
  gate.add(receiving);
  gate.add(transmitting);
  return gated;
}

}  // namespace gannet::net::dpdk
