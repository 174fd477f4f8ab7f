// Participants with a secret, through the public API.
#include "tests/security/secured_domain.hpp"

namespace behaviour {
namespace {

constexpr const char* phrase = "3:a phrase that is long enough";
constexpr const char* passphrase_property = "dds.sec.crypto.rtps_psk_secret_passphrase";

class Secured : public SecuredDomain {
 protected:
  gannet::Config config_with(const std::string& secret) {
    gannet::Config config = test_config();
    config.log = gannet::LogLevel::warning;
    if (secret.empty()) return config;
    const std::string name = "secret" + std::to_string(++files_);
    scratch.write(name, secret);
    config.secret_file = scratch.path(name);
    return config;
  }

 private:
  int files_ = 0;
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
  expect_large_samples_despite_loss(config_with(phrase));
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
