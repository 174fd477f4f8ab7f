// While it lives, the readers of a subscriber show one consistent state.
#pragma once

#include "dds/sub/Subscriber.hpp"

namespace dds::sub {

class CoherentAccess {
 public:
  explicit CoherentAccess(const Subscriber& subscriber);
  CoherentAccess(const CoherentAccess&) = delete;
  CoherentAccess& operator=(const CoherentAccess&) = delete;
  ~CoherentAccess();

  // Does nothing the second time.
  void end();

 private:
  Subscriber subscriber_;  // nil once ended
};

}  // namespace dds::sub
