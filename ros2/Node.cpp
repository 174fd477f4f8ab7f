#include "ros2/Node.hpp"

#include <atomic>
#include <sstream>

#include "ros2/announcer.hpp"
#include "ros2/names.hpp"
#include "xtypes/idl/ros2_hash.hpp"

namespace gannet::ros2 {
namespace detail {

struct NodeState {
  NodeState(std::shared_ptr<Announcer> shared, Announcer::Listed node)
      : announcer(std::move(shared)), place(announcer->add_node(std::move(node))) {}
  NodeState(const NodeState&) = delete;
  NodeState& operator=(const NodeState&) = delete;
  ~NodeState() { announcer->remove_node(place); }

  const std::shared_ptr<Announcer> announcer;
  const Announcer::Place place;  // its names never change
};

}  // namespace detail

namespace {

// Before what is there, which need not end in a semicolon.
void add_pair(dds::core::policy::UserData& user_data, std::string key, const std::string& value) {
  key.append("=").append(value).append(";");
  dds::core::ByteSeq bytes(key.begin(), key.end());
  bytes.insert(bytes.end(), user_data.begin(), user_data.end());
  user_data.value(bytes);
}

}  // namespace

Context::Context(const Settings& settings) {
  dds::domain::qos::DomainParticipantQos policies;
  add_pair(policies.policy<dds::core::policy::UserData>(), "enclave", settings.enclave);
  announcer_ = std::make_shared<detail::Announcer>(
      dds::domain::DomainParticipant(settings.domain, policies, settings.config));
}

dds::domain::DomainParticipant Context::participant() const { return announcer_->participant(); }

Node::Node(const std::string& name, const std::string& name_space, const Context& context)
    : state_(std::make_shared<detail::NodeState>(
          context.announcer_, detail::Announcer::Listed{detail::checked_namespace(name_space),
                                                        detail::checked_node_name(name)})) {}

dds::domain::DomainParticipant Node::participant() const {
  return state_->announcer->participant();
}

std::string Node::resolve(const std::string& name) const {
  return detail::resolve_name(name, state_->place->name_space, state_->place->name);
}

void Node::add_type_hash(const xtypes::TypeSupport& type, UserData& user_data) {
  const std::string hash = xtypes::ros2_type_hash(*type.type());
  if (hash.empty() || type.keyed()) {
    throw dds::core::InvalidArgumentError(
        std::string(type.name()) +
        " is no type of ROS 2: generate it from a .msg or .srv file, or with gannet-idl --ros2");
  }
  add_pair(user_data, "typehash", hash);
}

std::string Node::prepare(const std::string& service, const char* mark,
                          const xtypes::TypeSupport& written, const xtypes::TypeSupport& read,
                          ServiceOptions& options) const {
  std::string name = resolve(service);
  options.request_topic = "rq" + name + "Request";
  options.reply_topic = "rr" + name + "Reply";
  add_type_hash(written, options.writer_qos.policy<UserData>());
  add_type_hash(read, options.reader_qos.policy<UserData>());

  // ROS 2 over Cyclone DDS pairs the two endpoints by this text.
  static std::atomic<std::uint64_t> made = 0;
  std::ostringstream identity;
  identity << participant().key() << '.' << ++made;
  add_pair(options.writer_qos.policy<UserData>(), mark, identity.str());
  add_pair(options.reader_qos.policy<UserData>(), mark, identity.str());
  return name;
}

void Node::enrol(const dds::pub::AnyDataWriter& writing,
                 const dds::sub::AnyDataReader& reading) const {
  std::vector<detail::Announcer::Member> members;
  if (!writing.is_nil()) members.push_back({writing, writing.key(), true});
  if (!reading.is_nil()) members.push_back({reading, reading.key(), false});
  state_->announcer->add_members(state_->place, members);
}

}  // namespace gannet::ros2
