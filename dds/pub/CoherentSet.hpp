// While it lives, a publisher's changes form a set that readers get whole or not at all.
#pragma once

#include "dds/pub/Publisher.hpp"

namespace dds::pub {

class CoherentSet {
 public:
  explicit CoherentSet(const Publisher& publisher);
  CoherentSet(const CoherentSet&) = delete;
  CoherentSet& operator=(const CoherentSet&) = delete;
  ~CoherentSet();

  // Does nothing the second time.
  void end();

 private:
  Publisher publisher_;  // nil once ended
};

}  // namespace dds::pub
