#include <pthread.h>
#include <sched.h>

#include <string>
#include <system_error>

#include "engine/api/engine.hpp"

namespace gannet::engine {

void configure_thread(const char* name, const ThreadSettings& settings) noexcept {
  const auto check = [&](int error, const char* what) {
    if (error == 0) return;
    core::log(LogLevel::warning, std::string("thread ") + name + " keeps its " + what + ": " +
                                     std::generic_category().message(error));
  };
  pthread_setname_np(pthread_self(), name);
  if (!settings.cpus.empty()) {
    cpu_set_t cpus;
    CPU_ZERO(&cpus);
    for (const int cpu : settings.cpus) CPU_SET(cpu, &cpus);
    check(pthread_setaffinity_np(pthread_self(), sizeof cpus, &cpus), "affinity");
  }
  if (settings.priority != 0) {
    const sched_param parameters{.sched_priority = settings.priority};
    check(pthread_setschedparam(pthread_self(), SCHED_FIFO, &parameters), "priority");
  }
}

}  // namespace gannet::engine
