// DDS Security with both vendors. Every peer takes its enclave from GANNET_SECURITY.
#include "tests/interop/peer.hpp"
#include "tests/xtypes/idl/scratch.hpp"
#include "tools/keys/keystore.hpp"

namespace gannet::interop {
namespace {

using Kind = security::ProtectionKind;

struct SecuredCase {
  const char* name;
  keys::KeyKind key;
  keys::Protection protection;
};

keys::Protection only(Kind keys::Protection::* layer, Kind kind) {
  keys::Protection protection{Kind::none, Kind::none, Kind::none, Kind::none, Kind::none};
  protection.*layer = kind;
  return protection;
}

keys::Protection all(Kind kind, Kind payload) { return {kind, kind, kind, kind, payload}; }

const SecuredCase secured_cases[] = {
    {"Default", keys::KeyKind::ec, {}},
    {"Rsa", keys::KeyKind::rsa, {}},
    {"Sros2", keys::KeyKind::ec, {.rtps = Kind::sign, .data = Kind::encrypt}},
    {"Signed", keys::KeyKind::ec, all(Kind::sign, Kind::sign)},
    {"SignedByOrigin", keys::KeyKind::ec, all(Kind::sign_with_origin_authentication, Kind::none)},
    {"EncryptedByOrigin", keys::KeyKind::ec,
     all(Kind::encrypt_with_origin_authentication, Kind::encrypt)},
    {"Messages", keys::KeyKind::ec, only(&keys::Protection::rtps, Kind::encrypt)},
    {"Payloads", keys::KeyKind::ec, only(&keys::Protection::data, Kind::encrypt)},
    {"Nothing", keys::KeyKind::ec, only(&keys::Protection::data, Kind::none)}};

// The subject decides which GUID is the lower, and so who begins the handshake.
using SecuredRun = std::tuple<Vendor, SecuredCase, bool>;

class SecuredPeers : public ::testing::TestWithParam<SecuredRun> {
 protected:
  void SetUp() override {
    GANNET_REQUIRE_HOSTS();
    const auto& [vendor, secured, swapped] = GetParam();
    keys::Keystore::create(scratch.path("keys"), secured.key, secured.protection);
    keys::Keystore keystore(scratch.path("keys"));
    const auto enclave = [&](const char* name) -> std::vector<std::string> {
      keystore.add(name, {.publish = {"*"}, .subscribe = {"*"}});
      return {"GANNET_SECURITY=" + keystore.folder_of(name).string()};
    };
    hosts.emplace(2, testing::LinkOptions{.offloads = false});
    disturb();
    ours.emplace((*hosts)[0], Vendor::gannet, 300s, enclave(swapped ? "left" : "right"));
    theirs.emplace((*hosts)[1], vendor, 300s, enclave(swapped ? "right" : "left"));
  }

  virtual void disturb() {}

  static void match(Peer& writing, Peer& reading, const std::string& topic) {
    writing.send("writer w durable=1 topic=" + topic);
    for (const char* const reader : {"r", "second"})
      reading.send(std::string("reader ").append(reader).append(" durable=1 topic=").append(topic));
    writing.expect("w matched 2");
    reading.expect("r matched 1");
    reading.expect("second matched 1");
  }

  static void exchange(Peer& writing, Peer& reading) {
    for (const std::size_t size : {1, 2, 3, 4, 1300, 70'001}) {
      const std::string written = writing.write("w", 1, size);
      EXPECT_EQ(reading.expect("r sample"), written);
      EXPECT_EQ(reading.expect("second sample"), written);
    }
    writing.send("dispose w 1");
    EXPECT_EQ(reading.expect("r disposed"), "1");
  }

  void exchange_both_ways() {
    match(*ours, *theirs, "out");
    match(*theirs, *ours, "in");
    exchange(*ours, *theirs);
    exchange(*theirs, *ours);
  }

  testing::Scratch scratch;
  std::optional<testing::Network> hosts;
  std::optional<Peer> ours;
  std::optional<Peer> theirs;
};

TEST_P(SecuredPeers, ExchangeBothWays) { exchange_both_ways(); }

class LossySecuredPeers : public SecuredPeers {
  void disturb() override { hosts->drop_packets(0.1); }
};

TEST_P(LossySecuredPeers, MeetAndExchangeBothWays) { exchange_both_ways(); }

// Cyclone DDS does not repeat it. It is the one DATA of the handshake's writer that has this size.
class LostFinalMessage : public SecuredPeers {
  void disturb() override {
    (*hosts)[0].shell(
        "nft 'add table inet loss; add chain inet loss input { type filter hook input priority 0; "
        "};"
        " add rule inet loss input udp length 330-900 @th,448,8 0x15 @th,544,32 0x000201c3"
        " limit rate 1/hour burst 1 packets counter drop'");
  }
};

TEST_P(LostFinalMessage, IsFollowedByAnotherHandshake) {
  exchange_both_ways();
  if ((*hosts)[0].dropped_packets() == 0)
    GTEST_SKIP() << "it shared its datagram, and was not lost";
}

std::string run_name(const ::testing::TestParamInfo<SecuredRun>& info) {
  const auto& [vendor, secured, swapped] = info.param;
  return std::string(vendor == Vendor::cyclone ? "Cyclone" : "FastDds") + secured.name +
         (swapped ? "Swapped" : "");
}

const auto both_vendors = ::testing::Values(Vendor::cyclone, Vendor::fast_dds);
INSTANTIATE_TEST_SUITE_P(Interop, SecuredPeers,
                         ::testing::Combine(both_vendors, ::testing::ValuesIn(secured_cases),
                                            ::testing::Bool()),
                         run_name);
INSTANTIATE_TEST_SUITE_P(Interop, LossySecuredPeers,
                         ::testing::Combine(both_vendors, ::testing::Values(secured_cases[0]),
                                            ::testing::Bool()),
                         run_name);
INSTANTIATE_TEST_SUITE_P(Interop, LostFinalMessage,
                         ::testing::Values(SecuredRun{Vendor::cyclone, secured_cases[0], false}),
                         run_name);

}  // namespace
}  // namespace gannet::interop
