// What the way from `write` to `take` must not do, and the controls that real-time users rely on.
#include <gtest/gtest.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <csignal>
#include <filesystem>
#include <fstream>

#include "tests/support/allocations.hpp"
#include "tests/support/process.hpp"
#include "tests/system/engine/probes.hpp"

namespace gannet::testing {
namespace {

// Two participants, with a plain topic that is loaned and a keyed one that is serialized.
class Exchange {
 public:
  explicit Exchange(const Config& config) : writing_(config), reading_(config) {
    const Route route = config.transport == TransportKind::udp ? Route::udp : Route::shared_memory;
    ready_ = connected(beat_writer_, 1, route) && connected(beat_reader_, 1, route) &&
             connected(report_writer_, 1, route) && connected(report_reader_, 1, route);
  }

  // Sends about `count` samples, and returns whether each arrived intact.
  bool run(std::uint64_t count, bool sleep) {
    constexpr int burst = 16;
    for (std::uint64_t sent = 0; ready_ && sent < count; sent += burst + 1) {
      for (int index = 0; index < burst; ++index) {
        auto beat = beat_writer_.loan();
        fill(*beat, 1, written_++);
        beat_writer_.write(std::move(beat));
      }
      report_.id = static_cast<std::uint32_t>(++report_.number % 4);
      report_writer_.write(report_);
      while (ready_ && taken_ < written_) {
        if (sleep) ready_ = arrivals_.wait();
        for (const auto& sample : beat_reader_.take()) ready_ &= sample.data().number == taken_++;
      }
      for (bool arrived = false; !arrived;) {
        for (const auto& sample : report_reader_.take()) {
          arrived = true;
          ready_ &= sample.data() == report_;
        }
      }
    }
    return ready_;
  }

 private:
  template <class Qos>
  static Qos reserved() {
    Qos qos;
    return qos << dds::core::policy::Reliability::Reliable() << policy::Memory(64, 4096);
  }

  Node<Beat> writing_;
  Node<Beat> reading_;
  dds::pub::DataWriter<Beat> beat_writer_ = writing_.writer(policy::Memory(8300));
  dds::sub::DataReader<Beat> beat_reader_ = reading_.reader(policy::Memory(64));
  dds::pub::DataWriter<Report> report_writer_{
      dds::pub::Publisher(writing_.participant),
      dds::topic::Topic<Report>(writing_.participant, "reports"),
      reserved<dds::pub::qos::DataWriterQos>()};
  dds::sub::DataReader<Report> report_reader_{
      dds::sub::Subscriber(reading_.participant),
      dds::topic::Topic<Report>(reading_.participant, "reports"),
      reserved<dds::sub::qos::DataReaderQos>()};
  Arrivals arrivals_{beat_reader_};
  Report report_{.text = "longer than a string keeps inside itself",
                 .bytes = std::vector<std::uint8_t>(4000, 7)};
  std::uint64_t written_ = 0;
  std::uint64_t taken_ = 0;
  bool ready_ = false;
};

// Ends the process at this thread's next system call, other than the one that exits.
void forbid_system_calls() {
  std::array<sock_filter, 4> program{
      {BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(seccomp_data, nr)),
       BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_exit_group, 0, 1),
       BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
       BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS)}};
  const sock_fprog filter{program.size(), program.data()};
  prctl(PR_SET_DUMPABLE, 0);
  prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
  if (prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter) != 0) _exit(3);
}

TEST(DataPath, ASpinningSharedMemoryExchangeMakesNoSystemCall) {
  if (sanitized) GTEST_SKIP() << "a sanitizer makes system calls of its own";
  const auto exit_status = [](TransportKind transport) {
    return Process::fork([&] {
             Exchange exchange(config_for(transport));
             if (!exchange.run(10'000, false)) return 1;
             forbid_system_calls();
             _exit(exchange.run(100'000, false) ? 0 : 2);
           })
        .wait();
  };
  EXPECT_EQ(exit_status(TransportKind::shm), 0);
  EXPECT_EQ(exit_status(TransportKind::udp), 128 + SIGSYS) << "the filter must be able to fail";
}

TEST(DataPath, AWriteToAPolledRingMakesNoSystemCall) {
  if (sanitized) GTEST_SKIP() << "a sanitizer makes system calls of its own";
  constexpr int refused = 4;
  const std::optional<int> status =
      Process::fork([] {
        Config config = config_for(TransportKind::udp);
        Node<Beat> reading(config);
        config.uring_cpu = static_cast<unsigned>(sched_getcpu());
        Node<Beat> writing(config);
        if (writing.participant.statistics().udp_backend != "io_uring") return refused;
        auto writer = writing.writer(policy::Memory(128));
        auto reader = reading.reader();
        if (!connected(writer, 1, Route::udp) || !connected(reader, 1, Route::udp)) return 1;
        for (std::uint64_t number = 0; number < 100; ++number) {
          if (number == 50) forbid_system_calls();
          writer.write(make_beat(1, number));
          // Some pauses outlast the timer of the heartbeat.
          const auto next = std::chrono::steady_clock::now() +
                            std::chrono::milliseconds(number % 10 == 0 ? 20 : 1);
          while (std::chrono::steady_clock::now() < next) continue;
        }
        _exit(0);
      }).wait();
  if (status == refused) GTEST_SKIP() << "this machine refuses io_uring with polling";
  EXPECT_EQ(status, 0);
}

TEST(DataPath, AMillionSamplesAllocateNothingInAnyThread) {
  const std::uint64_t total = sanitized ? 20'000 : 1'000'000;
  for (const Config& config :
       {config_for(TransportKind::shm), config_for(TransportKind::udp, UdpBackend::io_uring),
        config_for(TransportKind::udp, UdpBackend::socket)}) {
    const std::uint64_t at_start = allocations();
    Exchange exchange(config);
    ASSERT_TRUE(exchange.run(20'000, true));
    const std::uint64_t warm = allocations();
    ASSERT_GT(warm, at_start) << "the counter must be able to count";
    const bool intact = exchange.run(total / 2, false) && exchange.run(total / 2, true);
    const std::uint64_t made = allocations() - warm;
    EXPECT_TRUE(intact);
    EXPECT_EQ(made, 0U) << "transport " << static_cast<int>(config.transport) << ", back end "
                        << static_cast<int>(config.udp);
  }
}

TEST(DataPath, OneChunkServesEveryReader) {
  Node<Beat> node;
  auto writer = node.writer(dds::core::policy::Durability::TransientLocal());
  std::array readers{node.reader(), node.reader(), node.reader()};
  auto loan = writer.loan();
  Beat* const original = loan.get();
  fill(*loan, 1, 1);
  writer.write(std::move(loan));
  EXPECT_EQ(writer.statistics().pool_chunks_in_use, 1U);
  for (auto& reader : readers) {
    const auto samples = reader.take();
    // Only a test may do this: a change through the writer's mapping shows that nothing was copied.
    EXPECT_EQ(samples[0].data().number, original->number);
    ++original->number;
    EXPECT_EQ(static_cast<const volatile std::uint64_t&>(samples[0].data().number),
              original->number);
  }
}

TEST(DataPath, ASampleThatAConditionSawIsStillNewToEveryOtherCall) {
  using namespace dds::sub::status;
  Node<Beat> node;
  auto writer = node.writer();
  auto reader = node.reader();
  const dds::sub::cond::ReadCondition any(reader, DataState::any());
  const dds::sub::cond::ReadCondition read_before(reader, DataState(SampleState::read()));
  for (std::uint64_t number = 1; number <= 6; ++number) {
    EXPECT_FALSE(any.trigger_value());
    writer.write(make_beat(1, number));
    if (number % 3 == 0) EXPECT_FALSE(read_before.trigger_value());
    EXPECT_TRUE(any.trigger_value());
    if (number % 2 == 0)
      EXPECT_TRUE(
          (reader.status_changes() & dds::core::status::StatusMask::data_available()).any());
    const auto samples = reader.take();
    ASSERT_EQ(samples.length(), 1U);
    EXPECT_EQ(samples[0].data().number, number);
    EXPECT_EQ(samples[0].info().state().sample_state(), SampleState::not_read());
  }
}

TEST(DataPath, WhatChangesBetweenTwoSamplesHoldsForTheSecond) {
  using namespace dds::sub::status;
  Node<Beat> node;
  auto writer = node.writer();
  auto reader = node.reader();
  std::uint64_t number = 0;
  // Each run leaves the short ways open on both sides.
  const auto run = [&](dds::pub::DataWriter<Beat>& from, std::int32_t generation) {
    for (int count = 0; count < 4; ++count) {
      from.write(make_beat(1, ++number));
      const auto samples = reader.take();
      ASSERT_EQ(samples.length(), 1U);
      EXPECT_EQ(samples[0].data(), make_beat(1, number));
      EXPECT_EQ(samples[0].info().publication_handle(), from.instance_handle());
      EXPECT_EQ(samples[0].info().generation_count().disposed(), generation);
      if (count != 0) EXPECT_EQ(samples[0].info().state().view_state(), ViewState::not_new_view());
    }
    EXPECT_TRUE(reader.take().empty());
  };
  run(writer, 0);
  writer.dispose_instance(Beat{});
  EXPECT_EQ(reader.take()[0].info().state().instance_state(), InstanceState::not_alive_disposed());
  run(writer, 1);

  auto second_reader = node.reader();
  run(writer, 1);
  EXPECT_EQ(second_reader.take().length(), 4U);
  second_reader.close();
  run(writer, 1);

  writer.write(make_beat(1, ++number));
  EXPECT_EQ(reader.read().length(), 1U);
  EXPECT_EQ(reader.take()[0].info().state().sample_state(), SampleState::read());
  run(writer, 1);

  auto second_writer = node.writer();
  run(second_writer, 1);
  writer.close();
  run(second_writer, 1);
}

std::string status_field(const std::string& path, const std::string& name) {
  std::ifstream file(path);
  for (std::string line; std::getline(file, line);) {
    if (line.starts_with(name + ":"))
      return line.substr(line.find_first_not_of(" \t", name.size() + 1));
  }
  return {};
}

TEST(RealTime, AReservedPoolIsLockedAndNeverGrows) {
  if (sanitized) GTEST_SKIP() << "a sanitizer ignores mlock";
  Node<Beat> node;
  auto writer = node.writer(policy::Memory(1024, 0, 0, true));
  EXPECT_GE(std::stoi(status_field("/proc/self/status", "VmLck")), 64);
  const std::uint64_t reserved = writer.statistics().pool_bytes;
  std::vector<Loan<Beat>> loans(1024);
  rusage before{};
  rusage after{};
  loans[0] = writer.loan();
  loans[0].reset();
  getrusage(RUSAGE_THREAD, &before);
  for (auto& loan : loans) {
    loan = writer.loan();
    loan->number = 1;
  }
  getrusage(RUSAGE_THREAD, &after);
  EXPECT_LT(after.ru_minflt - before.ru_minflt, 4) << "sixteen pages of samples were touched";
  EXPECT_EQ(writer.statistics().pool_bytes, reserved);
}

TEST(RealTime, RunningOutIsAnErrorFromTheCall) {
  Node<Beat> node;
  auto writer = node.writer(policy::Memory(0, 0, 64 << 10));
  std::vector<Loan<Beat>> loans;
  Error error = Error::none;
  while (error == Error::none && loans.size() < 10'000) {
    auto loan = writer.try_loan();
    error = loan.error();
    loans.push_back(*std::move(loan));
  }
  EXPECT_EQ(error, Error::out_of_resources);
  loans.clear();
  EXPECT_TRUE(writer.try_loan());
  EXPECT_THROW(node.writer(policy::Memory(10'000, 0, 64 << 10)), dds::core::OutOfResourcesError);

  rlimit limit{};
  getrlimit(RLIMIT_NOFILE, &limit);
  const rlimit none{0, limit.rlim_max};
  if (sanitized) return;  // its own checks need descriptors
  setrlimit(RLIMIT_NOFILE, &none);
  EXPECT_THROW(node.writer(), dds::core::OutOfResourcesError);
  setrlimit(RLIMIT_NOFILE, &limit);
}

TEST(RealTime, HugePagesWorkOrSayWhatIsMissing) {
  Node<Beat> node;
  auto reader = node.reader();
  try {
    node.writer(policy::Memory(16, 0, 0, false, true)).write(make_beat(1, 1));
    EXPECT_EQ(reader.take()[0].data(), make_beat(1, 1));
  } catch (const dds::core::Exception& error) {
    EXPECT_NE(std::string(error.what()).find("vm.nr_hugepages"), std::string::npos) << error.what();
  }
}

std::vector<std::string> thread_fields(const std::string& name, const std::string& field) {
  std::vector<std::string> values;
  for (const auto& task : std::filesystem::directory_iterator("/proc/self/task")) {
    const std::string status = task.path() / "status";
    if (status_field(status, "Name").starts_with(name))
      values.push_back(status_field(status, field));
  }
  return values;
}

TEST(RealTime, WithoutThreadsTheDescriptorsDriveEverything) {
  for (const TransportKind transport : {TransportKind::shm, TransportKind::udp}) {
    Config config = config_for(transport);
    config.threads = false;
    config.linger = {};
    Node<Beat> writing(config);
    Node<Beat> reading(config);
    auto writer = writing.writer();
    auto reader = reading.reader();
    const auto run_until = [&](auto done) {
      std::array<pollfd, 2> ready{
          {{writing.participant.descriptor(), POLLIN}, {reading.participant.descriptor(), POLLIN}}};
      while (!done()) {
        ASSERT_GT(poll(ready.data(), ready.size(), 60'000), 0);
        if (ready[0].revents != 0) writing.participant.poll();
        if (ready[1].revents != 0) reading.participant.poll();
      }
    };
    run_until([&] { return !writer.connections().empty() && !reader.connections().empty(); });
    for (std::uint64_t number = 0; number < 3; ++number) {
      reading.participant.poll();
      writer.write(make_beat(1, number));
      pollfd readable{reading.participant.descriptor(), POLLIN};
      EXPECT_EQ(poll(&readable, 1, 0), 1);
      run_until([&] { return !reader.take().empty(); });
    }
    // More than a ring holds, so the writer's loop must move the rest.
    for (std::uint64_t number = 0; number < 3000; ++number) writer.write(make_beat(1, number));
    run_until([&] { return reader.statistics().history_samples == 3000; });
    EXPECT_TRUE(thread_fields("gannet-", "Name").empty());
  }
}

}  // namespace
}  // namespace gannet::testing
