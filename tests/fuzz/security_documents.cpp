// Any text as governance or permissions. A peer's document is read only once its signature holds,
// but a user's may be anything. One byte picks the reader.
#include "security/access/permissions.hpp"
#include "tests/fuzz/support/fuzzer.hpp"
#include "tools/keys/documents.hpp"

namespace gannet::fuzz {
namespace {

using namespace security;

constexpr WallTime within_seeds = std::chrono::sys_days(std::chrono::year(2031) / 1 / 1);

// What `gannet keys` does not write.
constexpr std::string_view foreign_grants = R"(<dds><permissions>
<grant name="a"><subject_name>/C=NL/O="A, B"+OU=c\2Cd/CN=arm</subject_name>
<validity><not_before>2030-01-01T00:00:00.5+01:00</not_before>
<not_after>2032-01-01T00:00:00Z</not_after></validity></grant>
<grant name="b"><subject_name_expression>CN = a*</subject_name_expression>
<validity><not_before>2030-01-01T00:00:00</not_before>
<not_after>2032-01-01T00:00:00</not_after></validity>
<note must_interpret="false"><a/></note>
<deny_rule><domains><id_range><max>3</max></id_range><tag>t</tag><tag/></domains>
<publish><topics><topic><![CDATA[p*]]></topic></topics>
<partitions><partition>[ab]?</partition></partitions>
<data_tags><tag><name>n</name><value>v</value></tag></data_tags></publish>
<relay><topics><topic>*</topic></topics></relay></deny_rule>
<default>ALLOW</default></grant>
</permissions></dds>
)";
constexpr std::string_view newer_governance = R"(<enable_key_revision>0</enable_key_revision>
<rtps_psk_protection_kind>SIGN</rtps_psk_protection_kind>
<allowed_crypto_algorithms><symmetric_cipher><algorithm>AES128+GCM</algorithm>
<algorithm>AES256+GCM</algorithm></symmetric_cipher></allowed_crypto_algorithms>
)";

void use_governance(std::string_view xml) {
  const Governance governance = Governance::parse(xml);
  const DomainRule& rule = governance.domain_rule(0);
  require(!authenticates_origin(rule.rtps_psk_protection));
  require(!authenticates_origin(rule.topic_rule("pose").data_protection));
}

void use_permissions(std::string_view xml) {
  static const Certificate arm(keys::make_authority({"arm"}).certificate);
  const Grant grant = Permissions::parse(xml).grant(arm, within_seeds);
  require(grant.not_after() > within_seeds);
  const std::vector<std::string> partitions{"a*", "", "[ab]c"};
  const std::vector<DataTag> tags{{"n", "v"}};
  for (const Access& access :
       {Access{.topic = "pose"}, Access{.topic = "pose", .partitions = partitions},
        Access{.topic = "pose", .partitions = partitions, .data_tags = tags}}) {
    require(!grant.check(access) || grant.may_join(0).allowed(), "it may publish, but not join");
  }
}

}  // namespace

Seeds make_seeds() {
  std::string newer = keys::governance_xml({.domain_tags = {"cell/*"}});
  newer.insert(newer.find("</domain_rule>"), newer_governance);
  const keys::Validity dates{within_seeds, within_seeds + std::chrono::days(1)};
  return {
      choices(0) + keys::governance_xml(), choices(0) + newer,
      choices(1) + keys::permissions_xml("CN=arm", {{"pose"}, {"*"}, {0, 1}, {"a*", ""}}, dates),
      choices(1) + std::string(foreign_grants)};
}

}  // namespace gannet::fuzz

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace gannet::fuzz;
  Input input(data, size);
  const auto use = input.take() % 2 == 0 ? use_governance : use_permissions;
  try {
    use(input.text());
  } catch (const gannet::security::Refusal& refusal) {
    const std::string_view cause = refusal.what();
    require(!cause.empty() && std::ranges::none_of(
                                  cause, [](char letter) { return letter >= 0 && letter < ' '; }),
            cause);
  }
  return 0;
}
