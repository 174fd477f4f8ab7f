// A process to be killed. `serve` doubles counters, and `call` asks for that without end. Each
// prints a line once it is at work.
#include <cstdio>
#include <deque>

#include "tests/services/doubling.hpp"

int main(int count, char** arguments) {
  using namespace std::chrono_literals;
  const dds::domain::DomainParticipant participant(0);
  const auto announce = [](int done) {
    if (done != 20) return;
    std::puts("busy");
    std::fflush(stdout);
  };
  int done = 0;
  if (count == 2 && std::string_view(arguments[1]) == "serve") {
    behaviour::Server server(participant, "double");
    while (auto request = server.take(60s)) {
      request.reply(behaviour::doubled(request.data()));
      announce(++done);
    }
    return 0;
  }
  behaviour::Client client(participant, "double");
  std::deque<gannet::Call<behaviour::Counter>> calls;
  for (const auto end = std::chrono::steady_clock::now() + 60s;
       std::chrono::steady_clock::now() < end; calls.pop_front()) {
    while (calls.size() < 8) calls.push_back(client.send({1}, 60s));
    if (calls.front().wait() == gannet::Error::none) announce(++done);
  }
}
