// What every back end must do, between two hosts where this machine can make them.
#include <gtest/gtest.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <csignal>
#include <optional>
#include <thread>

#include "core/base/descriptor.hpp"
#include "tests/net/dpdk_settings.hpp"
#include "tests/net/exchange.hpp"
#include "tests/support/allocations.hpp"
#include "tests/support/hosts.hpp"

namespace gannet::net {
namespace {

class TransportSuite : public ::testing::TestWithParam<Backend> {
 protected:
  void SetUp() override {
    const bool dpdk = GetParam() == Backend::dpdk;
    if (dpdk && !dpdk_refusal().empty()) GTEST_SKIP() << dpdk_refusal();
    if (testing::hosts_refusal().empty()) hosts.emplace(2, testing::LinkOptions{.offloads = !dpdk});
    sender = open(0);
    receiver = open(1);
    if (sender->backend() != GetParam()) GTEST_SKIP() << "this machine refuses io_uring";
    destination = locator_of(*receiver);
    // Resolves the neighbour, so that later datagrams do not overflow a queue that waits for ARP.
    ASSERT_TRUE(send_text(*sender, destination, "hello"));
    ASSERT_EQ(collect(*receiver, 1), Texts{"hello"});
  }

  std::unique_ptr<Transport> open(std::size_t host, TransportOptions options = {}) {
    options.backend = GetParam();
    options.domain = 41;
    options.interfaces = {hosts ? "eth0" : "lo"};
    options.dpdk = dpdk_settings("net_af_packet" + std::to_string(host) + ",iface=eth0",
                                 "10.1.0." + std::to_string(101 + host));
    if (!hosts) return open_transport(options);
    return (*hosts)[host].run([&] { return open_transport(options); });
  }

  Texts await(std::size_t count, int wake_descriptor = -1) {
    Inbox inbox;
    const core::Instant deadline = patience_ends();
    while (inbox.datagrams.size() < count && std::chrono::steady_clock::now() < deadline) {
      receiver->wait(inbox, wake_descriptor, deadline);
    }
    return inbox.datagrams;
  }

  std::optional<testing::Network> hosts;
  std::unique_ptr<Transport> sender;
  std::unique_ptr<Transport> receiver;
  core::Locator destination;
};

TEST_P(TransportSuite, CarriesEverySizeUpToThePathsLimit) {
  const auto path = sender->best_path(receiver->unicast_locators(Channel::data));
  ASSERT_TRUE(path);
  EXPECT_EQ(*path, (core::Path{destination, hosts ? 1472U : 65'000U}));
  for (const std::size_t size : {0U, 1U, 8U, 17U, 511U, 512U, path->max_datagram}) {
    ASSERT_TRUE(send_text(*sender, destination, pattern(size)));
    EXPECT_EQ(collect(*receiver, 1), Texts{pattern(size)});
  }
  EXPECT_EQ(sender->statistics().send_failures, 0U);
}

TEST_P(TransportSuite, KeepsTheChannelsApart) {
  send_text(*sender, locator_of(*receiver, Channel::discovery), "discovery");
  send_text(*sender, destination, "data");
  EXPECT_EQ(collect(*receiver, 1, Channel::data), Texts{"data"});
  EXPECT_EQ(collect(*receiver, 1, Channel::discovery), Texts{"discovery"});
  Inbox inbox;
  for (const Channel channel : {Channel::data, Channel::discovery}) {
    EXPECT_EQ(receiver->poll(channel, inbox), 0U);
    EXPECT_FALSE(readable(receiver->descriptor(channel), {}));
  }
}

TEST_P(TransportSuite, GathersPartsAndCutsSegmentBatches) {
  struct Shape {
    std::size_t size, part_size;
    std::uint16_t segment_size;
  };
  for (const Shape shape : {Shape{100, 7, 0},
                            {1280, 5, 0},
                            {1000, 400, 1000},
                            {640, 33, 10},
                            {65'000, 254, 1472},
                            {4416, 4416, 1472},
                            {1473, 1000, 1472}}) {
    const std::string whole = pattern(shape.size);
    const Texts pieces = cut(whole, shape.part_size);
    std::vector<core::Bytes> parts;
    for (const std::string& piece : pieces) parts.push_back(bytes_of(piece));
    if (parts.size() < core::max_datagram_parts) parts.insert(parts.begin() + 1, core::Bytes{});
    const core::Datagram datagram{destination, parts, shape.segment_size};
    ASSERT_EQ(sender->send({&datagram, 1}), 1U);
    const Texts expected = cut(whole, shape.segment_size != 0 ? shape.segment_size : shape.size);
    EXPECT_EQ(collect(*receiver, expected.size()), expected) << shape.size;
  }
}

TEST_P(TransportSuite, TellsWhenADatagramArrivedHoweverLateItIsRead) {
  if (receiver->backend() == Backend::dpdk) GTEST_SKIP() << "DPDK notes no arrival times";
  struct Times final : core::DatagramReceiver {
    void receive(core::Bytes /*datagram*/) noexcept override { all.push_back(from->arrival()); }
    Transport* from = nullptr;
    std::vector<core::Timestamp> all;
  } times;
  times.from = receiver.get();
  // Whether all have a time between the start of the sends and that of the first read.
  const auto are_stamped = [&](int sends, std::size_t size) {
    times.all.clear();
    const core::Timestamp before = std::chrono::system_clock::now();
    for (int send = 0; send < sends; ++send) send_text(*sender, destination, pattern(size), 1000);
    EXPECT_TRUE(readable(receiver->descriptor(Channel::data)));
    const core::Timestamp after = std::chrono::system_clock::now();
    while (times.all.size() < sends * ((size + 999) / 1000) &&
           readable(receiver->descriptor(Channel::data))) {
      receiver->poll(Channel::data, times);
    }
    return !times.all.empty() && times.all.front() <= after &&
           std::ranges::min(times.all) >= before;
  };
  EXPECT_FALSE(are_stamped(1, 32));
  EXPECT_EQ(times.all, std::vector{core::no_timestamp});

  receiver->stamp_arrivals();
  receiver->poll(Channel::data, times);
  // Linux turns its stamps on in the background, and until then notes the time of the read.
  const core::Instant end = patience_ends();
  while (!are_stamped(1, 32)) ASSERT_LT(std::chrono::steady_clock::now(), end);
  EXPECT_TRUE(are_stamped(40, 32));
  EXPECT_TRUE(are_stamped(20, 2500));
  EXPECT_EQ(times.all.size(), 60U);
}

TEST_P(TransportSuite, KeepsOrderThroughBurstsOfSegmentBatches) {
  const std::string whole = pattern(2500);
  Texts expected;
  for (int round = 0; round < 3; ++round, expected.clear()) {
    for (int batch = 0; batch < 20; ++batch) {
      ASSERT_TRUE(send_text(*sender, destination, whole, 1000 + batch));
      for (const std::string& piece : cut(whole, 1000 + batch)) expected.push_back(piece);
    }
    EXPECT_EQ(round == 1 ? await(expected.size()) : collect(*receiver, expected.size()), expected);
  }
}

// More destinations than connected sockets, and more datagrams than one submission holds.
TEST_P(TransportSuite, FansOutPastDestinationsThatCannotBeReached) {
  std::vector<std::unique_ptr<Transport>> others(6);
  for (auto& other : others) other = open(1);
  for (int round = 0; round < 30; ++round) {
    const std::string text = std::to_string(round);
    const core::Bytes part = bytes_of(text);
    std::vector<core::Datagram> datagrams;
    for (const auto& other : others) {
      for (const core::Locator& to :
           {with_port(destination, 9), core::Locator{}, locator_of(*other)}) {
        datagrams.push_back({to, {&part, 1}});
      }
    }
    ASSERT_EQ(sender->send(datagrams), datagrams.size());
    for (const auto& other : others) ASSERT_EQ(collect(*other, 1), Texts{text});
  }
  EXPECT_GE(sender->statistics().send_failures, 30 * others.size());
}

TEST_P(TransportSuite, ReachesAPortThatWasClosedForAWhile) {
  const auto neighbour = open(1);  // keeps a DPDK port open
  receiver.reset();
  for (int count = 0; count < 100; ++count) ASSERT_TRUE(send_text(*sender, destination, "early"));
  receiver = open(1);
  ASSERT_EQ(locator_of(*receiver), destination) << "closing did not free the port";
  send_text(*sender, destination, "late");
  Texts got{"early"};
  while (!got.empty() && got.back() == "early") got = collect(*receiver, 1);
  EXPECT_FALSE(got.empty());
}

TEST_P(TransportSuite, MulticastsToBothHosts) {
  const auto near = open(0, {.multicast_data = true});
  const auto far = open(1, {.multicast_data = true});
  EXPECT_TRUE(receiver->multicast_locators(Channel::data).empty());
  EXPECT_EQ(sender->announcement_locators({}).at(0), at("239.255.0.1", 17'650));
  for (const Channel channel : {Channel::discovery, Channel::data}) {
    send_text(*sender, far->multicast_locators(channel).at(0), "one two ", 4);
    EXPECT_EQ(collect(*near, 2, channel), (Texts{"one ", "two "}));
    EXPECT_EQ(collect(*far, 2, channel), (Texts{"one ", "two "}));
  }
  send_text(*sender, far->multicast_locators(Channel::data).at(0), "awaited");
  Inbox inbox;
  while (far->wait(inbox, -1, core::never) == 0) {
  }
  EXPECT_EQ(inbox.datagrams, Texts{"awaited"});
}

// A wait that missed its reason to end would hang here.
TEST_P(TransportSuite, WaitEndsForEachReasonAndTakesNothingWithIt) {
  const Descriptor wake(eventfd(0, EFD_CLOEXEC), "eventfd");
  Inbox inbox;
  for (const int descriptor : {-1, wake.get()}) {
    EXPECT_EQ(receiver->wait(inbox, descriptor, core::Instant::min()), 0U);
    const auto soon = std::chrono::steady_clock::now() + std::chrono::milliseconds{30};
    EXPECT_EQ(receiver->wait(inbox, descriptor, soon), 0U);

    receiver->interrupt();
    EXPECT_EQ(receiver->poll(Channel::data, inbox), 0U);
    EXPECT_EQ(receiver->wait(inbox, descriptor, core::never), 0U);
    {
      const std::jthread other([&] { receiver->interrupt(); });
      EXPECT_EQ(receiver->wait(inbox, descriptor, core::never), 0U);
    }
    send_text(*sender, destination, "polled");
    EXPECT_EQ(collect(*receiver, 1), Texts{"polled"});
    const std::jthread other([&] { send_text(*sender, destination, "awaited"); });
    EXPECT_EQ(await(1, descriptor), Texts{"awaited"});
  }
  eventfd_write(wake.get(), 1);
  EXPECT_EQ(receiver->wait(inbox, wake.get(), core::never), 0U);
  EXPECT_TRUE(readable(wake.get(), {}));
}

TEST_P(TransportSuite, ServesReceivingThreadsThatComeAndGo) {
  for (int round = 0; round < 12; ++round) {
    const Texts expected(round % 3 == 0 ? 20 : 1, std::to_string(round));
    std::jthread([&] {
      Inbox inbox;
      receiver->wait(inbox, -1, std::chrono::steady_clock::now());
      for (const std::string& text : expected) send_text(*sender, destination, text);
    }).join();
    std::jthread([&] {
      EXPECT_EQ(round % 2 == 0 ? await(expected.size()) : collect(*receiver, expected.size()),
                expected);
    }).join();
  }
}

TEST_P(TransportSuite, LetsManyThreadsSendAtOnce) {
  constexpr int threads = 4;
  constexpr int each = 25;
  for (int round = 0; round < 8; ++round) {
    std::vector<std::jthread> senders;
    senders.reserve(threads);
    for (int thread = 0; thread < threads; ++thread) {
      senders.emplace_back([&, thread] {
        for (int count = 0; count < each; ++count) {
          while (!send_text(*sender, destination, std::to_string(1000 + thread * each + count))) {
          }
          send_text(*sender, with_port(destination, 10 + count), "to nobody");
        }
      });
    }
    Texts got = await(threads * each);
    std::sort(got.begin(), got.end());
    ASSERT_EQ(got.size(), std::size_t{threads * each});
    for (int number = 0; number < threads * each; ++number) {
      ASSERT_EQ(got[number], std::to_string(1000 + number));
    }
  }
}

// Two threads are frozen wherever a signal finds them, which is mostly in the middle of a send.
TEST_P(TransportSuite, StalledThreadsDoNotBlockAnothersSend) {
  static std::atomic<int> frozen;
  static std::atomic<bool> freezing;
  const auto previous = std::signal(SIGUSR1, [](int) {
    const int saved = errno;
    for (++frozen; freezing;) sched_yield();
    --frozen;
    errno = saved;
  });
  {
    const auto flood = [&](const std::stop_token& stop) {
      while (!stop.stop_requested()) send_text(*sender, with_port(destination, 9), "to nobody");
    };
    std::array<std::jthread, 2> stalling{std::jthread(flood), std::jthread(flood)};
    for (int round = 0; round < 10; ++round) {
      freezing = true;
      for (std::jthread& thread : stalling) pthread_kill(thread.native_handle(), SIGUSR1);
      while (frozen < 2) std::this_thread::yield();
      const bool sent = send_text(*sender, destination, "through");
      // A DPDK port has one queue: there the call returns, but its frame may wait.
      if (GetParam() != Backend::dpdk) {
        EXPECT_EQ(sent ? collect(*receiver, 1) : Texts{}, Texts{"through"});
      }
      freezing = false;
      while (frozen > 0) std::this_thread::yield();
    }
  }
  std::signal(SIGUSR1, previous);
}

TEST_P(TransportSuite, AllocatesNothing) {
  struct Ignorer final : core::DatagramReceiver {
    void receive(core::Bytes) noexcept override {}
  } ignorer;
  const std::string text = pattern(20'000);
  const std::uint64_t before = testing::allocations();
  for (int round = 0; round < 100; ++round) {
    const bool segmented = round % 3 == 0;
    ASSERT_TRUE(send_text(*sender, destination, {text.data(), segmented ? text.size() : 32}, 1000));
    for (std::size_t left = segmented ? 20 : 1; left > 0;) {
      left -= round % 2 == 0 ? receiver->poll(Channel::data, ignorer)
                             : receiver->wait(ignorer, -1, core::never);
    }
  }
  EXPECT_EQ(testing::allocations(), before);
}

TEST_P(TransportSuite, CountsWhatItHadNoRoomFor) {
  const auto small = open(1, {.receive_buffer = 16'384});
  EXPECT_EQ(small->receive_buffer_size(), 16'384U);
  EXPECT_EQ(small->statistics().kernel_drops, 0U);
  const std::string text = pattern(1400);
  const core::Instant deadline = patience_ends();
  while (small->statistics().kernel_drops == 0) {
    ASSERT_LT(std::chrono::steady_clock::now(), deadline);
    send_text(*sender, locator_of(*small), text);
  }
  EXPECT_GE(collect(*small, 16'384 / 1472).size(), 16'384U / 1472);
}

INSTANTIATE_TEST_SUITE_P(Backends, TransportSuite,
                         ::testing::Values(Backend::socket, Backend::io_uring, Backend::dpdk),
                         [](const auto& test) { return std::string(to_string(test.param)); });

}  // namespace
}  // namespace gannet::net
