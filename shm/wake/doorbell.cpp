#include "shm/wake/doorbell.hpp"

#include <fcntl.h>
#include <linux/futex.h>
#include <sys/eventfd.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <climits>
#include <ctime>
#include <mutex>
#include <system_error>

#include "core/base/fork.hpp"
#include "core/base/system_call.hpp"

namespace gannet::shm {
namespace {

constexpr std::size_t doorbell_page_size = doorbell_count * sizeof(std::uint32_t);
constexpr std::size_t doorbell_page_alignment = 128;

}  // namespace

DoorbellPage& DoorbellPage::own() {
  // Never destroyed: threads may still sleep while the process exits.
  static std::mutex mutex;
  static DoorbellPage* page = nullptr;
  static pid_t process = 0;
  const core::ForkDelay delay;
  const std::scoped_lock lock(mutex);
  if (process != getpid()) {
    page = new DoorbellPage;
    process = getpid();
  }
  return *page;
}

DoorbellPage::DoorbellPage() {
  SharedBlock block("gannet-doorbells", doorbell_page_size, Access::write, Prefault::yes);
  file_ = std::move(block.file);
  mapping_ = std::move(block.mapping);
}

DoorbellPage::DoorbellPage(const Descriptor& peer_file)
    : mapping_(map_peer_block(peer_file, doorbell_page_size, doorbell_page_alignment, Access::write,
                              Prefault::yes)) {}

void DoorbellPage::sleep(WakeTarget doorbell, std::uint32_t seen,
                         core::Instant deadline) const noexcept {
  const auto nanoseconds = deadline.time_since_epoch().count();
  const timespec until{nanoseconds / 1'000'000'000, nanoseconds % 1'000'000'000};
  core::system_call(SYS_futex, &word(doorbell), FUTEX_WAIT_BITSET, seen,
                    deadline == core::never ? nullptr : &until, nullptr, FUTEX_BITSET_MATCH_ANY);
}

void DoorbellPage::ring(WakeTarget doorbell) const noexcept {
  word(doorbell).fetch_add(1);
  core::system_call(SYS_futex, &word(doorbell), FUTEX_WAKE, INT_MAX);
}

Event::Event()
    : descriptor_(Descriptor(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK), "creating an event")) {}

Event::Event(Descriptor peer_event) : descriptor_(std::move(peer_event)) {
  // Writing to a pipe or a file in its place could block or raise a signal.
  struct stat status{};
  const bool anonymous = fstat(descriptor_.get(), &status) == 0 && (status.st_mode & S_IFMT) == 0;
  if (!anonymous || (fcntl(descriptor_.get(), F_GETFL) & O_NONBLOCK) == 0) {
    throw std::system_error(EPROTO, std::generic_category(), "the peer's event is not an eventfd");
  }
}

void Event::signal() const noexcept { eventfd_write(descriptor_.get(), 1); }

void Event::clear() const noexcept {
  eventfd_t count = 0;
  eventfd_read(descriptor_.get(), &count);
}

}  // namespace gannet::shm
