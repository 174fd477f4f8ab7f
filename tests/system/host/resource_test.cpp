// Under each of the host's limits: an error that names it, or UDP with the reason.
#include <dds/core/BuiltinTopicTypes.hpp>
#include <fcntl.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "tests/system/host/node.hpp"

namespace gannet::testing {
namespace {

using Bytes = dds::core::BytesTopicType;

void set_limit(int resource, rlim_t value) {
  const rlimit limit{value, value};
  ASSERT_EQ(setrlimit(resource, &limit), 0);
}

bool mentions(const std::string& text, const char* part) { return text.find(part) != text.npos; }

std::size_t address_space() {
  std::size_t pages = 0;
  std::ifstream("/proc/self/statm") >> pages;
  return pages * static_cast<std::size_t>(getpagesize());
}

TEST(AddressSpace, FiveHundredWritersAndTheirReadersFitInFourGigabytes) {
  expect_success(in_child([] {
    // A sanitizer's shadow memory comes on top.
    constexpr std::size_t limit = std::size_t{4} << 30;
    set_limit(RLIMIT_AS, address_space() > limit ? address_space() + limit : limit);
    const dds::domain::DomainParticipant participant(0, host_config());
    const dds::pub::Publisher publisher(participant);
    const dds::sub::Subscriber subscriber(participant);
    for (int index = 0; index < 500; ++index) {
      const dds::topic::Topic<Bytes> topic(participant, std::to_string(index));
      dds::pub::DataWriter<Bytes> writer(publisher, topic);
      dds::sub::DataReader<Bytes> reader(subscriber, topic);
      writer.write(Bytes(std::vector<std::uint8_t>(1000)));
      ASSERT_TRUE(comes_true([&] { return reader.take().length() == 1; }));
      ASSERT_EQ(connection_of(writer).route, Route::shared_memory);
      writer.retain();
      reader.retain();
    }
  }));
}

TEST(AddressSpace, AMatchWithinAProcessTakesTwoMappingsAndNoDescriptor) {
  constexpr std::size_t side = 20;
  const Node node;
  const auto descriptors = static_cast<std::size_t>(open_descriptors());
  const std::size_t mappings = mappings_of("gannet-");
  std::vector<dds::sub::DataReader<Tick>> readers;
  std::vector<dds::pub::DataWriter<Tick>> writers;
  while (readers.size() < side) readers.push_back(node.reader());
  while (writers.size() < side) writers.emplace_back(node.writer()).write(Tick{});
  for (auto& reader : readers) {
    ASSERT_TRUE(comes_true([&] { return reader.read().length() == side; }));
  }
  EXPECT_LE(mappings_of("gannet-") - mappings, 2 * side * side + 4 * side);
  EXPECT_LE(open_descriptors() - descriptors, 2 * side);
}

TEST(FileSize, TooLittleForAnythingIsAnError) {
  expect_success(in_child([] {
    set_limit(RLIMIT_FSIZE, 2048);
    try {
      Node().writer();
      ADD_FAILURE();
    } catch (const dds::core::OutOfResourcesError& error) {
      EXPECT_PRED2(mentions, error.what(), "ulimit -f");
    }
  }));
}

TEST(FileSize, TooLittleForARingMeansUdp) {
  expect_success(in_child([] {
    set_limit(RLIMIT_FSIZE, 3 * static_cast<rlim_t>(getpagesize()));
    auto writer = Node().writer();
    auto reader = Node().reader();
    writer.write(Tick{1});
    ASSERT_TRUE(receives(reader, 1));
    EXPECT_PRED2(mentions, connection_of(writer).reason, "ulimit -f");
  }));
}

TEST(FileSize, ASampleBeyondItFailsAndTheWriterGoesOn) {
  expect_success(in_child([] {
    set_limit(RLIMIT_FSIZE, 1 << 20);
    static std::atomic<bool> named = false;
    set_log_handler([](LogLevel, std::string_view line) {
      if (line.find("ulimit -f") != line.npos) named = true;
    });
    auto writer = Node<Bytes>().writer();
    EXPECT_EQ(writer.try_write(Bytes(std::vector<std::uint8_t>(2 << 20))), Error::out_of_resources);
    EXPECT_EQ(writer.try_write(Bytes(std::vector<std::uint8_t>(200'000))), Error::none);
    EXPECT_TRUE(comes_true([] { return Node().writer(), named.load(); }));
  }));
}

// Takes all descriptors but `left`.
void leave_descriptors(int left) {
  set_limit(RLIMIT_NOFILE, 256);
  std::vector<int> taken;
  for (int number = 0; (number = dup(STDIN_FILENO)) >= 0;) taken.push_back(number);
  for (; left > 0; --left, taken.pop_back()) close(taken.back());
}

// Sends a number to the test's process, waits for it to come back, and says how that went.
void echo_short_of_descriptors(int left, bool writer_first) {
  leave_descriptors(left);
  try {
    const std::string name = std::to_string(left) + (writer_first ? "w" : "r");
    const Node out("out" + name);
    Node back = out;
    back.topic = dds::topic::Topic<Tick>(out.participant, "back" + name);
    dds::sub::NoOpDataReaderListener<Tick> listener;
    dds::pub::DataWriter<Tick> writer = dds::core::null;
    const auto send = [&] {
      writer = out.writer();
      writer.write(Tick{1});
      ASSERT_TRUE(comes_true([&] { return !writer.connections().empty(); }));
    };
    if (writer_first) send();
    auto reader = back.reader();
    reader.listener(&listener, dds::core::status::StatusMask::subscription_matched());
    dds::core::cond::WaitSet wait_set;
    wait_set += dds::sub::cond::ReadCondition(reader, dds::sub::status::DataState::any());
    wait_set.wait(dds::core::Duration(60));
    if (!writer_first) send();
    const Connection connection = connection_of(writer);
    if (connection.route != Route::shared_memory) {
      EXPECT_PRED2(mentions, connection.reason, "ulimit -n");
    }
    std::puts(connection.route == Route::shared_memory ? "done by shm" : "done by udp");
    std::fflush(stdout);
    std::getchar();
    reader.close();
  } catch (const dds::core::OutOfResourcesError& error) {
    EXPECT_PRED2(mentions, error.what(), "ulimit -n");
    std::puts("done with an error");
  }
}

TEST(Descriptors, RunningOutAtAnyPointIsAnErrorOrMeansUdp) {
  const Node peer;
  for (const bool writer_first : {true, false}) {
    int by_udp = 0;
    for (int left = 0;; ++left) {
      SCOPED_TRACE(left);
      ASSERT_LT(left, 200);
      const std::string name = std::to_string(left) + (writer_first ? "w" : "r");
      Node side = peer;
      side.topic = dds::topic::Topic<Tick>(peer.participant, "out" + name);
      auto reader = side.reader();
      side.topic = dds::topic::Topic<Tick>(peer.participant, "back" + name);
      auto writer = side.writer();
      writer.write(Tick{2});

      Process child = in_child([&] { echo_short_of_descriptors(left, writer_first); });
      const std::string outcome = child.wait_for_line("done").value_or("");
      bool shared = false;
      if (mentions(outcome, "done by")) {
        ASSERT_TRUE(receives(reader, 1));
        const Connection connection = connection_of(writer);
        if (connection.route != Route::shared_memory) {
          EXPECT_PRED2(mentions, connection.reason, "ulimit -n");
        }
        shared = outcome == "done by shm" && connection.route == Route::shared_memory;
        by_udp += shared ? 0 : 1;
      }
      child.close_input();
      ASSERT_EQ(child.wait(), 0) << child.output();
      if (shared) break;
    }
    EXPECT_GT(by_udp, 0);
  }
}

// Leaves descriptors in a socket until the kernel takes no more.
bool fill_transit() {
  std::array<int, 2> pair{};
  socketpair(AF_UNIX, SOCK_DGRAM, 0, pair.data());
  alignas(cmsghdr) std::array<char, CMSG_SPACE(64 * sizeof(int))> control{};  // all standard input
  const msghdr message{.msg_control = control.data(), .msg_controllen = control.size()};
  *CMSG_FIRSTHDR(&message) = {CMSG_LEN(64 * sizeof(int)), SOL_SOCKET, SCM_RIGHTS};
  for (int count = 0; count < 8; ++count) {
    if (sendmsg(pair[0], &message, MSG_DONTWAIT) < 0) return errno == ETOOMANYREFS;
  }
  return false;
}

TEST(Descriptors, TooManyInTransitMeansUdp) {
  expect_success(in_child([] {
    constexpr uid_t nobody = 65534;
    // The limit spares root. Where this is refused, the process is not root to the kernel.
    [[maybe_unused]] const int ignored = setuid(nobody);
    set_limit(RLIMIT_NOFILE, 256);
    ASSERT_TRUE(fill_transit());
    auto writer = Node().writer();
    auto reader = Node().reader();
    writer.write(Tick{1});
    ASSERT_TRUE(receives(reader, 1));
    EXPECT_PRED2(mentions, connection_of(writer).reason, "in transit");
  }));
}

TEST(Kernel, OneThatIsTooOldIsNamedAsTheCause) {
  expect_success(in_child([] {
    // As before Linux 5.1, the seal against future writes is unknown.
    std::array<sock_filter, 8> program{{
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_fcntl, 0, 5),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(seccomp_data, args[1])),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, F_ADD_SEALS, 0, 3),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(seccomp_data, args[2])),
        BPF_JUMP(BPF_JMP | BPF_JSET | BPF_K, F_SEAL_FUTURE_WRITE, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EINVAL),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    }};
    const sock_fprog filter{static_cast<unsigned short>(program.size()), program.data()};
    ASSERT_EQ(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0), 0);
    ASSERT_EQ(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter), 0);
    try {
      const Node node;
      ADD_FAILURE();
    } catch (const dds::core::Error& error) {
      EXPECT_PRED2(mentions, error.what(), "needs Linux 5.1");
    }
  }));
}

}  // namespace
}  // namespace gannet::testing
