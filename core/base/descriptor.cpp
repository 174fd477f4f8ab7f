#include "core/base/descriptor.hpp"

#include <sys/resource.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <bit>
#include <cerrno>
#include <system_error>

namespace gannet {
namespace {

// A bit for each number that a Descriptor owns, up to the kernel's usual ceiling.
constinit std::array<std::atomic<std::uint64_t>, (1U << 20) / 64> owned_numbers{};
constinit std::atomic<bool> owns_high_numbers{false};
constexpr std::size_t low_words = 64;

void mark_owned(int number, bool owned) noexcept {
  const auto word = static_cast<std::size_t>(number) / 64;
  if (word >= owned_numbers.size()) return;
  if (word >= low_words) owns_high_numbers.store(true);
  const std::uint64_t bit = std::uint64_t{1} << number % 64;
  owned ? owned_numbers[word].fetch_or(bit) : owned_numbers[word].fetch_and(~bit);
}

const char* limit_behind(int cause) noexcept {
  switch (cause) {
    case EMFILE:
      return " (see ulimit -n)";
    case ENFILE:
      return " (see fs.file-max)";
    case EFBIG:
      return " (see ulimit -f)";
    case ETOOMANYREFS:
      return " (see ulimit -n, which also limits a user's descriptors in transit)";
    default:
      return "";
  }
}

}  // namespace

Descriptor::Descriptor(int number) noexcept : number_(number) {
  if (number < 0) return;
  const core::ForkDelay delay;
  origin_ = {};
  mark_owned(number, true);
  // Each pool and each peer takes a descriptor, and the usual soft limit is only 1,024.
  rlimit limit{};
  if (number >= 512 && getrlimit(RLIMIT_NOFILE, &limit) == 0 &&
      limit.rlim_cur / 4 * 3 < static_cast<rlim_t>(number)) {
    raise_descriptor_limit();
  }
}

Descriptor::~Descriptor() {
  if (number_ < 0 || origin_.inherited()) return;
  const core::ForkDelay delay;
  close(release());
}

int Descriptor::release() noexcept {
  if (number_ >= 0 && !origin_.inherited()) mark_owned(number_, false);
  return std::exchange(number_, -1);
}

void Descriptor::close_inherited() noexcept {
  const std::size_t words = owns_high_numbers.exchange(false) ? owned_numbers.size() : low_words;
  for (std::size_t word = 0; word < words; ++word) {
    if (owned_numbers[word].load() == 0) continue;
    for (std::uint64_t bits = owned_numbers[word].exchange(0); bits != 0; bits &= bits - 1) {
      close(static_cast<int>(word * 64) + std::countr_zero(bits));
    }
  }
}

bool raise_descriptor_limit() noexcept {
  rlimit limit{};
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0 || limit.rlim_cur == limit.rlim_max) return false;
  limit.rlim_cur = limit.rlim_max;
  return setrlimit(RLIMIT_NOFILE, &limit) == 0;
}

std::string describe_failure(const std::string& what, int cause) {
  return what + limit_behind(cause) + ": " + std::generic_category().message(cause);
}

void throw_system_error(const std::string& what, int cause) {
  throw std::system_error(cause, std::generic_category(), what + limit_behind(cause));
}

}  // namespace gannet
