#include <array>

#include "tests/security/documents/fixtures.hpp"

namespace gannet::testing {
namespace {

class Authorities : public WithOpenssl {
 protected:
  static std::string revoking(const Credential& issuer, const Credential& revoked,
                              const Validity& validity = {year_2030, year_2060}) {
    return revocation_list(issuer, std::array{Certificate(revoked.certificate)}, validity);
  }

  const Credential root = make_authority(named("root"));
  const Credential middle = issue_authority(root, named("middle", year_2032));
  const Credential arm = issue(root, named("arm", year_2031));
  const Credential leg = issue(middle, named("leg"));
  const Authority trusted{root.certificate};
  const Certificate arm_certificate{arm.certificate};
  const Certificate leg_certificate{leg.certificate};
  const Certificate leg_alone{edited(leg.certificate, middle.certificate, "")};
};

TEST_F(Authorities, CheckDatesToTheSecond) {
  EXPECT_EQ(trusted.subject(), "CN=root");
  EXPECT_EQ(trusted.check(arm_certificate, year_2030), year_2031);
  EXPECT_EQ(trusted.check(arm_certificate, year_2031 - 1s), year_2031);
  EXPECT_REFUSAL(trusted.check(arm_certificate, year_2031),
                 "the certificate 'CN=arm' expired at 2031-01-01T00:00:00Z");
  const Certificate later(issue(root, {"later", KeyKind::ec, {year_2031, year_2032}}).certificate);
  EXPECT_REFUSAL(trusted.check(later, year_2031 - 1s),
                 "the certificate 'CN=later' is not valid before 2031-01-01T00:00:00Z");
}

TEST_F(Authorities, FollowAChainWhereverItsLinksAreKept) {
  EXPECT_EQ(trusted.check(leg_certificate, year_2031), year_2032);
  for (const std::string& file : {middle.certificate, middle.certificate + root.certificate,
                                  root.certificate + middle.certificate}) {
    EXPECT_EQ(Authority(file).check(leg_alone, year_2031), year_2032);
    EXPECT_EQ(Authority(file).check(leg_certificate, year_2031), year_2032);
  }
  EXPECT_REFUSAL(trusted.check(leg_alone, year_2031),
                 "'CN=leg' was issued by 'CN=middle', not by the trusted CA 'CN=root'");
  EXPECT_REFUSAL(Authority(middle.certificate).check(arm_certificate, year_2030),
                 "not by the trusted");
  EXPECT_REFUSAL(trusted.check(leg_certificate, year_2032),
                 "the CA 'CN=middle' above the certificate 'CN=leg' expired at 2032-01-01");
}

TEST_F(Authorities, ExpireWithTheTopOfTheirFile) {
  const Credential top = make_authority(named("top", year_2031));
  const Credential below = issue_authority(top, named("below"));
  const Authority chain(below.certificate + top.certificate);
  const Certificate own(issue(below, named("own")).certificate);
  EXPECT_EQ(chain.check(own, year_2030), year_2031);
  EXPECT_REFUSAL(chain.check(own, year_2031),
                 "the CA 'CN=top' above the certificate 'CN=own' expired");
  // CVE-2025-24807
  WallTime expiry;
  EXPECT_EQ(chain.open_signed(sign_document(below, "<dds/>"), year_2030, &expiry), "<dds/>");
  EXPECT_EQ(expiry, year_2031);
  EXPECT_REFUSAL(chain.open_signed(sign_document(below, "<dds/>"), year_2031),
                 "the CA 'CN=top' above the permissions CA 'CN=below' expired at 2031");
  EXPECT_REFUSAL(Authority(top.certificate).open_signed(sign_document(top, "<dds/>"), year_2031),
                 "the permissions CA 'CN=top' expired at 2031");
}

TEST_F(Authorities, TrustOnlyWhatTheyIssued) {
  const Credential other = make_authority(named("other"));
  const Credential twin = make_authority(named("root"));
  const Credential stranger = issue(other, named("arm"));
  EXPECT_REFUSAL(trusted.check(Certificate(stranger.certificate), year_2030),
                 "was issued by 'CN=other', not by the trusted CA 'CN=root'");
  EXPECT_REFUSAL(trusted.check(Certificate(stranger.certificate + other.certificate), year_2030),
                 "not by the trusted CA");
  EXPECT_REFUSAL(trusted.check(Certificate(other.certificate), year_2030), "not by the trusted CA");
  EXPECT_REFUSAL(trusted.check(Certificate(issue(twin, named("arm")).certificate), year_2030),
                 "was issued by another CA named 'CN=root'");
  EXPECT_REFUSAL(trusted.check(Certificate(issue(arm, named("hand")).certificate), year_2030),
                 "the CA 'CN=arm' above the certificate 'CN=hand' is refused");
  const Authority both(root.certificate + other.certificate);
  EXPECT_EQ(both.check(Certificate(stranger.certificate), year_2030), year_2060);
  EXPECT_EQ(both.check(arm_certificate, year_2030), year_2031);
  EXPECT_REFUSAL(Authority("nothing"), "there is no certificate in PEM form");
}

TEST_F(Authorities, RevokeCertificatesAndIntermediates) {
  const Authority without_arm(root.certificate, revoking(root, arm));
  EXPECT_REFUSAL(without_arm.check(arm_certificate, year_2030),
                 "the certificate 'CN=arm' was revoked at 20");
  EXPECT_EQ(without_arm.check(leg_certificate, year_2030), year_2032);
  const std::string chain = middle.certificate + root.certificate;
  for (const std::string& file : {root.certificate, chain}) {
    EXPECT_REFUSAL(Authority(file, revoking(root, middle)).check(leg_certificate, year_2030),
                   "the CA 'CN=middle' above the certificate 'CN=leg' was revoked");
  }
  const Authority without_both(chain, revoking(root, arm) + revoking(middle, leg));
  EXPECT_REFUSAL(without_both.check(leg_alone, year_2030), "'CN=leg' was revoked");
  EXPECT_REFUSAL(without_both.check(arm_certificate, year_2030), "'CN=arm' was revoked");
  // A serial number means nothing in another CA's list.
  EXPECT_EQ(Authority(chain, revoking(middle, arm)).check(arm_certificate, year_2030), year_2031);
}

TEST_F(Authorities, RefuseARevocationListThatTheyCannotRelyOn) {
  EXPECT_REFUSAL(Authority(root.certificate, revoking(make_authority(named("root")), arm)),
                 "the revocation list of 'CN=root' is not signed by the trusted CA");
  EXPECT_REFUSAL(Authority(root.certificate, revoking(middle, leg)),
                 "of 'CN=middle' is not signed");
  EXPECT_REFUSAL(Authority(root.certificate, "nothing"), "there is no revocation list in PEM form");
  EXPECT_REFUSAL(Authority(root.certificate, revoking(root, arm).substr(0, 100)), "is damaged");
  EXPECT_REFUSAL(Authority(root.certificate, revoking(root, arm, {year_2030, year_2031}))
                     .check(leg_certificate, year_2031),
                 "the revocation list of 'CN=root' expired at 2031-01-01");
  const Authority early(root.certificate, revoking(root, arm, {year_2031, year_2060}));
  EXPECT_REFUSAL(early.check(arm_certificate, year_2030), "was revoked");
  EXPECT_EQ(early.check(leg_certificate, year_2030), year_2032);
}

TEST_F(Authorities, TakeWhatOpensslIssuesAndRevokes) {
  const Credential own = made_by_openssl("/CN=own");
  folder.write("ca.cnf", "[ca]\ndefault_ca=own\n[own]\ndatabase=index\ndefault_md=sha256\n");
  output_of(
      "touch index; openssl req -new -nodes -newkey rsa:2048 -keyout hand.key -subj /CN=hand -out "
      "request");
  const std::string sign = "openssl x509 -req -in request -CA own.pem -CAkey own.key ";
  EXPECT_REFUSAL(
      Authority(own.certificate).check(Certificate(output_of(sign + "-sha1")), wall_time()),
      "too weak");
  const Certificate hand(output_of(sign + "| tee hand.pem"));
  EXPECT_GT(Authority(own.certificate).check(hand, wall_time()), wall_time());
  const std::string ca = "openssl ca -config ca.cnf -cert own.pem -keyfile own.key ";
  const std::string list = output_of(ca + "-revoke hand.pem;" + ca + "-gencrl -crldays 1");
  EXPECT_REFUSAL(Authority(own.certificate, list).check(hand, wall_time()),
                 "'CN=hand' was revoked");
}

TEST_F(Authorities, OpenWhatOpensslSigns) {
  write("root", root);
  const std::string xml = "<dds>" + std::string(5000, 'a') + "\r\n</dds>\r\n";
  folder.write("xml", xml);
  const std::string sign = " -sign -in xml -signer root.pem -inkey root.key";
  for (const char* how : {"smime -text", "smime", "smime -text -nodetach", "smime -text -nocerts",
                          "cms -text", "smime -text -md sha384"}) {
    EXPECT_EQ(trusted.open_signed(output_of("openssl " + (how + sign)), year_2030), xml) << how;
  }
  EXPECT_REFUSAL(trusted.open_signed(output_of("openssl smime -md sha1" + sign), year_2030),
                 "a digest weaker than SHA-256");
  write("arm", arm);
  EXPECT_REFUSAL(
      trusted.open_signed(output_of("openssl smime" + sign + " -signer arm.pem -inkey arm.key"),
                          year_2030),
      "exactly one signature");
  write("rsa", make_authority({"rsa", KeyKind::rsa}));
  EXPECT_REFUSAL(
      trusted.open_signed(output_of("openssl smime -encrypt -in xml rsa.pem"), year_2030),
      "not signed in S/MIME form");
}

TEST_F(Authorities, OpenADocumentWithAnyLineEnds) {
  const std::string document = sign_document(root, "<dds>\n</dds>\n");
  const std::string unix_form = replaced_everywhere(document, "\r\n", "\n");
  for (const std::string& text : {document, document + '\0', "\xef\xbb\xbf" + document, unix_form,
                                  replaced_everywhere(unix_form, "\n", "\r\n")}) {
    EXPECT_EQ(trusted.open_signed(text, year_2030), "<dds>\r\n</dds>\r\n");
  }
}

// CVE-2023-24010
TEST_F(Authorities, OpenOnlyWhatTheyThemselvesSigned) {
  EXPECT_REFUSAL(trusted.open_signed(sign_document(arm, "<dds/>"), year_2030),
                 "signed by 'CN=arm', not by the permissions CA 'CN=root' itself");
  EXPECT_REFUSAL(trusted.open_signed(sign_document(middle, "<dds/>"), year_2030),
                 "by 'CN=middle', not");
  // A signature names its signer by issuer and serial number, which anyone can copy.
  write("twin", make_authority(named("root")));
  const Credential twin{output_of("openssl req -x509 -key twin.key -subj /CN=root -set_serial 0x" +
                                  Certificate(root.certificate).serial_number()),
                        read("twin.key")};
  EXPECT_REFUSAL(trusted.open_signed(sign_document(twin, "<dds/>"), year_2030),
                 "the signature is forged");
}

TEST_F(Authorities, RefuseADamagedDocument) {
  const std::string document = sign_document(root, "<default>DENY</default>");
  EXPECT_REFUSAL(trusted.open_signed(edited(document, "DENY", "ALLOW"), year_2030),
                 "it was changed");
  EXPECT_REFUSAL(trusted.open_signed("<dds/>", year_2030), "not signed in S/MIME form");
  EXPECT_REFUSAL(trusted.open_signed(std::string(max_signed_document_size + 1, 'a'), year_2030),
                 "the limit is 4194304");
  for (std::size_t size = 0; size < document.size() - 60; size += 7) {
    EXPECT_THROW(trusted.open_signed(document.substr(0, size), year_2030), Refusal) << size;
  }
}

}  // namespace
}  // namespace gannet::testing
