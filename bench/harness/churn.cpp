#include "bench/harness/churn.hpp"

#include <sys/resource.h>

#include <cstdio>

#include "bench/floors/shared_line.hpp"
#include "bench/harness/interleave.hpp"

namespace gannet::bench {
namespace {

constexpr std::chrono::milliseconds visit_length{20};
constexpr std::chrono::milliseconds churn_block_length{250};

// The writer's orders to the readers.
constexpr Message stay = 0;
constexpr Message come_and_go = 1;

struct WriteCosts {
  void add(const std::function<void()>& write, Clock::duration length) {
    for (auto left = length / period; left > 0; --left) {
      await_next_multiple(period);
      rusage before{};
      rusage after{};
      getrusage(RUSAGE_THREAD, &before);
      const Clock::time_point start = Clock::now();
      write();
      const Clock::duration time = Clock::now() - start;
      getrusage(RUSAGE_THREAD, &after);
      times.add(time);
      sleeps += after.ru_nvcsw - before.ru_nvcsw;
      faults += after.ru_minflt + after.ru_majflt - before.ru_minflt - before.ru_majflt;
    }
  }

  std::string json_members() {
    return times.json_members() + ", \"sleeps\": " + std::to_string(sleeps) +
           ", \"page faults\": " + std::to_string(faults);
  }

  Latencies times;
  long sleeps = 0;
  long faults = 0;
};

}  // namespace

void time_writes(const Options& options, const std::function<void()>& write,
                 const std::function<int()>& matches) {
  SharedLine orders(options);
  pin_this_thread(options);
  WriteCosts discarded;
  WriteCosts quiet;
  WriteCosts churning;
  discarded.add(write, 3 * key_count * period);
  const int first_matches = matches();
  for (Clock::duration spent{}; spent < options.seconds; spent += churn_block_length) {
    quiet.add(write, churn_block_length);
    orders.post(come_and_go);
    churning.add(write, churn_block_length);
    orders.post(stay);
    discarded.add(write, 2 * visit_length);  // the last visitors arrive
  }
  const int visitors = matches() - first_matches;
  if (visitors == 0) throw std::runtime_error("no reader came");
  std::printf("{\"quiet\": {%s}, \"churning\": {%s, \"note\": \"%d readers came\"}}\n",
              quiet.json_members().c_str(), churning.json_members().c_str(), visitors);
  std::fflush(stdout);
}

void run_readers(const Options& options, const std::function<void()>& take_from_all,
                 const std::function<void()>& replace_visitors) {
  const SharedLine orders(options);
  pin_this_thread(options);
  // Not on the writer's grid, or every match would fall at the same point of its cycle.
  for (;; await_next_multiple(visit_length + std::chrono::microseconds(37))) {
    take_from_all();
    if (orders.latest() == come_and_go) replace_visitors();
  }
}

}  // namespace gannet::bench
