// The fields of common.idl in the accessor style, which Fast DDS and `gannet-idl --accessors` both
// generate. Include the generated header first.
#pragma once

#include "tests/interop/peers/script.hpp"

namespace gannet::interop {

inline void walk(Walker& walker, ::interop::Point& point) {
  walker.number(point.x());
  walker.number(point.y());
}

inline void walk(Walker& walker, ::interop::Sample& sample) {
  walker.key(sample.id());
  walker.number(sample.flag());
  walker.number(sample.wide());
  walker.number(sample.raw());
  walker.number(sample.narrow());
  walker.number(sample.letter());
  walker.number(sample.unsigned_wide());
  walker.number(sample.unsigned_narrow());
  walker.number(sample.count());
  walker.number(sample.shade());
  walker.text(sample.text());
  for (auto& element : sample.triple()) walker.number(element);
  walk(walker, sample.origin());
  sample.route().resize(walker.length(sample.route().size()));
  for (auto& point : sample.route()) walk(walker, point);
  sample.tags().resize(walker.length(sample.tags().size()));
  for (auto& tag : sample.tags()) walker.text(tag);

  auto& choice = sample.selected();
  if (walker.filling()) walker.serial() % 2 == 0 ? choice.number(0) : choice.words(std::string());
  choice._d() == 1 ? walker.number(choice.number()) : walker.text(choice.words());

  if (walker.filling()) sample.blob().resize(walker.size());
  walker.octets(sample.blob());
}

inline void walk(Walker& walker, ::interop::Named& sample) {
  walker.key(sample.name());
  walker.number(sample.value());
}

}  // namespace gannet::interop
