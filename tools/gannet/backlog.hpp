// The samples that `gannet spy` has taken and not yet printed, between its two threads.
#pragma once

#include <condition_variable>
#include <deque>
#include <memory>
#include <mutex>

#include "tools/gannet/sample_printer.hpp"
#include "xtypes/dynamic/dynamic_codec.hpp"

namespace gannet::tools {

class Backlog {
 public:
  struct Item {
    std::shared_ptr<Speaker> speaker;
    Sighting sighting;
    xtypes::SerializedSample sample;
  };

  explicit Backlog(std::size_t capacity) : capacity_(capacity) {}

  // The oldest make room. One alone may exceed the capacity.
  void push(Item item);
  // Nothing more comes.
  void close();
  // Nothing after the time, or once it `is_finished`.
  std::optional<Item> pop(core::Duration patience);
  bool is_finished() const;
  void drop_all();
  // Since the last call.
  std::uint64_t take_dropped();

 private:
  Item take_oldest();

  const std::size_t capacity_;
  mutable std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<Item> items_;
  std::size_t bytes_ = 0;
  std::uint64_t dropped_ = 0;
  bool closed_ = false;
};

}  // namespace gannet::tools
