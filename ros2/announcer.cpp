#include "ros2/announcer.hpp"

#include "dds/pub/discovery.hpp"
#include "ros2/profiles.hpp"

namespace gannet::ros2::detail {

Announcer::Announcer(const dds::domain::DomainParticipant& participant)
    : participant_(participant) {
  const Lock lock(mutex_);
  writer_ = open_writer();
}

// A writer that closes waits for its listener, so that is never done under the lock.
Announcer::~Announcer() {
  Writer last;
  const Lock lock(mutex_);
  std::swap(last, writer_);
}

Announcer::Writer Announcer::open_writer() {
  dds::pub::qos::DataWriterQos policies = qos::latched(static_cast<std::int32_t>(depth_));
  policies << dds::core::policy::UserData(graph_user_data());
  return {dds::pub::Publisher(participant_, dds::pub::qos::PublisherQos()),
          dds::topic::Topic<SerializedSample>(participant_, graph_topic, graph_type_name), policies,
          static_cast<Writer::Listener*>(this),
          dds::core::status::StatusMask::publication_matched()};
}

Announcer::Place Announcer::add_node(Listed node) {
  Lock lock(mutex_);
  const auto place = nodes_.insert(nodes_.end(), std::move(node));
  ++version_;
  update(lock);
  return place;
}

void Announcer::remove_node(Place node) noexcept try {
  Lock lock(mutex_);
  nodes_.erase(node);
  ++version_;
  update(lock);
} catch (const std::exception&) {
  return;  // the participant has closed, which takes its nodes out of the graph
}

void Announcer::add_members(Place node, const std::vector<Member>& members) {
  Lock lock(mutex_);
  std::erase_if(node->members, [](const Member& member) { return member.entity.expired(); });
  node->members.insert(node->members.end(), members.begin(), members.end());
  ++version_;
  update(lock);
}

void Announcer::on_publication_matched(Writer& /*writer*/,
                                       const dds::core::status::PublicationMatchedStatus&) {
  Lock lock(mutex_);
  if (!writer_.is_nil()) update(lock);
}

void Announcer::update(Lock& lock) {
  follow_readers();
  if (recipients_.size() <= depth_ / 2) return serve_readers();
  // A history's depth cannot change. The new writer's matches will call again.
  depth_ = recipients_.size() * 8;
  const Writer outgrown = std::exchange(writer_, open_writer());
  recipients_.clear();
  lock.unlock();
}

void Announcer::follow_readers() {
  decltype(recipients_) present;
  for (const dds::core::InstanceHandle& handle : dds::pub::matched_subscriptions(writer_)) {
    if (present.insert(recipients_.extract(handle)).inserted) continue;
    try {
      const auto reader = dds::pub::matched_subscription_data(writer_, handle);
      present[handle] = {reader.key(), graph_layout_of(reader.user_data().value())};
    } catch (const dds::core::InvalidArgumentError&) {
      continue;  // it has just gone
    }
  }
  recipients_.swap(present);
}

void Announcer::serve_readers() {
  std::map<GraphLayout, SerializedSample> samples;
  // A write may push another reader's newest sample out of the history.
  for (std::uint64_t before = written_ - 1; std::exchange(before, written_) != written_;) {
    for (auto& [handle, reader] : recipients_) {
      const bool is_served = reader.version == version_ && written_ - reader.position < depth_;
      if (is_served || !reader.layout) continue;
      const auto [sample, fresh] = samples.try_emplace(*reader.layout);
      if (fresh) sample->second = encode_graph(message(), *reader.layout);
      writer_.write(sample->second, {.directed_to = reader.key});
      reader.version = version_;
      reader.position = ++written_;
    }
  }
}

GraphMessage Announcer::message() const {
  GraphMessage whole{participant_.key()};
  for (const Listed& node : nodes_) {
    NodeEntry& entry = whole.nodes.emplace_back(NodeEntry{node.name_space, node.name});
    for (const Member& member : node.members) {
      (member.writes ? entry.writers : entry.readers).push_back(member.key);
    }
  }
  return whole;
}

}  // namespace gannet::ros2::detail
