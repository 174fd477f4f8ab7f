// The messages of some files, in order of their log times. One thread at a time uses it.
#pragma once

#include <future>
#include <memory>

#include "tools/mcap/reader.hpp"

namespace gannet::mcap {

struct Source {
  const Contents* file;        // outlives the cursor
  std::vector<bool> channels;  // the wanted ones, by id
};

struct CursorOptions {
  Complaint complain;
  Time start = 0;
  Time end = UINT64_MAX;    // the last time that is wanted
  bool read_ahead = false;  // on another thread, so that `next` seldom waits
  // Also bounds the chunks that are open at once because their times overlap.
  std::size_t record_limit = max_record_size;
};

class Cursor {
 public:
  Cursor(std::vector<Source> sources, CursorOptions options);
  Cursor(const Cursor&) = delete;
  Cursor& operator=(const Cursor&) = delete;

  struct Entry {
    std::size_t source;
    Message message;
  };
  // Null at the end. The result lasts until the next call. Messages of one time keep their order.
  const Entry* next();

 private:
  struct Planned {
    const Extent* extent;
    std::size_t source;
  };

  struct Loaded {
    std::size_t rank = 0;  // in the plan
    ExtentBuffer buffer;
    std::size_t size = 0;
    std::vector<Message> messages;
    std::size_t position = 0;
    std::string damage;
  };
  using Pointer = std::unique_ptr<Loaded>;

  void load(Loaded& loaded) const;
  void prepare_next();
  void open_next();
  static bool comes_later(const Pointer& one, const Pointer& other) noexcept;

  const std::vector<Source> sources_;
  const CursorOptions options_;
  std::vector<Planned> plan_;  // by start
  std::size_t opened_ = 0;
  std::vector<Pointer> open_;  // a heap, by their next messages
  std::size_t open_bytes_ = 0;
  bool warned_of_order_ = false;
  Pointer spent_;  // has the last entry's data, until its memory is used again
  Entry entry_{};
  std::future<Pointer> ahead_;  // last, as its thread reads the members above
};

}  // namespace gannet::mcap
