#include <algorithm>
#include <array>

#include "security/identity/key_agreement.hpp"
#include "security/identity/random.hpp"
#include "tests/security/documents/fixtures.hpp"

namespace gannet::testing {
namespace {

using Certificates = WithOpenssl;
using Agreements = WithOpenssl;

TEST_F(Certificates, SayWhatOpensslSays) {
  const Certificate certificate(made_by_openssl("/C=NL/O=Acme, Inc./CN=Zoë").certificate);
  EXPECT_EQ(certificate.subject(), "CN=Zo\\C3\\AB,O=Acme\\, Inc.,C=NL");
  EXPECT_EQ(certificate.subject_attributes().at(2).value, "Zoë");
  EXPECT_EQ("serial=" + certificate.serial_number() + '\n',
            output_of("openssl x509 -in own.pem -noout -serial"));
  EXPECT_EQ("notAfter=" + edited(date_text(certificate.not_after()), "T", " ") + '\n',
            output_of("openssl x509 -in own.pem -noout -enddate -dateopt iso_8601"));
  EXPECT_EQ(certificate.pem(), read("own.pem"));
}

TEST_F(Certificates, DigestTheSubjectsDerForm) {
  const Certificate certificate(made_by_openssl("/CN=arm").certificate);
  EXPECT_EQ(certificate.subject_digest(),
            sha256(bytes_of("\x30\x0e\x31\x0c\x30\x0a\x06\x03\x55\x04\x03\x0c\x03"
                            "arm")));
}

TEST_F(Certificates, SignAndVerifyAsOpensslDoes) {
  const Bytes message = bytes_of("a challenge");
  write("message", message);
  for (const KeyKind kind : {KeyKind::ec, KeyKind::rsa}) {
    const Credential own = make_authority({"own", kind});
    const Certificate certificate(own.certificate);
    const bool rsa = kind == KeyKind::rsa;
    EXPECT_EQ(certificate.signature_algorithm(), rsa ? "RSASSA-PSS-SHA256" : "ECDSA-SHA256");
    const std::string digest =
        std::string("openssl dgst -sha256 ") + (rsa ? "-sigopt rsa_padding_mode:pss " : "");
    write("own", own);
    std::vector<std::byte> signature = PrivateKey(own.key).sign(message);
    write("signature", signature);
    output_of(digest + (rsa ? "-sigopt rsa_pss_saltlen:32 " : "") +
              "-prverify own.key -signature signature message");
    // With RSA this salts as much as it can, as Cyclone DDS does.
    EXPECT_TRUE(certificate.verify(message, bytes_of(output_of(digest + "-sign own.key message"))));

    EXPECT_TRUE(certificate.verify(message, signature));
    EXPECT_FALSE(certificate.verify(bytes_of("another"), signature));
    EXPECT_FALSE(certificate.verify(message, {}));
    EXPECT_FALSE(certificate.verify(message, std::vector<std::byte>(100'000)));
    signature.back() ^= std::byte{1};
    EXPECT_FALSE(certificate.verify(message, signature));
    if (rsa) {
      EXPECT_FALSE(certificate.verify(
          message, bytes_of(output_of("openssl dgst -sha256 -sign own.key message"))));
    }
  }
}

TEST_F(Certificates, ReadAsPeopleSaveAndPeersSendThem) {
  const Credential own = make_authority(named("own"));
  for (const std::string& text :
       {own.certificate + '\0', "\xef\xbb\xbf" + own.certificate,
        "Notes\n" + own.certificate + "\n\n", replaced_everywhere(own.certificate, "\n", "\r\n"),
        own.key + own.certificate}) {
    EXPECT_EQ(Certificate(text).pem(), own.certificate);
  }
  EXPECT_TRUE(PrivateKey(own.certificate + own.key).belongs_to(Certificate(own.certificate)));
}

TEST_F(Certificates, AreRefusedWithTheCause) {
  const Credential own = make_authority(named("own"));
  EXPECT_REFUSAL(Certificate(""), "there is no certificate in PEM form");
  EXPECT_REFUSAL(Certificate(std::string(1, '\0')), "there is no certificate in PEM form");
  EXPECT_REFUSAL(Certificate(own.key), "there is no certificate in PEM form");
  EXPECT_REFUSAL(Certificate(own.certificate.substr(0, 300)), "the certificate is damaged");
  EXPECT_REFUSAL(Certificate(own.certificate + edited(own.certificate, "MII", "AAA")), "damaged");
  EXPECT_REFUSAL(Certificate(std::string(65'537, 'a')), "has 65537 bytes, and the limit is 65536");
  std::string chain;
  for (int link = 0; link < 11; ++link) chain += own.certificate;
  EXPECT_REFUSAL(Certificate(chain), "'CN=own' comes in a chain of 11, and the limit is 10");
}

TEST_F(Certificates, NeedAKeyThatTheHandshakeCanUse) {
  for (const auto& [key, cause] :
       {std::pair("rsa:1024", "is RSA with 1024 bits"), std::pair("ed25519", "is ED25519"),
        std::pair("ec -pkeyopt ec_paramgen_curve:secp256k1", "is EC with 256 bits")}) {
    const Credential weak = made_by_openssl("/CN=weak", key);
    EXPECT_REFUSAL(Certificate(weak.certificate), std::string("'CN=weak' ") + cause);
    EXPECT_REFUSAL(PrivateKey(weak.key), cause);
  }
  const Credential large = made_by_openssl("/CN=large", "ec -pkeyopt ec_paramgen_curve:P-384");
  EXPECT_TRUE(Certificate(large.certificate).verify({}, PrivateKey(large.key).sign({})));
}

TEST_F(Certificates, HaveOneKeyWhichMayHaveAPassword) {
  const Credential own = make_authority(named("own"));
  write("own", own);
  const std::string locked = output_of("openssl pkey -in own.key -aes256 -passout pass:sesame");
  EXPECT_TRUE(PrivateKey(locked, "sesame").belongs_to(Certificate(own.certificate)));
  EXPECT_TRUE(
      PrivateKey(output_of("openssl ec -in own.key")).belongs_to(Certificate(own.certificate)));
  EXPECT_FALSE(
      PrivateKey(own.key).belongs_to(Certificate(make_authority(named("own")).certificate)));
  EXPECT_REFUSAL(PrivateKey(locked), "is encrypted, and no password is given");
  EXPECT_REFUSAL(PrivateKey(locked, "barley"), "the password does not open the private key");
  EXPECT_REFUSAL(PrivateKey(locked, std::string(5000, 'a')), "the password does not open");
  EXPECT_REFUSAL(PrivateKey(own.certificate), "there is no private key in PEM form");
  EXPECT_REFUSAL(PrivateKey(std::string(70'000, 'a')), "the limit is 65536");
}

TEST(Refusals, QuoteAPeersTextAsText) {
  EXPECT_EQ(in_quotes("a\x1b[2J\n\xff"), "'a\\x1b[2J\\x0a\\xff'");
  EXPECT_EQ(in_quotes(std::string(9000, 'a')), '\'' + std::string(256, 'a') + "...'");
}

TEST(RandomBytes, FillTheWholeSpanAnewEachTime) {
  std::array<std::array<std::uint64_t, 4>, 2> drawn{};
  for (auto& words : drawn) random_bytes(std::as_writable_bytes(std::span(words)));
  for (std::size_t word = 0; word < 4; ++word) EXPECT_NE(drawn[0][word], drawn[1][word]);
}

// The public key's DER form ends with the point, or with the INTEGER.
TEST_F(Agreements, ReachTheSecretThatOpensslDoes) {
  output_of("openssl genpkey -algorithm EC -pkeyopt group:P-256 -out peer.key");
  std::string der = output_of("openssl pkey -in peer.key -pubout -outform DER");
  const auto derived = [&] {
    return sha256(bytes_of(
        output_of("openssl pkeyutl -derive -inkey peer.key -peerform DER -peerkey own.der")));
  };
  const auto text_of = [](Bytes bytes) {
    return std::string(reinterpret_cast<const char*>(bytes.data()), bytes.size());
  };
  const KeyAgreement curve(std::string("ECDH+prime256v1-CEUM") + '\0');
  EXPECT_EQ(curve.algorithm(), ecdh_prime256v1);
  folder.write("own.der", der.substr(0, der.size() - 65) + text_of(curve.public_key()));
  EXPECT_EQ(curve.shared_secret(bytes_of(der).last(65)), derived());

  // Half of all keys have 256 bytes and no leading zero as an INTEGER: two of those are exchanged.
  const std::string tag("\x02\x82\x01\x00", 4);
  do {
    der = output_of(
        "openssl genpkey -algorithm DHX -pkeyopt group:dh_2048_256 -out peer.key;"
        "openssl pkey -in peer.key -pubout -outform DER");
    ASSERT_GT(der.size(), 260U);
  } while (der.substr(der.size() - 260, 4) != tag);
  KeyAgreement modp("DH+MODP-2048-256");
  while (!text_of(modp.public_key(KeyForm::der_integer)).starts_with(tag)) {
    modp = KeyAgreement(dh_modp_2048_256);
  }
  folder.write("own.der", der.substr(0, der.size() - 256) + text_of(modp.public_key()));
  EXPECT_EQ(modp.shared_secret(bytes_of(der).last(256)), derived());
  EXPECT_EQ(modp.shared_secret(bytes_of(der).last(260)), derived());
}

TEST(ModpKeys, AreReadInEitherFormAndAtAnyLength) {
  const KeyAgreement own(dh_modp_2048_256);
  // A key with its top bit set, whose INTEGER grows by a byte, and one with a leading zero.
  for (const auto& [least, most] : {std::pair(0x80, 0xff), std::pair(0, 0)}) {
    KeyAgreement peer(dh_modp_2048_256);
    const auto top = [&] { return std::to_integer<int>(peer.public_key().front()); };
    while (top() < least || top() > most) peer = KeyAgreement(dh_modp_2048_256);
    const Digest secret = peer.shared_secret(own.public_key());
    for (const KeyForm form : {KeyForm::bare, KeyForm::der_integer}) {
      EXPECT_EQ(own.form_of(peer.public_key(form)), form);
      EXPECT_EQ(own.shared_secret(peer.public_key(form)), secret);
    }
    if (most == 0) {
      const std::vector<std::byte> padded = peer.public_key();
      EXPECT_EQ(own.shared_secret(Bytes(padded).subspan(1)), secret);
    }
  }
}

TEST(AgreementKeys, OutsideTheGroupAreRefused) {
  EXPECT_REFUSAL(KeyAgreement("DH+MODP-512"), "the key agreement 'DH+MODP-512' is neither");
  const KeyAgreement curve(ecdh_prime256v1);
  const KeyAgreement modp(dh_modp_2048_256);
  for (const KeyAgreement* own : {&curve, &modp}) {
    std::vector<std::byte> key = KeyAgreement(own->algorithm()).public_key();
    key.back() ^= std::byte{1};
    EXPECT_REFUSAL(own->shared_secret(key), "is not in the group");
    for (const std::byte small : {std::byte{0}, std::byte{1}}) {
      EXPECT_REFUSAL(own->shared_secret({&small, 1}), "is not in the group");
    }
    EXPECT_REFUSAL(own->shared_secret(std::vector(256, std::byte{0xff})), "is not in the group");
    EXPECT_REFUSAL(own->shared_secret({}), "has 0 bytes");
    EXPECT_REFUSAL(own->shared_secret(std::vector<std::byte>(262)), "has 262 bytes");
  }
  EXPECT_REFUSAL(modp.shared_secret(curve.public_key()), "is not in the group");
  EXPECT_REFUSAL(modp.shared_secret(std::vector(260, std::byte{2})), "not a number of 2048 bits");
  EXPECT_REFUSAL(modp.shared_secret(std::vector(260, std::byte{1})), "not a number of 2048 bits");
}

}  // namespace
}  // namespace gannet::testing
