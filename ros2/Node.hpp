// A node of ROS 2, which makes Gannet's writers, readers, requesters and repliers by ROS names.
#pragma once

#include "dds/gannet/Service.hpp"
#include "ros2/Settings.hpp"
#include "ros2/profiles.hpp"

namespace gannet::ros2 {

namespace detail {
class Announcer;
struct NodeState;
}  // namespace detail

// A participant, which several nodes may share. Copies share one.
class Context {
 public:
  explicit Context(const Settings& settings = Settings::from_environment());

  // For what has no ROS name.
  dds::domain::DomainParticipant participant() const;

 private:
  friend class Node;

  std::shared_ptr<detail::Announcer> announcer_;
};

// Copies share one node, which any thread may use. It leaves the graph with the last of them. A bad
// name, and a type that is not ROS 2's, throw dds::core::InvalidArgumentError.
class Node {
 public:
  explicit Node(const std::string& name, const std::string& name_space = "/",
                const Context& context = Context());

  // That of its context.
  dds::domain::DomainParticipant participant() const;
  // In the namespace /arm, the node `wrist` has `/arm/pose` for `pose` and `/arm/wrist/pose` for
  // `~/pose`. Its own full name is that for `~`.
  std::string resolve(const std::string& name) const;

  // For a ROS topic such as `/chatter`. The graph shows it as this node's.
  template <class T>
  dds::pub::DataWriter<T> writer(const std::string& topic,
                                 dds::pub::qos::DataWriterQos policies = qos::reliable()) const {
    add_type_hash(support<T>(), policies.policy<UserData>());
    dds::pub::DataWriter<T> made(dds::pub::Publisher(participant()), topic_for<T>(topic), policies);
    enrol(made, {});
    return made;
  }

  // For a ROS topic such as `/chatter`. The graph shows it as this node's.
  template <class T>
  dds::sub::DataReader<T> reader(const std::string& topic,
                                 dds::sub::qos::DataReaderQos policies = qos::reliable()) const {
    add_type_hash(support<T>(), policies.policy<UserData>());
    dds::sub::DataReader<T> made(dds::sub::Subscriber(participant()), topic_for<T>(topic),
                                 policies);
    enrol({}, made);
    return made;
  }

  // These three set the topics' names in `options`.
  template <class Request, class Reply>
  Requester<Request, Reply> requester(const std::string& service,
                                      ServiceOptions options = {}) const {
    const std::string name =
        prepare(service, "clientid", support<Request>(), support<Reply>(), options);
    return enrolled(Requester<Request, Reply>(participant(), name, options));
  }

  // The server of a ROS service. Without a handler, the application takes the requests.
  template <class Request, class Reply>
  Replier<Request, Reply> replier(const std::string& service,
                                  typename Replier<Request, Reply>::Handler handler,
                                  ServiceOptions options = {}) const {
    const std::string name =
        prepare(service, "serviceid", support<Reply>(), support<Request>(), options);
    return enrolled(Replier<Request, Reply>(participant(), name, std::move(handler), options));
  }

  template <class Request, class Reply>
  Replier<Request, Reply> replier(const std::string& service, ServiceOptions options = {}) const {
    const std::string name =
        prepare(service, "serviceid", support<Reply>(), support<Request>(), options);
    return enrolled(Replier<Request, Reply>(participant(), name, options));
  }

 private:
  using UserData = dds::core::policy::UserData;

  template <class T>
  static const xtypes::TypeSupport& support() {
    return xtypes::TopicTraits<T>::support();
  }
  template <class T>
  dds::topic::Topic<T> topic_for(const std::string& name) const {
    return {participant(), "rt" + resolve(name)};
  }
  template <class Service>
  Service enrolled(Service service) const {
    enrol(service.writer(), service.reader());
    return service;
  }

  static void add_type_hash(const xtypes::TypeSupport& type, UserData& user_data);
  // Returns the service's full name.
  std::string prepare(const std::string& service, const char* mark,
                      const xtypes::TypeSupport& written, const xtypes::TypeSupport& read,
                      ServiceOptions& options) const;
  // Either may be nil.
  void enrol(const dds::pub::AnyDataWriter& writing, const dds::sub::AnyDataReader& reading) const;

  std::shared_ptr<const detail::NodeState> state_;
};

}  // namespace gannet::ros2
