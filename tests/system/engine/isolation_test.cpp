// Peers in other containers and of other users.
#include <gtest/gtest.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstdlib>
#include <filesystem>

#include "tests/support/hosts.hpp"
#include "tests/system/engine/probes.hpp"

namespace gannet::testing {
namespace {

// The line in which a writing peer says how it reaches a reading one, once data has flowed.
std::string route_between(Process writer, Process reader) {
  const bool flowed = reader.wait_for_line("matched").has_value();
  return flowed ? writer.read_line().value_or("") : "no data: " + writer.errors() + reader.errors();
}

bool can_change_user() { return run({"setpriv", "--reuid=4001", "true"}).status == 0; }

TEST(Isolation, AnotherUserGetsUdpAndTheReasonUnlessAdmitted) {
  if (!can_change_user()) GTEST_SKIP() << "needs root, to run peers as other users";
  const auto route = [](const std::string& reader_user, const std::string& setting) {
    return route_between(Process({SYSTEM_PEER, "write", "4001"}, {.environment = {setting}}),
                         Process({SYSTEM_PEER, "read", reader_user}));
  };
  EXPECT_EQ(route("4002", "GANNET_SHM_USERS="),
            "matched udp user 4002 is not admitted (see GANNET_SHM_USERS)");
  EXPECT_EQ(route("0", "GANNET_SHM_USERS="), "matched shm ");
  EXPECT_EQ(route("4002", "GANNET_SHM_USERS=root,4002"), "matched shm ");
  EXPECT_EQ(route("4002", "GANNET_SHM_GROUPS=4002"), "matched shm ");
}

TEST(Isolation, APeerWithItsOwnDevShmAndProcessIdsStillSharesMemory) {
  GANNET_REQUIRE_HOSTS();
  Process contained({"unshare", "--pid", "--mount", "--ipc", "--fork", "--kill-child", "sh", "-c",
                     "mount -t tmpfs none /dev/shm && exec \"$0\" read", SYSTEM_PEER});
  EXPECT_EQ(route_between(Process({SYSTEM_PEER, "write"}), std::move(contained)), "matched shm ");
}

TEST(Isolation, OtherNetworkNamespacesShareMemoryThroughADirectory) {
  GANNET_REQUIRE_HOSTS();
  Network hosts(2);
  const auto route = [&](const std::string& directory) {
    const ProcessOptions options{.environment = {"GANNET_SHM_DIRECTORY=" + directory}};
    return route_between(hosts[0].start({SYSTEM_PEER, "write"}, options),
                         hosts[1].start({SYSTEM_PEER, "read"}, options));
  };
  EXPECT_EQ(route(""), "matched udp it is on another host, or in another network namespace");
  std::string directory = "/tmp/gannet-test-XXXXXX";
  ASSERT_NE(mkdtemp(directory.data()), nullptr);
  EXPECT_EQ(route(directory), "matched shm ");

  // Those peers were killed. The next participant clears their sockets away, and then its own.
  Config config = Config::from_environment();
  config.shm_directory = directory;
  Node<Beat>(config).participant.close();
  EXPECT_TRUE(std::filesystem::is_empty(directory));
  std::filesystem::remove_all(directory);
}

TEST(Isolation, APeerWithoutSharedMemoryIsReachedByUdpBesideOneWithIt) {
  Node<Beat> node;
  auto writer = node.writer();
  Process by_memory({SYSTEM_PEER, "read"});
  Process by_network({SYSTEM_PEER, "read"}, {.environment = {"GANNET_TRANSPORT=udp"}});
  ASSERT_TRUE(eventually([&] { return writer.connections().size() == 2; }));
  writer.write(make_beat(1, 1));
  EXPECT_TRUE(by_memory.wait_for_line("matched shm"));
  EXPECT_TRUE(by_network.wait_for_line("matched udp GANNET_TRANSPORT rules out shared memory"));
  by_network.close_input();
  EXPECT_EQ(by_network.wait(), 0);
}

}  // namespace
}  // namespace gannet::testing
