// In a forked child, the parent's entities are closed without a word to anyone, and never freed.
#pragma once

#include <memory>

namespace gannet::detail {

class Object;

// Has each forked child call the object's `inherit`, if it still exists. Needs the GraphLock.
void bequeath(const std::shared_ptr<Object>& object);

// Gives a member that belongs to the parent's threads a new, empty value, and never destroys the
// old.
template <class Member>
void abandon(Member& member) noexcept {
  std::construct_at(&member);
}

}  // namespace gannet::detail
