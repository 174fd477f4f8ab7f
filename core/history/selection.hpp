// How samples are chosen from a reader's cache, and how they come out (DDS 2.2.2.5).
#pragma once

#include <cstddef>
#include <cstdint>

#include "common/sample.hpp"
#include "core/base/guid.hpp"
#include "core/base/time.hpp"
#include "xtypes/support/payload.hpp"

namespace gannet::core {

namespace state = gannet::detail::state;
using gannet::detail::handle_of;
using gannet::detail::InstanceHandle;
using gannet::detail::Sample;
using gannet::detail::SampleInfo;

class PayloadFilter {
 public:
  virtual ~PayloadFilter() = default;
  virtual bool passes(const xtypes::Payload& payload) const noexcept = 0;
  // Whether the key members alone decide what passes.
  virtual bool names_only_keys() const noexcept { return false; }
  // For a query with ORDER BY: negative if `left` comes first, positive if `right` does.
  virtual bool ordered() const noexcept { return false; }
  virtual int compare(const xtypes::Payload& /*left*/,
                      const xtypes::Payload& /*right*/) const noexcept {
    return 0;
  }
};

struct Selection {
  std::uint8_t sample_states = state::any;
  std::uint8_t view_states = state::any;
  std::uint8_t instance_states = state::any;
  bool take = false;
  bool decode = true;          // else only `payload` is set, for views
  bool next_instance = false;  // the instance with the least handle above `instance`
  InstanceHandle instance = 0;
  std::size_t max_samples = SIZE_MAX;
  const PayloadFilter* query = nullptr;

  // Whether it selects samples whatever they are.
  bool selects_any() const noexcept {
    return (sample_states & view_states & 3) == 3 && (instance_states & 7) == 7 && instance == 0 &&
           query == nullptr;
  }
  bool takes_any() const noexcept { return take && selects_any(); }
  bool takes_first() const noexcept { return takes_any() && max_samples != 0; }
};

}  // namespace gannet::core
