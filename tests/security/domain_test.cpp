// Participants with a secret, through the public API.
#include <arpa/inet.h>
#include <linux/if_ether.h>
#include <sys/socket.h>
#include <unistd.h>

#include <mutex>

#include "dds/domain/discovery.hpp"
#include "tests/dds/fixture.hpp"
#include "tests/support/hosts.hpp"
#include "tests/xtypes/idl/scratch.hpp"

namespace behaviour {
namespace {

using dds::domain::qos::DomainParticipantQos;
using gannet::TransportKind;

constexpr const char* phrase = "3:a phrase that is long enough";
constexpr const char* passphrase_property = "dds.sec.crypto.rtps_psk_secret_passphrase";

// Every frame of the calling thread's host.
class Capture {
 public:
  Capture() : socket_(socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, htons(ETH_P_ALL))) {
    const int room = 1 << 24;
    setsockopt(socket_, SOL_SOCKET, SO_RCVBUFFORCE, &room, sizeof room);
  }
  Capture(const Capture&) = delete;
  Capture& operator=(const Capture&) = delete;
  ~Capture() { close(socket_); }

  std::string all() const {
    std::string frames;
    std::string frame(70'000, '\0');
    for (ssize_t size = 0; (size = recv(socket_, frame.data(), frame.size(), MSG_DONTWAIT)) > 0;) {
      frames.append(frame, 0, size);
    }
    return frames;
  }

 private:
  int socket_;
};

class Secured : public ::testing::Test {
 protected:
  Secured() {
    gannet::set_log_level(gannet::LogLevel::warning);
    gannet::set_log_handler([this](gannet::LogLevel, std::string_view line) {
      const std::scoped_lock lock(mutex_);
      log_.append(line).append("\n");
    });
  }
  ~Secured() override { gannet::set_log_handler({}); }

  gannet::Config config_with(const std::string& secret) {
    gannet::Config config = test_config();
    config.log = gannet::LogLevel::warning;
    if (secret.empty()) return config;
    const std::string name = "secret" + std::to_string(++files_);
    scratch.write(name, secret);
    config.secret_file = scratch.path(name);
    return config;
  }

  bool has_logged(std::string_view text) {
    const std::scoped_lock lock(mutex_);
    return log_.find(text) != std::string::npos;
  }

  static gannet::Route exchange(const DomainParticipant& from, const DomainParticipant& to) {
    Writer out(Publisher(from), Topic<Reading>(from, "private_topic"),
               lossless_writer() << Durability::TransientLocal());
    Reader in(Subscriber(to), Topic<Reading>(to, "private_topic"),
              lossless_reader() << Durability::TransientLocal());
    out.write({1, 2, "private_words"});
    EXPECT_EQ(take(in, 1), "1=2");
    return in.connections().at(0).route;
  }

  static std::string refusal_of(const DomainParticipantQos& qos, const gannet::Config& config) {
    try {
      const DomainParticipant participant(0, qos, config);
    } catch (const dds::core::Exception& error) {
      return error.what();
    }
    return "none";
  }

  gannet::testing::Scratch scratch;

 private:
  int files_ = 0;
  std::mutex mutex_;
  std::string log_;
};

TEST_F(Secured, ACaptureHoldsNoNameAndNoSample) {
  GANNET_REQUIRE_HOSTS();
  for (const std::string secret : {"", phrase}) {
    gannet::testing::Network hosts(2);
    const auto capture = hosts[0].run([] { return std::make_unique<Capture>(); });
    const auto join = [&] { return DomainParticipant(0, config_with(secret)); };
    EXPECT_EQ(exchange(hosts[0].run(join), hosts[1].run(join)), gannet::Route::udp);
    const std::string frames = capture->all();
    for (const char* word :
         {"private_topic", "behaviour::Reading", "private_words", "dds.sys_info"}) {
      EXPECT_EQ(frames.find(word) != std::string::npos, secret.empty()) << word;
    }
  }
}

TEST_F(Secured, LargeSamplesArriveWholeDespiteLoss) {
  GANNET_REQUIRE_HOSTS();
  for (const bool offloads : {true, false}) {
    gannet::testing::Network hosts(2, {.offloads = offloads});
    hosts.drop_packets(0.1);
    const auto join = [&] { return DomainParticipant(0, config_with(phrase)); };
    const DomainParticipant from = hosts[0].run(join);
    const DomainParticipant to = hosts[1].run(join);
    DataWriter<Blob> out(Publisher(from), {from, "blobs"},
                         lossless_writer() << Durability::TransientLocal());
    DataReader<Blob> in(Subscriber(to), {to, "blobs"},
                        lossless_reader() << Durability::TransientLocal());
    for (const std::size_t size : {1, 1'399, 70'001, 2'000'000}) {
      Blob blob;
      for (std::size_t index = 0; index < size; ++index)
        blob.bytes.push_back(static_cast<std::uint8_t>(index % 251));
      out.write(blob);
      dds::sub::Sample<Blob> taken;
      ASSERT_EVENTUALLY(in.take(&taken, 1) == 1);
      EXPECT_TRUE(taken.data() == blob) << size;
    }
    EXPECT_EQ(from.statistics().send_failures, 0U);
    EXPECT_EQ(to.statistics().dropped_unauthenticated, 0U);
    EXPECT_EQ(hosts[1].shell("awk '/^Ip: [0-9]/ { print $15 }' /proc/net/snmp"), "0\n")
        << "IP had to reassemble";
  }
}

TEST_F(Secured, OneHostKeepsSharedMemoryHoweverTheFileWasSaved) {
  const DomainParticipant from(0, config_with(phrase));
  const DomainParticipant to(0, config_with(std::string("\xef\xbb\xbf") + phrase + " \r\n\r\n"));
  EXPECT_EQ(exchange(from, to), gannet::Route::shared_memory);
}

TEST_F(Secured, OthersAreNotMetAndBothSidesSayWhy) {
  const DomainParticipant secured(0, config_with(phrase));
  const DomainParticipant open(0, config_with(""));
  const DomainParticipant guessing(0, config_with("3:another phrase of some length"));
  ASSERT_EVENTUALLY(has_logged("which has no secret") && has_logged("which has another secret") &&
                    has_logged("has a secret and this one has none"));
  for (const DomainParticipant& each : {secured, open, guessing}) {
    EXPECT_TRUE(dds::domain::discovered_participants(each).empty());
  }
  ASSERT_EVENTUALLY(secured.statistics().dropped_unauthenticated > 0);
  EXPECT_FALSE(has_logged("phrase"));
}

TEST_F(Secured, TheStandardPropertyWorksAndIsNotAnnounced) {
  const DomainParticipant from(0,
                               DomainParticipantQos()
                                   << gannet::policy::Property{{passphrase_property,
                                                                std::string("data:,") + phrase},
                                                               {"role", "arm"}},
                               config_with(""));
  const DomainParticipant to(0, config_with(phrase));
  exchange(from, to);
  const gannet::policy::Property seen =
      dds::domain::discovered_participant_data(to, from.instance_handle()).property();
  EXPECT_TRUE(seen.exists("role"));
  EXPECT_FALSE(seen.exists(passphrase_property));
}

TEST_F(Secured, NothingFallsBackToClearText) {
  gannet::Config missing = config_with("");
  missing.secret_file = scratch.path("absent");
  EXPECT_EQ(refusal_of({}, missing),
            missing.secret_file + ": error: cannot read: No such file or directory");
  EXPECT_TRUE(refusal_of({}, config_with("\n")).ends_with("there is no passphrase in it"));

  const std::pair<gannet::policy::Property::Entry, const char*> requests[] = {
      {{passphrase_property, phrase}, "must begin with 'data:,' or 'file:'"},
      {{"dds.sec.access.rtps_psk_protection_kind", "ENCRYPT"}, "a property asks for a secret"},
      {{"dds.sec.access.rtps_psk_protection_kind", "NONE"}, "asks for security"}};
  for (const auto& [entry, cause] : requests) {
    const std::string refusal =
        refusal_of(DomainParticipantQos() << gannet::policy::Property{entry}, config_with(""));
    EXPECT_NE(refusal.find(cause), std::string::npos) << refusal;
    EXPECT_EQ(refusal.find("long enough"), std::string::npos) << refusal;
  }
}

TEST_F(Secured, TheEnvironmentBindsAProgramWithItsOwnConfig) {
  const gannet::Config own = config_with("");
  for (const char* variable : {"GANNET_SECRET_FILE", "GANNET_SECURITY"}) {
    setenv(variable, "/absent", 1);
    EXPECT_NE(refusal_of({}, own), "none") << variable;
    unsetenv(variable);
  }
}

}  // namespace

// `secured_dds_test` runs that suite.
GTEST_ALLOW_UNINSTANTIATED_PARAMETERIZED_TEST(Behaviour);

}  // namespace behaviour
