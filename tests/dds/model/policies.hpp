// A history's policies in the terms of the public API.
#pragma once

#include "dds/dds.hpp"
#include "tests/dds/model/history.hpp"

namespace model {

dds::pub::qos::PublisherQos publisher_qos(const Policies& policies);
dds::pub::qos::DataWriterQos writer_qos(const Policies& policies, const Slot& slot);
dds::sub::qos::SubscriberQos subscriber_qos(const Policies& policies);
dds::sub::qos::DataReaderQos reader_qos(const Policies& policies);

}  // namespace model
