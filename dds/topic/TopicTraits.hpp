// Which C++ types a topic can have.
#pragma once

#include <string>

#include "xtypes/support/type_support.hpp"

namespace dds::topic {

template <class T>
struct is_topic_type {
  enum { value = requires { gannet::xtypes::TopicTraits<T>::support(); } };
};

template <class T>
struct topic_type_name {
  static std::string value() {
    return std::string(gannet::xtypes::TopicTraits<T>::support().name());
  }
};

}  // namespace dds::topic
