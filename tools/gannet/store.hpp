// What `gannet keep` holds, under each topic's DURABILITY_SERVICE policy.
#pragma once

#include <map>
#include <optional>
#include <vector>

#include "core/discovery/records.hpp"
#include "core/history/change.hpp"
#include "tools/gannet/database.hpp"
#include "tools/gannet/occupancy.hpp"
#include "xtypes/dynamic/dynamic_codec.hpp"

namespace gannet::tools {

// The samples of all the writers of one topic that agree in type and QoS.
struct Stream {
  std::int64_t id = 0;
  core::EndpointRecord writer;  // without what is particular to one of them
  std::string idl;              // empty if the type is unknown
  std::string idl_name;         // the type's name in it
};

struct KeptChange {
  core::Guid writer;  // the original one
  core::SequenceNumber sequence = 0;
  core::Timestamp timestamp;
  core::ChangeKind kind = core::ChangeKind::alive;
  xtypes::Key key;
  xtypes::KeyHash key_hash{};
  xtypes::SerializedSample sample;  // empty unless alive
  // By the service's clock. It orders the changes of different streams, and starts the cleanup
  // delay of a dispose.
  core::Timestamp stored;

  bool operator==(const KeptChange&) const = default;
};

// One thread at a time uses it. Every call throws StoreError, and then has changed nothing. What a
// call has stored survives the death of the process.
class Store {
 public:
  static constexpr std::int64_t format_version = 1;
  // For each stream, how far it has heard this many writers, the most recent ones.
  static constexpr std::int64_t remembered_writers = 4096;

  enum class Outcome { stored, had_already, over_limit };

  // In memory for an empty path. A file that is damaged, of a later format or no store at all is
  // refused untouched. With `sync`, what is stored also survives a power cut.
  explicit Store(const std::string& path, bool sync = false);

  std::vector<Stream> streams();
  // The one for this writer and type, which is added if it is new.
  Stream stream_of(const core::EndpointRecord& writer, const std::string& idl,
                   const std::string& idl_name);

  // Each writer's changes come in order. Of a marker, only the sequence number is kept.
  Outcome append(const Stream& stream, const KeptChange& change);
  // Oldest first.
  void for_each(const Stream& stream, core::FunctionRef<void(KeptChange&&)> visit);
  // The same without the samples, in any order.
  void for_each_header(const Stream& stream, core::FunctionRef<void(KeptChange&&)> visit);
  // The instance's last change, without its sample.
  std::optional<KeptChange> latest(const Stream& stream, const xtypes::Key& key);
  std::optional<xtypes::Key> key_of_hash(const Stream& stream, const xtypes::KeyHash& hash);
  // Drops what is past its lifespan, and the instances that were disposed a cleanup delay ago and
  // have no writer, unless the dispose is still `needed`. Returns the keys of those.
  std::vector<xtypes::Key> clean(const Stream& stream, bool has_writers, core::Timestamp now,
                                 core::FunctionRef<bool(const KeptChange& dispose)> needed);

 private:
  void open_format();
  Occupancy* occupancy_of(const Stream& stream);
  void apply(const Stream& stream, const KeptChange& change);
  void expire(const Stream& stream, core::Timestamp now);
  KeptChange change_in(const Database::Row& row) const;

  Database database_;
  // What follows from the database, by stream. Each is read from it when it is first needed.
  std::map<std::int64_t, Occupancy> occupancies_;
  std::map<std::int64_t, core::Timestamp> oldest_;  // no sample's timestamp is earlier
};

}  // namespace gannet::tools
