#include "dds/entities/content_filter.hpp"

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

  bool ordered() const noexcept override { return filter_.ordered(); }
  int compare(const xtypes::Payload& left, const xtypes::Payload& right) const noexcept override {
    return filter_.compare(left, right);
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
