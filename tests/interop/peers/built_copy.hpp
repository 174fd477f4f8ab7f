// Repeats a sample with a builder, in place wherever a member allows that.
#pragma once

#include <algorithm>

#include "common.views.hpp"
#include "evolving.views.hpp"

namespace gannet::interop {

inline void build(NestedBuilder<::interop::Sample>& out, const ::interop::Sample& sample) {
  out.id(sample.id()).flag(sample.flag()).wide(sample.wide()).raw(sample.raw());
  out.narrow(sample.narrow()).letter(sample.letter()).unsigned_wide(sample.unsigned_wide());
  out.unsigned_narrow(sample.unsigned_narrow()).count(sample.count()).shade(sample.shade());
  out.text(sample.text());
  std::ranges::copy(sample.triple(), out.build_triple().begin());
  out.build_origin().x(sample.origin().x()).y(sample.origin().y());
  auto route = out.build_route();
  for (const auto& point : sample.route()) route.build_element().x(point.x()).y(point.y());
  auto tags = out.build_tags();
  for (const auto& tag : sample.tags()) tags.append(tag);
  if (const auto& choice = sample.selected(); choice._d() == 1) {
    out.build_selected().number(choice.number());
  } else {
    out.build_selected().words(choice.words());
  }
  std::ranges::copy(sample.blob(), out.build_blob(sample.blob().size()).begin());
}

inline void build(NestedBuilder<::interop::NewAppendable>& out,
                  const ::interop::NewAppendable& sample) {
  out.build_nested().depth(sample.nested().depth()).extra(sample.nested().extra());
  out.name(sample.name()).value(sample.value()).extra(sample.extra());
}

inline void build(NestedBuilder<::interop::NewMutable>& out, const ::interop::NewMutable& sample) {
  out.value(sample.value()).extra(sample.extra()).name(sample.name());
  out.build_nested().depth(sample.nested().depth()).extra(sample.nested().extra());
}

}  // namespace gannet::interop
