// A compiled filter or query, as the engine applies it.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "core/history/sql_filter.hpp"
#include "xtypes/support/type_support.hpp"

namespace gannet::detail {

class ContentFilter final : public core::SqlFilter {
 public:
  using SqlFilter::SqlFilter;

  // Only a query may have ORDER BY. Throws InvalidArgumentError with the column and the cause.
  static std::shared_ptr<const ContentFilter> compile(const xtypes::TypeSupport& type,
                                                      const std::string& expression,
                                                      const std::vector<std::string>& parameters,
                                                      bool query);
};

}  // namespace gannet::detail
