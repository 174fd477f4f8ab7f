#include "security/access/permissions.hpp"

#include <fnmatch.h>

#include <random>

#include "security/access/patterns.hpp"
#include "tests/security/documents/fixtures.hpp"

namespace gannet::testing {
namespace {

using Partitions = std::vector<std::string>;

std::string element(const std::string& name, const std::string& content) {
  return '<' + name + '>' + content + "</" + name + '>';
}

std::string partition_list(const Partitions& names) {
  std::string list;
  for (const std::string& name : names) list += element("partition", name);
  return element("partitions", list);
}

// On a line of its own.
std::string publish_rule(const std::string& kind, const std::string& topic,
                         const std::string& more = "") {
  return '\n' + element(kind + "_rule",
                        "<domains><id>0</id></domains>" +
                            element("publish", element("topics", element("topic", topic)) + more));
}

std::string grant_xml(const std::string& rules, const std::string& subject = "CN=arm") {
  return "<grant name='g'>" + element("subject_name", subject) +
         "<validity><not_before>2030-01-01T00:00:00</not_before>"
         "<not_after>2031-01-01T00:00:00</not_after></validity>" +
         rules + "</grant>";
}

Permissions permissions_of(const std::string& grants) {
  return Permissions::parse(element("dds", element("permissions", grants)));
}

const Certificate& certificate_of_arm() {
  static const Certificate certificate(make_authority(named("arm")).certificate);
  return certificate;
}

Grant grant_of(const std::string& rules) {
  return permissions_of(grant_xml(rules)).grant(certificate_of_arm(), year_2030);
}

Verdict publishing(const Grant& grant, std::string_view topic, const Partitions& partitions = {},
                   const std::vector<DataTag>& tags = {}) {
  return grant.check({.topic = topic, .partitions = partitions, .data_tags = tags});
}

TEST(Grants, ApplyTheFirstRuleThatMatchesAndThenTheDefault) {
  const std::string rules = publish_rule("allow", "arm/open") + publish_rule("deny", "arm/o*") +
                            publish_rule("allow", "arm/*");
  const Grant grant = grant_of(rules);
  EXPECT_TRUE(publishing(grant, "arm/open"));
  EXPECT_TRUE(publishing(grant, "arm/a/b"));
  EXPECT_EQ(
      publishing(grant, "arm/off").refusal,
      "the grant 'g' may not publish 'arm/off' in domain 0: the deny_rule at line 3 forbids it");
  EXPECT_TRUE(
      says(publishing(grant, "leg").refusal, "no allow_rule names it, and the default is DENY"));
  EXPECT_TRUE(says(grant.check({.action = Action::subscribe, .topic = "arm/open"}).refusal,
                   "may not subscribe to 'arm/open'"));
  EXPECT_FALSE(grant.check({.action = Action::relay, .topic = "arm/open"}));
  EXPECT_FALSE(grant.check({.domain = 1, .topic = "arm/open"}));
  EXPECT_FALSE(grant.check({.domain_tag = "cell", .topic = "arm/open"}));
  EXPECT_FALSE(publishing(grant_of(rules + "<default>DENY</default>"), "leg"));
  const Grant open = grant_of(rules + "<default>ALLOW</default>");
  EXPECT_TRUE(publishing(open, "leg"));
  EXPECT_FALSE(publishing(open, "arm/off"));
  EXPECT_TRUE(says(publishing(open, std::string("arm/off\0", 8)).refusal, "has a NUL"));
  for (const auto& [name, action] :
       {std::pair("subscribe>", Action::subscribe), std::pair("relay>", Action::relay)}) {
    const Grant other = grant_of(replaced_everywhere(rules, "publish>", name));
    EXPECT_TRUE(other.check({.action = action, .topic = "arm/open"}));
    EXPECT_FALSE(publishing(other, "arm/open"));
  }
}

TEST(Grants, AdmitToTheDomainsOfTheirAllowRules) {
  const Grant grant = grant_of(publish_rule("deny", "a") + publish_rule("allow", "b"));
  EXPECT_TRUE(grant.may_join(0));
  EXPECT_EQ(grant.may_join(1).refusal,
            "the grant 'g' may not join domain 1: no allow_rule names it, and the default is DENY");
  EXPECT_FALSE(grant.may_join(0, "cell"));
  EXPECT_FALSE(grant_of(publish_rule("deny", "a")).may_join(0));
  const Grant barred =
      grant_of("<deny_rule><domains><id>0</id></domains></deny_rule><default>ALLOW</default>");
  EXPECT_TRUE(says(barred.may_join(0).refusal, "the deny_rule at line 1"));
  EXPECT_FALSE(publishing(barred, "a"));
  EXPECT_TRUE(barred.may_join(1));
}

// CVE-2019-15136
TEST(Grants, AllowOnlyIfEveryPartitionIsListed) {
  const Grant unlisted = grant_of(publish_rule("allow", "a"));
  EXPECT_TRUE(publishing(unlisted, "a", {""}));
  EXPECT_FALSE(publishing(unlisted, "a", {"A"}));
  EXPECT_FALSE(publishing(unlisted, "a", {"*"}));
  const Grant listed = grant_of(publish_rule("allow", "a", partition_list({"A", "B*", "?"})));
  EXPECT_TRUE(publishing(listed, "a", {"A", "B1", "C"}));
  EXPECT_TRUE(says(publishing(listed, "a", {"A", "CC"}).refusal,
                   "the allow_rule at line 2 leaves out the partition 'CC'"));
  EXPECT_TRUE(says(publishing(listed, "a").refusal, "leaves out the default partition"));
  for (const char* narrow : {"B*", "B1*", "B?", "B[12]x", "?"}) {
    EXPECT_TRUE(publishing(listed, "a", {narrow})) << narrow;
  }
  for (const char* wide : {"*", "A*", "*B", "[BC]1"})
    EXPECT_FALSE(publishing(listed, "a", {wide})) << wide;
}

TEST(Grants, DenyIfAnyPartitionIsListed) {
  const std::string otherwise = "<default>ALLOW</default>";
  EXPECT_FALSE(publishing(grant_of(publish_rule("deny", "a") + otherwise), "a", {"A"}));
  const Grant listed =
      grant_of(publish_rule("deny", "a", partition_list({"secret", "B*"})) + otherwise);
  EXPECT_TRUE(publishing(listed, "a"));
  EXPECT_TRUE(publishing(listed, "a", {"A", "C*"}));
  for (const char* touching : {"secret", "B1", "*", "s*", "secre?", "[st]ecret", "*1"}) {
    EXPECT_FALSE(publishing(listed, "a", {"A", touching})) << touching;
  }
}

// Against every short name: an endpoint's pattern never reaches one that the rule does not intend.
TEST(Grants, AreNeverWidenedByAnEndpointsPattern) {
  std::vector<std::string> names{""};
  for (std::size_t index = 0; names[index].size() < 4; ++index) {
    for (const char letter : {'a', 'b', ']'}) names.push_back(names[index] + letter);
  }
  std::mt19937 random(1);
  const auto pattern = [&] {
    constexpr std::array parts{"a", "b", "a", "*", "*", "?", "[ab]", "[!a]", "[]a]", "[", "]"};
    std::string text;
    for (auto count = random() % 4; count > 0; --count) text += parts.at(random() % parts.size());
    return text;
  };
  const auto matches = [](const std::string& expression, const std::string& name) {
    return fnmatch(expression.c_str(), name.c_str(), FNM_NOESCAPE) == 0;
  };
  int covered = 0;
  int apart = 0;
  for (int round = 0; round < 5000; ++round) {
    const std::string rule = pattern();
    const std::string partition = pattern();
    const bool covers = covers_partition(rule, partition);
    const bool touches = touches_partition(rule, partition);
    covered += covers ? 1 : 0;
    apart += touches ? 0 : 1;
    for (const std::string& name : names) {
      if (!matches(partition, name)) continue;
      ASSERT_TRUE(matches(rule, name) ? touches : !covers)
          << rule << ' ' << partition << ' ' << name;
    }
  }
  EXPECT_GT(covered, 300);
  EXPECT_GT(apart, 300);
}

TEST(Grants, CompareDataTags) {
  const std::string tags = "<data_tags><tag><name>level</name><value>1</value></tag></data_tags>";
  const DataTag listed{"level", "1"};
  const DataTag other{"level", "2"};
  const Grant allowing = grant_of(publish_rule("allow", "a", tags) + publish_rule("allow", "b"));
  EXPECT_TRUE(publishing(allowing, "a"));
  EXPECT_TRUE(publishing(allowing, "a", {}, {listed}));
  EXPECT_TRUE(
      says(publishing(allowing, "a", {}, {listed, other}).refusal, "the data tag 'level=2'"));
  EXPECT_FALSE(publishing(allowing, "b", {}, {listed}));
  const Grant denying = grant_of(publish_rule("deny", "a", tags) + publish_rule("deny", "b") +
                                 "<default>ALLOW</default>");
  EXPECT_TRUE(publishing(denying, "a"));
  EXPECT_TRUE(publishing(denying, "a", {}, {other}));
  EXPECT_FALSE(publishing(denying, "a", {}, {other, listed}));
  EXPECT_FALSE(publishing(denying, "b", {}, {other}));
}

TEST(Grants, HoldBetweenTheirDates) {
  const Certificate& arm = certificate_of_arm();
  const Permissions permissions = permissions_of(grant_xml(""));
  EXPECT_EQ(permissions.grant(arm, year_2031 - 1s).not_after(), year_2031);
  EXPECT_REFUSAL(permissions.grant(arm, year_2031),
                 "the grant 'g' for 'CN=arm' expired at 2031-01-01T00:00:00Z");
  EXPECT_REFUSAL(permissions.grant(arm, year_2030 - 1s),
                 "is not valid before 2030-01-01T00:00:00Z");
  const auto until = [](const char* date) {
    return edited(grant_xml(""), "2031-01-01T00:00:00", date);
  };
  EXPECT_EQ(permissions_of(grant_xml("") + until("2032-01-01T00:00:00"))
                .grant(arm, year_2031)
                .not_after(),
            year_2032);
  for (const char* same : {"2031-01-01T00:00:00Z", "2031-01-01T05:30:00+05:30",
                           " 2030-12-31T16:00:00-08:00\n", "2031-01-01T00:00:00.250Z"}) {
    EXPECT_EQ(permissions_of(until(same)).grant(arm, year_2030).not_after(), year_2031) << same;
  }
  for (const char* bad : {"2031-02-30T00:00:00", "2031-01-01", "31-01-01T00:00:00", "2031010100",
                          "2031-01-01T00:00:00 CET", "2031-01-01T25:00:00", ""}) {
    EXPECT_REFUSAL(permissions_of(until(bad)), in_quotes(bad) + " is not a date");
  }
}

using Subjects = WithOpenssl;

TEST_F(Subjects, MatchInAnyOrderAndSpelling) {
  const Certificate certificate(
      made_by_openssl("/C=NL/O=Acme, Inc./OU=a+L=b/CN=\\/cell\\/Zoë").certificate);
  for (const std::string& same :
       {certificate.subject(), std::string("C=NL, O=Acme, Inc., OU=a, L=b,\n cn = /cell/Zoë "),
        std::string("C = NL, O = \"Acme, Inc.\", OU = a + L = b, CN = /cell/Zo\\C3\\AB"),
        std::string("/C=NL/O=Acme, Inc./OU=a+L=b/CN=/cell/Zoë")}) {
    EXPECT_NO_THROW(permissions_of(grant_xml("", same)).grant(certificate, year_2030)) << same;
  }
  for (const std::string& other :
       {std::string("CN=/cell/Zoë"), certificate.subject() + ",ST=x",
        edited(certificate.subject(), "NL", "nl"), edited(certificate.subject(), "NL", "N*"),
        edited(certificate.subject(), "C=NL", "OU=a")}) {
    EXPECT_REFUSAL(permissions_of(grant_xml("", other)).grant(certificate, year_2030),
                   "have no grant for 'CN=/cell/Zo");
  }
}

TEST_F(Subjects, AreNotConfusedByAValueThatLooksLikeTwo) {
  const Certificate certificate(made_by_openssl("/CN=arm,O=Acme").certificate);
  EXPECT_REFUSAL(permissions_of(grant_xml("", "CN=arm,O=Acme")).grant(certificate, year_2030),
                 "no grant");
  EXPECT_NO_THROW(
      permissions_of(grant_xml("", certificate.subject())).grant(certificate, year_2030));
}

TEST_F(Subjects, MatchAnExpressionIfNoGrantNamesThem) {
  const std::string fleet = edited(
      replaced_everywhere(grant_xml("", "CN=cell/*"), "subject_name", "subject_name_expression"),
      "'g'", "'fleet'");
  const Permissions permissions = permissions_of(fleet + grant_xml("", "CN=cell/1"));
  const auto grant_name = [&](const char* name) {
    return permissions.grant(Certificate(make_authority(named(name)).certificate), year_2030)
        .name();
  };
  EXPECT_EQ(grant_name("cell/1"), "g");
  EXPECT_EQ(grant_name("cell/2"), "fleet");
  EXPECT_REFUSAL(grant_name("cell/2/arm"), "no grant for 'CN=cell/2/arm'");
}

TEST(PermissionsDocument, NamesTheLineOfEachMistake) {
  const std::string rule = publish_rule("deny", "a");
  EXPECT_REFUSAL(grant_of(replaced_everywhere(rule, "deny_rule", "Deny_rule")),
                 "permissions:2: the element 'Deny_rule' does not belong");
  EXPECT_REFUSAL(grant_of(replaced_everywhere(rule, "publish>", "publsh>")),
                 "'publsh' does not belong");
  EXPECT_REFUSAL(grant_of(edited(rule, "<topic>a</topic>", "")), "lacks <topic>");
  EXPECT_REFUSAL(grant_of(edited(rule, "<domains><id>0</id></domains>", "")), "lacks <domains>");
  EXPECT_REFUSAL(grant_of(publish_rule("deny", "a", "<partitions>A</partitions>")),
                 "holds the text 'A'");
  EXPECT_REFUSAL(
      grant_of(publish_rule("deny", "a", "<data_tags><tag><name>a</name></tag></data_tags>")),
      "a <name> and then its <value>");
  EXPECT_REFUSAL(grant_of("<default>MAYBE</default>"), "must be one of DENY, ALLOW");
  EXPECT_REFUSAL(grant_of("<default>DENY</default><default>ALLOW</default>"), "given twice");
  EXPECT_REFUSAL(grant_of("<subject_name_expression>CN=*</subject_name_expression>"), "not both");
  for (const char* subject : {"", "arm", "CN=a\\", "CN=\"a", "CN=a\\00b"}) {
    EXPECT_REFUSAL(permissions_of(grant_xml("", subject)), "is not a subject");
  }
  EXPECT_REFUSAL(permissions_of("<grant><subject_name>CN=a</subject_name></grant>"),
                 "lacks <validity>");
  EXPECT_REFUSAL(permissions_of(""), "lacks <grant>");
}

}  // namespace
}  // namespace gannet::testing
