#include "dds/entities/dispatcher.hpp"

#include <algorithm>
#include <unordered_set>

#include "core/base/log.hpp"
#include "core/base/signals.hpp"

namespace gannet::detail {
namespace {

// In the order in which they are called: a match comes before the data that it brings.
constexpr std::array writer_statuses{
    engine::status::offered_incompatible_qos, engine::status::publication_matched,
    engine::status::liveliness_lost, engine::status::offered_deadline_missed};
constexpr std::array reader_statuses{engine::status::requested_incompatible_qos,
                                     engine::status::subscription_matched,
                                     engine::status::liveliness_changed,
                                     engine::status::requested_deadline_missed,
                                     engine::status::sample_lost,
                                     engine::status::sample_rejected};

std::vector<ListenerRoute> routes_of(EndpointState& endpoint) {
  std::vector<ListenerRoute> routes;
  const auto add = [&](EntityState& subject, std::uint32_t status, std::uint32_t cause) {
    ListenerRoute route = find_listener(subject, status);
    route.cause = cause;
    if (route.owner != nullptr) routes.push_back(route);
    return route.owner != nullptr;
  };
  add(endpoint.topic, engine::status::inconsistent_topic, engine::status::inconsistent_topic);
  if (endpoint.is_a({Sort::writer})) {
    for (const std::uint32_t status : writer_statuses) add(endpoint, status, status);
    return routes;
  }
  for (const std::uint32_t status : reader_statuses) add(endpoint, status, status);
  if (!add(endpoint.group, data_on_readers, engine::status::data_available)) {
    add(endpoint, engine::status::data_available, engine::status::data_available);
  }
  return routes;
}

// False if another thread has taken the data meanwhile.
bool claim_data(ReaderState& reader, std::uint32_t status) {
  if (!static_cast<engine::Reader&>(*reader.endpoint).take_data_available()) return false;
  reader.data_unclaimed.store(status == data_on_readers, std::memory_order_relaxed);
  return true;
}

thread_local bool calling_listener = false;

void call_guarded(const ListenerRoute& route) noexcept {
  const bool nested = std::exchange(calling_listener, true);
  try {
    route.listening(*route.subject, route.status);
  } catch (const std::exception& error) {
    core::log(LogLevel::error, std::string("a listener threw: ") + error.what());
  } catch (...) {
    core::log(LogLevel::error, "a listener threw");
  }
  calling_listener = nested;
}

}  // namespace

// Says that this thread is about to wait for a dispatcher, unless that could never end: the
// dispatcher's call is this thread's own, or waits for it by way of other listeners.
class Dispatcher::Wait {
 public:
  // `call` is the value of `calls_` whose end is awaited; without one, the thread's end is.
  Wait(const Dispatcher& awaited, std::optional<std::uint32_t> call) noexcept
      : awaited_(awaited), call_(call) {
    const GraphLock lock;
    const Wait* wait = this;
    while (wait != nullptr && wait->awaited_.caller_ != thread_) wait = wait->blocker();
    can_end_ = wait == nullptr;
    if (can_end_) next_ = std::exchange(waits_, this);
  }
  Wait(const Wait&) = delete;
  Wait& operator=(const Wait&) = delete;
  ~Wait() {
    if (!can_end_) return;
    const GraphLock lock;
    Wait** place = &waits_;
    while (*place != this) place = &(*place)->next_;
    *place = next_;
  }

  bool can_end() const noexcept { return can_end_; }

 private:
  // What the awaited call waits for in its turn. A wait whose call has ended is as good as over.
  const Wait* blocker() const noexcept {
    const std::thread::id caller = awaited_.caller_;
    for (const Wait* wait = waits_; wait != nullptr; wait = wait->next_) {
      if (wait->thread_ == caller && (!wait->call_ || wait->awaited_.calls_ == *wait->call_))
        return wait;
    }
    return nullptr;
  }

  Wait* next_ = nullptr;
  const std::thread::id thread_ = std::this_thread::get_id();
  const Dispatcher& awaited_;
  const std::optional<std::uint32_t> call_;
  bool can_end_ = false;
};

bool inside_listener() noexcept { return calling_listener; }

ListenerRoute find_listener(EntityState& subject, std::uint32_t status) {
  ListenerRoute route{status, status, &subject, nullptr, {}};
  for (const EntityState* entity = &subject; entity != nullptr; entity = entity->parent.get()) {
    if (entity->closing()) break;
    if (entity->listening.listener != nullptr && (entity->listening.mask & status) != 0) {
      route.owner = entity;
      route.listening = entity->listening;
      break;
    }
  }
  return route;
}

std::shared_ptr<Dispatcher> Dispatcher::start(ParticipantState& participant) {
  auto dispatcher = std::make_shared<Dispatcher>();
  dispatcher->participant_ = &participant;
  const Config& config = participant.engine->config();
  if (!config.threads) return dispatcher;
  dispatcher->waiter_ = engine::Waiter::create();
  dispatcher->thread_ =
      start_without_signals<std::thread>([dispatcher, settings = config.listener_thread] {
        engine::configure_thread("gannet-listener", settings);
        dispatcher->run();
      });
  return dispatcher;
}

void Dispatcher::routes_changed() noexcept {
  stale_ = true;
  if (waiter_) waiter_->wake();
}

void Dispatcher::stop() noexcept {
  {
    const GraphLock lock;
    participant_ = nullptr;
    routes_changed();
  }
  if (!waiter_) {
    run_pending();  // empties the table, which holds the participant
    return;
  }
  const Wait wait(*this, std::nullopt);
  wait.can_end() && thread_.get_id() != std::this_thread::get_id() ? thread_.join()
                                                                   : thread_.detach();
}

void Dispatcher::run() {
  while (!stopped_) {
    waiter_->wait([this] { return stale_ || any_pending(); }, core::forever);
    run_pending();
  }
}

bool Dispatcher::any_pending() const noexcept {
  return std::ranges::any_of(sources_, [](const Source& source) {
    return (source.state->endpoint->status_changes() & source.causes) != 0;
  });
}

bool Dispatcher::run_pending() {
  std::thread::id nobody;
  if (!caller_.compare_exchange_strong(nobody, std::this_thread::get_id())) return false;
  bool called = false;
  do {
    if (stale_) rebuild();
    for (const Source& source : sources_) {
      if (stale_) break;
      const std::uint32_t changes = source.state->endpoint->status_changes();
      for (const ListenerRoute& route : source.routes) {
        if ((changes & route.cause) != 0 && call(source, route)) called = true;
      }
      if (source.errand && source.errand()) called = true;
    }
  } while (stale_);
  caller_.store({}, std::memory_order_release);
  return called;
}

bool Dispatcher::call(const Source& source, const ListenerRoute& route) {
  called_endpoint_.store(source.state.get(), std::memory_order_release);
  called_owner_.store(route.owner, std::memory_order_release);
  ++calls_;
  const bool due = !stale_ && (route.cause != engine::status::data_available ||
                               claim_data(static_cast<ReaderState&>(*source.state), route.status));
  if (due) call_guarded(route);
  ++calls_;
  calls_.notify_all();
  return due;
}

void Dispatcher::await(const EntityState& entity, bool also_subject) const noexcept {
  const std::uint32_t calls = calls_;
  if (calls % 2 == 0) return;
  if (called_owner_ != &entity && !(also_subject && called_endpoint_ == &entity)) return;
  if (const Wait wait(*this, calls); wait.can_end()) calls_.wait(calls);
}

void Dispatcher::rebuild() {
  std::vector<Source> sources;
  {
    const GraphLock lock;
    stale_ = false;
    stopped_ = participant_ == nullptr;
    for (std::size_t i = 0; !stopped_ && i < participant_->children.size(); ++i) {
      for (EntityState* child : participant_->children[i]->children) {
        if (!child->enabled() || child->closing()) continue;
        auto& endpoint = static_cast<EndpointState&>(*child);
        Source source{hold(endpoint), 0, routes_of(endpoint), endpoint.errand};
        for (const ListenerRoute& route : source.routes) source.causes |= route.cause;
        if (source.causes != 0 || source.errand) sources.push_back(std::move(source));
      }
    }
  }
  sources.swap(sources_);
  if (!waiter_) return;
  std::unordered_set<const EndpointState*> kept;
  for (const Source& source : sources_) {
    waiter_->watch(source.state->endpoint, (source.causes & engine::status::caused_by_data) != 0);
    kept.insert(source.state.get());
  }
  for (const Source& former : sources) {
    if (!kept.contains(former.state.get())) waiter_->unwatch(*former.state->endpoint);
  }
}

}  // namespace gannet::detail
