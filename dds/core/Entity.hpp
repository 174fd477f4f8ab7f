// What participants, topics, publishers, subscribers, writers and readers have in common.
#pragma once

#include "dds/core/InstanceHandle.hpp"
#include "dds/core/Reference.hpp"
#include "dds/core/status/State.hpp"

namespace gannet::detail {

// A listener of any class. `call` takes the status from `source` and passes it on.
struct Listening {
  void* listener = nullptr;
  std::uint32_t mask = 0;
  void (*call)(void* listener, Object& source, std::uint32_t status) = nullptr;
  std::weak_ptr<void> owner;  // empty for a plain pointer

  void operator()(Object& source, std::uint32_t status) const {
    const std::shared_ptr<void> held = owner.lock();  // it may replace itself
    call(listener, source, status);
  }
};

// A listener that the application keeps, or a shared one, which the entity keeps until it closes.
template <class Listener>
struct ListenerArgument {
  ListenerArgument(Listener* kept) noexcept : pointer(kept) {}
  template <class Derived>
  ListenerArgument(const std::shared_ptr<Derived>& shared) noexcept
      : pointer(shared.get()), owner(shared) {}

  Listening erase(const dds::core::status::StatusMask& mask,
                  decltype(Listening::call) call) const noexcept {
    return {pointer, mask.bits(), call, owner};
  }

  Listener* pointer;
  std::shared_ptr<void> owner;
};

}  // namespace gannet::detail

namespace dds::core {

class Entity : public Reference {
 public:
  using Reference::Reference;
  static gannet::detail::Sort sort() noexcept { return {gannet::detail::Sort::entity}; }

  void enable();
  status::StatusMask status_changes() const;
  // Nil until the entity is enabled.
  InstanceHandle instance_handle() const;
  // Closes what it contains too, and waits for its listener unless called from there.
  void close();
  // Keeps it open, for `find`, when its last handle has gone.
  void retain();

  bool enabled() const;
  bool closed() const;

 protected:
  // Once this returns, the former listener is no longer being called by another thread.
  void listen(const gannet::detail::Listening& listening);
  void* listening() const;
  void check(gannet::Error error, const char* operation) const {
    if (error != gannet::Error::none) [[unlikely]]
      raise(error, operation);
  }

 private:
  [[noreturn]] void raise(gannet::Error error, const char* operation) const;
};

}  // namespace dds::core
