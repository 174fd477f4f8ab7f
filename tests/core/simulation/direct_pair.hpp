// A writer and a reader joined back to back by two buffers, with nothing between them that
// allocates or takes time of its own: for benchmarks, fuzzing and counting allocations.
#pragma once

#include <algorithm>
#include <cstring>
#include <vector>

#include "core/reliability/reader_protocol.hpp"
#include "core/reliability/writer_protocol.hpp"

namespace gannet::simulation {

// Keeps what is sent, as separate datagrams, and refuses what it has no room for.
class DatagramQueue final : public core::DatagramSender {
 public:
  explicit DatagramQueue(std::size_t capacity) : bytes_(capacity) {
    datagrams.reserve(capacity / 32);
  }

  std::size_t send(std::span<const core::Datagram> entries) noexcept override {
    if (datagrams.empty()) used_ = 0;
    std::size_t done = 0;
    for (; done != entries.size() && used_ + core::max_datagram_size <= bytes_.size(); ++done) {
      std::size_t start = used_;
      for (const core::Bytes part : entries[done].parts) {
        std::memcpy(bytes_.data() + used_, part.data(), part.size());
        used_ += part.size();
      }
      const std::size_t segment = entries[done].segment_size;
      for (; start < used_; start += datagrams.back().size()) {
        datagrams.emplace_back(bytes_.data() + start,
                               std::min(segment != 0 ? segment : SIZE_MAX, used_ - start));
      }
    }
    return done;
  }

  std::vector<std::span<std::byte>> datagrams;

 private:
  std::vector<std::byte> bytes_;
  std::size_t used_ = 0;
};

class DirectPair final : private core::ChangeSink {
 public:
  static constexpr core::Guid writer_guid{{1}, core::EntityId{0x103}};
  static constexpr core::Guid reader_guid{{2}, core::EntityId{0x104}};

  explicit DirectPair(core::Duration latency_budget = {},
                      const core::ReaderProtocolOptions& options = {.guid = reader_guid})
      : writer({.guid = writer_guid, .latency_budget = latency_budget}, history, outbound),
        reader(options, pool, inbound) {}

  void add_reader(core::RemoteReader remote = {.reliable = true}) {
    remote.guid = reader_guid;
    writer.add_reader(remote, now);
  }
  void add_writer(core::RemoteWriter remote = {.reliable = true}) {
    remote.guid = writer_guid;
    reader.add_writer(remote, *this, now);
  }

  // The body is whatever its chunk held.
  void write(std::uint32_t size, core::ChangeHeader header = {}) noexcept {
    header.size = size;
    header.source_timestamp = core::Timestamp{core::Duration{history.next_sequence()}};
    header.sequence = history.next_sequence();
    core::Chunk* const chunk = size != 0 ? pool.allocate(size) : nullptr;
    const core::Change* const change = history.append(header, chunk);
    if (!writer.join_batch(*change)) writer.send_new(now);
  }

  // Either side's.
  void receive(core::Bytes datagram, const core::GuidPrefix& local) noexcept {
    core::parse_message(datagram, local, [this](const core::Submessage& submessage) {
      submessage.to_writer() ? writer.receive(submessage, now) : reader.receive(submessage, now);
    });
  }

  // Hands all that waits to the reader, and then its answers to the writer.
  void exchange() noexcept {
    for (const core::Bytes datagram : outbound.datagrams) receive(datagram, reader_guid.prefix);
    outbound.datagrams.clear();
    for (const core::Bytes datagram : inbound.datagrams) receive(datagram, writer_guid.prefix);
    inbound.datagrams.clear();
    while (history.first_sequence() < writer.needed_from()) history.remove(history.oldest());
  }

  void pass(core::Duration time) noexcept {
    now += time;
    writer.on_timer(now);
    reader.on_timer(now);
  }

  core::Instant now{};
  bool sink_full = false;
  std::uint64_t delivered = 0;
  std::uint64_t misdelivered = 0;  // out of order, or larger than their chunk
  core::SequenceNumber newest = 0;
  core::HeapRegion region;
  core::ChunkPool pool{region};
  core::WriterHistory history{pool};
  DatagramQueue outbound{512 << 10};
  DatagramQueue inbound{128 << 10};
  core::WriterProtocol writer;
  core::ReaderProtocol reader;

 private:
  bool accept(const core::ChangeHeader& header, core::Chunk* chunk) noexcept override {
    if (sink_full) return false;
    const bool fits = header.size == 0 || header.size <= chunk->capacity;
    misdelivered += header.sequence <= newest || !fits ? 1 : 0;
    newest = header.sequence;
    ++delivered;
    return true;
  }
};

}  // namespace gannet::simulation
