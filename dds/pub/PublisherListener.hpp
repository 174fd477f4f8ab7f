// Hears the statuses that no listener of a publisher's writers takes.
#pragma once

#include "dds/pub/DataWriterListener.hpp"

namespace dds::pub {

class PublisherListener : public virtual AnyDataWriterListener {};
class NoOpPublisherListener : public virtual PublisherListener,
                              public virtual NoOpAnyDataWriterListener {};

}  // namespace dds::pub
