#include "tools/gannet/store.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstring>

#include "core/discovery/record_codec.hpp"

namespace gannet::tools {
namespace {

constexpr std::int64_t store_application_id = 0x474e4b50;  // GNKP

// A stream's `announcement` is an RTPS parameter list, as in discovery. A `writer` is a GUID's 16
// wire bytes, times are nanoseconds since 1970, and `kind` is the bits of PID_STATUS_INFO.
constexpr const char* store_schema = R"(
  CREATE TABLE streams (
    id INTEGER PRIMARY KEY, topic TEXT NOT NULL, announcement BLOB NOT NULL, idl TEXT NOT NULL,
    idl_name TEXT NOT NULL);
  CREATE TABLE changes (
    id INTEGER PRIMARY KEY, stream INTEGER NOT NULL, writer BLOB NOT NULL,
    sequence INTEGER NOT NULL, timestamp INTEGER NOT NULL, kind INTEGER NOT NULL,
    key BLOB NOT NULL, key_hash BLOB NOT NULL, stored INTEGER NOT NULL,
    encapsulation INTEGER NOT NULL, dialect INTEGER NOT NULL, body BLOB NOT NULL);
  CREATE INDEX changes_by_key ON changes (stream, key);
  CREATE INDEX changes_by_hash ON changes (stream, key_hash);
  CREATE INDEX disposals ON changes (stream, key) WHERE kind != 0;
  CREATE TABLE writers (
    id INTEGER PRIMARY KEY, stream INTEGER NOT NULL, writer BLOB NOT NULL,
    sequence INTEGER NOT NULL, UNIQUE (stream, writer));
)";

using GuidBytes = std::array<std::byte, 16>;

GuidBytes wire_bytes(const core::Guid& guid) {
  GuidBytes bytes{};
  std::memcpy(bytes.data(), guid.prefix.data(), guid.prefix.size());
  for (std::size_t i = 0; i < 4; ++i) {
    bytes[15 - i] = static_cast<std::byte>(static_cast<std::uint32_t>(guid.entity) >> (8 * i));
  }
  return bytes;
}

core::Guid guid_in(Database::Blob bytes) {
  core::Guid guid;
  std::memcpy(guid.prefix.data(), bytes.data(), guid.prefix.size());
  std::uint32_t entity = 0;
  for (const std::byte byte : bytes.last(4))
    entity = entity << 8 | static_cast<std::uint32_t>(byte);
  guid.entity = core::EntityId{entity};
  return guid;
}

std::int64_t nanoseconds_of(core::Timestamp time) { return time.time_since_epoch().count(); }

core::EndpointRecord without_particulars(const core::EndpointRecord& writer) {
  core::EndpointRecord record{.guid = {{1}, core::EntityId{writer.kind()}},
                              .topic = writer.topic,
                              .type_name = writer.type_name,
                              .qos = writer.qos};
  record.qos.history = {};
  record.qos.limits = {};
  record.qos.max_blocking_time = {};
  record.qos.latency_budget = {};
  record.qos.strength = 0;
  record.qos.autodispose = false;
  record.qos.user_data.clear();
  record.qos.group_data.clear();
  record.qos.representations.resize(std::min<std::size_t>(record.qos.representations.size(), 1));
  std::ranges::sort(record.qos.partitions);
  return record;
}

}  // namespace

Store::Store(const std::string& path, bool sync) : database_(path) {
  // The lock is never released, so two services cannot share a file.
  database_.script("PRAGMA locking_mode = EXCLUSIVE");
  open_format();
  database_.trust();
  database_.script(
      fmt::format("PRAGMA journal_mode = WAL; PRAGMA synchronous = {};"
                  "BEGIN EXCLUSIVE; COMMIT",
                  sync ? "FULL" : "NORMAL"));
}

void Store::open_format() {
  const std::int64_t application = database_.integer("PRAGMA application_id");
  if (application == 0 && database_.integer("SELECT count(*) FROM sqlite_master") == 0) {
    database_.transaction([&] {
      database_.script(fmt::format("{} PRAGMA application_id = {}; PRAGMA user_version = {}",
                                   store_schema, store_application_id, format_version));
    });
    return;
  }
  if (application != store_application_id) {
    database_.fail("it is another program's database, and was left as it is");
  }
  if (const std::int64_t version = database_.integer("PRAGMA user_version");
      version != format_version) {
    database_.fail(
        fmt::format("it has format {}, and this Gannet reads format {}; it was left as "
                    "it is",
                    version, format_version));
  }
  database_.query("PRAGMA quick_check(1)", {}, [&](const Database::Row& row) {
    std::string verdict = row.text(0);
    std::ranges::replace(verdict, '\n', ' ');
    if (verdict != "ok") database_.fail("it is damaged (" + verdict + "), and was left as it is");
  });
}

std::vector<Stream> Store::streams() {
  std::vector<Stream> streams;
  database_.query(
      "SELECT id, announcement, idl, idl_name FROM streams", {}, [&](const Database::Row& row) {
        Stream& stream = streams.emplace_back(
            Stream{.id = row.integer(0), .idl = row.text(2), .idl_name = row.text(3)});
        const auto decoded =
            decode_record({row.blob(1), core::record_encapsulation}, stream.writer);
        if (!decoded)
          database_.fail(fmt::format("stream {} is damaged: {}", stream.id, decoded.fault));
      });
  return streams;
}

Stream Store::stream_of(const core::EndpointRecord& writer, const std::string& idl,
                        const std::string& idl_name) {
  const std::vector<std::byte> announcement = encode_record(without_particulars(writer));
  // Compared once decoded, so that a later encoder still finds what this one stored.
  Stream wanted{.idl = idl, .idl_name = idl_name};
  decode_record({announcement, core::record_encapsulation}, wanted.writer);
  for (Stream& stream : streams()) {
    if (stream.writer == wanted.writer && stream.idl == idl) return std::move(stream);
  }
  wanted.id = database_.integer(
      "INSERT INTO streams (topic, announcement, idl, idl_name) VALUES (?, ?, ?, ?) RETURNING id",
      {std::string_view(writer.topic), announcement, std::string_view(idl),
       std::string_view(idl_name)});
  return wanted;
}

Store::Outcome Store::append(const Stream& stream, const KeptChange& change, core::Timestamp now) {
  const GuidBytes writer = wire_bytes(change.writer);
  const std::int64_t heard = database_.integer(
      "SELECT sequence FROM writers WHERE stream = ? AND writer = ?", {stream.id, writer});
  if (change.sequence <= heard) return Outcome::had_already;
  if (change.kind == core::ChangeKind::alive && !has_room(stream, change.key)) {
    return Outcome::over_limit;
  }
  database_.transaction([&] {
    apply(stream, change, now);
    database_.execute("REPLACE INTO writers (stream, writer, sequence) VALUES (?, ?, ?)",
                      {stream.id, writer, change.sequence});
    if (heard != 0) return;
    database_.execute(
        "DELETE FROM writers WHERE stream = ?1 AND id <= "
        "(SELECT id FROM writers WHERE stream = ?1 ORDER BY id DESC LIMIT 1 OFFSET ?2)",
        {stream.id, remembered_writers});
  });
  return Outcome::stored;
}

bool Store::has_room(const Stream& stream, const xtypes::Key& key) {
  const auto& [delay, history, limits] = stream.writer.qos.durability_service;
  if (limits == core::ResourceLimits{}) return true;
  const std::int64_t held = database_.integer(
      "SELECT count(*) FROM changes WHERE stream = ? AND key = ? AND kind = 0", {stream.id, key});
  if (history.kind == core::HistoryKind::keep_last && held >= history.depth) return true;
  const auto reached = [&](std::int32_t limit, const char* count) {
    return limit >= 0 && database_.integer(count, {stream.id}) >= limit;
  };
  if (limits.max_samples_per_instance >= 0 && held >= limits.max_samples_per_instance) return false;
  return !reached(limits.max_samples,
                  "SELECT count(*) FROM changes WHERE stream = ? AND kind = 0") &&
         (held != 0 || !reached(limits.max_instances,
                                "SELECT count(DISTINCT key) FROM changes WHERE stream = ?"));
}

// An instance is its samples, and at most one dispose behind them.
void Store::apply(const Stream& stream, const KeptChange& change, core::Timestamp now) {
  if (change.kind == core::ChangeKind::marker) return;
  const GuidBytes writer = wire_bytes(change.writer);
  if (change.kind == core::ChangeKind::unregistered) {
    database_.execute(
        "UPDATE changes SET kind = 3 WHERE stream = ? AND key = ? AND kind != 0 AND writer = ?",
        {stream.id, change.key, writer});
    return;
  }
  database_.execute(
      "DELETE FROM changes INDEXED BY disposals WHERE stream = ? AND key = ? AND kind != 0",
      {stream.id, change.key});
  database_.execute("INSERT INTO changes VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                    {stream.id, writer, change.sequence, nanoseconds_of(change.timestamp),
                     static_cast<std::int64_t>(change.kind), change.key, change.key_hash,
                     nanoseconds_of(now), static_cast<std::int64_t>(change.sample.encapsulation),
                     static_cast<std::int64_t>(change.sample.dialect), change.sample.body});
  const core::History& history = stream.writer.qos.durability_service.history;
  if (change.kind != core::ChangeKind::alive || history.kind == core::HistoryKind::keep_all) return;
  database_.execute(
      "DELETE FROM changes WHERE stream = ?1 AND key = ?2 AND id <= "
      "(SELECT id FROM changes WHERE stream = ?1 AND key = ?2 ORDER BY id DESC LIMIT 1 OFFSET ?3)",
      {stream.id, change.key, std::int64_t{std::max(history.depth, 1)}});
}

KeptChange Store::change_in(const Database::Row& row) const {
  const Database::Blob key = row.blob(4);
  KeptChange change{.sequence = row.integer(1),
                    .timestamp = core::Timestamp(core::Duration(row.integer(2))),
                    .kind = static_cast<core::ChangeKind>(row.integer(3) & 3),
                    .key = {key.begin(), key.end()}};
  if (row.blob(0).size() != sizeof(GuidBytes) || row.blob(5).size() != change.key_hash.size()) {
    database_.fail("a sample's record is damaged");
  }
  change.writer = guid_in(row.blob(0));
  std::ranges::copy(row.blob(5), change.key_hash.begin());
  return change;
}

void Store::for_each(const Stream& stream, core::FunctionRef<void(KeptChange&&)> visit) {
  database_.query(
      "SELECT writer, sequence, timestamp, kind, key, key_hash, encapsulation, dialect, body "
      "FROM changes WHERE id IN (SELECT id FROM changes WHERE stream = ?) ORDER BY id",
      {stream.id}, [&](const Database::Row& row) {
        KeptChange change = change_in(row);
        const Database::Blob body = row.blob(8);
        change.sample = {static_cast<xtypes::Encapsulation>(row.integer(6)),
                         {body.begin(), body.end()},
                         static_cast<xtypes::Dialect>(row.integer(7))};
        visit(std::move(change));
      });
}

std::optional<KeptChange> Store::latest(const Stream& stream, const xtypes::Key& key) {
  std::optional<KeptChange> change;
  database_.query(
      "SELECT writer, sequence, timestamp, kind, key, key_hash FROM changes "
      "WHERE stream = ? AND key = ? ORDER BY id DESC LIMIT 1",
      {stream.id, key}, [&](const Database::Row& row) { change = change_in(row); });
  return change;
}

std::optional<xtypes::Key> Store::key_of_hash(const Stream& stream, const xtypes::KeyHash& hash) {
  std::optional<xtypes::Key> key;
  database_.query(
      "SELECT key FROM changes WHERE stream = ? AND key_hash = ? LIMIT 1", {stream.id, hash},
      [&](const Database::Row& row) { key.emplace(row.blob(0).begin(), row.blob(0).end()); });
  return key;
}

std::vector<xtypes::Key> Store::clean(const Stream& stream, bool has_writers, core::Timestamp now) {
  const core::Qos& qos = stream.writer.qos;
  std::vector<xtypes::Key> keys;
  database_.query(
      "SELECT key FROM changes INDEXED BY disposals "
      "WHERE stream = ? AND kind != 0 AND (kind = 3 OR NOT ?) AND stored <= ?",
      {stream.id, std::int64_t{has_writers},
       nanoseconds_of(now - qos.durability_service.cleanup_delay)},
      [&](const Database::Row& row) { keys.emplace_back(row.blob(0).begin(), row.blob(0).end()); });
  if (keys.empty() && qos.lifespan == core::forever) return keys;
  database_.transaction([&] {
    for (const xtypes::Key& key : keys) {
      database_.execute("DELETE FROM changes WHERE stream = ? AND key = ?", {stream.id, key});
    }
    if (qos.lifespan == core::forever) return;
    database_.execute("DELETE FROM changes WHERE stream = ? AND kind = 0 AND timestamp <= ?",
                      {stream.id, nanoseconds_of(now - qos.lifespan)});
  });
  return keys;
}

}  // namespace gannet::tools
