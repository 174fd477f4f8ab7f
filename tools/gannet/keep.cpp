// The durability service. Its readers store each change before they acknowledge it, on whichever
// thread receives it, and queue it. The main thread writes it again under its original writer's
// name. `mutex_` guards the stores, the shelves, the origins and the queue, and is never held in an
// engine call.
#include <fmt/core.h>

#include <algorithm>
#include <deque>
#include <mutex>
#include <set>
#include <utility>

#include "engine/api/durability_service.hpp"
#include "tools/common/interrupt.hpp"
#include "tools/common/output.hpp"
#include "tools/common/text.hpp"
#include "tools/gannet/describe.hpp"
#include "tools/gannet/domain.hpp"
#include "tools/gannet/handover.hpp"
#include "tools/gannet/json.hpp"
#include "tools/gannet/origins.hpp"
#include "tools/gannet/type_files.hpp"
#include "xtypes/dynamic/dynamic_support.hpp"

namespace gannet::tools {
namespace {

// In the USER_DATA of a service's writers, so that no service keeps another's copies.
constexpr std::string_view keeper_mark = "gannet.keep";
constexpr std::size_t max_queued_bytes = std::size_t{64} << 20;
constexpr std::size_t max_streams = 4096;
constexpr core::Duration handover_check = std::chrono::milliseconds(2);

core::Timestamp wall_time() { return std::chrono::system_clock::now(); }

// What `selects_topic` selects, as patterns for the names that writers have.
std::vector<std::string> topic_patterns(const std::vector<std::string>& given) {
  if (given.empty()) return {"*"};
  std::vector<std::string> patterns = given;
  for (const std::string& pattern : given) {
    if (pattern.find_first_of("/*?[") != 0) continue;  // it is no name of ROS 2
    patterns.insert(patterns.end(),
                    {"rt" + pattern, "rq" + pattern + "Request", "rr" + pattern + "Reply"});
  }
  return patterns;
}

class Keeper {
 public:
  Keeper(const CommonOptions& common, const KeepOptions& options)
      : common_(common),
        options_(options),
        files_(options.types),
        path_(options.store.empty() ? fmt::format("gannet-keep-{}.db", common.domain)
                                    : options.store),
        persistent_(path_, options.sync),
        domain_(common, {engine::kept_topics_property(topic_patterns(options.topics))}) {}

  int run() {
    restore();
    report({{"event", "ready"}, {"store", path_}},
           fmt::format("ready in domain {}, with the store {}", common_.domain, path_));
    for (Clock::time_point next_cleaning; !interrupted();) {
      if (domain_.changed()) {
        const Clock::time_point surveyed = Clock::now();
        const Survey survey = domain_.survey(
            [&](const std::string& topic) { return selects_topic(options_.topics, topic); });
        follow_writers(survey, surveyed);
        handover_.follow(survey, shelves_);
      }
      for (Shelf& shelf : shelves_) {
        if (shelf.reader) tend_reader(shelf);
        if (shelf.writer) shelf.writer->assert_liveliness();
      }
      if (Clock::now() >= next_cleaning) {
        clean();
        output_.check_reader();
        next_cleaning = Clock::now() + std::chrono::seconds(1);
      }
      for (auto& [shelf, change] : take_queue()) serve(*shelf, change);
      hand_over();
      domain_.wait([&] { return domain_.changed() || queued_bytes_ != 0 || liveliness_changed(); },
                   handover_.is_busy() ? handover_check : core::forever);
    }
    const std::lock_guard lock(mutex_);
    return failing_ ? exit_failure : 0;
  }

 private:
  using Queue = std::vector<std::pair<Shelf*, KeptChange>>;

  struct EarlyChange {
    Shelf* listener;
    core::Guid from;
    core::ChangeHeader header;
    core::ChangeExtras extras;
    xtypes::SerializedSample sample;
    Clock::time_point heard;
  };

  void report(const Json& event, const std::string& text) {
    output_.write((common_.json ? json_text(event) : printable(text)) + '\n');
  }

  // With the mutex held.
  void complain(const std::string& message) {
    if (complaints_.size() < 1000 && complaints_.insert(message).second) note(message);
  }

  void restore() {
    for (Stream& stream : persistent_.streams()) {
      if (selects_topic(options_.topics, stream.writer.topic))
        add_shelf(persistent_, std::move(stream));
    }
    for (Shelf& shelf : shelves_) {
      shelf.clean(false, wall_time());
      std::size_t count = 0;
      persistent_.for_each(shelf.stream, [&](KeptChange&& change) {
        count += change.kind == core::ChangeKind::alive ? 1 : 0;
        shelf.last_stored = std::max(shelf.last_stored, change.stored);
        serve(shelf, change);
      });
      last_stored_ = std::max(last_stored_, shelf.last_stored);
      const std::string& topic = shelf.stream.writer.topic;
      report({{"event", "restored"}, {"topic", topic}, {"samples", count}},
             fmt::format("restored {} sample(s) of '{}'", count, topic));
    }
  }

  Shelf& add_shelf(Store& store, Stream stream, xtypes::DynamicType type = {}) {
    const std::string& name = stream.writer.type_name;
    if (!type && !stream.idl.empty()) {
      type = from_idl(stream.idl, stream.idl_name, fmt::format("{}: stream {}", path_, stream.id));
    }
    auto support =
        type ? xtypes::make_serialized_support(name, type) : xtypes::make_serialized_support(name);
    Shelf& shelf = shelves_.emplace_back(Shelf{store, std::move(stream), std::move(support)});
    for (Shelf& other : shelves_) {
      if (&other == &shelf || other.stream.writer.topic != shelf.stream.writer.topic) continue;
      shelf.siblings.push_back(&other);
      other.siblings.push_back(&shelf);
    }
    return shelf;
  }

  void follow_writers(const Survey& survey, Clock::time_point surveyed) {
    std::vector<Shelf*> in_use;
    std::unique_lock lock(mutex_);
    origins_.mark_departed(Clock::now());
    for (const KnownEndpoint& endpoint : survey.endpoints) {
      const core::EndpointRecord& writer = endpoint.record;
      if (!writer.is_writer() || writer.qos.durability < core::Durability::transient) continue;
      try {
        // A writer that changes its partitions, say, changes its shelf.
        const Origin* const known = origins_.find(writer.guid);
        const bool is_copy = std::ranges::equal(writer.qos.user_data, keeper_mark);
        Shelf* const shelf = known != nullptr && known->qos == writer.qos ? known->shelf
                             : is_copy                                    ? nullptr
                                                                          : shelf_for(endpoint);
        if (shelf == nullptr && !is_copy) continue;
        origins_.put(writer, shelf);
        if (shelf != nullptr) in_use.push_back(shelf);
      } catch (const std::exception& error) {
        complain(fmt::format("cannot keep '{}': {}", writer.topic, error.what()));
      }
    }
    store_early_changes(survey, surveyed);
    lock.unlock();
    for (Shelf* shelf : in_use) {
      if (!shelf->reader) listen(*shelf);
    }
  }

  // Null while the type is on its way.
  Shelf* shelf_for(const KnownEndpoint& endpoint) {
    const core::EndpointRecord& writer = endpoint.record;
    xtypes::DynamicType type = files_.find(writer.type_name);
    if (!type && endpoint.type_pending) return nullptr;
    if (!type && endpoint.type) type = endpoint.type;
    if (!type && writer.keyed()) {
      throw std::runtime_error(
          fmt::format("its writer offers no definition of the keyed type "
                      "'{}'; give it with --idl FILE",
                      writer.type_name));
    }
    if (shelves_.size() >= max_streams) {
      throw std::length_error(
          fmt::format("the limit of {} kinds of writer is reached", max_streams));
    }
    Store& store = writer.qos.durability == core::Durability::persistent ? persistent_ : transient_;
    const std::string idl = type ? to_idl(*type) : "";
    // What could not be read back would stop the next start.
    if (type) from_idl(idl, type.name(), "its type");
    Stream stream = store.stream_of(writer, idl, type ? type.name() : "");
    for (Shelf& shelf : shelves_) {
      if (&shelf.store == &store && shelf.stream.id == stream.id) return &shelf;
    }
    return &add_shelf(store, std::move(stream), type);
  }

  void listen(Shelf& shelf) {
    const core::EndpointRecord& writer = shelf.stream.writer;
    core::Qos qos{.reliability = writer.qos.reliability,
                  .durability = core::Durability::transient,  // which either kind of writer offers
                  .history = {core::HistoryKind::keep_all},
                  .latency_budget = core::forever,
                  .ownership = writer.qos.ownership,
                  .partitions = writer.qos.partitions,
                  .representations = writer.qos.representations};
    for (std::string& name : qos.partitions) name = plain_partition(name);
    shelf.reader = domain_.create_reader(
        {.topic = writer.topic,
         .type_name = writer.type_name,
         .type = shelf.support,
         .qos = qos,
         .journal = [this, &shelf](const core::Guid& from, const core::ChangeHeader& header,
                                   const xtypes::Payload& payload) {
           return journal(shelf, from, header, payload);
         }});
    const std::string_view durability = name_of(writer.qos.durability);
    report({{"event", "keeping"}, {"topic", writer.topic}, {"durability", durability}},
           fmt::format("keeping '{}' ({})", writer.topic, durability));
  }

  void tend_reader(Shelf& shelf) {
    const bool lapsed = shelf.reader->take_liveliness_changed_status().not_alive != 0;
    {
      const std::lock_guard lock(mutex_);
      shelf.has_lapsed_writer = lapsed;
    }
    shelf.reader->has_samples({});  // offers again what was refused
  }

  bool liveliness_changed() const {
    return std::ranges::any_of(shelves_, [](const Shelf& shelf) {
      return shelf.reader && shelf.qos().ownership == core::Ownership::exclusive &&
             (shelf.reader->status_changes() & engine::status::liveliness_changed) != 0;
    });
  }

  // Whether the change may be acknowledged. It goes to its writer's shelf, whichever reader had it.
  bool journal(Shelf& listener, const core::Guid& from, const core::ChangeHeader& header,
               const xtypes::Payload& payload) noexcept {
    if (from.prefix == self_ || header.kind == core::ChangeKind::marker) return true;
    std::unique_lock lock(mutex_);
    if (queued_bytes_ > max_queued_bytes) return false;
    const bool early = !listener.qos().reliable() && origins_.find(from) == nullptr;
    const bool done =
        early ? set_aside(listener, from, header, payload) : store(listener, from, header, payload);
    lock.unlock();
    if (done) domain_.wake();
    return done;
  }

  // A best-effort writer may be heard before it has a shelf, and does not repeat itself.
  bool set_aside(Shelf& listener, const core::Guid& from, const core::ChangeHeader& header,
                 const xtypes::Payload& payload) noexcept try {
    if (early_bytes_ > max_queued_bytes) return false;
    early_.push_back(
        {&listener,
         from,
         header,
         header.extras != nullptr ? *header.extras : core::ChangeExtras{},
         {payload.encapsulation, {payload.body.begin(), payload.body.end()}, payload.dialect},
         Clock::now()});
    early_bytes_ += sizeof(EarlyChange) + payload.body.size();
    return true;
  } catch (const std::bad_alloc&) {
    return false;
  }

  // With the mutex held, as is the next.
  void store_early_changes(const Survey& survey, Clock::time_point surveyed) {
    std::erase_if(early_, [&](EarlyChange& early) {
      if (origins_.find(early.from) == nullptr) {
        const auto is_its_writer = [&](const auto& other) {
          return other.record.guid == early.from;
        };
        if (early.heard >= surveyed || std::ranges::any_of(survey.endpoints, is_its_writer))
          return false;
        // It has come and gone between two surveys, but it matched this shelf's reader.
        origins_.put({.guid = early.from, .qos = early.listener->qos()}, early.listener);
      }
      early.header.extras = &early.extras;
      store(*early.listener, early.from, early.header, early.sample.payload());
      early_bytes_ -= sizeof early + early.sample.body.size();
      return true;
    });
  }

  bool store(const Shelf& listener, const core::Guid& from, const core::ChangeHeader& header,
             const xtypes::Payload& payload) noexcept {
    Origin* const origin = origins_.find(from);
    if (origin == nullptr) return false;
    Shelf* const shelf = origin->shelf;
    // A best-effort reader may skip changes, which the reliable one could then no longer add.
    if (shelf == nullptr || listener.qos().reliability < shelf->qos().reliability) return true;
    try {
      std::optional<KeptChange> change = shelf->to_keep(from, header, payload, wall_time());
      if (!change) return true;
      origin->heard = Clock::now();
      const core::ChangeKind kind = change->kind;
      change->stored = last_stored_ = std::max(change->stored, last_stored_ + core::Duration(1));
      if (kind != core::ChangeKind::unregistered) arbitrate(*shelf, from, *change);
      const Store::Outcome outcome = shelf->store.append(shelf->stream, *change);
      if (outcome == Store::Outcome::over_limit) {
        complain(
            fmt::format("'{}' is at the limits of its DURABILITY_SERVICE policy; further "
                        "samples are not acknowledged",
                        shelf->stream.writer.topic));
        return false;
      }
      origins_.note_claim(from, change->key, kind);
      if (outcome == Store::Outcome::had_already) return true;
      if (&shelf->store == &persistent_ && std::exchange(failing_, false)) {
        note(path_ + " takes samples again");
        complaints_.clear();
      }
      enqueue(*shelf, std::move(*change));
    } catch (const std::exception& error) {
      failing_ = true;
      complain(fmt::format("{}; what is stored is safe, and new samples are not acknowledged",
                           error.what()));
      return false;
    }
    return true;
  }

  // OWNERSHIP and DESTINATION_ORDER. What a writer of the same shelf overrules becomes a marker.
  // What one of another shelf overrules is kept for the readers that match this shelf alone, and
  // counts as older than the owner's value.
  void arbitrate(const Shelf& shelf, const core::Guid& from, KeptChange& change) const {
    if (origins_.is_overruled(shelf, change.key, from) || shelf.is_out_of_order(change)) {
      change.kind = core::ChangeKind::marker;
      return;
    }
    if (shelf.qos().ownership != core::Ownership::exclusive) return;
    for (const Shelf* sibling : shelf.siblings) {
      if (!origins_.is_overruled(*sibling, change.key, from)) continue;
      if (const std::optional<KeptChange> owned = sibling->latest(change.key)) {
        change.stored = std::min(change.stored, owned->stored - core::Duration(1));
      }
    }
  }

  void enqueue(Shelf& shelf, KeptChange change) {
    // An original writer's unregister only lets `clean` go ahead.
    if (change.kind == core::ChangeKind::unregistered) return;
    if (change.kind == core::ChangeKind::marker) return;
    shelf.last_stored = std::max(shelf.last_stored, change.stored);
    queued_bytes_ += sizeof change + change.sample.body.size();
    queue_.emplace_back(&shelf, std::move(change));
  }

  Queue take_queue() {
    const std::lock_guard lock(mutex_);
    queued_bytes_ = 0;
    return std::exchange(queue_, {});
  }

  void clean() {
    const std::lock_guard lock(mutex_);
    origins_.forget_departed(Clock::now());
    const std::set<const Shelf*> written = origins_.shelves_in_use();
    for (Shelf& shelf : shelves_) {
      try {
        for (auto& key :
             shelf.clean(written.contains(&shelf), std::max(wall_time(), last_stored_))) {
          queue_.emplace_back(
              &shelf, KeptChange{.kind = core::ChangeKind::unregistered, .key = std::move(key)});
        }
      } catch (const StoreError& error) {
        complain(error.what());
      }
    }
  }

  void hand_over() {
    try {
      handover_.advance();
    } catch (const StoreError& error) {
      const std::lock_guard lock(mutex_);
      complain(error.what());
    }
  }

  void open_writer(Shelf& shelf, xtypes::Encapsulation encapsulation) {
    const core::EndpointRecord& original = shelf.stream.writer;
    core::Qos qos = original.qos;
    qos.reliability = core::Reliability::reliable;
    qos.history = qos.durability_service.history;
    qos.strength = INT32_MIN;  // any writer that is alive wins
    qos.user_data.assign(keeper_mark.begin(), keeper_mark.end());
    qos.autodispose = false;
    qos.memory.pool_limit = std::size_t{64} << 30;  // the policy is the limit
    shelf.writer = domain_.create_writer(
        {.topic = original.topic,
         .type_name = original.type_name,
         .type = shelf.stream.idl.empty()
                     ? xtypes::make_serialized_support(original.type_name, encapsulation)
                     : shelf.support,
         .qos = qos,
         .holds_durable_readers = true});
  }

  void serve(Shelf& shelf, KeptChange& change) {
    const bool alive = change.kind == core::ChangeKind::alive;
    // Without a type, only a sample tells the writer's encapsulation.
    const bool can_open = alive || (core::disposes(change.kind) && !shelf.stream.idl.empty());
    if (!shelf.writer && can_open) open_writer(shelf, change.sample.encapsulation);
    if (!shelf.writer) return;
    const core::ChangeExtras extras{.original_writer = change.writer,
                                    .original_sequence = change.sequence};
    Error error = Error::none;
    if (alive) {
      error = shelf.writer->write(&change.sample, {change.timestamp, 0, &extras});
    } else {
      if (shelf.support->keyed()) shelf.support->key_to_sample(change.key, &change.sample);
      error = core::disposes(change.kind)
                  ? shelf.writer->end_instance(core::ChangeKind::disposed, &change.sample,
                                               {change.timestamp, 0, &extras})
                  : shelf.writer->end_instance(change.kind, &change.sample, {});
    }
    if (error == Error::none || error == Error::unknown_instance) return;
    const std::lock_guard lock(mutex_);
    complain(fmt::format("a stored sample of '{}' cannot be served: {}", shelf.stream.writer.topic,
                         to_string(error)));
  }

  const CommonOptions& common_;
  const KeepOptions& options_;
  const TypeFiles files_;
  const std::string path_;
  Output output_;

  std::mutex mutex_;
  Store persistent_;
  Store transient_{""};
  std::deque<Shelf> shelves_;  // only the main thread adds to it
  Origins origins_;
  core::Timestamp last_stored_;  // it rises even if the clock is set back
  std::vector<EarlyChange> early_;
  std::size_t early_bytes_ = 0;
  Queue queue_;
  std::atomic<std::size_t> queued_bytes_{0};
  std::set<std::string> complaints_;
  bool failing_ = false;

  Domain domain_;  // after all that its threads use
  const core::GuidPrefix self_ = domain_.participant().guid().prefix;
  Handover handover_{domain_.participant(), mutex_};
};

}  // namespace

int run_keep(const CommonOptions& common, const KeepOptions& options) {
  return Keeper(common, options).run();
}

}  // namespace gannet::tools
