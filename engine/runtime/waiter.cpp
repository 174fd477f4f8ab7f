// The Waiter of engine.hpp: a sleeper that owns its watches.
#include <map>
#include <mutex>

#include "engine/api/engine.hpp"
#include "engine/runtime/sleeper.hpp"

namespace gannet::engine {
namespace {

class EndpointWaiter final : public Waiter {
 public:
  ~EndpointWaiter() override {
    for (auto& [endpoint, entry] : entries_) sleeper_.remove(entry.watch);
  }

  void watch(const std::shared_ptr<Endpoint>& endpoint, bool for_data) override {
    const std::scoped_lock lock(mutex_);
    const auto [place, added] = entries_.try_emplace(endpoint.get());
    Entry& entry = place->second;
    if (!added) sleeper_.remove(entry.watch);
    entry.endpoint = endpoint;
    entry.watch.strand = &dynamic_cast<Strand&>(*endpoint);
    entry.watch.for_data = for_data && !entry.watch.strand->is_writer();
    sleeper_.add(entry.watch);
    sleeper_.wake();
  }

  void unwatch(const Endpoint& endpoint) noexcept override {
    const std::scoped_lock lock(mutex_);
    const auto found = entries_.find(&endpoint);
    if (found == entries_.end()) return;
    sleeper_.remove(found->second.watch);
    entries_.erase(found);
  }

  bool wait(core::FunctionRef<bool()> ready, core::Duration timeout) override {
    return sleeper_.wait(ready, timeout);
  }
  void wake() noexcept override { sleeper_.wake(); }

 private:
  struct Entry {
    std::shared_ptr<Endpoint> endpoint;
    Watch watch;
  };

  Sleeper sleeper_{shm::DoorbellPage::own()};
  std::mutex mutex_;  // guards the map, which waiting does not use
  std::map<const Endpoint*, Entry> entries_;
};

}  // namespace

std::unique_ptr<Waiter> Waiter::create() { return std::make_unique<EndpointWaiter>(); }

}  // namespace gannet::engine
