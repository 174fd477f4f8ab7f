#include "tests/dds/model/sleeping_threads.hpp"

#include <dirent.h>
#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <ctime>
#include <memory>
#include <stdexcept>
#include <string>
#include <thread>
#include <vector>

namespace model {
namespace {

struct ThreadUsage {
  int id;
  std::int64_t processor_time;
  bool operator==(const ThreadUsage&) const = default;
};

DIR* task_directory() {
  static const std::unique_ptr<DIR, int (*)(DIR*)> tasks(opendir("/proc/self/task"), closedir);
  if (tasks == nullptr) throw std::runtime_error("cannot list /proc/self/task");
  return tasks.get();
}

std::vector<ThreadUsage> other_threads() {
  static const int own = gettid();
  std::vector<ThreadUsage> found;
  rewinddir(task_directory());
  while (const dirent* const entry = readdir(task_directory())) {
    const auto id = static_cast<int>(std::strtol(entry->d_name, nullptr, 10));
    if (id == 0 || id == own) continue;
    // The kernel's name for a thread's processor-time clock, as pthread_getcpuclockid makes it.
    const clockid_t clock = ~id * 8 + 6;
    timespec used{};
    clock_gettime(clock, &used);
    found.push_back({id, used.tv_sec * 1'000'000'000 + used.tv_nsec});
  }
  return found;
}

bool sleeps(const ThreadUsage& thread) {
  const std::string path = std::to_string(thread.id) + "/stat";
  const int file = openat(dirfd(task_directory()), path.c_str(), O_RDONLY | O_CLOEXEC);
  if (file < 0) return false;
  std::array<char, 64> start{};
  const ssize_t size = read(file, start.data(), start.size() - 1);
  close(file);
  return size > 0 && std::string_view(start.data()).find(") S ") != std::string_view::npos;
}

}  // namespace

void await_sleeping_threads() {
  constexpr int most_attempts = 500'000;
  std::vector<ThreadUsage> before = other_threads();
  for (int attempt = 0; attempt < most_attempts; ++attempt) {
    // If none has run meanwhile, none has woken one that was already seen asleep.
    const bool asleep = std::ranges::all_of(before, sleeps);
    if (!asleep) std::this_thread::sleep_for(std::chrono::microseconds(20));
    std::vector<ThreadUsage> after = other_threads();
    if (asleep && after == before) return;
    before = std::move(after);
  }
  throw std::runtime_error("a thread never goes to sleep");
}

}  // namespace model
