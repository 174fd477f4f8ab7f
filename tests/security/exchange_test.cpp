// Pools pass only between two that have each proved the secret on that connection.
#include "shm/exchange/exchange.hpp"

#include <gtest/gtest.h>
#include <sys/mman.h>
#include <unistd.h>

#include "security/shared_secret.hpp"
#include "tests/dds/fixture.hpp"
#include "tests/shm/event_counter.hpp"

namespace gannet::shm {
namespace {

struct Side {
  Side(std::uint8_t number, const std::string& passphrases)
      : prefix{number, static_cast<std::uint8_t>(getpid()),
               static_cast<std::uint8_t>(getpid() >> 8)},
        exchange({.self = prefix, .prover = prover_for(passphrases)}, poller, events) {}

  static Prover prover_for(const std::string& passphrases) {
    if (passphrases.empty()) return {};
    return [secret = security::SharedSecret(security::parse_passphrases(passphrases, ""), 0, "")](
               const core::GuidPrefix&, const std::string& statement) {
      return secret.proofs(statement);
    };
  }

  int offers() const { return events.links + events.bad_offers; }

  core::GuidPrefix prefix;
  Event poller;
  EventCounter events;
  Exchange exchange;
};

bool offer_arrives(const std::string& writers_secret, const std::string& readers_secret) {
  Side writer(1, writers_secret);
  Side reader(2, readers_secret);
  const auto file = [] { return Descriptor(memfd_create("pool", MFD_CLOEXEC)); };
  writer.exchange.reach(reader.prefix);
  writer.exchange.offer({{writer.prefix}, {reader.prefix}}, {file(), file(), file(), 0});
  EXPECT_TRUE(behaviour::eventually([&] {
    reader.exchange.process();
    writer.exchange.process();
    return reader.offers() + writer.events.ends > 0;
  }));
  reader.exchange.process();
  return reader.offers() > 0;
}

TEST(SecuredExchange, BothSidesMustProveTheSecret) {
  EXPECT_TRUE(offer_arrives("one", "one"));
  EXPECT_TRUE(offer_arrives("1:new\n0:old", "0:old\n1:new"));
  EXPECT_FALSE(offer_arrives("one", "another"));
  EXPECT_FALSE(offer_arrives("one", ""));
  EXPECT_FALSE(offer_arrives("", "one"));
}

}  // namespace
}  // namespace gannet::shm
