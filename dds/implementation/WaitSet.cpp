#include "dds/core/cond/WaitSet.hpp"

#include <algorithm>
#include <map>
#include <thread>

#include "dds/entities/condition_state.hpp"
#include "dds/entities/inheritance.hpp"

namespace gannet::detail {
namespace {

std::atomic<bool> waits_end_quietly = false;

void time_out(const char* operation) {
  if (!waits_end_quietly) fail(Error::timeout, operation);
}

// `attached_` is under the GraphLock. The probes belong to the thread that has claimed it.
class WaitSetState final : public Object, private Watcher {
 public:
  static Link open() {
    const auto state = std::make_shared<WaitSetState>();
    state->create_waiter();
    const GraphLock lock;
    bequeath(state);
    return {state};
  }
  ~WaitSetState() override {
    for (const auto& condition : attached_) condition->remove_watcher(*this);
    for (const auto& [address, interest] : watched_) waiter_->unwatch(*address);
  }

  // Waits, and then hands each triggered condition's probe to `visit`. False at the timeout.
  template <class Visitor>
  bool wait(core::Duration timeout, Visitor&& visit) {
    const Claim claim(*this);
    if (!await(timeout)) return false;
    for (const Probe* probe : triggered_) visit(*probe);
    return true;
  }

  // An earlier handler of the same round may have detached the condition or replaced its handler.
  void call_handler(const Probe& probe) const {
    if (stale_) {
      const GraphLock lock;
      if (std::ranges::count(attached_, probe.condition) == 0 || probe.condition->orphaned() ||
          probe.handler != probe.condition->handler) {
        return;
      }
    }
    dds::core::cond::Condition condition(borrow(*probe.condition));
    if (probe.handler) (*probe.handler)(condition);
  }

  void attach(ConditionState& condition) {
    const std::shared_ptr<ConditionState> held = hold(condition);
    const GraphLock lock;
    if (condition.subject() != nullptr) condition.subject()->require_open();
    if (std::ranges::count(attached_, held) != 0) return;
    attached_.push_back(held);
    condition.add_watcher(*this);
    invalidate();
  }

  bool detach(ConditionState& condition) {
    const std::shared_ptr<ConditionState> held = hold(condition);
    {
      const GraphLock lock;
      if (std::erase(attached_, held) == 0) return false;
      condition.remove_watcher(*this);
      invalidate();
    }
    // An idle wait set would keep the condition, and so its entity, until its next wait.
    Use idle = Use::idle;
    if (use_.compare_exchange_strong(idle, Use::tidying, std::memory_order_acquire)) {
      const std::vector<Probe> former = refresh();
      use_.store(Use::idle, std::memory_order_release);
    }
    return true;
  }

  dds::core::cond::WaitSet::ConditionSeq conditions() const {
    dds::core::cond::WaitSet::ConditionSeq all;
    const GraphLock lock;
    for (const auto& condition : attached_) {
      if (!condition->orphaned()) all.emplace_back(Link{condition});
    }
    return all;
  }

 private:
  enum class Use : std::uint8_t { idle, waiting, tidying };

  struct Interest {
    std::shared_ptr<engine::Endpoint> endpoint;
    bool for_data = false;
  };

  // Its acquire and release pass the probes from one thread to the next.
  class Claim {
   public:
    explicit Claim(WaitSetState& state) : state_(state) {
      for (Use seen = Use::idle;
           !state.use_.compare_exchange_strong(seen, Use::waiting, std::memory_order_acquire);
           seen = Use::idle) {
        if (seen == Use::waiting) {
          throw dds::core::PreconditionNotMetError("wait: the wait set is already being waited on");
        }
        std::this_thread::yield();
      }
    }
    Claim(const Claim&) = delete;
    Claim& operator=(const Claim&) = delete;
    ~Claim() {
      if (state_.stale_) state_.refresh();
      state_.use_.store(Use::idle, std::memory_order_release);
    }

   private:
    WaitSetState& state_;
  };

  void create_waiter() {
    translate_errors([this] { waiter_ = engine::Waiter::create(); });
    has_waiter_ = true;
  }
  // It goes on working, with a new waiter from its next wait on.
  void inherit() noexcept override {
    for (const auto& condition : attached_) condition->inherit();
    abandon(waiter_);
    abandon(watched_);
    abandon(probes_);
    abandon(triggered_);
    abandon(channels_);
    has_waiter_ = false;
    stale_ = true;
    use_ = Use::idle;
  }

  void wake() noexcept override {
    if (has_waiter_) waiter_->wake();
  }
  void invalidate() noexcept override {
    stale_ = true;
    wake();
  }

  bool scan() noexcept {
    triggered_.clear();
    for (const Probe& probe : probes_) {
      if (probe.triggered()) triggered_.push_back(&probe);
    }
    return !triggered_.empty();
  }

  bool await(core::Duration timeout) {
    if (stale_) refresh();
    if (scan()) return true;
    const bool timed = timeout != core::forever;
    const core::Instant deadline =
        timed ? core::after<core::Instant>(std::chrono::steady_clock::now(), timeout) : core::never;
    for (;;) {
      const core::Instant due = next_due();
      const bool ends_early = due < deadline;
      const bool woken = waiter_->wait([&] { return stale_ || scan() || next_due() < due; },
                                       ends_early ? time_until(due) : timeout);
      if (!triggered_.empty()) return true;
      if (!woken && !ends_early) return false;
      if (stale_) refresh();
      if (timed) timeout = time_until(deadline);
    }
  }

  // A call that runs out of time triggers its requester's condition.
  core::Instant next_due() const noexcept {
    core::Instant due = core::never;
    for (const calls::Channel* channel : channels_) due = std::min(due, channel->due());
    return due;
  }
  static core::Duration time_until(core::Instant time) noexcept {
    return std::max<core::Duration>(time - std::chrono::steady_clock::now(), {});
  }

  // Returns the former probes, whose end may close entities.
  std::vector<Probe> refresh() {
    if (!has_waiter_) create_waiter();
    std::vector<Probe> probes;
    std::vector<std::shared_ptr<ConditionState>> before;
    {
      const GraphLock lock;
      stale_ = false;
      before.swap(attached_);
      for (const auto& condition : before) {
        if (condition->orphaned()) {
          condition->remove_watcher(*this);
          continue;
        }
        attached_.push_back(condition);
        condition->fill(probes.emplace_back());
      }
    }
    probes.swap(probes_);
    triggered_.clear();
    triggered_.reserve(probes_.size());
    channels_.clear();
    for (const Probe& probe : probes_) {
      if (probe.channel != nullptr) channels_.push_back(probe.channel);
    }
    update_watches();
    return probes;
  }

  void update_watches() {
    std::map<const engine::Endpoint*, Interest> wanted;
    for (const Probe& probe : probes_) {
      for (const auto& endpoint : probe.endpoints) {
        Interest& interest = wanted[endpoint.get()];
        interest.endpoint = endpoint;
        interest.for_data = interest.for_data || probe.for_samples ||
                            (probe.statuses & engine::status::caused_by_data) != 0;
      }
    }
    for (const auto& [address, interest] : wanted) {
      const auto known = watched_.find(address);
      if (known == watched_.end() || known->second.for_data != interest.for_data) {
        waiter_->watch(interest.endpoint, interest.for_data);
      }
    }
    for (const auto& [address, interest] : watched_) {
      if (!wanted.contains(address)) waiter_->unwatch(*address);
    }
    watched_.swap(wanted);
  }

  std::unique_ptr<engine::Waiter> waiter_;
  std::vector<std::shared_ptr<ConditionState>> attached_;
  std::atomic<bool> has_waiter_{false};
  std::atomic<bool> stale_{false};
  std::atomic<Use> use_{Use::idle};
  std::vector<Probe> probes_;
  std::vector<const Probe*> triggered_;
  std::vector<const calls::Channel*> channels_;
  std::map<const engine::Endpoint*, Interest> watched_;
};

}  // namespace

void let_waits_end_quietly() noexcept { waits_end_quietly = true; }

}  // namespace gannet::detail

namespace dds::core::cond {

using gannet::detail::ConditionState;
using gannet::detail::Probe;
using gannet::detail::state_of;
using gannet::detail::WaitSetState;

WaitSet::WaitSet() : Reference(WaitSetState::open()) {}

WaitSet::ConditionSeq WaitSet::wait(const Duration& timeout) {
  ConditionSeq triggered;
  wait(triggered, timeout);
  return triggered;
}

WaitSet::ConditionSeq& WaitSet::wait(ConditionSeq& triggered, const Duration& timeout) {
  if (!try_wait(triggered, timeout)) gannet::detail::time_out("wait");
  return triggered;
}

void WaitSet::dispatch(const Duration& timeout) {
  if (!try_dispatch(timeout)) gannet::detail::time_out("dispatch");
}

bool WaitSet::try_wait(const Duration& timeout) {
  return state_of<WaitSetState>(*this).wait(timeout.to_chrono(), [](const Probe&) {});
}

bool WaitSet::try_wait(ConditionSeq& triggered, const Duration& timeout) {
  std::size_t count = 0;
  // A handle that is in its place from the last wait stays, which saves two reference counts.
  state_of<WaitSetState>(*this).wait(timeout.to_chrono(), [&](const Probe& probe) {
    if (count == triggered.size()) triggered.emplace_back();
    Condition& place = triggered[count++];
    if (place.object() != probe.condition.get()) {
      place = Condition(gannet::detail::Link{probe.condition});
    }
  });
  triggered.resize(count);
  return count != 0;
}

bool WaitSet::try_dispatch(const Duration& timeout) {
  auto& state = state_of<WaitSetState>(*this);
  return state.wait(timeout.to_chrono(), [&](const Probe& probe) { state.call_handler(probe); });
}

WaitSet& WaitSet::attach_condition(const Condition& condition) {
  state_of<WaitSetState>(*this).attach(state_of<ConditionState>(condition));
  return *this;
}

bool WaitSet::detach_condition(const Condition& condition) {
  return state_of<WaitSetState>(*this).detach(state_of<ConditionState>(condition));
}

WaitSet::ConditionSeq WaitSet::conditions() const {
  return state_of<WaitSetState>(*this).conditions();
}

}  // namespace dds::core::cond
