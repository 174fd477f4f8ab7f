// What a reader subscribes to: a topic, or a filtered one.
#pragma once

#include "dds/participant/DomainParticipant.hpp"

namespace dds::topic {

class TopicDescription : public core::Reference {
 public:
  using Reference::Reference;
  static gannet::detail::Sort sort() noexcept { return {gannet::detail::Sort::description}; }

  const std::string& name() const;
  const std::string& type_name() const;
  const domain::DomainParticipant& domain_participant() const;
  const domain::DomainParticipant& participant() const { return domain_participant(); }
};

}  // namespace dds::topic
