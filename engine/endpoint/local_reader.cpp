#include "engine/endpoint/local_reader.hpp"

#include <algorithm>
#include <new>

#include "core/history/reader_steps.hpp"
#include "engine/endpoint/groups.hpp"

namespace gannet::engine {
namespace {

// A take that found nothing, and is reading the network for its reader on this thread.
struct Taking {
  const LocalReader* reader = nullptr;
  bool decodes = false;
  Batch* batch = nullptr;
};
[[gnu::tls_model("initial-exec")]] thread_local Taking taking;

}  // namespace

[[gnu::flatten]] Error LocalReader::access(const core::Selection& selection,
                                           Batch*& batch) noexcept {
  batch = nullptr;
  if (!is_quiet() || selection.instance != 0 || has_parked()) [[likely]] {
    const Hold hold(*this);
    if (!collect_directly(hold.found(), selection, batch)) [[unlikely]] {
      if (const Error error = collect(selection, batch); error != Error::none) return error;
    }
  }
  if (batch != nullptr || !uses_network()) return Error::none;
  // What follows a sample that passes through waits for the next take, so under KEEP_LAST this one
  // might return a stale sample.
  if (keeps_all_ && selection.takes_first()) taking = {this, selection.decode};
  const std::size_t datagrams = runtime()->dispatcher.poll();
  batch = std::exchange(taking, {}).batch;
  if (batch != nullptr || datagrams == 0) return Error::none;
  const Hold hold(*this);
  return collect(selection, batch);
}

// The short way, for a reader that keeps up: nothing has come, or one sample goes from its slot to
// the application without entering the cache. If false, `collect` must look.
inline bool LocalReader::collect_directly(Note found, const core::Selection& selection,
                                          Batch*& batch) noexcept {
  if (found != Note::open || !selection.takes_first()) [[unlikely]] {
    if (!direct_ || refused_ || !cache_.empty() || selection.instance != 0) return false;
    changes_ &= ~status::data_available;
    release_parked();
    if (only_linked_ == nullptr) {
      note(Note::quiet);
      return true;
    }
    if (!selection.takes_first() || !open_passage(*only_linked_)) {
      if (only_linked_->link->has_news()) return false;
      only_linked_->link->rest();
      return true;
    }
  }
  if (!passage_vacant_) release_parked();
  Match& match = *only_linked_;
  const auto pass = [&](const core::ChangeHeader& header, const core::Body& body) {
    return passage_vacant_ && pass_through(match, header, body, selection.decode, batch);
  };
  const auto lone = match.link->offer_lone(pass);
  if (lone == shm::InboundLink::Lone::left) [[unlikely]]
    return false;
  if (lone == shm::InboundLink::Lone::none) {
    release_parked();
    match.link->rest_briefly();
  }
  note(Note::open);
  return true;
}

// For an empty cache.
inline bool LocalReader::open_passage(const Match& match) noexcept {
  if (!passage_vacant_) release_parked();
  return passage_vacant_ && is_simple(match) && cache_.open(passage_, match.source);
}

// For an open and vacant passage. It takes over the body, unless it returns false.
inline bool LocalReader::pass_through(Match& match, const core::ChangeHeader& header,
                                      const core::Body& body, bool decodes,
                                      Batch*& batch) noexcept {
  if (!match.is_next(header) || !cache_.pass(passage_, header, body, decodes)) [[unlikely]]
    return false;
  match.last_accepted = header.sequence;
  passage_vacant_ = false;
  batch = &passed_;
  ++loans_;
  return true;
}

[[gnu::flatten]] Error LocalReader::collect(const core::Selection& selection,
                                            Batch*& batch) noexcept {
  if (phase_ != Phase::enabled) return phase_error();
  pull();
  if (selection.instance != 0 && !selection.next_instance &&
      cache_.instances().find(selection.instance) == nullptr) {
    report_news();
    return Error::unknown_instance;
  }

  Error error = Error::none;
  if (!cache_.empty()) {
    Collected* const filled = batches_.take();
    if (filled == nullptr) return Error::out_of_resources;
    filled->storage.clear();
    try {
      if (ordered_in_group_ && subscriber_->accessing()) [[unlikely]] {
        core::Selection one = selection;  // each entry of the list of readers stands for one sample
        one.max_samples = std::min<std::size_t>(one.max_samples, 1);
        cache_.collect(one, filled->storage);
      } else {
        cache_.collect(selection, filled->storage);
      }
    } catch (const std::bad_alloc&) {
      error = Error::out_of_resources;
    }
    filled->samples = filled->storage;
    if (filled->samples.empty()) {
      batches_.give_back(filled);
    } else {
      batch = filled;
      ++loans_;
    }
  }
  if (cache_.empty()) news_reported_ = cache_.news();  // nothing is left to wake anyone for
  report_news();
  changes_ &= ~status::data_available;
  if (refused_ && selection.take) [[unlikely]]
    service(monotonic_now());
  return error;
}

void LocalReader::release_at_once(Batch* batch) noexcept {
  std::shared_ptr<Station> last_reference;
  const Hold hold(*this);
  release(batch);
  if (!retired_.empty()) drop_idle_links();
  last_reference = end_loan();
}

inline void LocalReader::release(Batch* batch) noexcept {
  if (batch == &passed_) {
    cache_.vacate(passage_);
    passage_vacant_ = true;
  } else {
    cache_.release(batch->samples);
    batches_.give_back(static_cast<Collected*>(batch));
  }
}

inline bool LocalReader::has_parked() const noexcept {
  const Batch* const batch = parked_.load(std::memory_order_relaxed);
  return batch != nullptr && batch != &no_parking_;
}

inline void LocalReader::release_parked() noexcept {
  Batch* const batch = parked_.load(std::memory_order_acquire);  // Acquire (parked).
  if (batch == nullptr || batch == &no_parking_) return;
  release(batch);
  parked_.store(nullptr, std::memory_order_relaxed);
  --loans_;
}

void LocalReader::allow_parking(bool allowed) noexcept {
  // Acquire (parked).
  Batch* const batch =
      parked_.exchange(allowed ? nullptr : &no_parking_, std::memory_order_acquire);
  if (batch == nullptr || batch == &no_parking_) return;
  release(batch);
  --loans_;
}

// A sample that waits in the ring stays there, for the take that follows a wait.
inline bool LocalReader::would_pass_through(const core::Selection& selection) noexcept {
  if (!direct_ || refused_ || !cache_.empty() || !selection.selects_any() ||
      only_linked_ == nullptr) {
    return false;
  }
  Match& match = *only_linked_;
  bool simple = false;
  const auto look = [&](const core::ChangeHeader& header, const core::Body& /*body*/) {
    simple = match.is_next(header) && is_simple(match) && cache_.is_simple(match.source);
    return false;
  };
  match.link->offer_lone(look);
  return simple;
}

[[gnu::flatten]] bool LocalReader::has_samples(const core::Selection& selection) noexcept {
  if (is_quiet() && !has_parked()) return false;
  const Hold hold(*this);
  if (would_pass_through(selection)) return true;
  refresh();
  bool found = false;
  if (!cache_.empty()) {
    cache_.peek(selection, [&](const core::CachedSample&) { return !(found = true); });
  } else if (direct_ && !refused_ && linked_.empty() && (changes_ & status::data_available) == 0) {
    note(Note::quiet);
  }
  return found;
}

bool LocalReader::take_data_available() noexcept {
  const Hold hold(*this);
  refresh();
  return (std::exchange(changes_, changes_ & ~status::data_available) & status::data_available) !=
         0;
}

void LocalReader::refresh() noexcept {
  pull();
  report_news();
}

void LocalReader::catch_up() noexcept {
  const Hold hold(*this);
  refresh();
}

std::vector<SamplePlace> LocalReader::places(const core::Selection& selection) {
  const Hold hold(*this);
  refresh();
  std::vector<SamplePlace> places;
  places.reserve(cache_.size() + cache_.instances().size());
  cache_.peek(selection, [&](const core::CachedSample& sample) {
    places.push_back({sample.publisher,
                      sample.extras != nullptr ? sample.extras->group_sequence : 0,
                      sample.source_timestamp});
    return true;
  });
  return places;
}

void LocalReader::pull() noexcept {
  release_parked();
  for (Match* const match : linked_) pull_link(*match);
  if (coherent_) [[unlikely]] {
    for (auto& [guid, match] : matches_) release_stage(match);
  }
}

void LocalReader::pull_link(Match& match) noexcept {
  match.link->drain([&](const shm::Delivery& delivery) {
    const bool accepted = delivery.must_copy ? accept_copy(match, delivery)
                                             : accept(match, delivery.header, delivery.body);
    if (!accepted) return false;
    if (delivery.lost != 0) report_lost(delivery.lost);
    return true;
  });
}

bool LocalReader::accept_copy(Match& match, const shm::Delivery& delivery) noexcept {
  core::Body copy;
  if (!copy_body({delivery.body.data, delivery.header.size}, copy)) {
    return accept(match, delivery.header, delivery.body);
  }
  const bool accepted = accept(match, delivery.header, copy);
  (accepted ? delivery.body : copy).release();
  if (accepted) ++counts_.copied;
  return accepted;
}

bool LocalReader::copy_body(std::span<const std::byte> bytes, core::Body& body) noexcept {
  core::Chunk* const chunk = pool_.allocate(bytes.size());
  if (chunk == nullptr) return false;
  std::ranges::copy(bytes, chunk->data);
  body = lender_.lend(chunk);
  return true;
}

void LocalReader::receive(const core::Submessage& submessage, Instant now) noexcept {
  protocol_.receive(submessage, now);
}

void LocalReader::settle(Instant /*now*/) noexcept {
  report_news();
  schedule(protocol_.next_deadline());
}

[[gnu::flatten]] bool LocalReader::Match::accept(const core::ChangeHeader& header,
                                                 core::Chunk* chunk) noexcept {
  core::Body body;
  if (chunk != nullptr) {
    core::ChunkPool::retain(chunk);
    body = reader.lender_.lend(chunk);
  }
  // A large sample is not decoded here, where other readers' datagrams would wait for it.
  if (taking.reader == &reader && taking.batch == nullptr && header.size <= 1024 &&
      reader.direct_ && reader.cache_.empty() && reader.open_passage(*this) &&
      reader.pass_through(*this, header, body, taking.decodes, taking.batch)) [[likely]] {
    return true;
  }
  if (reader.accept(*this, header, body)) return true;
  body.release();
  return false;
}

inline bool LocalReader::is_simple(const Match& match) const noexcept {
  return match.lease == core::forever && !coherent_ && !durable_service_;
}

// Where the transports meet. It takes over the body, unless it returns false for no room.
bool LocalReader::accept(Match& match, const core::ChangeHeader& header,
                         const core::Body& body) noexcept {
  if (!match.is_next(header) || !is_simple(match) ||
      !cache_.admit_simply(match.source, header, body)) [[unlikely]]
    return accept_in_general(match, header, body);
  match.last_accepted = header.sequence;
  return true;
}

bool LocalReader::accept_in_general(Match& match, const core::ChangeHeader& header,
                                    const core::Body& body) noexcept {
  if (header.sequence <= match.last_accepted) [[unlikely]] {
    ++counts_.dropped_duplicate;  // sent again after the writer changed transports
    body.release();
    return true;
  }
  if (match.lease != core::forever) renew(match);
  const bool staged = coherent_ && (!match.stage.empty() || header.extras != nullptr);
  if (staged) [[unlikely]] {
    const auto ended = [&](core::SequenceNumber set, bool whole) {
      if (coherent_in_group_) subscriber_->part_ended(match.source, set, whole);
    };
    if (match.stage.needs_room_for(header) && !make_stage_room(match)) {
      refused_ = true;
      return false;
    }
    match.stage.add(header, body, ended);
    release_stage(match);
  } else if (!admit(match, header, body)) {
    return false;
  }
  match.last_accepted = header.sequence;
  if (header.extras != nullptr) [[unlikely]]
    advance_group(match, header.extras->group_sequence);
  return true;
}

// False if the change should wait for whole sets to leave. Otherwise the largest open set gives
// way, so that a writer that never ends one cannot keep the others out.
bool LocalReader::make_stage_room(Match& match) noexcept {
  if (stage_room_.is_left()) return true;
  if (match.stage.has_ended_sets()) return false;
  Match* largest = &match;
  for (auto& [guid, other] : matches_) {
    if (other.stage.stalled()) return false;
    if (other.stage.open_changes() > largest->stage.open_changes()) largest = &other;
  }
  counts_.dropped_over_limit += std::max<std::size_t>(largest->stage.open_changes(), 1);
  runtime()->limit_log.note(core::Limit::coherent_changes, largest->source.guid);
  largest->stage.abandon_set();
  release_stage(*largest);
  return true;
}

void LocalReader::release_stage(Match& match) noexcept {
  const std::size_t discarded = match.stage.release(
      [&](core::SequenceNumber set) {
        return coherent_in_group_ ? subscriber_->judge(match.source, set)
                                  : core::CoherentStage::Verdict::deliver;
      },
      [&](const core::ChangeHeader& header, const core::Body& body) {
        return admit(match, header, body);
      });
  if (discarded != 0) report_lost(discarded);
  advance_group(match, 0);
}

void LocalReader::advance_group(Match& match, core::SequenceNumber group_sequence) noexcept {
  match.group_received = std::max(match.group_received, group_sequence);
  if (!ordered_in_group_ || !match.stage.empty() || match.group_reported == match.group_received)
    return;
  match.group_reported = match.group_received;
  subscriber_->advance(match.source, match.group_reported);
}

void LocalReader::offer_again() noexcept {
  offer_again_.store(true);
  request_service();
}

bool LocalReader::admit(Match& match, const core::ChangeHeader& header,
                        const core::Body& body) noexcept {
  const bool for_another = header.extras != nullptr && header.extras->directed_to != core::Guid{} &&
                           header.extras->directed_to != id();
  if (header.kind == core::ChangeKind::marker || for_another) [[unlikely]] {
    body.release();
    return true;
  }
  const auto store = [&](const core::ChangeHeader& stamped) {
    return durable_service_ ? admit_durably(match, stamped, body)
                            : admit_to_cache(match, stamped, body);
  };
  if (header.source_timestamp == core::no_timestamp) [[unlikely]] {
    core::ChangeHeader stamped = header;
    stamped.source_timestamp = wall_now();
    return store(stamped);
  }
  return store(header);
}

bool LocalReader::admit_durably(Match& match, const core::ChangeHeader& header,
                                const core::Body& body) noexcept {
  const bool relayed = header.extras != nullptr && header.extras->original_sequence > 0;
  const core::Guid origin = relayed ? header.extras->original_writer : match.source.guid;
  const auto sequence = relayed ? header.extras->original_sequence : header.sequence;
  if (origins_.contains(origin, sequence)) {
    ++counts_.dropped_duplicate;
  } else if (!journal_) {
    if (!admit_to_cache(match, header, body)) return false;
    origins_.add(origin, sequence);
    return true;
  } else if (journal_(match.source.guid, header,
                      {{body.data, header.size}, header.encapsulation, match.source.dialect})) {
    origins_.add(origin, sequence);
  } else if (match.reliable) {
    refused_ = true;
    schedule(monotonic_now() + std::chrono::milliseconds(100));
    return false;
  }
  body.release();
  return true;
}

bool LocalReader::admit_to_cache(Match& match, const core::ChangeHeader& header,
                                 const core::Body& body) noexcept {
  const core::Admission admission = cache_.admit(match.source, header, body);
  if (admission == core::Admission::done) [[likely]]
    return true;

  if (std::exchange(match.last_rejected, header.sequence) != header.sequence) {
    rejected_.reason = static_cast<Rejection>(admission);
    rejected_.last = cache_.last_rejected();
    count(rejected_, status::sample_rejected);
    // The reader's own RESOURCE_LIMITS are flow control, and no news to its application.
    if (admission == core::Admission::instances_limit &&
        qos_.limits.max_instances == core::unlimited) {
      const bool by_number = cache_.instances().size() >= runtime()->config.max_instances;
      runtime()->limit_log.note(by_number ? core::Limit::instances : core::Limit::reader_bytes,
                                match.source.guid);
    }
  }
  if (match.reliable) {
    refused_ = true;
    return false;
  }
  ++counts_.dropped_over_limit;
  body.release();
  return true;
}

void LocalReader::report_news() noexcept {
  schedule(cache_.next_deadline());
  if (std::exchange(news_reported_, cache_.news()) == cache_.news()) return;
  changes_ |= status::data_available;
  notify(News::data);
}

void LocalReader::report_lost(std::uint64_t count) noexcept {
  counts_.lost += count;
  LocalEndpoint::count(lost_, status::sample_lost, count);
}

void LocalReader::inject(core::ChangeKind kind, std::span<const std::byte> key,
                         InstanceHandle handle, const xtypes::Payload& payload) {
  const Hold hold(*this);
  if (phase_ == Phase::closed) return;
  core::Body body;
  if (!copy_body(payload.body, body)) throw std::bad_alloc();
  const core::ChangeHeader header{.source_timestamp = wall_now(),
                                  .size = static_cast<std::uint32_t>(payload.body.size()),
                                  .encapsulation = payload.encapsulation,
                                  .kind = kind};
  if (cache_.admit(injected_, header, body, key, handle) != core::Admission::done) body.release();
  report_news();
}

InstanceHandle LocalReader::lookup_instance(const void* key_sample) noexcept {
  const Hold hold(*this);
  refresh();
  try {
    if (type_->keyed()) type_->key_of_sample(key_sample, key_);
  } catch (const std::bad_alloc&) {
    return 0;
  }
  const core::ReaderInstance* const instance = cache_.instances().find(key_);
  return instance != nullptr ? instance->handle : 0;
}

Error LocalReader::key_value(InstanceHandle handle, void* key_sample) noexcept {
  const Hold hold(*this);
  const core::ReaderInstance* const instance = cache_.instances().find(handle);
  return instance != nullptr ? copy_key(instance->key, key_sample) : Error::unknown_instance;
}

}  // namespace gannet::engine
