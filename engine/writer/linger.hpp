// How long a closing writer waits: while any reader that lacks something is getting on.
#pragma once

#include <map>
#include <string>

#include "engine/runtime/runtime.hpp"
#include "engine/writer/reader_progress.hpp"

namespace gannet::engine {

class Linger {
 public:
  explicit Linger(Runtime& runtime) noexcept : runtime_(runtime) {}

  // Returns until when the reader is worth waiting for.
  Instant observe(const ReaderProgress& progress, Instant now);
  // For a reader that has been observed, and still lacks something.
  void give_up(const core::Guid& reader, const std::string& topic);

 private:
  struct Observed {
    ReaderProgress last;
    Instant progressed;
    bool answered = false;
    bool suspected = false;  // another writer has just waited for its participant in vain
  };

  Runtime& runtime_;
  std::map<core::Guid, Observed> readers_;
};

}  // namespace gannet::engine
