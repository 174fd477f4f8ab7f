// A compiled SQL expression, as readers and links apply it.
#pragma once

#include <utility>

#include "core/history/selection.hpp"
#include "xtypes/filter/filter.hpp"

namespace gannet::core {

class SqlFilter : public PayloadFilter {
 public:
  explicit SqlFilter(xtypes::Filter filter) : filter_(std::move(filter)) {}

  bool passes(const xtypes::Payload& payload) const noexcept final {
    return filter_.matches(payload);
  }
  bool names_only_keys() const noexcept final { return filter_.names_only_keys(); }
  bool ordered() const noexcept final { return filter_.ordered(); }
  int compare(const xtypes::Payload& left, const xtypes::Payload& right) const noexcept final {
    return filter_.compare(left, right);
  }

 private:
  xtypes::Filter filter_;
};

}  // namespace gannet::core
