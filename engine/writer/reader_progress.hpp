// How far one reader has got with a writer's changes, on either transport.
#pragma once

#include <cstdint>

#include "core/base/guid.hpp"

namespace gannet::engine {

struct ReaderProgress {
  core::Guid reader;
  bool has_all = false;        // it no longer depends on the writer for anything
  std::uint64_t position = 0;  // changes whenever it gets on
  std::uint64_t answers = 0;   // changes whenever it shows that it runs
};

}  // namespace gannet::engine
