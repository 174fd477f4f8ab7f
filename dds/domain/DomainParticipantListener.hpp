// Hears the statuses that no listener of a contained entity takes.
#pragma once

#include "dds/participant/DomainParticipant.hpp"
#include "dds/pub/PublisherListener.hpp"
#include "dds/sub/SubscriberListener.hpp"
#include "dds/topic/TopicListener.hpp"

namespace dds::domain {

class DomainParticipantListener : public virtual pub::PublisherListener,
                                  public virtual sub::SubscriberListener,
                                  public virtual topic::AnyTopicListener {};

class NoOpDomainParticipantListener : public virtual DomainParticipantListener,
                                      public virtual pub::NoOpPublisherListener,
                                      public virtual sub::NoOpSubscriberListener,
                                      public virtual topic::NoOpAnyTopicListener {};

}  // namespace dds::domain
