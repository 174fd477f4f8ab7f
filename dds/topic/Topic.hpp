// A name, a type and policies.
#pragma once

#include "dds/topic/TopicListener.hpp"

namespace gannet::xtypes {
class DynamicData;
class DynamicType;
struct SerializedSample;
}  // namespace gannet::xtypes

namespace gannet::detail {

// The pointers only choose the overload.
TopicType run_time_type(const xtypes::DynamicData*, const xtypes::DynamicType& type,
                        const std::string& name);
TopicType run_time_type(const xtypes::SerializedSample*, const xtypes::DynamicType& type,
                        const std::string& name);
TopicType named_type(const xtypes::SerializedSample*, const std::string& name);

template <class T>
TopicType named_type(const T*, const std::string& name) {
  // The support is static, so the pointer owns nothing.
  return {{std::shared_ptr<void>(), &xtypes::TopicTraits<T>::support()}, &typeid(T), name};
}

}  // namespace gannet::detail

namespace dds::topic {

template <class T>
class Topic : public AnyTopic {
  using Participant = domain::DomainParticipant;
  using StatusMask = core::status::StatusMask;

 public:
  using DataType = T;
  using Listener = TopicListener<T>;
  using ListenerArgument = gannet::detail::ListenerArgument<Listener>;
  using AnyTopic::AnyTopic;
  static gannet::detail::Sort sort() noexcept { return {gannet::detail::Sort::topic, &typeid(T)}; }

  Topic() = default;
  template <gannet::detail::AboveTopic General>
  Topic(const General& general) : AnyTopic(general.link_as(sort())) {}
  Topic(const AnyTopic& any) : AnyTopic(any.link_as(sort())) {}

  Topic(const Participant& participant, const std::string& name, const std::string& type_name = {})
      : AnyTopic(participant, name, gannet::detail::named_type(tag, type_name), nullptr, {}) {}
  Topic(const Participant& participant, const std::string& name, const qos::TopicQos& qos,
        const ListenerArgument& listener = nullptr, const StatusMask& mask = StatusMask::all())
      : Topic(participant, name, std::string(), qos, listener, mask) {}
  Topic(const Participant& participant, const std::string& name, const std::string& type_name,
        const qos::TopicQos& qos, const ListenerArgument& listener = nullptr,
        const StatusMask& mask = StatusMask::all())
      : AnyTopic(participant, name, gannet::detail::named_type(tag, type_name), &qos,
                 erase(listener, mask)) {}

  // For DynamicData and gannet::SerializedSample.
  Topic(const Participant& participant, const std::string& name,
        const gannet::xtypes::DynamicType& type)
      : AnyTopic(participant, name, gannet::detail::run_time_type(tag, type, {}), nullptr, {}) {}
  Topic(const Participant& participant, const std::string& name,
        const gannet::xtypes::DynamicType& type, const qos::TopicQos& qos,
        const ListenerArgument& listener = nullptr, const StatusMask& mask = StatusMask::all())
      : Topic(participant, name, std::string(), type, qos, listener, mask) {}
  Topic(const Participant& participant, const std::string& name, const std::string& type_name,
        const gannet::xtypes::DynamicType& type, const qos::TopicQos& qos = {},
        const ListenerArgument& listener = nullptr, const StatusMask& mask = StatusMask::all())
      : AnyTopic(participant, name, gannet::detail::run_time_type(tag, type, type_name), &qos,
                 erase(listener, mask)) {}
  // Gannet's addition: any support whose samples are T.
  Topic(const Participant& participant, const std::string& name,
        std::shared_ptr<const gannet::xtypes::TypeSupport> support, const qos::TopicQos& qos = {})
      : AnyTopic(participant, name, {std::move(support), &typeid(T), {}}, &qos, {}) {}

  void listener(const ListenerArgument& listener, const StatusMask& mask) {
    listen(erase(listener, mask));
  }
  void set_listener(const ListenerArgument& given,
                    const core::status::StatusMask& mask = core::status::StatusMask::all()) {
    listener(given, mask);
  }
  Listener* listener() const { return static_cast<Listener*>(listening()); }

 private:
  static constexpr const T* tag = nullptr;

  static gannet::detail::Listening erase(const ListenerArgument& listener, const StatusMask& mask) {
    return listener.erase(mask, &gannet::detail::call_topic_listener<Listener, Topic>);
  }
};

}  // namespace dds::topic
