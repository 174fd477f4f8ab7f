// The least that a message between two processes can cost: one cache line each way, in the file
// that
// --settings names. Under --wait sleep, the receiver sleeps on a futex.
#pragma once

#include <fcntl.h>
#include <linux/futex.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <atomic>

#include "bench/harness/interleave.hpp"

namespace gannet::bench {

class SharedLine {
 public:
  explicit SharedLine(const Options& options) : path_(options.settings), sleeps_(!options.spin) {
    constexpr std::size_t size = 2 * sizeof(Line);
    const int file = open(path_.c_str(), O_RDWR | O_CREAT, 0600);
    require_call(file >= 0 && ftruncate(file, size) == 0, "opening the file of --settings");
    void* memory = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    require_call(memory != MAP_FAILED, "mmap");
    close(file);
    out_ = static_cast<Line*>(memory) + (options.measures() ? 0 : 1);
    in_ = static_cast<Line*>(memory) + (options.measures() ? 1 : 0);
  }
  SharedLine(const SharedLine&) = delete;
  SharedLine& operator=(const SharedLine&) = delete;
  ~SharedLine() { unlink(path_.c_str()); }

  void post(Message message) { out_->message.store(message, std::memory_order_release); }
  Message latest() const { return in_->message.load(std::memory_order_acquire); }

  // A sleeper always sleeps. If it looked first, the answer could come during its own call to wake
  // the other side, and the two would go on without ever sleeping.
  void send(Message message) {
    post(message);
    // A paced receiver that woke late may already have this one.
    while (sleeps_ && futex(out_, FUTEX_WAKE, 1) == 0 && out_->seen.load() != message) {
    }
  }

  template <class Visit>
  void receive(Visit visit) {
    Message message = seen_;
    while (message == seen_) {
      if (!sleeps_ || futex(in_, FUTEX_WAIT, 0) == 0) message = latest();
    }
    seen_ = message;
    visit(message);
    if (sleeps_) in_->seen.store(message, std::memory_order_release);
  }

 private:
  struct alignas(128) Line {
    std::atomic<Message> message;
    std::atomic<Message> seen;
    std::uint32_t word;
  };

  static long futex(Line* line, int operation, int value) {
    return syscall(SYS_futex, &line->word, operation, value, nullptr, nullptr, 0);
  }

  std::string path_;
  bool sleeps_;
  Line* out_ = nullptr;
  Line* in_ = nullptr;
  Message seen_ = 0;
};

}  // namespace gannet::bench
