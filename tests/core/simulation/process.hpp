// A participant's endpoints on a simulated host: the real protocol, with the least around it that
// writes recognizable samples and checks those that arrive.
#pragma once

#include <list>
#include <map>
#include <memory>
#include <vector>

#include "core/reliability/reader_protocol.hpp"
#include "core/reliability/writer_protocol.hpp"
#include "tests/core/simulation/network.hpp"

namespace gannet::simulation {

class Process;

// The body of a writer's change: it follows from the sequence number and the size alone.
core::Bytes body_of(core::SequenceNumber sequence, std::size_t size);

struct WriterSettings {
  core::WriterProtocolOptions options;
  bool durable = false;
  std::size_t depth = SIZE_MAX;  // as KEEP_LAST with one instance
  core::SequenceNumber first = 1;
};

class Writer {
 public:
  Writer(Process& owner, const WriterSettings& writer_settings);

  // `header` gives all but the number, the size and the timestamp. Returns the number.
  core::SequenceNumber write(std::size_t size, core::ChangeHeader header = {});
  // Drops what the settings do not keep.
  void trim();
  bool acknowledged() const { return protocol.needed_from() == history.next_sequence(); }
  const core::Guid& guid() const { return settings.options.guid; }

  Process& process;
  WriterSettings settings;
  core::WriterHistory history;
  core::WriterProtocol protocol;
};

// What a reader has had from one writer during one match.
struct Inbox final : core::ChangeSink {
  bool accept(const core::ChangeHeader& header, core::Chunk* chunk) noexcept override;
  void lost(std::uint64_t count) noexcept override { lost_count += count; }
  void asserted() noexcept override { ++assertions; }
  void caught_up() noexcept override { caught_up_at.push_back(sequences.size()); }
  void group_progress(core::SequenceNumber current) noexcept override {
    group_progress_at[current] = sequences.size();
  }

  std::vector<core::SequenceNumber> sequences;
  std::map<core::SequenceNumber, std::size_t> group_progress_at;  // how many it had at each
  core::ChangeHeader last;                                        // without its extras
  core::ChangeExtras last_extras;
  std::size_t capacity = SIZE_MAX;  // it refuses when it has that many
  std::uint64_t damaged = 0;
  std::uint64_t lost_count = 0;
  std::uint64_t refusals = 0;
  std::uint64_t assertions = 0;
  std::vector<std::size_t> caught_up_at;  // how many it had each time
};

struct ReaderSettings {
  core::ReaderProtocolOptions options;
  bool reliable = true;
  bool durable = false;
};

class Reader {
 public:
  Reader(Process& owner, const ReaderSettings& reader_settings);

  // This side of a match. The inbox lasts as long as the reader.
  Inbox& add(const core::RemoteWriter& writer);
  Inbox& add(const Writer& writer) { return add(describe(writer)); }
  core::RemoteWriter describe(const Writer& writer) const;
  // As its writers see it.
  core::RemoteReader description() const;
  const core::Guid& guid() const { return settings.options.guid; }

  Process& process;
  ReaderSettings settings;
  std::list<Inbox> inboxes;
  core::ReaderProtocol protocol;
};

class Process : public Node {
 public:
  // `number` makes the GUID prefix. With no `existing` host it takes a new one.
  Process(Network& simulated, std::uint32_t number, Host* existing = nullptr);
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;
  virtual ~Process() { host.attach(nullptr); }

  // These give the endpoint its GUID.
  Writer& add_writer(WriterSettings settings = {});
  Reader& add_reader(ReaderSettings settings = {});
  core::Path path() const { return {host.locator(), max_datagram}; }
  // From now on it paces what it sends to that process, and returns its probes.
  std::shared_ptr<core::Pacer> pacer_for(const core::GuidPrefix& peer, const core::Path& way);

  void receive(core::Bytes datagram, core::Instant now) override;
  void on_timer(core::Instant now) override;
  core::Instant next_deadline() const override;

  Network& network;
  Host& host;
  core::GuidPrefix prefix{};
  std::uint32_t max_datagram = 1472;
  core::Duration clock_offset{};      // of its wall clock
  bool gets_probes_back = true;       // else echoes, which stand in for those of discovery
  core::Duration echo_suppression{};  // it ignores a question this soon after one that it answered
  std::uint64_t malformed = 0;
  core::HeapRegion region;
  core::ChunkPool pool{region};
  std::map<core::EntityId, std::unique_ptr<Writer>> writers;
  std::map<core::EntityId, std::unique_ptr<Reader>> readers;

 protected:
  virtual void dispatch(const core::Submessage& submessage, core::Instant now);

 private:
  std::uint32_t entities_ = 0;
  void receive_echo(const core::Submessage& submessage, core::Instant now);

  core::Instant answered_echo_at_ = core::Instant::min();
  std::map<core::GuidPrefix, std::shared_ptr<core::Pacer>> pacers_;
};

// Both sides at once.
Inbox& match(Writer& writer, Reader& reader);

}  // namespace gannet::simulation
