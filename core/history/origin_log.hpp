// Which changes a reader has had, by their original writers, so that one relayed by a durability
// service is not seen twice (RTPS 8.7.9). One thread at a time owns it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>

#include "core/base/guid.hpp"

namespace gannet::core {

class OriginLog {
 public:
  // Beyond these the writer heard from longest ago is forgotten, or its oldest gap is closed.
  static constexpr std::size_t max_writers = 4096;
  static constexpr std::size_t max_ranges = 65'536;

  bool contains(const Guid& writer, SequenceNumber sequence) const noexcept;
  bool contains_later(const Guid& writer, SequenceNumber sequence) const noexcept;
  // Allocates only for a new writer or after a gap. Without memory it notes nothing.
  void add(const Guid& writer, SequenceNumber sequence) noexcept;

 private:
  struct Origin {
    std::map<SequenceNumber, SequenceNumber> ranges;  // first to last
    std::uint64_t heard = 0;
  };

  std::map<Guid, Origin> origins_;
  std::uint64_t additions_ = 0;
};

}  // namespace gannet::core
