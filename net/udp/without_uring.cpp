// Where liburing is missing or too old, io_uring is refused as a kernel would refuse it.
#include <cerrno>

#include "core/base/descriptor.hpp"
#include "net/udp/calls.hpp"

namespace gannet::net {

static constexpr const char* built_without_uring = "this Gannet was built without liburing 2.3";

UringCalls make_uring_calls(std::span<const int> /*send*/, std::span<const int> /*data*/) {
  throw_system_error(built_without_uring, ENOSYS);
}

// NOLINTNEXTLINE(performance-unnecessary-value-param): the real one keeps it
std::unique_ptr<SendCalls> make_polled_send_calls(std::span<const int>, unsigned, LateError) {
  throw_system_error(built_without_uring, ENOSYS);
}

}  // namespace gannet::net
