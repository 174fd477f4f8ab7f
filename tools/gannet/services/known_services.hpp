// The services of a domain, as its topics' names and its endpoints show them.
#pragma once

#include "tools/gannet/domain.hpp"

namespace gannet::tools {

struct ServiceNames {
  std::string name;  // `/a/b` in ROS 2
  std::string request_topic;
  std::string reply_topic;

  bool is_ros() const noexcept { return request_topic.starts_with("rq/"); }
};

// A client or a server.
struct ServiceParty {
  const KnownEndpoint* writer;
  const KnownEndpoint* reader;
};

struct KnownService : ServiceNames {
  std::vector<ServiceParty> servers{};
  std::vector<ServiceParty> clients{};
  std::vector<const KnownEndpoint*> onlookers{};  // readers of requests that have no writer

  const std::string& request_type() const noexcept;
  const std::string& reply_type() const noexcept;
};

// Of a topic that is named as DDS-RPC, ROS 2 or Connext name a service's.
std::optional<ServiceNames> service_of_topic(const std::string& topic);
// Those with a client or a server, by name. They point into the survey.
std::vector<KnownService> find_services(const Survey& survey);
std::string party_label(const Survey& survey, const KnownEndpoint& endpoint);

}  // namespace gannet::tools
