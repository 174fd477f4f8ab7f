// Work that one thread leaves for another.
#pragma once

#include <functional>
#include <memory>

#include "core/base/time.hpp"
#include "core/memory/atomic_stack.hpp"

namespace gannet::engine {

struct Command {
  std::function<void()> action;
  core::Instant posted{};
  std::size_t inbox_place = 0;  // it comes after the submessages before this place
  Command* next = nullptr;
};

// It owns the commands in it.
class CommandStack : public core::AtomicStack<Command, &Command::next> {
 public:
  ~CommandStack() { clear(); }
  void clear() noexcept {
    for (Command* command = take_newest_first(); command != nullptr;) {
      delete std::exchange(command, command->next);
    }
  }
};

}  // namespace gannet::engine
