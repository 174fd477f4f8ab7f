#include "tools/gannet/store.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstring>

#include "core/discovery/record_codec.hpp"
#include "core/history/arbitration.hpp"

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
core::Timestamp timestamp_of(std::int64_t count) { return core::Timestamp(core::Duration(count)); }
xtypes::Key key_in(Database::Blob bytes) { return {bytes.begin(), bytes.end()}; }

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

Store::Outcome Store::append(const Stream& stream, const KeptChange& change) {
  const GuidBytes writer = wire_bytes(change.writer);
  const std::int64_t heard = database_.integer(
      "SELECT sequence FROM writers WHERE stream = ? AND writer = ?", {stream.id, writer});
  if (change.sequence <= heard) return Outcome::had_already;
  Occupancy* const occupancy = occupancy_of(stream);
  const bool alive = change.kind == core::ChangeKind::alive;
  if (alive && occupancy != nullptr && !occupancy->has_room(change.key)) {
    return Outcome::over_limit;
  }
  database_.transaction([&] {
    apply(stream, change);
    database_.execute("REPLACE INTO writers (stream, writer, sequence) VALUES (?, ?, ?)",
                      {stream.id, writer, change.sequence});
    if (heard != 0) return;
    database_.execute(
        "DELETE FROM writers WHERE stream = ?1 AND id <= "
        "(SELECT id FROM writers WHERE stream = ?1 ORDER BY id DESC LIMIT 1 OFFSET ?2)",
        {stream.id, remembered_writers});
  });
  if (occupancy != nullptr) occupancy->add(change.key, change.kind);
  if (const auto oldest = oldest_.find(stream.id); alive && oldest != oldest_.end()) {
    oldest->second = std::min(oldest->second, change.timestamp);
  }
  return Outcome::stored;
}

// Null for a stream without limits.
Occupancy* Store::occupancy_of(const Stream& stream) {
  const core::DurabilityService& policy = stream.writer.qos.durability_service;
  if (policy.limits == core::ResourceLimits{}) return nullptr;
  auto known = occupancies_.find(stream.id);
  if (known == occupancies_.end()) {
    Occupancy occupancy(policy);
    database_.query("SELECT key, kind FROM changes WHERE stream = ? ORDER BY key, id", {stream.id},
                    [&](const Database::Row& row) {
                      occupancy.add(key_in(row.blob(0)),
                                    static_cast<core::ChangeKind>(row.integer(1) & 3));
                    });
    known = occupancies_.emplace(stream.id, std::move(occupancy)).first;
  }
  return &known->second;
}

// An instance is its samples, and at most one dispose behind them.
void Store::apply(const Stream& stream, const KeptChange& change) {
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
  database_.execute(
      "INSERT INTO changes VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
      {stream.id, writer, change.sequence, nanoseconds_of(change.timestamp),
       static_cast<std::int64_t>(change.kind), change.key, change.key_hash,
       nanoseconds_of(change.stored), static_cast<std::int64_t>(change.sample.encapsulation),
       static_cast<std::int64_t>(change.sample.dialect), change.sample.body});
  const core::History& history = stream.writer.qos.durability_service.history;
  if (change.kind != core::ChangeKind::alive || history.kind == core::HistoryKind::keep_all) return;
  database_.execute(
      "DELETE FROM changes WHERE stream = ?1 AND key = ?2 AND id <= "
      "(SELECT id FROM changes WHERE stream = ?1 AND key = ?2 ORDER BY id DESC LIMIT 1 OFFSET ?3)",
      {stream.id, change.key, std::int64_t{std::max(history.depth, 1)}});
}

KeptChange Store::change_in(const Database::Row& row) const {
  KeptChange change{.sequence = row.integer(1),
                    .timestamp = timestamp_of(row.integer(2)),
                    .kind = static_cast<core::ChangeKind>(row.integer(3) & 3),
                    .key = key_in(row.blob(4)),
                    .stored = timestamp_of(row.integer(6))};
  if (row.blob(0).size() != sizeof(GuidBytes) || row.blob(5).size() != change.key_hash.size()) {
    database_.fail("a sample's record is damaged");
  }
  change.writer = guid_in(row.blob(0));
  std::ranges::copy(row.blob(5), change.key_hash.begin());
  return change;
}

void Store::for_each(const Stream& stream, core::FunctionRef<void(KeptChange&&)> visit) {
  database_.query(
      "SELECT writer, sequence, timestamp, kind, key, key_hash, stored, encapsulation, dialect, "
      "body "
      "FROM changes WHERE id IN (SELECT id FROM changes WHERE stream = ?) ORDER BY id",
      {stream.id}, [&](const Database::Row& row) {
        KeptChange change = change_in(row);
        const Database::Blob body = row.blob(9);
        change.sample = {static_cast<xtypes::Encapsulation>(row.integer(7)),
                         {body.begin(), body.end()},
                         static_cast<xtypes::Dialect>(row.integer(8))};
        visit(std::move(change));
      });
}

void Store::for_each_header(const Stream& stream, core::FunctionRef<void(KeptChange&&)> visit) {
  database_.query(
      "SELECT writer, sequence, timestamp, kind, key, key_hash, stored FROM changes "
      "WHERE stream = ?",
      {stream.id}, [&](const Database::Row& row) { visit(change_in(row)); });
}

std::optional<KeptChange> Store::latest(const Stream& stream, const xtypes::Key& key) {
  std::optional<KeptChange> change;
  database_.query(
      "SELECT writer, sequence, timestamp, kind, key, key_hash, stored FROM changes "
      "WHERE stream = ? AND key = ? ORDER BY id DESC LIMIT 1",
      {stream.id, key}, [&](const Database::Row& row) { change = change_in(row); });
  return change;
}

std::optional<xtypes::Key> Store::key_of_hash(const Stream& stream, const xtypes::KeyHash& hash) {
  std::optional<xtypes::Key> key;
  database_.query("SELECT key FROM changes WHERE stream = ? AND key_hash = ? LIMIT 1",
                  {stream.id, hash}, [&](const Database::Row& row) { key = key_in(row.blob(0)); });
  return key;
}

std::vector<xtypes::Key> Store::clean(const Stream& stream, bool has_writers, core::Timestamp now,
                                      core::FunctionRef<bool(const KeptChange&)> needed) {
  expire(stream, now);
  std::vector<xtypes::Key> keys;
  database_.query(
      "SELECT writer, sequence, timestamp, kind, key, key_hash, stored "
      "FROM changes INDEXED BY disposals "
      "WHERE stream = ? AND kind != 0 AND (kind = 3 OR NOT ?) AND stored <= ?",
      {stream.id, std::int64_t{has_writers},
       nanoseconds_of(now - stream.writer.qos.durability_service.cleanup_delay)},
      [&](const Database::Row& row) {
        KeptChange dispose = change_in(row);
        if (!needed(dispose)) keys.push_back(std::move(dispose.key));
      });
  if (keys.empty()) return keys;
  Occupancy* const occupancy = occupancy_of(stream);
  database_.transaction([&] {
    for (const xtypes::Key& key : keys) {
      database_.execute("DELETE FROM changes WHERE stream = ? AND key = ?", {stream.id, key});
    }
  });
  if (occupancy != nullptr) {
    for (const xtypes::Key& key : keys) occupancy->remove_instance(key);
  }
  return keys;
}

void Store::expire(const Stream& stream, core::Timestamp now) {
  const core::Duration lifespan = stream.writer.qos.lifespan;
  if (lifespan == core::forever) return;
  const auto known = oldest_.find(stream.id);
  if (known != oldest_.end() && core::end_of_life(known->second, lifespan) > now) return;

  std::vector<std::pair<std::int64_t, xtypes::Key>> expired;
  core::Timestamp oldest = core::Timestamp::max();
  database_.query("SELECT id, timestamp, key FROM changes WHERE stream = ? AND kind = 0",
                  {stream.id}, [&](const Database::Row& row) {
                    const core::Timestamp timestamp = timestamp_of(row.integer(1));
                    if (core::end_of_life(timestamp, lifespan) > now) {
                      oldest = std::min(oldest, timestamp);
                    } else {
                      expired.emplace_back(row.integer(0), key_in(row.blob(2)));
                    }
                  });
  Occupancy* const occupancy = occupancy_of(stream);
  database_.transaction([&] {
    for (const auto& [id, key] : expired)
      database_.execute("DELETE FROM changes WHERE id = ?", {id});
  });
  if (occupancy != nullptr) {
    for (const auto& [id, key] : expired) occupancy->remove_sample(key);
  }
  oldest_[stream.id] = oldest;
}

}  // namespace gannet::tools
