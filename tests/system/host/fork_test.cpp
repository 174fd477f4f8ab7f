#include <fcntl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>

#include "tests/system/host/node.hpp"

namespace gannet::testing {
namespace {

using dds::core::AlreadyClosedError;

TEST(Fork, WhatAChildDoesWithItsInheritanceNeverReachesTheParent) {
  std::optional<Node<>> writing(std::in_place);
  std::optional<Node<>> reading(std::in_place);
  auto writer = writing->writer();
  auto reader = reading->reader();
  writer.write(Tick{1});
  dds::sub::LoanedSamples<Tick> held;
  ASSERT_TRUE(comes_true([&] { return (held = reader.take()).length() == 1; }));
  ASSERT_EQ(connection_of(writer).route, Route::shared_memory);
  auto loan = writer.loan();
  loan->number = 2;

  expect_success(in_child([&] {
    EXPECT_EQ(held[0].data().number, 1U);
    EXPECT_EQ(std::exchange(loan->number, 99), 2U);
    EXPECT_EQ(writer.try_write(Tick{98}), Error::closed);
    EXPECT_THROW(writer.write(Tick{97}), AlreadyClosedError);
    EXPECT_THROW(reader.take(), AlreadyClosedError);
    EXPECT_THROW(reader.subscription_matched_status(), AlreadyClosedError);
    EXPECT_THROW(writing->writer(), AlreadyClosedError);
    EXPECT_TRUE(dds::domain::find(0).is_nil());
    // These take the numbers that Gannet's descriptors had.
    std::vector<int> own(100);
    for (int& number : own) number = dup(STDIN_FILENO);
    loan.reset();
    held = {};
    writing->topic.close();
    writing->participant.close();
    writer = dds::core::null;
    reader = dds::core::null;
    writing.reset();
    reading.reset();
    for (const int number : own) EXPECT_GE(fcntl(number, F_GETFD), 0);
  }));

  EXPECT_EQ(loan->number, 2U);
  writer.write(std::move(loan));
  for (std::uint64_t number = 2; number < 100; writer.write(Tick{++number})) {
    ASSERT_TRUE(receives(reader, number));
  }
  EXPECT_EQ(held[0].data().number, 1U);
  EXPECT_EQ(writer.publication_matched_status().total_count(), 1);
  EXPECT_EQ(reader.subscription_matched_status().total_count(), 1);
}

TEST(Fork, AChildHoldsNoDescriptorAndNoRing) {
  const auto count = [] {
    Process child = in_child([] {
      std::printf("%td descriptors, %zu rings\n", open_descriptors(), mappings_of("io_uring"));
    });
    return child.read_line().value();
  };
  const std::string before = count();
  Config config = host_config();
  config.udp = UdpBackend::io_uring;
  const Node writing("ticks", config);
  const Node reading;
  auto writer = writing.writer();
  auto reader = reading.reader();
  writer.write(Tick{1});
  ASSERT_TRUE(receives(reader, 1));
  EXPECT_EQ(count(), before);
}

TEST(Fork, AChildThatLivesDoesNotHideItsParentsDeath) {
  Process parent = in_child([] {
    auto writer = Node().writer();
    writer.write(Tick{1});
    std::getchar();
    if (fork() != 0) raise(SIGKILL);
    std::getchar();  // until the test ends
  });
  auto reader = Node().reader();
  ASSERT_TRUE(receives(reader, 1));
  parent.write("\n");
  EXPECT_TRUE(
      comes_true([&] { return reader.subscription_matched_status().current_count() == 0; }));
}

TEST(Fork, AChildMakesItsOwnParticipantWhateverOtherThreadsWereDoing) {
  const Node parent;
  auto writer = parent.writer();
  writer.write(Tick{7});
  auto inherited_reader = parent.reader();
  dds::core::cond::GuardCondition guard;
  dds::core::cond::WaitSet wait_set;
  wait_set += guard;
  wait_set += dds::sub::cond::ReadCondition(inherited_reader, dds::sub::status::DataState::any());
  const std::jthread waiting([&](const std::stop_token& stop) {
    while (!stop.stop_requested()) {
      inherited_reader.take();
      wait_set.try_wait(dds::core::Duration::from_millisecs(20));
    }
  });
  const std::jthread creating([&](const std::stop_token& stop) {
    const Node other("other");
    while (!stop.stop_requested()) other.writer(), other.reader(), std::this_thread::yield();
  });

  for (int round = 0; round < 10 && !HasFailure(); ++round) {
    expect_success(in_child([&] {
      guard.trigger_value(true);
      EXPECT_EQ(wait_set.wait().size(), 1U);
      guard.trigger_value(false);
      auto reader = Node().reader();
      wait_set += dds::sub::cond::ReadCondition(reader, dds::sub::status::DataState::any());
      EXPECT_EQ(wait_set.wait().size(), 1U);
      EXPECT_TRUE(receives(reader, 7));
      EXPECT_EQ(connection_of(reader).route, Route::shared_memory);
    }));
  }
}

TEST(Fork, AChildMayReturnFromTheListenerThatForkedIt) {
  struct Forker : dds::sub::NoOpDataReaderListener<Tick> {
    void on_data_available(dds::sub::DataReader<Tick>& reader) override {
      if (!reader.take().empty()) child = fork();
    }
    pid_t child = -1;
  } forker;
  Config config = host_config();
  config.threads = false;
  Node node("ticks", config);
  auto reader = node.reader();
  reader.listener(&forker, dds::core::status::StatusMask::data_available());
  auto writer = node.writer();
  writer.write(Tick{1});
  ASSERT_TRUE(comes_true([&] {
    node.participant.poll(dds::core::Duration::zero());
    return forker.child >= 0;
  }));
  if (forker.child == 0) _exit(reader.closed() ? 0 : 1);
  int status = -1;
  waitpid(forker.child, &status, 0);
  EXPECT_EQ(status, 0);
}

}  // namespace
}  // namespace gannet::testing
