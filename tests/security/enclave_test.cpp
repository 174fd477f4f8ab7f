// Participants with a certificate, through the public API.
#include <filesystem>

#include "tests/security/secured_domain.hpp"
#include "tools/keys/keystore.hpp"

namespace behaviour {
namespace {

namespace keys = gannet::keys;
namespace fs = std::filesystem;

class Certified : public SecuredDomain {
 protected:
  Certified() { keys::Keystore::create(folder); }

  gannet::Config enclave(const std::string& name,
                         const keys::Rights& rights = {{"private_*", "blobs"},
                                                       {"private_*", "blobs"}},
                         const keys::Validity& validity = keys::valid_for()) const {
    keys::Keystore keystore(folder);
    keystore.add(name, rights, validity);
    gannet::Config config = unsecured();
    config.enclave = keystore.folder_of(name);
    return config;
  }

  static gannet::Config unsecured() { return gannet::Config::from_environment(); }

  const fs::path folder = scratch.path("keys");
};

TEST_F(Certified, ACaptureHoldsNoNameAndNoSample) {
  GANNET_REQUIRE_HOSTS();
  for (const gannet::Config& config : {unsecured(), enclave("arm")}) {
    gannet::testing::Network hosts(2);
    const auto capture = hosts[0].run([] { return std::make_unique<Capture>(); });
    const auto join = [&] { return DomainParticipant(0, config); };
    EXPECT_EQ(exchange(hosts[0].run(join), hosts[1].run(join)), gannet::Route::udp);
    const std::string frames = capture->all();
    for (const char* word : {"private_", "behaviour::Reading", "dds.sys_info"})
      EXPECT_EQ(frames.find(word) != std::string::npos, config.enclave.empty()) << word;
  }
}

TEST_F(Certified, AKeyHashDoesNotShowTheKeyOfAnEncryptedPayload) {
  GANNET_REQUIRE_HOSTS();
  using Kind = gannet::security::ProtectionKind;
  for (const Kind payload : {Kind::sign, Kind::encrypt}) {
    fs::remove_all(folder);
    keys::Keystore::create(folder, keys::KeyKind::ec,
                           {.rtps = Kind::none, .metadata = Kind::none, .data = payload});
    const gannet::Config config = enclave("arm");
    gannet::testing::Network hosts(2);
    const auto capture = hosts[0].run([] { return std::make_unique<Capture>(); });
    const auto join = [&] { return DomainParticipant(0, config); };
    const DomainParticipant from = hosts[0].run(join);
    const DomainParticipant to = hosts[1].run(join);
    Writer out(Publisher(from), {from, "private_topic"},
               lossless_writer() << Durability::TransientLocal());
    Reader in(Subscriber(to), {to, "private_topic"},
              lossless_reader() << Durability::TransientLocal());
    constexpr std::int32_t key = 0x4b45454b;  // reads as KEEK in either order
    out.dispose_instance(out.register_instance({key}));
    ASSERT_EVENTUALLY(describe(in.read()) == std::to_string(key) + "=disposed");
    EXPECT_EQ(capture->all().find("KEEK") != std::string::npos, payload == Kind::sign);
  }
}

TEST_F(Certified, LargeSamplesArriveWholeDespiteLoss) {
  GANNET_REQUIRE_HOSTS();
  gannet::Config config = enclave("arm");
  config.udp = gannet::UdpBackend::socket;
  expect_large_samples_despite_loss(config);
}

TEST_F(Certified, IoUringAndASecretBeneathWorkToo) {
  gannet::Config config = enclave("arm");
  scratch.write("secret", "a phrase that is long enough");
  config.secret_file = scratch.path("secret");
  EXPECT_EQ(exchange({0, config}, {0, config}), gannet::Route::shared_memory);
  config.transport = gannet::TransportKind::udp;
  config.udp = gannet::UdpBackend::io_uring;
  if (const std::string refusal = refusal_of({}, config); refusal != "none")
    GTEST_SKIP() << refusal;
  EXPECT_EQ(exchange({0, config}, {0, config}), gannet::Route::udp);
}

TEST_F(Certified, OneHostKeepsSharedMemory) {
  EXPECT_EQ(exchange({0, enclave("one")}, {0, enclave("other")}), gannet::Route::shared_memory);
}

TEST_F(Certified, AnEndpointThatIsNotGrantedIsNotMade) {
  const DomainParticipant arm(0, enclave("arm", {.publish = {"pose"}, .partitions = {"", "left"}}));
  const Topic<Reading> pose(arm, "pose");
  const Writer permitted(Publisher(arm), pose);
  EXPECT_THROW(Reader(Subscriber(arm), pose), dds::core::InvalidArgumentError);
  EXPECT_THROW(Writer(Publisher(arm), Topic<Reading>(arm, "brake")),
               dds::core::InvalidArgumentError);
  EXPECT_THROW(Writer(Publisher(arm, PublisherQos() << Partition("right")), pose),
               dds::core::InvalidArgumentError);
}

TEST_F(Certified, AChangeToAPartitionThatIsNotGrantedIsRefusedWhole) {
  const DomainParticipant arm(0, enclave("arm", {{"pose"}, {"pose"}, {}, {"left"}}));
  const Topic<Reading> pose(arm, "pose");
  Publisher publisher(arm, PublisherQos() << Partition("left"));
  Writer out(publisher, pose, lossless_writer());
  Reader in(Subscriber(arm, SubscriberQos() << Partition("left")), pose, lossless_reader());
  EXPECT_THROW(publisher.qos(PublisherQos() << Partition("right")),
               dds::core::InvalidArgumentError);
  EXPECT_EQ(publisher.qos().policy<Partition>(), Partition("left"));
  out.write({1, 2});
  EXPECT_EQ(take(in, 1), "1=2");
}

TEST_F(Certified, RevokingEndsAMatchInSharedMemory) {
  const DomainParticipant kept(0, enclave("kept"));
  gannet::Config stolen = enclave("lost");
  fs::copy(stolen.enclave, scratch.path("stolen"));
  stolen.enclave = scratch.path("stolen");
  const DomainParticipant lost(0, stolen);
  Writer out(Publisher(kept), Topic<Reading>(kept, "private_topic"), lossless_writer());
  Reader in(Subscriber(lost), Topic<Reading>(lost, "private_topic"), lossless_reader());
  ASSERT_EVENTUALLY(out.publication_matched_status().current_count() == 1);
  out.write({1, 1});
  ASSERT_EQ(take(in, 1), "1=1");

  keys::Keystore(folder).revoke(std::array<std::string, 1>{"lost"});
  ASSERT_EVENTUALLY(out.publication_matched_status().current_count() == 0);
  out.write({1, 2});
  ASSERT_EVENTUALLY(has_logged("revoked"));
  EXPECT_EQ(describe(in.take()).find("1=2"), std::string::npos);
}

TEST_F(Certified, TheStandardPropertiesWorkAndAreNotAnnounced) {
  const std::string files = "file:" + enclave("one").enclave + "/";
  const gannet::policy::Property properties{
      {"dds.sec.auth.identity_ca", files + "identity_ca.cert.pem"},
      {"dds.sec.auth.identity_certificate", files + "cert.pem"},
      {"dds.sec.auth.private_key", files + "key.pem"},
      {"dds.sec.access.permissions_ca", files + "permissions_ca.cert.pem"},
      {"dds.sec.access.governance", files + "governance.p7s"},
      {"dds.sec.access.permissions", files + "permissions.p7s"},
      {"role", "arm"}};
  const DomainParticipant from(0, DomainParticipantQos() << properties, unsecured());
  const DomainParticipant to(0, enclave("other"));
  exchange(from, to);
  const gannet::policy::Property seen =
      dds::domain::discovered_participant_data(to, from.instance_handle()).property();
  EXPECT_TRUE(seen.exists("role"));
  for (const auto& [name, value] : seen.entries()) EXPECT_FALSE(name.starts_with("dds.sec."));

  const gannet::policy::Property incomplete{{"dds.sec.auth.private_key", files + "key.pem"}};
  EXPECT_TRUE(refusal_of(DomainParticipantQos() << incomplete, unsecured())
                  .ends_with("there is no dds.sec.auth.identity_ca"));
}

TEST_F(Certified, ConnextsSecurityProfileDemandsProtection) {
  const DomainParticipantQos qos =
      dds::core::QosProvider(
          "str://<qos_library name='L'><qos_profile name='P' is_default_qos='true' "
          "base_name='BuiltinQosLib::Generic.Security'/></qos_library>")
          .participant_qos("L::P");
  EXPECT_TRUE(refusal_of(qos, unsecured()).ends_with("set GANNET_SECURITY"));
  EXPECT_EQ(refusal_of(qos, enclave("arm")), "none");
}

TEST_F(Certified, AFileThatIsMissingOrWrongIsNamed) {
  const gannet::Config config = enclave("arm");
  const fs::path others = scratch.path("others");
  keys::Keystore::create(others);
  keys::Keystore(others).add("arm", {{"*"}});
  for (const std::string name : {"cert.pem", "key.pem", "identity_ca.cert.pem",
                                 "permissions_ca.cert.pem", "governance.p7s", "permissions.p7s"}) {
    const std::string path = config.enclave + "/" + name;
    fs::rename(path, scratch.path("kept"));
    EXPECT_EQ(refusal_of({}, config), path + ": error: cannot read: No such file or directory");
    scratch.write("keys/enclaves/arm/" + name, "something else");
    EXPECT_TRUE(refusal_of({}, config).starts_with(path + ": ")) << refusal_of({}, config);
    fs::copy(others / "enclaves/arm" / name, path, fs::copy_options::overwrite_existing);
    EXPECT_TRUE(refusal_of({}, config).starts_with(config.enclave)) << refusal_of({}, config);
    fs::rename(scratch.path("kept"), path);
  }
  EXPECT_EQ(refusal_of({}, config), "none");
}

TEST_F(Certified, AnExpiredCertificateIsNamedWithItsDate) {
  const keys::WallTime end = keys::wall_time() - 1h;
  const gannet::Config config = enclave("arm", {{"*"}}, {end - 1h, end});
  const std::string refusal = refusal_of({}, config);
  EXPECT_TRUE(refusal.starts_with(config.enclave + "/cert.pem: ")) << refusal;
  EXPECT_NE(refusal.find(gannet::security::date_text(end)), std::string::npos) << refusal;
}

}  // namespace
}  // namespace behaviour
