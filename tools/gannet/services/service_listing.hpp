// What `gannet ls` shows of services and of ROS 2's nodes.
#pragma once

#include "ros2/graph.hpp"
#include "tools/common/output.hpp"
#include "tools/gannet/domain.hpp"
#include "tools/gannet/json.hpp"

namespace gannet::tools {

class ServiceListing {
 public:
  explicit ServiceListing(Domain& domain) noexcept : domain_(domain) {}

  // Whether a participant has told of its nodes anew.
  bool changed() const noexcept { return graph_ && graph_->has_samples({}); }
  // Both give the nodes of the participants whose graph topic is in the survey.
  std::string text(const Survey& survey, const Output& output);
  void add_to(Json& listing, const Survey& survey);

 private:
  struct ListedNode {
    std::string name;
    const KnownEndpoint* announcer;
    const ros2::NodeEntry* entry;
  };

  std::vector<ListedNode> nodes(const Survey& survey);
  void open_graph(std::size_t writers);
  void take_messages();

  Domain& domain_;
  bool opened_ = false;
  std::shared_ptr<engine::Reader> graph_;
  std::map<core::InstanceHandle, ros2::GraphMessage> messages_;  // by their writers
};

}  // namespace gannet::tools
