// The gannet-agent program, between our client on real transports and Cyclone DDS.
#include <dds/dds.h>
#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include <csignal>

#include "readings.h"
#include "tests/support/hosts.hpp"
#include "tests/xrce/rig.hpp"
#include "xrce/posix/transports.hpp"

namespace gannet::xrce::test {
namespace {

using testing::Process;

constexpr ObjectId command_topic = object_id(2, ObjectKind::topic);
constexpr ObjectId command_reader = object_id(2, ObjectKind::reader);

bool eventually(const std::function<bool()>& condition) {
  const auto end = std::chrono::steady_clock::now() + testing::patience;
  while (!condition()) {
    if (std::chrono::steady_clock::now() > end) return false;
  }
  return true;
}

class AgentProgram {
 public:
  explicit AgentProgram(std::vector<std::string> arguments)
      : process((arguments.insert(arguments.begin(), GANNET_AGENT), arguments),
                {.environment = {"GANNET_INTERFACE=lo"}, .merge_errors = true}) {
    const std::string line = process.wait_for_line("Listening on").value_or(" ");
    place = line.substr(line.rfind(' ') + 1);
    EXPECT_FALSE(place.empty()) << process.output();
  }
  ~AgentProgram() {
    if (!process.running()) return;
    process.signal(SIGTERM);
    EXPECT_EQ(process.wait(), 0) << process.output();
  }

  std::uint16_t port() const {
    return static_cast<std::uint16_t>(std::stoi(place.substr(place.rfind(':') + 1)));
  }

  Process process;
  std::string place;  // an address and port, or a device
};

struct Board final : Recorder {
  explicit Board(Transport& transport, ClientKey key = 1)
      : client(transport, monotonic_clock, storage,
               {.key = key, .timeout_ms = 30'000, .keepalive_ms = 100}, this) {}

  bool start(const std::string& name) {
    return client.connect() == Status::ok && create_writer(client, name + "_up") &&
           succeeded(
               client.create_topic<plant::Command>(command_topic, participant, name + "_down")) &&
           succeeded(client.create_subscriber(subscriber, participant)) &&
           succeeded(client.create_reader(command_reader, subscriber, name + "_down", lossless)) &&
           client.subscribe(command_reader) == Status::ok;
  }

  ClientStorage<256, 4096, 512, 4> storage;
  Client client;
};

class Cyclone {
 public:
  explicit Cyclone(const std::string& name)
      : domain_(
            dds_create_domain(static_cast<dds_domainid_t>(test_domain()),
                              "<General><Interfaces><NetworkInterface name='lo' multicast='true'/>"
                              "</Interfaces></General>")) {
    const dds_entity_t member =
        dds_create_participant(static_cast<dds_domainid_t>(test_domain()), nullptr, nullptr);
    dds_qos_t* qos = dds_create_qos();
    dds_qset_reliability(qos, DDS_RELIABILITY_RELIABLE, DDS_SECS(60));
    dds_qset_history(qos, DDS_HISTORY_KEEP_ALL, 0);
    const auto make = [&](const dds_topic_descriptor_t& type, const char* suffix) {
      return dds_create_topic(member, &type, (name + suffix).c_str(), nullptr, nullptr);
    };
    reader_ = dds_create_reader(member, make(plant_Reading_desc, "_up"), qos, nullptr);
    writer_ = dds_create_writer(member, make(plant_Command_desc, "_down"), qos, nullptr);
    dds_delete_qos(qos);
  }
  Cyclone(const Cyclone&) = delete;
  ~Cyclone() { dds_delete(domain_); }

  // Both ways, some samples in fragments, after a probe has shown that both ends have matched.
  void exchange(Board& board, int count) {
    std::vector<plant::Reading> sent;
    std::vector<plant::Reading> taken;
    ASSERT_TRUE(eventually([&] {
      board.client.write(writer, plant::Reading{.index = -1});
      write(-1);
      board.client.run(20);
      take(taken);
      return !taken.empty() && !board.commands.empty();
    }));
    for (int index = 0; index < count; ++index) {
      plant::Reading& reading = sent.emplace_back(plant::Reading{3, index, 7, index / 4.0});
      reading.detail.resize(index % 8 == 0 ? 1000 : 2);
      reading.detail[1] = 0x7e;
      ASSERT_EQ(board.client.write(writer, reading), Status::ok);
      write(index);
    }
    ASSERT_TRUE(eventually([&] {
      board.client.run(5);
      take(taken);
      std::erase_if(taken, [](const auto& reading) { return reading.index < 0; });
      std::erase_if(board.commands, [](const auto& command) { return command.index < 0; });
      return taken.size() >= sent.size() && board.commands.size() >= sent.size();
    }));
    EXPECT_TRUE(taken == sent);
    for (int index = 0; index < count; ++index) {
      EXPECT_EQ(board.commands.at(index), (plant::Command{index, "turn"}));
    }
    board.commands.clear();
  }

 private:
  void write(int index) const {
    const plant_Command command{index, "turn"};
    EXPECT_EQ(dds_write(writer_, &command), DDS_RETCODE_OK);
  }

  void take(std::vector<plant::Reading>& taken) const {
    dds_sample_info_t info;
    for (void* loan = nullptr; dds_take(reader_, &loan, &info, 1, 1) == 1; loan = nullptr) {
      if (const auto* sample = static_cast<const plant_Reading*>(loan); info.valid_data) {
        auto& reading = taken.emplace_back(
            plant::Reading{sample->sensor, sample->index, sample->unit, sample->value});
        reading.detail.resize(sample->detail._length);
        std::copy_n(sample->detail._buffer, sample->detail._length, reading.detail.begin());
      }
      dds_return_loan(reader_, &loan, 1);
    }
  }

  dds_entity_t domain_;
  dds_entity_t reader_;
  dds_entity_t writer_;
};

// Loses a fifth of the messages each way.
struct Lossy final : Transport {
  explicit Lossy(Transport& transport) : inner(transport) {}
  void send(Bytes message) override {
    if (random() % 5 != 0) inner.send(message);
  }
  Bytes receive(std::uint32_t timeout_ms) override {
    const Bytes message = inner.receive(timeout_ms);
    return random() % 5 != 0 ? message : Bytes{};
  }

  Transport& inner;
  std::mt19937 random{1};
};

// Damages or drops about one byte in a thousand, each way.
struct Noisy final : SerialPort {
  explicit Noisy(SerialPort& port) : inner(port) {}
  void write(Bytes bytes) override {
    Buffer sent = copy(bytes);
    inner.write(Bytes(sent).first(disturb(sent)));
  }
  std::size_t read(std::span<std::byte> buffer, std::uint32_t timeout_ms) override {
    return disturb(buffer.first(inner.read(buffer, timeout_ms)));
  }
  std::size_t disturb(std::span<std::byte> bytes) {
    if (random() % 1000 >= bytes.size()) return bytes.size();
    if (++faults % 2 == 0) return bytes.size() - 1;
    bytes[random() % bytes.size()] ^= static_cast<std::byte>(1 << random() % 8);
    return bytes.size();
  }

  SerialPort& inner;
  std::mt19937 random{1};
  int faults = 0;
};

template <class IpTransport>
void exchange_across_restarts(const std::string& kind, const char* host) {
  std::optional<AgentProgram> agent(std::in_place,
                                    std::vector<std::string>{kind, "-p", "0", "--bind", host});
  const std::uint16_t port = agent->port();
  Cyclone cyclone(kind);
  IpTransport transport;
  for (int boot = 0; boot < 2; ++boot) {
    ASSERT_EQ(transport.open(host, port), 0);
    Board board(transport);
    ASSERT_TRUE(board.start(kind)) << agent->process.output();
    cyclone.exchange(board, 20);
    if (boot == 0) continue;

    agent.reset();
    agent.emplace(std::vector<std::string>{kind, "-p", std::to_string(port), "--bind", host});
    ASSERT_TRUE(eventually([&] { return board.client.run(10), !board.client.connected(); }));
    ASSERT_TRUE(board.start(kind));
    cyclone.exchange(board, 20);
  }
}

bool has_ipv6() { return access("/proc/net/if_inet6", F_OK) == 0; }

TEST(AgentProgram, CarriesSamplesOverUdpAcrossRestarts) {
  exchange_across_restarts<UdpTransport>("udp4", "127.0.0.1");
}

TEST(AgentProgram, CarriesSamplesOverTcpAcrossRestarts) {
  exchange_across_restarts<TcpTransport>("tcp4", "127.0.0.1");
}

TEST(AgentProgram, ListensOnIpv6) {
  if (!has_ipv6()) GTEST_SKIP() << "this host has no IPv6";
  const AgentProgram udp({"udp6", "-p", "0", "--bind", "::1"});
  const AgentProgram tcp({"tcp6", "-p", "0", "--bind", "::1"});
  UdpTransport datagrams;
  TcpTransport stream;
  ASSERT_TRUE(datagrams.open("::1", udp.port()) == 0 && stream.open("::1", tcp.port()) == 0);
  EXPECT_EQ(Board(datagrams).client.connect(), Status::ok);
  EXPECT_EQ(Board(stream).client.connect(), Status::ok);
}

TEST(AgentProgram, CarriesSamplesOverUdpThatLosesAFifth) {
  const AgentProgram agent({"udp4", "-p", "0", "--bind", "127.0.0.1"});
  UdpTransport udp;
  ASSERT_EQ(udp.open("localhost", agent.port()), 0);
  Lossy transport(udp);
  Board board(transport);
  ASSERT_TRUE(board.start("lossy"));
  Cyclone("lossy").exchange(board, 50);
}

TEST(AgentProgram, CarriesSamplesOverANoisyPseudoTerminal) {
  const AgentProgram agent({"pseudoterminal"});
  SerialDevice device;
  ASSERT_EQ(device.open(agent.place.c_str(), 921600), 0);
  Noisy line(device);
  Buffer buffer(256);
  FramedTransport transport(line, buffer);
  Board board(transport);
  ASSERT_TRUE(board.start("noisy"));
  Cyclone("noisy").exchange(board, 50);
  EXPECT_GT(line.faults, 5);
}

// The far end of a cable, whose near end the agent finds at `path` until this goes.
class Cable final : public SerialPort {
 public:
  explicit Cable(std::string path)
      : path_(std::move(path)), end_(posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC)) {
    unlockpt(end_.get());
    EXPECT_EQ(open_serial(ptsname(end_.get()), 115200, near_end_), 0);
    EXPECT_EQ(symlink(ptsname(end_.get()), path_.c_str()), 0);
  }
  ~Cable() { unlink(path_.c_str()); }
  void write(Bytes bytes) override {
    EXPECT_GT(::write(end_.get(), bytes.data(), bytes.size()), 0);
  }
  std::size_t read(std::span<std::byte> buffer, std::uint32_t timeout_ms) override {
    pollfd entry{end_.get(), POLLIN, 0};
    if (poll(&entry, 1, static_cast<int>(timeout_ms)) <= 0) return 0;
    return static_cast<std::size_t>(
        std::max<ssize_t>(::read(end_.get(), buffer.data(), buffer.size()), 0));
  }

 private:
  std::string path_;
  Descriptor end_;
  Descriptor near_end_;
};

TEST(AgentProgram, WaitsForASerialDeviceThatIsUnplugged) {
  const TemporaryFile unique("");
  const std::string path = unique.path() + ".tty";
  AgentProgram agent({"serial", "--dev", path, "-b", "3000000"});
  Buffer buffer(256);
  for (const Status expected : {Status::ok, Status::ok_matched}) {
    {
      Cable cable(path);
      FramedTransport transport(cable, buffer);
      Board board(transport);
      ASSERT_EQ(board.client.connect(), Status::ok);
      EXPECT_EQ(board.client.create_participant(participant, test_domain()), expected);

      // eProsima's frames, from another address on the same line, are answered in kind.
      const Buffer ping = hex("80 00 0000  02 01 0800  000a fffd 02000000");
      Buffer line(64);
      cable.write(FrameEncoder({0, 0, Dialect::eprosima, ping}).next(line));
      FrameDecoder decoder(buffer);
      std::optional<Frame> frame;
      ASSERT_TRUE(eventually([&] {
        Bytes bytes = Bytes(line).first(cable.read(std::span(line).first(1), 100));
        frame = decoder.next(bytes);
        return frame && frame->destination == 0;
      }));
      EXPECT_EQ(frame->dialect, Dialect::eprosima);
    }
    ASSERT_TRUE(agent.process.wait_for_line("has gone"));
  }
}

TEST(AgentProgram, IsDiscoveredAndAnswersFromTheAddressThatWasAsked) {
  GANNET_REQUIRE_HOSTS();
  testing::Network hosts(2);
  hosts[0].shell("ip address add 10.1.0.9/24 dev eth0");
  hosts[1].shell("ip route replace 239.255.0.2 dev eth0");
  const AgentProgram agent =
      hosts[0].run([] { return AgentProgram({"udp4", "-p", "8888", "-d"}); });
  UdpTransport transport;
  ASSERT_EQ(hosts[1].run([&] { return transport.open(discovery_group, discovery_port); }), 0);
  Board board(transport);
  ASSERT_EQ(board.client.get_info(ObjectId::agent, GetInfo::activity), Status::ok);
  const Locator found = board.activity.value().locators[0];
  EXPECT_EQ(found.address, (std::array<std::uint8_t, 16>{10, 1, 0, 1}));
  EXPECT_EQ(found.port, 8888U);

  ASSERT_EQ(hosts[1].run([&] { return transport.open("10.1.0.9", 8888); }), 0);
  EXPECT_EQ(board.client.connect(), Status::ok);
}

TEST(AgentProgram, AdmitsOnlyListedKeysAndGivesAFloodItsOwnQueue) {
  AgentProgram agent({"udp4", "-p", "0", "--bind", "127.0.0.1", "--allow", "1,0xAABB"});
  UdpTransport transport;
  UdpTransport flood;
  ASSERT_TRUE(transport.open("127.0.0.1", agent.port()) == 0 &&
              flood.open("127.0.0.1", agent.port()) == 0);
  EXPECT_EQ(Board(transport, 2).client.connect(), Status::denied);

  // With the agent stopped, the flood is more than any queue holds.
  const auto flood_while_stopped = [&](const std::function<void()>& then) {
    agent.process.signal(SIGSTOP);
    const Buffer message = hex("81 01 0000") + Buffer(1000);
    for (int count = 0; count < 10'000; ++count) flood.send(message);
    then();
    agent.process.signal(SIGCONT);
  };
  flood_while_stopped([] {});
  EXPECT_EQ(Board(transport, 0xaabb).client.connect(), Status::ok);
  EXPECT_EQ(Board(flood, 1).client.connect(), Status::ok);
  flood_while_stopped(
      [&] { transport.send(hex("80 00 0000  02 01 0800  7777 fffd 02000000") + Buffer(1000)); });
  EXPECT_TRUE(eventually([&] {
    const Bytes answer = transport.receive(100);
    return answer.size() > 8 && answer[8] == std::byte{0x77};
  })) << "the one datagram of the other client was dropped";

  const auto second = testing::run(
      {GANNET_AGENT, "udp4", "-p", std::to_string(agent.port()), "--bind", "127.0.0.1"});
  EXPECT_NE(second.errors.find("already in use"), std::string::npos);
}

TEST(AgentProgram, NamesWhatIsWrongWithItsArguments) {
  for (auto [arguments, cause] : std::vector<std::pair<std::vector<std::string>, std::string>>{
           {{}, "transport"},
           {{"can"}, "udp4"},
           {{"serial"}, "--dev"},
           {{"serial", "--dev", "/dev/null"}, "cannot use /dev/null"},
           {{"pseudoterminal", "-p", "1"}, "applies only"},
           {{"udp4", "-p", "70000"}, "70000"},
           {{"udp4", "--bind", "::1"}, "not an IPv4 address"},
           {{"udp4", "--allow", "xyz"}, "not a client key"},
           {{"pseudoterminal", "-r", "/no/such.xml"}, "/no/such.xml"}}) {
    arguments.insert(arguments.begin(), GANNET_AGENT);
    const testing::Completed result = testing::run(arguments);
    EXPECT_GT(result.status, 0) << cause;
    EXPECT_NE(result.errors.find(cause), std::string::npos) << result.errors;
  }
}

}  // namespace
}  // namespace gannet::xrce::test
