// Hears the statuses that no listener of a subscriber's readers takes.
#pragma once

#include "dds/sub/DataReaderListener.hpp"

namespace dds::sub {

class SubscriberListener : public virtual AnyDataReaderListener {
 public:
  // Where it is enabled, it is called in place of `on_data_available`.
  virtual void on_data_on_readers(Subscriber& subscriber) = 0;
};

class NoOpSubscriberListener : public virtual SubscriberListener,
                               public virtual NoOpAnyDataReaderListener {
 public:
  void on_data_on_readers(Subscriber&) override {}
};

}  // namespace dds::sub

namespace gannet::detail {

// For a status of a subscriber or of one of its readers.
void call_subscriber_listener(void* listener, Object& source, std::uint32_t status);

}  // namespace gannet::detail
