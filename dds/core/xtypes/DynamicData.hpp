// Samples of types that a program meets at run time. A Topic of either takes a DynamicType.
#pragma once

#include "dds/core/xtypes/DynamicType.hpp"
#include "xtypes/dynamic/dynamic_data.hpp"
#include "xtypes/dynamic/dynamic_support.hpp"

namespace gannet::detail {

void from_dynamic(const xtypes::DynamicData& source, const xtypes::TypeSupport& support,
                  void* sample);
xtypes::DynamicData to_dynamic(const xtypes::TypeSupport& support, const void* sample);

}  // namespace gannet::detail

namespace dds::core::xtypes {

using gannet::xtypes::DynamicData;

// Between a generated type and DynamicData (XTypes 7.6.5.1.2). Both throw InvalidArgumentError for
// a sample that the other form cannot hold.
template <class T>
T create_sample(const DynamicData& source) {
  T sample{};
  gannet::detail::from_dynamic(source, gannet::xtypes::TopicTraits<T>::support(), &sample);
  return sample;
}
template <class T>
DynamicData create_dynamic_sample(const T& source) {
  return gannet::detail::to_dynamic(gannet::xtypes::TopicTraits<T>::support(), &source);
}

}  // namespace dds::core::xtypes

namespace gannet {

// Bytes that pass through unread, but for their key. Given only a type name, its topic is keyless.
using xtypes::SerializedSample;

}  // namespace gannet
