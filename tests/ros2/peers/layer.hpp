// What the two programs share. Each does with the service /add what ROS 2's layer over its vendor
// does, by that layer's rules for when a server is there and when a reply is dropped.
//
//   PROGRAM serve               prints "ready", and adds until it is killed
//   PROGRAM call CLIENTS CALLS  so many clients of one participant call in turn, and print
//   "answered"
#pragma once

#include <chrono>
#include <cstdio>
#include <stdexcept>
#include <string>
#include <thread>
#include <vector>

namespace gannet::interop {

inline constexpr const char* request_topic = "rq/addRequest";
inline constexpr const char* reply_topic = "rr/addReply";
inline constexpr const char* request_type = "sums::srv::dds_::Add_Request_";
inline constexpr const char* reply_type = "sums::srv::dds_::Add_Response_";
inline constexpr std::chrono::milliseconds patience_for_reader{100};

inline void say(const std::string& line) {
  std::puts(line.c_str());
  std::fflush(stdout);
}

template <class Holds>
bool within(std::chrono::milliseconds time, Holds holds) {
  for (const auto end = std::chrono::steady_clock::now() + time; !holds();) {
    if (std::chrono::steady_clock::now() >= end) return false;
    std::this_thread::sleep_for(std::chrono::microseconds(200));
  }
  return true;
}

template <class Holds>
void await(const char* what, Holds holds) {
  if (!within(std::chrono::seconds(50), holds)) throw std::runtime_error(std::string("no ") + what);
}

// A Client has `sees_server()`, `send(a, b)` and `take(sum)`. No request is sent twice.
template <class Client>
void call_in_turn(std::vector<Client>& clients, int calls) {
  for (Client& client : clients) await("server", [&] { return client.sees_server(); });
  for (int call = 0; call < calls; ++call) {
    for (int index = 0; Client& client : clients) client.send(call, 1000 * index++);
    for (int index = 0; Client& client : clients) {
      std::int64_t sum = 0;
      await("reply", [&] { return client.take(sum); });
      if (sum != call + 1000 * index++) throw std::runtime_error("a wrong reply");
    }
  }
  say("answered");
}

}  // namespace gannet::interop
