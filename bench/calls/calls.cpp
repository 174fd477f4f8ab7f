// Request and reply through the public API. `ping` is the client, but for `clients`.
//
//   --variant round-trip    calls with loans, interleaved with a ping-pong of the same
//   --variant allocations   of both processes, in warm calls
//   --variant clients       what a reply costs the server, with 1 client and with 100 that take
//   turns
//   --variant first         from a new participant to its first reply
#include <deque>

#include "bench/calls/first_reply.hpp"
#include "bench/gannet/channels.hpp"
#include "dds/gannet/Service.hpp"
#include "tests/support/allocations.hpp"

namespace gannet::bench {
namespace {

using dds::domain::DomainParticipant;

constexpr std::chrono::seconds call_patience{20};

template <class T>
Message call(Requester<T, T>& client, Message message) {
  Loan<T> request = client.loan();
  request->count = message;
  Call<T> answer = client.send(std::move(request), call_patience);
  return answer.get().count;
}

template <class T>
void answer(PendingRequest<T, T>& request, Message message) {
  Loan<T> reply = request.loan();
  reply->count = message;
  request.reply(std::move(reply));
}

// A channel, whose `ping` is a client and whose `pong` a server.
template <class T>
class Calls {
 public:
  Calls(const Options& options, const DomainParticipant& participant, const std::string& name) {
    if (options.measures()) {
      client_ = {participant, name};
    } else {
      server_ = {participant, name};
    }
  }

  void send(Message message) {
    if (server_.is_nil()) {
      reply_ = call(client_, message);
    } else {
      answer(request_, message);
      request_ = {};
    }
  }

  template <class Visit>
  void receive(Visit visit) {
    if (server_.is_nil()) return visit(reply_);
    request_ = server_.take(call_patience);
    visit(request_.data().count);
  }

 private:
  Requester<T, T> client_;
  Message reply_ = 0;
  Replier<T, T> server_;
  PendingRequest<T, T> request_;
};

void round_trips(const Options& options) {
  const DomainParticipant participant(0, config_for(options));
  Calls<Bytes32> tiny_calls(options, participant, "tiny");
  Calls<Megabytes4> large_calls(options, participant, "large");
  Loans<Bytes32> tiny(options, participant, "tiny");
  Loans<Megabytes4> large(options, participant, "large");
  interleave(options,
             {ping_pong(options, "32 B", tiny), ping_pong(options, "call 32 B", tiny_calls),
              ping_pong(options, "4 MB", large), ping_pong(options, "call 4 MB", large_calls)});
}

// Each reply has the server's count so far.
void count_allocations(const Options& options) {
  const DomainParticipant participant(0, config_for(options));
  Calls<Bytes32> tiny(options, participant, "tiny");
  Calls<Megabytes4> large(options, participant, "large");
  const auto both_counts = [&](auto& channel) {
    Message theirs = 0;
    if (options.measures()) channel.send(1);
    channel.receive([&](Message message) { theirs = message; });
    if (!options.measures()) channel.send(testing::allocations());
    return theirs + testing::allocations();
  };
  const auto count_after = [&](std::chrono::duration<double> time) {
    std::uint64_t count = 0;
    for (const auto end = Clock::now() + time; Clock::now() < end || !options.measures();) {
      both_counts(tiny);
      count = both_counts(large);
    }
    return count;
  };
  const std::uint64_t warm = count_after(std::chrono::seconds(1));
  std::printf("{\"allocations\": %s}\n",
              std::to_string(count_after(options.seconds) - warm).c_str());
}

// Each client has a participant of its own. The server times its loan and its reply, or else the
// time from one request to the next.
class Crowd {
 public:
  Crowd(const Options& options, const std::string& name, std::uint32_t domain, std::size_t size) {
    if (options.measures()) server_ = {DomainParticipant(domain, config_for(options)), name};
    while (!options.measures() && clients_.size() < size) {
      clients_.emplace_back(DomainParticipant(domain, config_for(options)), name);
    }
    for (auto& client : clients_) call(client, 0);
    for (std::size_t greeted = 0; options.measures() && greeted < size; ++greeted) {
      auto request = server_.take(call_patience);
      answer(request, 0);
    }
  }

  Contender contender(std::string name, bool whole_call) {
    return {std::move(name), std::chrono::milliseconds(10), warm_up,
            [this, whole_call](Clock::duration length, Latencies& latencies) {
              server_.is_nil() ? call_block(length) : serve_block(whole_call, latencies);
            }};
  }

 private:
  void call_block(Clock::duration length) {
    const Clock::time_point end = Clock::now() + length;
    for (Message message = 0; !ends_block(message);) {
      message = make_message(++turn_, Clock::now() >= end);
      if (call(clients_[turn_ % clients_.size()], message) != message) {
        throw std::runtime_error("the reply is to another request");
      }
    }
  }

  void serve_block(bool whole_call, Latencies& latencies) {
    Clock::time_point former = Clock::now();
    for (Message message = 0; !ends_block(message);) {
      auto request = server_.take(call_patience);
      message = request.data().count;
      const Clock::time_point start = whole_call ? former : Clock::now();
      answer(request, message);
      former = Clock::now();
      latencies.add(former - start);
    }
  }

  Replier<Bytes32, Bytes32> server_;
  std::deque<Requester<Bytes32, Bytes32>> clients_;
  std::uint64_t turn_ = 0;
};

void crowds(const Options& options) {
  Crowd one(options, "one", 0, 1);
  Crowd hundred(options, "hundred", 1, 100);
  interleave(options, {one.contender("reply 1", false), hundred.contender("reply 100", false),
                       one.contender("call 1", true), hundred.contender("call 100", true)});
}

void first_replies(const Options& options) {
  const Config config = config_for(options);
  if (!options.measures()) {
    Replier<Bytes32, Bytes32> server(DomainParticipant(0, config), "first");
    while (auto request = server.take(call_patience)) request.reply(request.data());
    return;
  }
  time_first_replies([&](std::uint64_t number) {
    Requester<Bytes32, Bytes32> client(DomainParticipant(0, config), "first");
    if (client.call({.count = number}, call_patience).count != number) {
      throw std::runtime_error("the reply is to another request");
    }
    return Clock::now();
  });
}

void run(const Options& options) {
  if (options.variant == "round-trip") return round_trips(options);
  if (options.variant == "allocations") return count_allocations(options);
  if (options.variant == "clients") return crowds(options);
  if (options.variant == "first") return first_replies(options);
  throw std::invalid_argument("--variant must be round-trip, allocations, clients or first");
}

}  // namespace
}  // namespace gannet::bench

int main(int argc, char** argv) {
  return gannet::bench::run_program(argc, argv, gannet::bench::run);
}
