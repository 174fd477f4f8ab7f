// Listeners of topics.
#pragma once

#include "dds/topic/AnyTopic.hpp"

namespace gannet::detail {

template <class Topic>
class TopicEvents {
 public:
  virtual ~TopicEvents() = default;
  virtual void on_inconsistent_topic(Topic& topic,
                                     const dds::core::status::InconsistentTopicStatus& status) = 0;
};

template <class Listener, class Topic>
void call_topic_listener(void* listener, Object& source, std::uint32_t /*status*/) {
  Topic topic(borrow(source));
  TopicEvents<Topic>& events = *static_cast<Listener*>(listener);
  events.on_inconsistent_topic(topic, topic.inconsistent_topic_status());
}

}  // namespace gannet::detail

namespace dds::topic {

class AnyTopicListener : public gannet::detail::TopicEvents<AnyTopic> {};

class NoOpAnyTopicListener : public virtual AnyTopicListener {
 public:
  void on_inconsistent_topic(AnyTopic&, const core::status::InconsistentTopicStatus&) override {}
};

template <class T>
class TopicListener : public gannet::detail::TopicEvents<Topic<T>> {};

template <class T>
class NoOpTopicListener : public virtual TopicListener<T> {
 public:
  void on_inconsistent_topic(Topic<T>&, const core::status::InconsistentTopicStatus&) override {}
};

}  // namespace dds::topic
