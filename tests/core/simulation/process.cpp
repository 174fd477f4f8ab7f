#include "tests/core/simulation/process.hpp"

#include <algorithm>
#include <cstring>
#include <stdexcept>
#include <utility>

#include "core/wire/outbox.hpp"

namespace gannet::simulation {

using namespace core;

Bytes body_of(SequenceNumber sequence, std::size_t size) {
  constexpr std::size_t offsets = 4093;
  static const std::vector<std::uint64_t> noise = [] {
    std::vector<std::uint64_t> words(((std::size_t{4} << 20) + offsets) / 8 + 1);
    Random random(0);
    for (std::uint64_t* word = words.data(); word != words.data() + words.size(); ++word) {
      *word = random.next();
    }
    return words;
  }();
  if (size + offsets > noise.size() * 8) throw std::length_error("a simulated sample is too large");
  return {reinterpret_cast<const std::byte*>(noise.data()) + (sequence + size) % offsets, size};
}

Writer::Writer(Process& owner, const WriterSettings& writer_settings)
    : process(owner),
      settings(writer_settings),
      history(owner.pool, settings.first),
      protocol(settings.options, history, owner.host) {}

SequenceNumber Writer::write(std::size_t size, ChangeHeader header) {
  const SequenceNumber sequence = history.next_sequence();
  const Instant now = process.network.now();
  header.size = static_cast<std::uint32_t>(size);
  header.source_timestamp =
      Timestamp{now.time_since_epoch() + process.clock_offset + Duration{sequence % 1000}};
  Chunk* const chunk = size != 0 ? process.pool.allocate(size) : nullptr;
  if (chunk != nullptr) std::memcpy(chunk->data, body_of(sequence, size).data(), size);
  header.sequence = sequence;
  if (!protocol.join_batch(*history.append(header, chunk))) protocol.send_new(now);
  trim();
  return sequence;
}

void Writer::trim() {
  while (history.size() > settings.depth ||
         (!settings.durable && history.first_sequence() < protocol.needed_from())) {
    history.remove(history.oldest());
  }
}

bool Inbox::accept(const ChangeHeader& header, Chunk* chunk) noexcept {
  if (sequences.size() >= capacity) {
    ++refusals;
    return false;
  }
  if (header.size != 0 &&
      std::memcmp(chunk->data, body_of(header.sequence, header.size).data(), header.size) != 0) {
    ++damaged;
  }
  sequences.push_back(header.sequence);
  last = header;
  last.extras = nullptr;
  last_extras = header.extras != nullptr ? *header.extras : ChangeExtras{};
  return true;
}

Reader::Reader(Process& owner, const ReaderSettings& reader_settings)
    : process(owner),
      settings(reader_settings),
      protocol(settings.options, owner.pool, owner.host) {}

Inbox& Reader::add(const RemoteWriter& writer) {
  protocol.add_writer(writer, inboxes.emplace_back(), process.network.now());
  return inboxes.back();
}

RemoteWriter Reader::describe(const Writer& writer) const {
  return {.guid = writer.guid(),
          .path = writer.process.path(),
          .reliable = settings.reliable && writer.settings.options.reliable,
          .wants_history = settings.durable,
          .durable = writer.settings.durable};
}

RemoteReader Reader::description() const {
  return {.guid = guid(),
          .path = process.path(),
          .reliable = settings.reliable,
          .wants_history = settings.durable,
          .receive_buffer = static_cast<std::uint32_t>(process.host.limits.receive_buffer / 2)};
}

Process::Process(Network& simulated, std::uint32_t number, Host* existing)
    : network(simulated), host(existing != nullptr ? *existing : simulated.add_host()) {
  prefix[0] = 0x5e;
  std::memcpy(prefix.data() + 8, &number, sizeof number);
  host.attach(this);
}

Writer& Process::add_writer(WriterSettings settings) {
  settings.options.guid = {prefix, EntityId{++entities_ << 8 | 0x03}};
  return *(writers[settings.options.guid.entity] = std::make_unique<Writer>(*this, settings));
}

Reader& Process::add_reader(ReaderSettings settings) {
  settings.options.guid = {prefix, EntityId{++entities_ << 8 | 0x04}};
  return *(readers[settings.options.guid.entity] = std::make_unique<Reader>(*this, settings));
}

// Stands in for the writer of discovery's whose heartbeats are answered.
constexpr EntityId echo_writer{0xec40c2};

void Process::receive_echo(const Submessage& submessage, Instant now) {
  Pacer& pacer = *pacers_.at(submessage.source);
  if (submessage.to_writer()) return pacer.end_echo(now);
  if (now < answered_echo_at_ + echo_suppression) return;
  answered_echo_at_ = now;
  Outbox outbox(host, prefix);
  outbox.address(pacer.path().locator, max_datagram, &submessage.source);
  outbox.put({submessage.reader, submessage.writer}, AckNack{});
  outbox.send();
}

std::shared_ptr<Pacer> Process::pacer_for(const GuidPrefix& peer, const Path& way) {
  std::shared_ptr<Pacer>& pacer = pacers_[peer];
  if (pacer && pacer->path() == way) return pacer;
  const std::function<void()> request_echo = [this, peer, &pacer] {
    if (!pacer->wants_echo(network.now())) return;
    pacer->offer_echo({pacer->path(), {peer, EntityId::unknown}, echo_writer, {.final = false}},
                      network.now());
  };
  pacer = std::make_shared<Pacer>(way, prefix, host, network,
                                  gets_probes_back ? nullptr : request_echo);
  pacer->measure_at_rest(network.now());
  return pacer;
}

void Process::receive(Bytes datagram, Instant now) {
  bool counted = false;
  const auto visit = [&](const Submessage& submessage) {
    if (submessage.writer == echo_writer) return receive_echo(submessage, now);
    const auto pacer = pacers_.find(submessage.source);
    if (pacer != pacers_.end() && submessage.is_probe()) {
      return pacer->second->receive(submessage, network.arrival());
    }
    if (pacer != pacers_.end() && !submessage.to_writer() && !std::exchange(counted, true)) {
      pacer->second->count_arrival(datagram.size());
    }
    dispatch(submessage, now);
  };
  if (!parse_message(datagram, prefix, visit)) ++malformed;
}

void Process::dispatch(const Submessage& submessage, Instant now) {
  if (!submessage.to_writer()) {
    for (const auto& [entity, reader] : readers) {
      if (submessage.reader == entity || submessage.reader == EntityId::unknown) {
        reader->protocol.receive(submessage, now);
      }
    }
  } else if (const auto found = writers.find(submessage.writer); found != writers.end()) {
    found->second->protocol.receive(submessage, now);
    found->second->trim();
  }
}

void Process::on_timer(Instant now) {
  for (const auto& [entity, writer] : writers) {
    writer->protocol.on_timer(now);
    writer->trim();
  }
  for (const auto& [entity, reader] : readers) reader->protocol.on_timer(now);
}

Instant Process::next_deadline() const {
  Instant next = never;
  for (const auto& [entity, writer] : writers)
    next = std::min(next, writer->protocol.next_deadline());
  for (const auto& [entity, reader] : readers)
    next = std::min(next, reader->protocol.next_deadline());
  return next;
}

Inbox& match(Writer& writer, Reader& reader) {
  Inbox& inbox = reader.add(writer);
  writer.protocol.add_reader(reader.description(), writer.process.network.now());
  return inbox;
}

}  // namespace gannet::simulation
