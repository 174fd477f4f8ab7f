#include "tools/gannet/occupancy.hpp"

#include <algorithm>
#include <string_view>

namespace gannet::tools {

std::size_t Occupancy::Hash::operator()(const xtypes::Key& key) const {
  return std::hash<std::string_view>()({reinterpret_cast<const char*>(key.data()), key.size()});
}

bool Occupancy::replaces(const Instance& instance) const noexcept {
  return policy_.history.kind == core::HistoryKind::keep_last &&
         core::reaches(instance.samples, std::max(policy_.history.depth, 1));
}

bool Occupancy::has_room(const xtypes::Key& key) const {
  const core::ResourceLimits& limits = policy_.limits;
  const auto known = instances_.find(key);
  if (known == instances_.end() && core::reaches(instances_.size(), limits.max_instances)) {
    return false;
  }
  const Instance instance = known != instances_.end() ? known->second : Instance{};
  return replaces(instance) || (!core::reaches(instance.samples, limits.max_samples_per_instance) &&
                                !core::reaches(samples_, limits.max_samples));
}

void Occupancy::add(const xtypes::Key& key, core::ChangeKind kind) {
  if (kind != core::ChangeKind::alive && !core::disposes(kind)) return;
  Instance& instance = instances_[key];
  instance.disposed = core::disposes(kind);
  if (instance.disposed || replaces(instance)) return;
  ++instance.samples;
  ++samples_;
}

void Occupancy::remove_sample(const xtypes::Key& key) {
  Instance& instance = instances_.at(key);
  --samples_;
  if (--instance.samples == 0 && !instance.disposed) instances_.erase(key);
}

void Occupancy::remove_instance(const xtypes::Key& key) {
  if (const auto entry = instances_.extract(key)) samples_ -= entry.mapped().samples;
}

}  // namespace gannet::tools
