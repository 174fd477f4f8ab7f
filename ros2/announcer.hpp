// Keeps ROS 2's graph informed of one participant's nodes.
//
// Readers differ in the layout that they can take, so each sample is directed to one reader, once
// its layout is known. The history holds every reader's newest, for repairs.
#pragma once

#include <list>
#include <map>
#include <mutex>

#include "dds/core/xtypes/DynamicData.hpp"
#include "dds/pub/DataWriter.hpp"
#include "ros2/graph.hpp"

namespace gannet::ros2::detail {

class Announcer final : private dds::pub::NoOpDataWriterListener<SerializedSample> {
 public:
  struct Member {
    dds::core::WeakReference<dds::core::Entity> entity;
    dds::topic::BuiltinTopicKey key;
    bool writes = false;
  };
  struct Listed {
    std::string name_space;
    std::string name;
    std::vector<Member> members{};
  };
  using Place = std::list<Listed>::iterator;

  explicit Announcer(const dds::domain::DomainParticipant& participant);
  Announcer(const Announcer&) = delete;
  Announcer& operator=(const Announcer&) = delete;
  ~Announcer() override;

  const dds::domain::DomainParticipant& participant() const noexcept { return participant_; }

  Place add_node(Listed node);
  void remove_node(Place node) noexcept;
  // An endpoint that has gone is dropped with the next change: ROS 2 passes over it.
  void add_members(Place node, const std::vector<Member>& members);

 private:
  using Writer = dds::pub::DataWriter<SerializedSample>;
  using Lock = std::unique_lock<std::mutex>;

  struct Recipient {
    dds::topic::BuiltinTopicKey key;
    std::optional<GraphLayout> layout;
    std::uint64_t version = 0;   // of what it was sent last
    std::uint64_t position = 0;  // of that among the writes
  };

  void on_publication_matched(Writer&, const dds::core::status::PublicationMatchedStatus&) override;
  Writer open_writer();
  // It may unlock.
  void update(Lock& lock);
  void follow_readers();
  void serve_readers();
  GraphMessage message() const;

  const dds::domain::DomainParticipant participant_;
  std::mutex mutex_;  // for the rest
  std::list<Listed> nodes_;
  std::uint64_t version_ = 1;
  std::size_t depth_ = 64;
  std::uint64_t written_ = 0;
  std::map<dds::core::InstanceHandle, Recipient> recipients_;
  Writer writer_;
};

}  // namespace gannet::ros2::detail
