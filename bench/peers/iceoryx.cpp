// iceoryx through its untyped C++ API: loaned chunks of which only a counter is touched, polled
// when spinning and behind a WaitSet when sleeping. A full queue holds the publisher back, as a
// reliable DDS writer is. Needs a running iox-roudi.
#include <iceoryx_hoofs/log/logmanager.hpp>
#include <iceoryx_posh/popo/untyped_publisher.hpp>
#include <iceoryx_posh/popo/untyped_subscriber.hpp>
#include <iceoryx_posh/popo/wait_set.hpp>
#include <iceoryx_posh/runtime/posh_runtime.hpp>
#include <unistd.h>

#include <cstring>
#include <stdexcept>

#include "bench/harness/harness.hpp"

namespace gannet::bench {
namespace {

namespace popo = iox::popo;

void run(const Options& options) {
  iox::log::LogManager::GetLogManager().SetDefaultLogLevel(iox::log::LogLevel::kError,
                                                           iox::log::LogLevelOutput::kHideLogLevel);
  iox::runtime::PoshRuntime::initRuntime(
      {iox::cxx::TruncateToCapacity, "bench" + std::to_string(getpid())});
  const iox::capro::IdString_t run_name(iox::cxx::TruncateToCapacity, options.settings);
  const iox::capro::ServiceDescription there("bench", run_name, "there");
  const iox::capro::ServiceDescription back("bench", run_name, "back");

  popo::PublisherOptions publishing;
  popo::SubscriberOptions subscribing;
  if (options.role == Role::pub || options.role == Role::sub) {
    publishing.subscriberTooSlowPolicy = popo::ConsumerTooSlowPolicy::WAIT_FOR_CONSUMER;
    subscribing.queueFullPolicy = popo::QueueFullPolicy::BLOCK_PRODUCER;
  }
  popo::UntypedPublisher publisher(options.measures() ? there : back, publishing);
  popo::UntypedSubscriber subscriber(options.measures() ? back : there, subscribing);
  popo::WaitSet<> wait_set;
  if (!options.spin &&
      wait_set.attachState(subscriber, popo::SubscriberState::HAS_DATA).has_error()) {
    throw std::runtime_error("attaching to the WaitSet failed");
  }
  while (!publisher.hasSubscribers()) usleep(1000);

  std::uint64_t counter = 0;
  const auto send = [&] {
    auto chunk = publisher.loan(static_cast<std::uint32_t>(options.size));
    if (chunk.has_error()) throw std::runtime_error("RouDi has no chunk of that size");
    ++counter;
    std::memcpy(chunk.value(), &counter, sizeof counter);
    publisher.publish(chunk.value());
  };
  const auto receive = [&] {
    for (;;) {
      if (auto chunk = subscriber.take(); !chunk.has_error()) {
        std::memcpy(&counter, chunk.value(), sizeof counter);
        subscriber.release(chunk.value());
        return;
      }
      if (!options.spin) wait_set.wait();
    }
  };

  while (!options.measures()) {
    if (options.role == Role::pong) receive();
    send();
  }
  if (options.role == Role::sub) {
    RateMeter meter(options);
    do {
      receive();
    } while (meter.count());
    return;
  }
  time_round_trips(options, send, receive);
}

}  // namespace
}  // namespace gannet::bench

int main(int argc, char** argv) {
  return gannet::bench::run_program(argc, argv, gannet::bench::run);
}
