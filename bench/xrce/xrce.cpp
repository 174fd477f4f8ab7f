// Measures gannet-agent against its targets, and fails if one is missed.
//
//   bench-xrce [latency] [clients]
//
// The agent runs on the last processor, and the clients and the DDS reader on the first.
#include <sched.h>
#include <sys/resource.h>

#include <algorithm>
#include <csignal>
#include <cstdio>
#include <deque>
#include <fstream>
#include <thread>

#include "engine/api/engine.hpp"
#include "tests/support/isolation.hpp"
#include "tests/support/process.hpp"
#include "tick.xrce.hpp"
#include "xrce/client/client.hpp"
#include "xrce/posix/transports.hpp"
#include "xtypes/dynamic/dynamic_support.hpp"

namespace {

using namespace gannet;
using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;
using xrce::ObjectKind;

constexpr auto writer = xrce::object_id(1, ObjectKind::writer);
constexpr const char* loopback = "127.0.0.1";

void require(bool condition, const char* failure) {
  if (!condition) throw std::runtime_error(failure);
}

void pin(bool to_last) {
  static const cpu_set_t allowed = [] {
    cpu_set_t set;
    sched_getaffinity(0, sizeof set, &set);
    return set;
  }();
  int chosen = -1;
  for (int cpu = 0; cpu < CPU_SETSIZE; ++cpu) {
    if (CPU_ISSET(cpu, &allowed) && (to_last || chosen < 0)) chosen = cpu;
  }
  cpu_set_t one;
  CPU_ZERO(&one);
  CPU_SET(chosen, &one);
  sched_setaffinity(0, sizeof one, &one);
}

double median_ns(std::vector<Clock::duration> times) {
  std::ranges::nth_element(times, times.begin() + std::ssize(times) / 2);
  return static_cast<double>(times[times.size() / 2].count());
}

bool report(const char* what, double figure, double most) {
  std::printf("%-52s %10.3f   target <= %g%s\n", what, figure, most,
              figure <= most ? "" : "   MISSED");
  return figure <= most;
}

class AgentProcess {
 public:
  AgentProcess() : process_(start()) {
    const auto line = process_.wait_for_line("Listening on");
    require(line.has_value(), "the agent did not start");
    port = static_cast<std::uint16_t>(std::stoi(line->substr(line->rfind(':') + 1)));
  }

  double peak_megabytes() const {
    std::ifstream status(path("status"));
    std::string word;
    while (status >> word && word != "VmHWM:") {
    }
    double kibibytes = 0;
    require(static_cast<bool>(status >> kibibytes), "the agent has gone");
    return kibibytes * 1024 / 1e6;
  }

  double percent_of_a_core(std::chrono::seconds span) const {
    const double before = processor_seconds();
    std::this_thread::sleep_for(span);
    return (processor_seconds() - before) / static_cast<double>(span.count()) * 100;
  }

  std::uint16_t port = 0;

 private:
  static testing::Process start() {
    pin(true);
    testing::Process process({GANNET_AGENT, "udp4", "-p", "0", "--bind", loopback, "-v", "3"});
    pin(false);
    return process;
  }
  std::string path(const char* name) const {
    return "/proc/" + std::to_string(process_.id()) + "/" + name;
  }
  double processor_seconds() const {
    clockid_t clock{};
    timespec time{};
    require(clock_getcpuclockid(process_.id(), &clock) == 0 && clock_gettime(clock, &time) == 0,
            "the agent has gone");
    return static_cast<double>(time.tv_sec) + static_cast<double>(time.tv_nsec) / 1e9;
  }

  testing::Process process_;
};

struct Device {
  Device(const AgentProcess& agent, xrce::ClientKey key)
      : client(transport, xrce::monotonic_clock, storage, {.key = key, .timeout_ms = 10'000}) {
    constexpr auto participant = xrce::object_id(1, ObjectKind::participant);
    constexpr auto publisher = xrce::object_id(1, ObjectKind::publisher);
    require(transport.open(loopback, agent.port) == 0 && succeeded(client.connect()) &&
                succeeded(client.create_participant(participant, 0)) &&
                succeeded(client.create_topic<Tick>(xrce::object_id(1, ObjectKind::topic),
                                                    participant, "ticks")) &&
                succeeded(client.create_publisher(publisher, participant)) &&
                succeeded(client.create_writer(writer, publisher, "ticks",
                                               {.reliable = true, .keep_all = true})),
            "a client could not create its writer");
  }

  xrce::UdpTransport transport;
  xrce::ClientStorage<> storage;
  xrce::Client client;
};

class TickReader {
 public:
  explicit TickReader(int writers)
      : participant_(engine::Participant::create({0, Config::from_environment()})) {
    core::Qos qos{.reliability = core::Reliability::reliable,
                  .history = {core::HistoryKind::keep_all}};
    reader_ = participant_->create_reader({"ticks", "Tick", xtypes::make_serialized_support("Tick"),
                                           qos, participant_->create_subscriber({})});
    participant_->enable();
    reader_->enable();
    const auto end = Clock::now() + 10s;
    while (reader_->take_matched_status().current < writers) {
      require(Clock::now() < end, "the reader did not match every writer");
      std::this_thread::sleep_for(10ms);
    }
    std::this_thread::sleep_for(300ms);  // for the writers' side of the match
    for (const Connection& connection : reader_->connections()) {
      require(connection.route == Route::shared_memory, "the reader is not on shared memory");
    }
  }
  TickReader(const TickReader&) = delete;
  ~TickReader() {
    reader_->close();
    participant_->close();
  }

  std::size_t take() {
    engine::Batch* batch = nullptr;
    reader_->access({.take = true, .decode = false}, batch);
    if (batch == nullptr) return 0;
    const auto count =
        std::ranges::count_if(batch->samples, [](const auto& sample) { return sample.info.valid; });
    reader_->give_back(batch);
    return static_cast<std::size_t>(count);
  }

 private:
  std::shared_ptr<engine::Participant> participant_;
  std::shared_ptr<engine::Reader> reader_;
};

// Two plain blocking sockets on the same two processors.
class Floor {
 public:
  Floor() : near_(bound()), echo_(start_echo()) {}

  Clock::duration half_round_trip() {
    const auto start = Clock::now();
    ::send(near_.get(), bytes_.data(), bytes_.size(), 0);
    require(::recv(near_.get(), bytes_.data(), bytes_.size(), 0) > 0, "the echo has gone");
    return (Clock::now() - start) / 2;
  }

 private:
  static xrce::Descriptor bound() {
    xrce::Descriptor socket(::socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0));
    xrce::SocketAddress address{};
    xrce::resolve(loopback, 0, AF_INET, address);
    require(::bind(socket.get(), &address.any, sizeof address) == 0, "cannot bind a socket");
    return socket;
  }
  static void join(const xrce::Descriptor& from, const xrce::Descriptor& to) {
    xrce::SocketAddress address{};
    socklen_t size = sizeof address;
    getsockname(to.get(), &address.any, &size);
    require(::connect(from.get(), &address.any, size) == 0, "cannot connect a socket");
  }
  testing::Process start_echo() {
    const xrce::Descriptor far = bound();
    join(near_, far);
    join(far, near_);
    return testing::Process::fork([&] {
      pin(true);
      while (::recv(far.get(), bytes_.data(), bytes_.size(), 0) > 0) {
        ::send(far.get(), bytes_.data(), bytes_.size(), 0);
      }
      return 0;
    });
  }

  std::array<char, sizeof(Tick)> bytes_{};
  xrce::Descriptor near_;
  testing::Process echo_;
};

bool measure_latency() {
  Floor floor;
  const AgentProcess agent;
  Device device(agent, 1);
  TickReader reader(1);
  const auto one_way = [&](xrce::Delivery delivery) {
    // The agent is asleep by the end of this, as the floor's echo is.
    for (const auto end = Clock::now() + 30us; Clock::now() < end;) {
    }
    if (delivery == xrce::Delivery::reliable) device.client.flush();
    const auto start = Clock::now();
    device.client.write(writer, Tick{}, delivery);
    for (std::size_t spins = 1; reader.take() == 0; ++spins) {
      require(spins % 65536 != 0 || Clock::now() - start < 5s, "a sample was lost");
    }
    return Clock::now() - start;
  };
  // In turns, so that a drift of the machine touches all three alike.
  std::array<std::vector<Clock::duration>, 3> times;
  for (int round = 0; round < 10; ++round) {
    for (int count = 0; count < 1000; ++count) times[0].push_back(floor.half_round_trip());
    for (int count = 0; count < 1000; ++count)
      times[1].push_back(one_way(xrce::Delivery::best_effort));
    for (int count = 0; count < 1000; ++count)
      times[2].push_back(one_way(xrce::Delivery::reliable));
  }
  const double floor_ns = median_ns(times[0]);
  std::printf("Median ns: blocking UDP floor %.0f, best-effort stream %.0f, reliable stream %.0f\n",
              floor_ns, median_ns(times[1]), median_ns(times[2]));
  const bool best_effort =
      report("Best-effort stream to shared memory / floor", median_ns(times[1]) / floor_ns, 1.5);
  return report("Reliable stream to shared memory / floor", median_ns(times[2]) / floor_ns, 1.5) &&
         best_effort;
}

bool measure_clients() {
  constexpr int clients = 500;
  constexpr int rounds = 50;
  const AgentProcess agent;
  std::deque<Device> devices;
  for (xrce::ClientKey key = 1; key <= clients; ++key) devices.emplace_back(agent, key);
  TickReader reader(clients);

  // On the best-effort stream, where nothing hides a loss, and all at the same moment.
  std::size_t taken = 0;
  const auto start = Clock::now();
  for (std::uint32_t round = 1; round <= rounds + 5; ++round) {
    for (std::uint32_t index = 0; index < clients && round <= rounds; ++index) {
      devices[index].client.write(writer, Tick{index, round}, xrce::Delivery::best_effort);
    }
    std::this_thread::sleep_until(start + round * 100ms);
    taken += reader.take();
  }
  bool met = report("Samples lost by 500 clients at 10 Hz",
                    clients * rounds - static_cast<double>(taken), 0);
  met &= report("Peak memory of the agent, MB", agent.peak_megabytes(), 200);
  met &= report("Idle with those 500 sessions, % of a core", agent.percent_of_a_core(5s), 0.1);
  return met;
}

}  // namespace

int main(int count, char** arguments) try {
  std::vector<std::string> wanted(arguments + 1, arguments + count);
  if (wanted.empty()) wanted = {"latency", "clients"};
  testing::isolate_network();
  setenv("GANNET_INTERFACE", "lo", 1);
  if (rlimit files{}; getrlimit(RLIMIT_NOFILE, &files) == 0) {
    files.rlim_cur = files.rlim_max;
    setrlimit(RLIMIT_NOFILE, &files);
  }
  bool met = true;
  for (const std::string& name : wanted) {
    require(name == "latency" || name == "clients", "usage: bench-xrce [latency] [clients]");
    met &= name == "latency" ? measure_latency() : measure_clients();
  }
  return met ? 0 : 1;
} catch (const std::exception& error) {
  std::fprintf(stderr, "bench-xrce: %s\n", error.what());
  return 2;
}
