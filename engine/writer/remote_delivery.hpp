// A writer's readers on the network. The service half owns it.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "core/base/function_ref.hpp"
#include "core/reliability/writer_protocol.hpp"
#include "engine/runtime/clock.hpp"
#include "engine/writer/packing.hpp"
#include "engine/writer/reader_progress.hpp"

namespace gannet::engine {

class RemoteDelivery {
 public:
  // `packs_streams` needs a thread that sends the last batch when the application has stopped.
  RemoteDelivery(const core::WriterProtocolOptions& options, const core::WriterHistory& history,
                 core::DatagramSender& sender, bool packs_streams)
      : protocol_(options, history, sender), packs_streams_(packs_streams) {}

  core::WriterProtocol& protocol() noexcept { return protocol_; }
  bool empty() const noexcept { return readers_.empty(); }

  // Adding a reader again updates it.
  void add(const core::RemoteReader& reader) {
    protocol_.add_reader(reader, monotonic_now());
    if (std::ranges::count(readers_, reader.guid) == 0) readers_.push_back(reader.guid);
  }
  void remove(const core::Guid& reader) {
    protocol_.remove_reader(reader);
    std::erase(readers_, reader);
  }

  // After each append to the history. `kept` is null if that failed.
  void send(const core::Change* kept, Instant now) noexcept {
    if (empty() || (kept != nullptr && protocol_.join_batch(*kept))) return;
    const std::uint64_t before = protocol_.statistics().datagrams;
    protocol_.send_new(now, packs_streams_ ? packing_.begin_write(now) : Duration{});
    packing_.end_write(protocol_.statistics().datagrams != before ? monotonic_now() : now);
  }
  void resume_after_wait() noexcept { packing_.resume(monotonic_now()); }
  void flush() noexcept {
    if (!empty()) protocol_.flush(monotonic_now());
  }
  // Whether so much has been sent, and so fast, that acknowledgments are likely to be waiting.
  bool expects_acknowledgments(Instant now) noexcept {
    constexpr std::uint64_t datagrams_a_poll = 16;
    if (empty() || protocol_.statistics().datagrams - counted_ < datagrams_a_poll) return false;
    counted_ = protocol_.statistics().datagrams;
    return now - std::exchange(counted_at_, now) < std::chrono::milliseconds(2);
  }

  core::SequenceNumber needed_from() const noexcept {
    return empty() ? core::max_sequence : protocol_.needed_from();
  }
  core::SequenceNumber held_from() const noexcept { return protocol_.held_from(); }
  std::optional<core::SequenceNumber> needed_by(const core::Guid& reader) const noexcept {
    return protocol_.progress_of(reader).needed_from;
  }
  void for_each_progress(core::FunctionRef<void(const ReaderProgress&)> visit) const {
    for (const core::Guid& reader : readers_) {
      const core::WriterProtocol::Progress progress = protocol_.progress_of(reader);
      visit({reader, progress.has_all, progress.position, progress.answers});
    }
  }

 private:
  core::WriterProtocol protocol_;
  std::vector<core::Guid> readers_;
  const bool packs_streams_;
  Packing packing_;
  std::uint64_t counted_ = 0;
  Instant counted_at_{};
};

}  // namespace gannet::engine
