// A writer's readers on the network. The service half owns it.
#pragma once

#include <algorithm>
#include <vector>

#include "core/base/function_ref.hpp"
#include "core/reliability/writer_protocol.hpp"
#include "engine/runtime/clock.hpp"
#include "engine/writer/reader_progress.hpp"

namespace gannet::engine {

class RemoteDelivery {
 public:
  RemoteDelivery(const core::WriterProtocolOptions& options, const core::WriterHistory& history,
                 core::DatagramSender& sender)
      : protocol_(options, history, sender) {}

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
    if (!empty() && (kept == nullptr || !protocol_.join_batch(*kept))) protocol_.send_new(now);
  }
  void flush() noexcept {
    if (!empty()) protocol_.flush(monotonic_now());
  }
  // Whether so much has been sent that acknowledgments are likely to be waiting.
  bool expects_acknowledgments() noexcept {
    constexpr std::uint64_t datagrams_a_poll = 16;
    if (empty() || protocol_.statistics().datagrams - polled_at_ < datagrams_a_poll) return false;
    polled_at_ = protocol_.statistics().datagrams;
    return true;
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
  std::uint64_t polled_at_ = 0;
};

}  // namespace gannet::engine
