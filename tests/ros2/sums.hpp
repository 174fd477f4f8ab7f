// The service /add, which these tests use.
#pragma once

#include <gtest/gtest.h>

#include "ros2/Node.hpp"
#include "sums/msg/Note.hpp"
#include "sums/srv/Add.hpp"
#include "tests/support/process.hpp"

namespace gannet::ros2 {

using namespace std::chrono_literals;
using sums::msg::Note;
using sums::srv::Add_Request;
using sums::srv::Add_Response;
using testing::patience;

inline Replier<Add_Request, Add_Response> offer_add(const Node& node,
                                                    const std::string& name = "/add") {
  return node.replier<Add_Request, Add_Response>(name, [](const Add_Request& request) {
    if (request.a < 0) throw std::domain_error("no negative numbers");
    return Add_Response{request.a + request.b, "Gannet"};
  });
}

inline Requester<Add_Request, Add_Response> adder_of(const Node& node,
                                                     const std::string& name = "/add") {
  return node.requester<Add_Request, Add_Response>(name);
}

}  // namespace gannet::ros2
