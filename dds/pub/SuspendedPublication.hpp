// While it lives, a publisher's datagrams are held back so that they go together.
#pragma once

#include "dds/pub/Publisher.hpp"

namespace dds::pub {

class SuspendedPublication {
 public:
  explicit SuspendedPublication(const Publisher& publisher);
  SuspendedPublication(const SuspendedPublication&) = delete;
  SuspendedPublication& operator=(const SuspendedPublication&) = delete;
  ~SuspendedPublication();

  // Does nothing the second time.
  void resume();

 private:
  Publisher publisher_;  // nil once ended
};

}  // namespace dds::pub
