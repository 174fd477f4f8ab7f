// How full a stream is, against the limits of its DURABILITY_SERVICE policy.
#pragma once

#include <unordered_map>

#include "core/history/change.hpp"
#include "core/qos/qos.hpp"

namespace gannet::tools {

class Occupancy {
 public:
  explicit Occupancy(const core::DurabilityService& policy) : policy_(policy) {}

  // For a further sample of the instance.
  bool has_room(const xtypes::Key& key) const;
  // Each instance's changes come in order.
  void add(const xtypes::Key& key, core::ChangeKind kind);
  void remove_sample(const xtypes::Key& key);
  void remove_instance(const xtypes::Key& key);

 private:
  struct Instance {
    std::size_t samples = 0;
    bool disposed = false;
  };

  struct Hash {
    std::size_t operator()(const xtypes::Key& key) const;
  };

  bool replaces(const Instance& instance) const noexcept;

  core::DurabilityService policy_;
  std::unordered_map<xtypes::Key, Instance, Hash> instances_;
  std::size_t samples_ = 0;
};

}  // namespace gannet::tools
