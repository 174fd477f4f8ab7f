#include "tests/security/documents/fixtures.hpp"

namespace gannet::testing {
namespace {

const std::string two_domain_rules = R"(<?xml version="1.0" encoding="UTF-8"?>
<dds xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="a.xsd">
<domain_access_rules>
<domain_rule>
  <domains><id>3</id><id_range><min>10</min><max>20</max></id_range></domains>
  <allow_unauthenticated_participants>false</allow_unauthenticated_participants>
  <enable_join_access_control>true</enable_join_access_control>
  <discovery_protection_kind>ENCRYPT</discovery_protection_kind>
  <liveliness_protection_kind>SIGN_WITH_ORIGIN_AUTHENTICATION</liveliness_protection_kind>
  <rtps_protection_kind>SIGN</rtps_protection_kind>
  <topic_access_rules>
    <topic_rule>
      <topic_expression>arm/[ab]*</topic_expression>
      <enable_discovery_protection>true</enable_discovery_protection>
      <enable_liveliness_protection>false</enable_liveliness_protection>
      <enable_read_access_control>false</enable_read_access_control>
      <enable_write_access_control>true</enable_write_access_control>
      <metadata_protection_kind>ENCRYPT_WITH_ORIGIN_AUTHENTICATION</metadata_protection_kind>
      <data_protection_kind>SIGN</data_protection_kind>
    </topic_rule>
    <topic_rule>
      <topic_expression> arm/*
      </topic_expression>
      <enable_discovery_protection>0</enable_discovery_protection>
      <enable_liveliness_protection>1</enable_liveliness_protection>
      <enable_read_access_control>TRUE</enable_read_access_control>
      <enable_write_access_control>False</enable_write_access_control>
      <metadata_protection_kind>none</metadata_protection_kind>
      <data_protection_kind>EN<!-- split -->CRYPT</data_protection_kind>
    </topic_rule>
  </topic_access_rules>
</domain_rule>
<domain_rule>
  <domains><id_range><min>15</min></id_range><tag/><tag_expression>cell/*</tag_expression></domains>
  <enable_key_revision>false</enable_key_revision>
  <rtps_psk_protection_kind>ENCRYPT</rtps_psk_protection_kind>
  <rtps_protection_kind>NONE</rtps_protection_kind>
  <allow_unauthenticated_participants>true</allow_unauthenticated_participants>
  <enable_join_access_control>false</enable_join_access_control>
  <discovery_protection_kind>NONE</discovery_protection_kind>
  <liveliness_protection_kind>NONE</liveliness_protection_kind>
  <topic_access_rules>
    <topic_rule>
      <topic_expression>*</topic_expression>
      <enable_discovery_protection>false</enable_discovery_protection>
      <enable_read_access_control>false</enable_read_access_control>
      <enable_write_access_control>false</enable_write_access_control>
      <metadata_protection_kind>NONE</metadata_protection_kind>
      <data_protection_kind>NONE</data_protection_kind>
    </topic_rule>
  </topic_access_rules>
</domain_rule>
</domain_access_rules>
</dds>
)";

Governance governance_with(std::string_view from, std::string_view to) {
  return Governance::parse(edited(two_domain_rules, from, to));
}

auto settings_of(const DomainRule& rule) {
  return std::tuple(rule.allow_unauthenticated, rule.join_access_control, rule.discovery_protection,
                    rule.liveliness_protection, rule.rtps_protection, rule.rtps_psk_protection);
}

auto settings_of(const TopicRule& rule) {
  return std::tuple(rule.discovery_protection, rule.liveliness_protection, rule.read_access_control,
                    rule.write_access_control, rule.metadata_protection, rule.data_protection);
}

TEST(GovernanceDocument, GivesTheFirstRuleThatMatches) {
  using enum ProtectionKind;
  for (const std::string& xml :
       {two_domain_rules, "\xef\xbb\xbf" + replaced_everywhere(two_domain_rules, "\n", "\r\n")}) {
    const Governance governance = Governance::parse(xml);
    const DomainRule& first = governance.domain_rule(3);
    const DomainRule& second = governance.domain_rule(21);
    EXPECT_EQ(settings_of(first),
              std::tuple(false, true, encrypt, sign_with_origin_authentication, sign, none));
    EXPECT_EQ(settings_of(second), std::tuple(true, false, none, none, none, encrypt));
    EXPECT_EQ(&governance.domain_rule(10), &first);
    EXPECT_EQ(&governance.domain_rule(20), &first);
    EXPECT_EQ(&governance.domain_rule(20, "cell/7"), &second);
    EXPECT_EQ(settings_of(first.topic_rule("arm/a/b")),
              std::tuple(true, false, false, true, encrypt_with_origin_authentication, sign));
    EXPECT_EQ(settings_of(first.topic_rule("arm/c")),
              std::tuple(false, true, true, false, none, encrypt));
  }
}

TEST(GovernanceDocument, RefusesWhatNoRuleCovers) {
  const Governance governance = Governance::parse(two_domain_rules);
  EXPECT_REFUSAL(governance.domain_rule(9), "the governance has no rule for domain 9");
  EXPECT_REFUSAL(governance.domain_rule(3, "cell/7"), "no rule for domain 3 with the tag 'cell/7'");
  EXPECT_REFUSAL(governance.domain_rule(30, "hall"), "no rule for domain 30");
  EXPECT_REFUSAL(governance.domain_rule(3).topic_rule("leg"), "no rule for the topic 'leg'");
  EXPECT_EQ(governance.domain_rule(3).find_topic_rule(std::string("arm/c\0", 6)), nullptr);
}

TEST(GovernanceDocument, NamesTheLineOfEachMistake) {
  const std::string rtps = "<rtps_protection_kind>SIGN</rtps_protection_kind>";
  EXPECT_REFUSAL(governance_with(rtps, ""),
                 "governance:4: the element 'domain_rule' lacks <rtps_protection_kind>");
  EXPECT_REFUSAL(governance_with(rtps, rtps + rtps),
                 ":10: the element 'rtps_protection_kind' is given twice");
  EXPECT_REFUSAL(governance_with(rtps, rtps + "<rtps/>"),
                 ":10: the element 'rtps' does not belong");
  EXPECT_REFUSAL(governance_with(">SIGN<", ">SIGNED<"),
                 ":10: the element 'rtps_protection_kind' is 'SIGNED'");
  EXPECT_REFUSAL(governance_with(">SIGN</data", ">SIGN_WITH_ORIGIN_AUTHENTICATION</data"),
                 "must be one of NONE, SIGN, ENCRYPT");
  EXPECT_REFUSAL(governance_with(">true<", ">yes<"),
                 ":7: the element 'enable_join_access_control' is 'yes'");
  EXPECT_REFUSAL(governance_with(">true<", "><b>true</b><"), "which holds text");
  EXPECT_REFUSAL(governance_with("<domains>", "<domains>7"),
                 ":5: the element 'domains' holds the text '7'");
  EXPECT_REFUSAL(governance_with("<domains>", "<domains but='7'>"), "the unknown attribute 'but'");
  for (const std::string id : {"-1", "3x", "", "4294967296"}) {
    EXPECT_REFUSAL(governance_with(">3<", '>' + id + '<'), ":5: '" + id + "' is not a domain");
  }
  EXPECT_REFUSAL(governance_with(">10<", ">21<"), "<min> is above <max>");
  EXPECT_REFUSAL(governance_with("<min>15</min>", ""), "lacks <min>");
  EXPECT_REFUSAL(governance_with("<id_range><min>15</min></id_range>", ""), "lacks <id>");
  EXPECT_REFUSAL(governance_with("</domains>", ""), "not well-formed XML");
  EXPECT_REFUSAL(governance_with("<dds ", "<!DOCTYPE dds [<!ENTITY a 'b'>]><dds "),
                 "declares an XML entity");
  EXPECT_REFUSAL(Governance::parse("<policy/>", "a.xml"),
                 "a.xml:1: the element 'policy' stands where <dds> must");
  EXPECT_REFUSAL(Governance::parse("<dds><domain_access_rules/></dds>"), "lacks <domain_rule>");
  EXPECT_REFUSAL(Governance::parse(permissions_xml("CN=arm", {})), "'permissions' does not belong");
  EXPECT_REFUSAL(Governance::parse(""), "not well-formed XML");
  EXPECT_REFUSAL(Governance::parse(std::string(max_signed_document_size + 1, ' ')), "the limit is");
}

TEST(GovernanceDocument, SkipsOnlyExtensionsThatSaySo) {
  EXPECT_NO_THROW(governance_with("<domains>",
                                  "<extra must_interpret='FALSE'><a/></extra>"
                                  "<domains must_interpret='false' but='7'>"));
  EXPECT_REFUSAL(governance_with("<domains>", "<extra must_interpret='true'/><domains>"),
                 "'extra' does not belong");
}

TEST(GovernanceDocument, RefusesADomainWhoseDemandsItCannotMeet) {
  const Governance revised = governance_with("revision>false", "revision>true");
  EXPECT_REFUSAL(revised.domain_rule(21), "governance:35: enable_key_revision is true");
  EXPECT_NO_THROW(revised.domain_rule(3));
  const auto with_ciphers = [](const std::string& algorithms) {
    return governance_with("</domain_rule>",
                           "<allowed_crypto_algorithms><symmetric_cipher>" + algorithms +
                               "</symmetric_cipher></allowed_crypto_algorithms></domain_rule>");
  };
  const std::string strong = "<algorithm>AES256+GCM</algorithm>";
  EXPECT_REFUSAL(with_ciphers(strong).domain_rule(3), "the list leaves out AES128+GCM");
  EXPECT_NO_THROW(with_ciphers(strong + "<algorithm>AES128+GCM</algorithm>").domain_rule(3));
}

TEST(GovernanceDocument, ThatKeysWritesEncryptsEverythingEverywhere) {
  using enum ProtectionKind;
  const Governance governance = Governance::parse(governance_xml());
  EXPECT_TRUE(says(governance_xml(), "<max>230</max>"));  // the most that Cyclone DDS reads
  for (const std::uint32_t domain : {0U, 232U}) {
    const DomainRule& rule = governance.domain_rule(domain);
    EXPECT_EQ(settings_of(rule), std::tuple(false, true, encrypt, encrypt, encrypt, none));
    EXPECT_EQ(settings_of(rule.topic_rule("rt/a")),
              std::tuple(true, true, true, true, encrypt, none));
  }
}

}  // namespace
}  // namespace gannet::testing
