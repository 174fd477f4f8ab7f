#include "bench/harness/interleave.hpp"

#include <cstdio>

namespace gannet::bench {

void interleave(const Options& options, const std::vector<Contender>& contenders) {
  pin_this_thread(options);
  Latencies discarded;
  for (const Contender& each : contenders) each.run_block(each.warm_up_length, discarded);

  std::vector<Latencies> latencies(contenders.size());
  for (Clock::duration spent{}; spent < options.seconds || !options.measures();
       spent += contenders.front().block_length) {
    for (std::size_t index = 0; index < contenders.size(); ++index) {
      contenders[index].run_block(contenders[index].block_length, latencies[index]);
    }
  }

  std::string members;
  for (std::size_t index = 0; index < contenders.size(); ++index) {
    members += (index == 0 ? "\"" : ", \"") + contenders[index].name + "\": {" +
               latencies[index].json_members() + '}';
  }
  std::printf("{%s}\n", members.c_str());
  std::fflush(stdout);
}

}  // namespace gannet::bench
