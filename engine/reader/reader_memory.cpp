// What counts against GANNET_MAX_READER_BYTES.
#include "core/reliability/pending_changes.hpp"
#include "engine/reader/local_reader.hpp"

namespace gannet::engine {

std::size_t LocalReader::footprint() const noexcept {
  const std::size_t chunks =
      qos_.memory.pool_limit != 0 ? 0 : pool_.bytes_reserved() + pool_.record_bytes();
  return chunks + cache_.footprint() + stage_room_.footprint() + protocol_.memory().footprint();
}

void LocalReader::trim() noexcept {
  if (!memory_.asking()) pool_.trim();
  cache_.trim();
  stage_room_.trim();
  protocol_.memory().trim();
  // A batch's storage is counted with the records of as many samples.
  for (Collected* const batch : batches_.idle()) {
    if (batch->storage.capacity() > 2 * cache_.sample_records())
      batch->storage = std::vector<core::Sample>();
  }
}

}  // namespace gannet::engine
