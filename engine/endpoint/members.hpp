// The writers of a publisher, or the readers of a subscriber.
#pragma once

#include <memory>
#include <mutex>
#include <vector>

namespace gannet::engine {

// A list that is walked with no lock held, and so is replaced whole if it changes meanwhile.
template <class Member>
class Members {
 public:
  using List = std::vector<std::shared_ptr<Member>>;

  void add(const std::shared_ptr<Member>& member) {
    change([&](List& list) { list.push_back(member); });
  }
  void remove(const Member& member) {
    change([&](List& list) {
      std::erase_if(list, [&](const auto& other) { return other.get() == &member; });
    });
  }
  template <class Visit>
  void for_each(Visit visit) {
    std::unique_lock lock(mutex_);
    const auto list = list_;
    lock.unlock();
    for (const auto& member : *list) visit(*member);
    lock.lock();  // so that a change that finds the list unshared comes after the walk
  }

 private:
  template <class Edit>
  void change(Edit edit) {
    const std::scoped_lock lock(mutex_);
    if (list_.use_count() > 1) list_ = std::make_shared<List>(*list_);
    edit(*list_);
  }

  std::mutex mutex_;
  std::shared_ptr<List> list_ = std::make_shared<List>();
};

}  // namespace gannet::engine
