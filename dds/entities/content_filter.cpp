#include "dds/entities/content_filter.hpp"

#include "dds/entities/entity_state.hpp"

namespace gannet::detail {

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
    compiled = std::make_shared<ContentFilter>(
        xtypes::Filter(description, expression, parameters,
                       query ? xtypes::Filter::Kind::query : xtypes::Filter::Kind::filter));
  });
  return compiled;
}

}  // namespace gannet::detail
