// Takes changes from a writer's application half to its history, while another thread has that.
// Neither side waits for the other.
#pragma once

#include "core/base/function_ref.hpp"
#include "core/history/selection.hpp"
#include "core/history/writer_history.hpp"
#include "core/memory/atomic_stack.hpp"

namespace gannet::engine {

struct WrittenChange {
  core::InstanceHandle instance = 0;
  WrittenChange* next = nullptr;
  core::Change change;
};

class ChangeQueue {
 public:
  ChangeQueue();

  // For the application's half.

  // Where the next change is made, whether it is pushed or not. Null without memory.
  WrittenChange* draft() noexcept { return draft_ != nullptr ? draft_ : renew_draft(); }
  // Returns whether so much waits that it should be thinned.
  bool push_draft() noexcept;
  // Removes those that `drop` picks, which is shown the newest first.
  void thin(core::FunctionRef<bool(WrittenChange&)> drop) noexcept;

  // For the thread that has the history. The oldest comes first.
  void drain(core::FunctionRef<void(const WrittenChange&)> visit) noexcept;

 private:
  using Stack = core::AtomicStack<WrittenChange, &WrittenChange::next>;

  // A change weighs its size, but at least a 4096th of the usual threshold.
  static constexpr std::size_t usual_threshold = std::size_t{64} << 20;
  static std::size_t weight_of(const WrittenChange& written) noexcept {
    return std::max<std::size_t>(written.change.header.size, usual_threshold / 4096);
  }
  [[gnu::noinline]] WrittenChange* renew_draft() noexcept;

  WrittenChange* draft_ = nullptr;
  core::ObjectPool<WrittenChange> records_;
  std::size_t weight_ = 0;  // of what waits, as far as the application's half knows
  std::size_t threshold_ = usual_threshold;
  Stack waiting_;
  Stack spent_;
};

}  // namespace gannet::engine
