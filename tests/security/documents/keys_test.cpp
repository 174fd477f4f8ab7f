// `gannet keys`, as a user types it.
#include <filesystem>

#include "security/access/permissions.hpp"
#include "tests/security/documents/fixtures.hpp"

namespace gannet::testing {
namespace {

class Keys : public WithOpenssl {
 protected:
  static std::string typed(const std::string& line) { return "'" GANNET_PROGRAM "' keys " + line; }
  std::string keys(const std::string& line) const { return output_of(typed(line)); }
  ::testing::AssertionResult fails(const std::string& line, int status,
                                   std::string_view cause) const {
    const Completed done = shell(typed(line));
    if (done.status != status) return ::testing::AssertionFailure() << done.status << done.errors;
    return says(done.errors, cause);
  }

  void make_two(const std::string& options = "") const {
    keys("init keys " + options);
    keys("add keys arm --publish pose --subscribe 'command/*' --subscribe 'a&<b'");
    keys("add keys /cell/leg --subscribe pose");
  }
  std::string in_enclave(const std::string& path) const { return read("keys/enclaves/" + path); }
  Grant grant_in(const std::string& name) const {
    const std::string xml = Authority(in_enclave(name + "/permissions_ca.cert.pem"))
                                .open_signed(in_enclave(name + "/permissions.p7s"), wall_time());
    return Permissions::parse(xml).grant(Certificate(in_enclave(name + "/cert.pem")), wall_time());
  }
  // What `openssl` says of a certificate, by the CA and the list that the leg has.
  std::string verdict_on(const std::string& path) const {
    const Completed done = shell(
        "openssl verify -crl_check -CAfile keys/enclaves/cell/leg/identity_ca.cert.pem "
        "-CRLfile keys/enclaves/cell/leg/crl.pem " +
        path);
    return done.output + done.errors;
  }
};

TEST_F(Keys, MakeEnclavesThatOpensslAccepts) {
  for (const std::string options : {"", "--rsa"}) {
    output_of("rm -rf keys moved");
    make_two(options);
    // The folder alone is all that a host needs.
    output_of(
        "cp -a keys/enclaves/arm moved; cd moved;"
        "openssl verify -x509_strict -CAfile identity_ca.cert.pem cert.pem;"
        "for each in governance permissions; do"
        "  openssl smime -verify -text -CAfile permissions_ca.cert.pem -in $each.p7s; done");
    EXPECT_EQ(output_of("openssl pkey -in moved/key.pem -pubout"),
              output_of("openssl x509 -in moved/cert.pem -noout -pubkey"));
    EXPECT_TRUE(says(output_of("openssl x509 -in moved/cert.pem -noout -text"),
                     options.empty() ? "NIST CURVE: P-256" : "Public-Key: (2048 bit)"));
    EXPECT_EQ(Certificate(read("moved/cert.pem")).subject(), "CN=/arm");
    EXPECT_EQ(output_of("stat -c %a moved/key.pem keys/private keys/private/*"),
              "600\n700\n600\n600\n");
    EXPECT_EQ(output_of("find keys -name '.*'"), "");
    // Other vendors check a document only as far as `openssl` does.
    EXPECT_NE(shell("cd moved; openssl smime -sign -text -in permissions.xml -signer cert.pem "
                    "-inkey key.pem |"
                    "openssl smime -verify -CAfile permissions_ca.cert.pem")
                  .status,
              0);
  }
}

TEST_F(Keys, GrantWhatIsNamedAndNothingElse) {
  make_two();
  const std::vector<std::string> partitions{"a", "b*"};
  const Grant arm = grant_in("arm");
  EXPECT_TRUE(arm.check({.topic = "pose"}));
  EXPECT_TRUE(arm.check({.domain = 232, .topic = "pose", .partitions = partitions}));
  EXPECT_TRUE(arm.check({.action = Action::subscribe, .topic = "command/go"}));
  EXPECT_TRUE(arm.check({.action = Action::subscribe, .topic = "a&<b"}));
  EXPECT_FALSE(arm.check({.action = Action::subscribe, .topic = "pose"}));
  EXPECT_FALSE(arm.check({.topic = "command/go"}));

  keys("add keys narrow --publish pose -d 3 -d 5 --partition a --partition 'b*' --days 2");
  const Grant narrow = grant_in("narrow");
  EXPECT_TRUE(narrow.check({.domain = 5, .topic = "pose", .partitions = partitions}));
  EXPECT_FALSE(narrow.check({.domain = 5, .topic = "pose"}));
  EXPECT_FALSE(narrow.may_join(4));
  EXPECT_GT(narrow.not_after(), wall_time() + 47h);
  EXPECT_LE(narrow.not_after(), wall_time() + 48h);

  keys("add keys talker --publish /chatter");
  EXPECT_TRUE(grant_in("talker").check({.topic = "rt/chatter"}));
  EXPECT_TRUE(
      grant_in("talker").check({.action = Action::subscribe, .topic = "ros_discovery_info"}));
  EXPECT_FALSE(arm.check({.topic = "ros_discovery_info"}));

  keys("add keys node --call set --serve /home");
  for (const char* topic : {"set_Request", "rr/homeReply", "ros_discovery_info"}) {
    EXPECT_TRUE(grant_in("node").check({.topic = topic})) << topic;
  }
  for (const char* topic : {"set_Reply", "rq/homeRequest"}) {
    EXPECT_TRUE(grant_in("node").check({.action = Action::subscribe, .topic = topic})) << topic;
    EXPECT_FALSE(grant_in("node").check({.topic = topic})) << topic;
  }
}

TEST_F(Keys, AdmitTheDomainTagsThatInitNames) {
  make_two("--domain-tag 'cell/*'");
  const Governance governance = Governance::parse(in_enclave("governance.xml"));
  for (const char* tag : {"", "cell/1"}) {
    EXPECT_NO_THROW(governance.domain_rule(0, tag));
    EXPECT_TRUE(grant_in("arm").may_join(0, tag));
  }
  EXPECT_FALSE(grant_in("arm").may_join(0, "hall"));
}

TEST_F(Keys, NeverOverwriteAKey) {
  make_two();
  const std::string snapshot = "find keys -type f | sort | xargs cat";
  const std::string before = output_of(snapshot);
  EXPECT_TRUE(fails("init keys", 1, "identity_ca.key.pem exists"));
  EXPECT_TRUE(fails("add keys arm --publish '*'", 1, "key.pem exists"));
  EXPECT_EQ(output_of(snapshot), before);
  const std::string key = in_enclave("arm/key.pem");
  keys("add keys arm --replace --publish twist");
  EXPECT_EQ(in_enclave("arm/key.pem"), key);
  EXPECT_TRUE(grant_in("arm").check({.topic = "twist"}));
  EXPECT_FALSE(grant_in("arm").check({.topic = "pose"}));
}

TEST_F(Keys, NameTheCauseOfAFailure) {
  EXPECT_TRUE(fails("add keys arm", 1, "keys is no keystore"));
  make_two();
  for (const std::string name : {"../arm", "a//b", "'a b'", "''", "governance.p7s"}) {
    EXPECT_TRUE(fails("add keys " + name, 2, "is no enclave's name")) << name;
  }
  EXPECT_TRUE(fails("add keys " + std::string(64, 'a'), 2, "at most 63"));
  keys("add keys " + std::string(63, 'a'));
  EXPECT_TRUE(fails("add keys hand --publish ' a'", 2, "--publish"));
  EXPECT_TRUE(fails("add keys hand --publish 'a\x01'", 2, "--publish"));
  EXPECT_TRUE(fails("add keys hand --days 0", 2, "--days"));
  EXPECT_TRUE(fails("add keys hand -d 233", 2, "--domain"));
  EXPECT_TRUE(fails("", 2, "subcommand"));
  EXPECT_TRUE(fails("renew keys hand", 1, "has no enclave /hand"));
  EXPECT_TRUE(fails("revoke keys arm hand", 1, "never had an enclave /hand"));
  EXPECT_FALSE(folder.has("keys/public/crl.pem"));
  output_of("cp keys/enclaves/arm/key.pem keys/private/permissions_ca.key.pem");
  EXPECT_TRUE(fails("add keys hand", 1, "permissions_ca.key.pem: this is not the key of"));
  EXPECT_FALSE(folder.has("keys/enclaves/hand"));
}

TEST_F(Keys, ListEachEnclavesGrantOrFault) {
  make_two("--days 5");
  keys("add keys narrow --publish pose -d 3 --partition ''");
  folder.write("keys/enclaves/cell/leg/permissions.p7s", in_enclave("arm/permissions.p7s"));
  const std::string end =
      date_text(Certificate(read("keys/public/identity_ca.cert.pem")).not_after());
  EXPECT_EQ(
      keys("list keys"),
      "/arm  valid until " + end +
          "\n  allow publish pose\n  allow subscribe command/* a&<b\n"
          "/cell/leg  not valid: keys/enclaves/cell/leg/permissions.p7s: the permissions have no "
          "grant for 'CN=/cell/leg'\n"
          "/narrow  valid until " +
          end + "\n  allow publish pose, in domains 3, in partitions ''\n");
  EXPECT_TRUE(says(keys("list keys --json"),
                   R"({"name":"/narrow","valid":true,"expires":")" + end +
                       R"(","rules":[{"effect":"allow","action":"publish","domains":["3"],)"
                       R"("topics":["pose"],"partitions":[""]}],"default":"deny"})"));
}

TEST_F(Keys, RenewDatesAndSignEditsButKeepTheKey) {
  make_two();
  keys("add keys brief --publish pose --days 1");
  const std::string key = in_enclave("brief/key.pem");
  const std::string xml = in_enclave("brief/permissions.xml");
  folder.write("keys/enclaves/brief/permissions.xml", edited(xml, "<topics>", "<topics><topc/>"));
  EXPECT_TRUE(fails("renew keys brief", 1, "brief/permissions.xml:21: the element 'topc'"));
  folder.write("keys/enclaves/brief/permissions.xml", edited(xml, "CN=/brief", "CN=/arm"));
  EXPECT_TRUE(fails("renew keys brief", 1, "no grant for 'CN=/brief'"));
  folder.write("keys/enclaves/brief/permissions.xml", edited(xml, ">pose<", ">twist<"));
  folder.write("keys/enclaves/governance.xml",
               edited(in_enclave("governance.xml"), ">ENCRYPT<", ">SIGN<"));
  keys("renew keys --days 30");

  const Certificate certificate(in_enclave("brief/cert.pem"));
  EXPECT_EQ(in_enclave("brief/key.pem"), key);
  EXPECT_TRUE(PrivateKey(key).belongs_to(certificate));
  EXPECT_GT(certificate.not_after(), wall_time() + 29 * 24h);
  EXPECT_EQ(grant_in("brief").not_after(), certificate.not_after());
  EXPECT_TRUE(grant_in("brief").check({.topic = "twist"}));
  EXPECT_TRUE(says(in_enclave("cell/leg/governance.p7s"), "<discovery_protection_kind>SIGN<"));
}

TEST_F(Keys, RevokeEveryCertificateThatANameHasHad) {
  make_two();
  output_of("cp keys/enclaves/arm/cert.pem first.pem");
  keys("renew keys arm");
  keys("add keys hand");
  output_of("mv keys/enclaves/hand hand");
  keys("revoke keys arm");
  std::ifstream open_list(folder.path("keys/enclaves/cell/leg/crl.pem"));
  const std::string first_list = in_enclave("cell/leg/crl.pem");
  keys("revoke keys hand");
  // A participant that is reading the list sees all of the old one.
  EXPECT_EQ(std::string(std::istreambuf_iterator(open_list), {}), first_list);

  for (const char* path : {"first.pem", "keys/enclaves/arm/cert.pem", "hand/cert.pem"}) {
    EXPECT_TRUE(says(verdict_on(path), "certificate revoked")) << path;
  }
  EXPECT_TRUE(says(verdict_on("keys/enclaves/cell/leg/cert.pem"), ": OK"));
  EXPECT_EQ(in_enclave("arm/crl.pem"), in_enclave("cell/leg/crl.pem"));
  EXPECT_TRUE(says(keys("list keys"), "/arm  not valid: the certificate 'CN=/arm' was revoked at"));

  EXPECT_TRUE(fails("renew keys arm", 1, "was revoked"));
  EXPECT_TRUE(fails("add keys arm --replace", 1, "was revoked"));
  EXPECT_TRUE(says(keys("renew keys"), "/arm  not valid"));
  keys("add keys hand");
  EXPECT_EQ(in_enclave("hand/crl.pem"), in_enclave("arm/crl.pem"));
  EXPECT_TRUE(says(verdict_on("keys/enclaves/hand/cert.pem"), ": OK"));
}

TEST_F(Keys, LoseNoRevocationWhenRunAtOnce) {
  make_two();
  output_of("for n in 1 2 3 4; do (" + typed("add keys n$n; ") + typed("revoke keys n$n") +
            ") & done; wait");
  for (const char* name : {"n1", "n2", "n3", "n4"}) {
    EXPECT_TRUE(says(verdict_on(std::string("keys/enclaves/") + name + "/cert.pem"), "revoked"));
  }
}

// One CA under three names, links in the enclave, and a rule that has no partitions.
TEST_F(Keys, ManageAKeystoreOfSros2) {
  write("ca", made_by_openssl("/CN=sros2CA"));
  folder.write("keys/enclaves/governance.xml", governance_xml({.rtps = ProtectionKind::sign}));
  folder.write(
      "keys/enclaves/cell/leg/permissions.xml",
      "<dds><permissions><grant name='/cell/leg'><subject_name>CN=/cell/leg</subject_name>"
      "<validity><not_before>2020-05-01T00:00:00</not_before>"
      "<not_after>2099-05-01T00:00:00</not_after></validity>"
      "<allow_rule><domains><id>0</id></domains><publish><topics><topic>rt/a</topic></topics>"
      "</publish></allow_rule><default>DENY</default></grant></permissions></dds>");
  output_of(R"(top=$PWD; cd keys; mkdir public private
    sign() { openssl smime -sign -text -signer "$top/ca.pem" -inkey "$top/ca.key" -in $1.xml -out $1.p7s; }
    cp ../ca.pem public/ca.cert.pem; cp ../ca.key private/ca.key.pem
    sign enclaves/governance
    for role in identity permissions; do
      ln -s ca.cert.pem public/${role}_ca.cert.pem; ln -s ca.key.pem private/${role}_ca.key.pem
      ln -s ../../../public/${role}_ca.cert.pem enclaves/cell/leg/
    done
    cd enclaves/cell/leg; ln -s ../../governance.p7s .; sign permissions
    openssl req -new -nodes -newkey ec -pkeyopt group:P-256 -keyout key.pem -subj '/CN=\/cell\/leg' |
      openssl x509 -req -CA "$top/ca.pem" -CAkey "$top/ca.key" -out cert.pem)");
  EXPECT_TRUE(says(keys("list keys"), "allow publish rt/a, in domains 0, in partitions ''"));
  keys("add keys arm --publish pose");
  EXPECT_TRUE(says(keys("renew keys"), "/cell/leg  valid until"));
  keys("revoke keys arm");
  EXPECT_TRUE(says(verdict_on("keys/enclaves/arm/cert.pem"), "certificate revoked"));
  EXPECT_TRUE(std::filesystem::is_symlink(folder.path("keys/enclaves/cell/leg/governance.p7s")));
}

}  // namespace
}  // namespace gannet::testing
