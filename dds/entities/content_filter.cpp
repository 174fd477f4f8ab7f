#include "dds/entities/content_filter.hpp"

#include <algorithm>

#include "dds/entities/entity_state.hpp"
#include "xtypes/filter/filter.hpp"

namespace gannet::detail {
namespace {

class SqlFilter final : public ContentFilter {
 public:
  explicit SqlFilter(xtypes::Filter filter) : filter_(std::move(filter)) {}

  bool passes(const xtypes::Payload& payload) const noexcept override {
    return filter_.matches(payload);
  }

  void sort(std::vector<core::Sample>& samples) const noexcept override {
    if (!filter_.ordered()) return;
    // Ties are broken by hand, since std::stable_sort allocates.
    std::ranges::sort(samples, [this](const core::Sample& left, const core::Sample& right) {
      if (left.info.valid != right.info.valid) return left.info.valid;
      const int order = left.info.valid ? filter_.compare(left.payload, right.payload) : 0;
      if (order != 0) return order < 0;
      return std::pair(left.info.instance, right.info.sample_rank) <
             std::pair(right.info.instance, left.info.sample_rank);
    });
  }

 private:
  xtypes::Filter filter_;
};

}  // namespace

std::shared_ptr<const ContentFilter> ContentFilter::compile(
    const xtypes::TypeSupport& type, const std::string& expression,
    const std::vector<std::string>& parameters, bool query) {
  std::shared_ptr<const ContentFilter> compiled;
  translate_errors([&] {
    const std::shared_ptr<const xtypes::Type> description = type.type();
    if (!description) {
      throw dds::core::UnsupportedError("the members of type " + std::string(type.name()) +
                                        " are not described, so it cannot be filtered");
    }
    compiled = std::make_shared<SqlFilter>(
        xtypes::Filter(description, expression, parameters,
                       query ? xtypes::Filter::Kind::query : xtypes::Filter::Kind::filter));
  });
  return compiled;
}

}  // namespace gannet::detail
