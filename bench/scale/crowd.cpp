#include "bench/scale/crowd.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <csignal>
#include <cstdio>
#include <ctime>
#include <map>
#include <stdexcept>

#include "bench/scale/memory.hpp"

namespace gannet::bench {
namespace {

using Seconds = std::chrono::duration<double>;

constexpr int own_topics = 9;
constexpr int patience_milliseconds = 120'000;

std::vector<MemberPlan> plan_crowd(int size) {
  const auto topic = [](int member, int number) {
    return "node" + std::to_string(member) + "/reading" + std::to_string(number);
  };
  std::vector<MemberPlan> plans(size);
  std::map<std::string, int> writers;
  std::map<std::string, int> readers;
  for (int member = 0; member < size; ++member) {
    const auto add = [&](const std::string& written, const std::string& read) {
      plans[member].writers.push_back({written});
      plans[member].readers.push_back({read});
      ++writers[written];
      ++readers[read];
    };
    add("log", member == 0 ? "log" : topic(0, 0));
    for (int number = 0; number < own_topics; ++number) {
      add(topic(member, number), topic((member + (number + 1) * (number + 1)) % size, number));
    }
  }
  for (MemberPlan& plan : plans) {
    for (EndpointPlan& writer : plan.writers) writer.matches = readers[writer.topic];
    for (EndpointPlan& reader : plan.readers) reader.matches = writers[reader.topic];
  }
  return plans;
}

Seconds now() { return std::chrono::steady_clock::now().time_since_epoch(); }

// A member reports the time at which it ends each step, and waits for a byte before the next.
void end_step() {
  const Seconds time = now();
  char go = 0;
  if (write(STDOUT_FILENO, &time, sizeof time) != sizeof time || read(STDIN_FILENO, &go, 1) != 1) {
    _exit(1);
  }
}

class Crowd {
 public:
  Crowd() = default;
  Crowd(const Crowd&) = delete;
  Crowd& operator=(const Crowd&) = delete;
  ~Crowd() {
    for (const pid_t member : members_) kill(member, SIGKILL);
    for (const pid_t member : members_) waitpid(member, nullptr, 0);
  }

  // A new image, so that members share no more memory than separate programs do.
  void add(const char* size) {
    const std::string number = std::to_string(members_.size());
    std::array<int, 2> orders{};
    std::array<int, 2> reports{};
    const bool piped =
        pipe2(orders.data(), O_CLOEXEC) == 0 && pipe2(reports.data(), O_CLOEXEC) == 0;
    const pid_t member = piped ? fork() : -1;
    if (member < 0) throw std::runtime_error("cannot start process " + number);
    if (member == 0) {
      prctl(PR_SET_PDEATHSIG, SIGKILL);
      dup2(orders[0], STDIN_FILENO);
      dup2(reports[1], STDOUT_FILENO);
      execl("/proc/self/exe", "crowd-member", size, number.c_str(), nullptr);
      _exit(1);
    }
    close(orders[0]);
    close(reports[1]);
    members_.push_back(member);
    orders_.push_back(orders[1]);
    reports_.push_back(reports[0]);
  }

  void begin_step() const {
    for (const int orders : orders_) {
      if (write(orders, "", 1) != 1) throw std::runtime_error("a process has ended");
    }
  }

  // When the last member ended it.
  Seconds await_step(const std::string& step) const {
    Seconds last{};
    for (const int reports : reports_) {
      pollfd report{.fd = reports, .events = POLLIN};
      Seconds time{};
      if (poll(&report, 1, patience_milliseconds) != 1 ||
          read(reports, &time, sizeof time) != sizeof time) {
        throw std::runtime_error("a process failed to " + step);
      }
      last = std::max(last, time);
    }
    return last;
  }

  double processor_seconds() const {
    double seconds = 0;
    for (const pid_t member : members_) {
      clockid_t clock{};
      timespec used{};
      if (clock_getcpuclockid(member, &clock) == 0) clock_gettime(clock, &used);
      seconds += static_cast<double>(used.tv_sec) + static_cast<double>(used.tv_nsec) / 1e9;
    }
    return seconds;
  }

  double megabytes() const { return megabytes_of(members_); }

 private:
  std::vector<pid_t> members_;
  std::vector<int> orders_;
  std::vector<int> reports_;
};

void conduct(const char* size) {
  Crowd crowd;
  for (int left = std::stoi(size); left > 0; --left) crowd.add(size);
  crowd.await_step("start");
  const double loading = crowd.processor_seconds();
  const Seconds start = now();
  crowd.begin_step();
  const Seconds matching = crowd.await_step("match") - start;
  const double processor = crowd.processor_seconds() - loading;
  crowd.begin_step();
  crowd.await_step("receive");
  std::printf(
      "{\"time\": {\"milliseconds\": %.1f, \"note\": \"%.1f s of CPU\"}, \"memory\": "
      "{\"megabytes\": %.1f}}\n",
      matching.count() * 1000, processor, crowd.megabytes());
}

}  // namespace

int run_crowd(int argc, char** argv, std::unique_ptr<CrowdMember> (*join)(const MemberPlan&)) {
  try {
    if (argc < 2 || argc > 3 || std::stoi(argv[1]) < 1) {
      throw std::invalid_argument(std::string("usage: ") + argv[0] + " PROCESSES");
    }
    if (argc == 2) {
      conduct(argv[1]);
      return 0;
    }
    const MemberPlan plan = plan_crowd(std::stoi(argv[1])).at(std::stoul(argv[2]));
    end_step();
    const std::unique_ptr<CrowdMember> member = join(plan);
    member->await_matches();
    end_step();
    member->write_to_all();
    member->await_samples();
    end_step();
    return 0;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}

}  // namespace gannet::bench
