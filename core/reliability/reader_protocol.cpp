#include "core/reliability/reader_protocol.hpp"

#include <algorithm>
#include <bit>
#include <utility>

#include "core/reliability/writer_proxy.hpp"

namespace gannet::core {

ReaderProtocol::ReaderProtocol(const ReaderProtocolOptions& options, ChunkPool& pool,
                               DatagramSender& sender)
    : context_(new ReaderContext{options, sender, PendingMemory(pool)}) {}

ReaderProtocol::~ReaderProtocol() = default;

void ReaderProtocol::add_writer(const RemoteWriter& writer, ChangeSink& sink, Instant now) {
  auto place = writers_.find(writer.guid);
  if (place == writers_.end()) {
    timed_.reserve(std::bit_ceil(writers_.size() + 1));
    auto proxy = std::make_unique<WriterProxy>(*context_, writer, sink);
    place = writers_.emplace(writer.guid, std::move(proxy)).first;
  }
  WriterProxy& proxy = *place->second;
  const Instant before = proxy.deadline();
  proxy.update(writer.path, sink, now);
  if (proxy.deadline() != before) follow_deadline(proxy, before);
}

SequenceNumber ReaderProtocol::remove_writer(const Guid& writer, SequenceNumber last) {
  latest_ = nullptr;
  const auto removed = writers_.extract(writer);
  find_deadline();
  return removed ? removed.mapped()->report_rest(last) : 0;
}

void ReaderProtocol::set_filter(const std::optional<FilterSignature>& signature) noexcept {
  context_->filter = signature;
}

[[gnu::always_inline]] inline bool ReaderProtocol::select_writer(const Guid& writer) noexcept {
  if (latest_ == nullptr || latest_->guid() != writer) [[unlikely]] {
    const auto place = writers_.find(writer);
    if (place == writers_.end()) return false;
    latest_ = place->second.get();
  }
  return true;
}

[[gnu::flatten]] void ReaderProtocol::receive(const Submessage& submessage, Instant now) noexcept {
  if (!select_writer({submessage.source, submessage.writer})) return;
  const Instant before = latest_->deadline();
  latest_->receive(submessage, now);
  if (latest_->deadline() != before) follow_deadline(*latest_, before);
  if (context_->wants_room) [[unlikely]]
    make_room(now);
}

void ReaderProtocol::retry(Instant now) noexcept {
  if (!std::exchange(context_->any_stalled, false)) return;
  for (const auto& [guid, writer] : writers_) writer->retry(now);
  find_deadline();
}

bool ReaderProtocol::retry(const Guid& writer, Instant /*now*/) noexcept {
  return select_writer(writer) && latest_->redeliver();
}

void ReaderProtocol::on_timer(Instant now) noexcept {
  if (now < deadline_) return;
  for (const auto& [guid, writer] : writers_) {
    if (now >= writer->deadline()) writer->on_timer(now);
  }
  find_deadline();
}

PendingMemory& ReaderProtocol::memory() const noexcept { return context_->memory; }

const ReaderProtocolStatistics& ReaderProtocol::statistics() const noexcept {
  return context_->statistics;
}

void ReaderProtocol::follow_deadline(WriterProxy& writer, Instant before) noexcept {
  if (before == never) timed_.push_back(&writer);
  if (writer.deadline() == never) std::erase(timed_, &writer);
  if (before != deadline_) {
    deadline_ = std::min(deadline_, writer.deadline());
    return;
  }
  deadline_ = never;
  for (const WriterProxy* const each : timed_) deadline_ = std::min(deadline_, each->deadline());
}

void ReaderProtocol::find_deadline() noexcept {
  deadline_ = never;
  timed_.clear();
  for (const auto& [guid, writer] : writers_) {
    if (writer->deadline() != never) timed_.push_back(writer.get());
    deadline_ = std::min(deadline_, writer->deadline());
  }
}

}  // namespace gannet::core
