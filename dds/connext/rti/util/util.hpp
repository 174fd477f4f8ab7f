// What Connext's programs use of this header of its own.
#pragma once

#include <thread>

#include "dds/core/Duration.hpp"

namespace rti::util {

inline void sleep(const dds::core::Duration& length) {
  std::this_thread::sleep_for(length.to_chrono());
}

}  // namespace rti::util
