#include "xtypes/typeobject/type_lookup.hpp"

#include "tests/xtypes/dynamic/fixtures.hpp"
#include "xtypes/assignability/assignability.hpp"

namespace gannet::xtypes {
namespace {

constexpr GuidBytes asking_writer{std::byte{1}};
constexpr GuidBytes serving_participant{std::byte{2}};

// The service's types as XTypes declares them, with identifiers and objects cut down to what a
// minimal structure of one primitive needs. The dynamic codec then plays the peer.
constexpr std::string_view service_idl = R"(
  @final struct Identity { octet guid[16]; long high; unsigned long low; };
  @final struct Id { octet kind; octet hash[14]; };
  struct SizedId { Id id; unsigned long size; };
  @mutable struct In { @hashid sequence<Id> type_ids; @hashid sequence<octet> continuation_point; };
  union Call switch (long) { case 0x018252d3: In types; case 0x05aafb31: In dependencies; };
  @final struct Request { Identity identity; string instance; Call call; };

  struct Header { octet base; };
  struct Field { unsigned long id; unsigned short flags; octet type; octet name_hash[4]; };
  struct Described { octet equivalence, kind; unsigned short flags; Header header; sequence<Field> fields; };
  @final struct Pair { Id id; Described described; };
  @final struct IdPair { Id complete; Id minimal; };
  @mutable struct Out {
    @hashid sequence<Pair> types; @hashid sequence<IdPair> complete_to_minimal;
    @hashid sequence<SizedId> dependent_typeids; @hashid sequence<octet> continuation_point;
  };
  union Result switch (long) { case 0: Out result; };
  union Return switch (long) { case 0x018252d3: Result types; case 0x05aafb31: Result dependencies; };
  @final struct Reply { Identity identity; long status; Return answer; };)";

class TypeLookup : public ::testing::Test {
 protected:
  TypeInformation serve(const DynamicType& type) {
    return *parse_type_information(served_.emplace_back(server.add(type.share()))->information);
  }

  std::vector<std::byte> reply_to(const std::vector<TypeId>& ids) const {
    const auto request = make_type_request(asking_writer, 7, serving_participant, ids);
    return answer_type_request(server, serving_participant, {request, type_lookup_encapsulation})
        .value();
  }

  TypeResolution fetch(const TypeInformation& information) {
    for (rounds = 0;; ++rounds) {
      TypeResolution resolution = client.resolve(information);
      if (resolution.missing.empty() ||
          !absorb_type_reply(client, {reply_to(resolution.missing), type_lookup_encapsulation})) {
        return resolution;
      }
    }
  }

  static DynamicType service_type(const char* name) { return parse_idl(service_idl)->find(name); }

  // Asks as a big-endian peer.
  DynamicData ask(DynamicData request, const std::string& operation, const TypeId& id) const {
    const std::string path = "call." + operation + ".type_ids[0].";
    request.set(path + "kind", static_cast<int>(id.equivalence));
    for (std::size_t i = 0; i < id.hash.size(); ++i) {
      request.set(path + "hash[" + std::to_string(i) + ']', std::to_integer<int>(id.hash[i]));
    }
    const SerializedSample sent = encode(request, Representation::xcdr2, std::endian::big);
    const auto body = answer_type_request(server, serving_participant, sent.payload()).value();
    DynamicData reply;
    EXPECT_TRUE(decode(service_type("Reply"), {body, type_lookup_encapsulation}, reply));
    return reply;
  }

  // Each structure holds the one before it.
  static DynamicType chain(unsigned length, const std::string& prefix = "S") {
    DynamicType type = DynamicType::primitive(TypeKind::int32);
    for (unsigned i = 0; i < length; ++i) {
      auto builder = DynamicTypeBuilder::structure(prefix + std::to_string(i));
      builder.add_member("inner", type);
      type = builder.build();
    }
    return type;
  }

  TypeRegistry server;
  TypeRegistry client;
  unsigned rounds = 0;

 private:
  std::vector<std::shared_ptr<const LocalType>> served_;
};

TEST_F(TypeLookup, ResolvesEveryKindInBothEquivalences) {
  for (const DynamicType& type : kinds_of_topic()) {
    SCOPED_TRACE(type.name());
    TypeInformation information = serve(type);
    for (const bool complete : {true, false}) {
      client = TypeRegistry();
      if (!complete) information.complete.reset();
      const TypeResolution resolution = fetch(information);
      ASSERT_TRUE(resolution.type) << resolution.error;
      EXPECT_EQ(rounds, 1U);
      EXPECT_EQ(resolution.type->name == type.name(), complete);
      EXPECT_FALSE(check_assignable(*type, *resolution.type, {.allow_coercion = false}));
      EXPECT_EQ(client.resolve(information).type, resolution.type);
    }
  }
}

TEST_F(TypeLookup, FindsDependenciesThatWereNotAnnounced) {
  const DynamicType type = chain(max_announced_dependencies + 3);
  const TypeResolution resolution = fetch(serve(type));
  ASSERT_TRUE(resolution.type);
  EXPECT_EQ(find_difference(*type, *resolution.type), std::nullopt);
  EXPECT_EQ(rounds, 3U);
}

TEST_F(TypeLookup, ALocalTypeNeedsNoRequestAndIsServedWhileHeld) {
  const DynamicType type = chain(2);
  auto local = client.add(type.share());
  EXPECT_EQ(client.add(type.share()), local);
  const TypeInformation information = serve(chain(2));
  EXPECT_EQ(client.resolve(information).type, type.share());
  local.reset();
  EXPECT_EQ(client.find_local(*information.complete), nullptr);
}

TEST_F(TypeLookup, MessagesHaveTheLayoutOfTheSpecification) {
  const TypeInformation information = serve(chain(1));
  const auto body = make_type_request(asking_writer, (1LL << 32) + 7, serving_participant,
                                      {&*information.minimal, 1});
  DynamicData request;
  ASSERT_TRUE(decode(service_type("Request"), {body, type_lookup_encapsulation}, request));
  EXPECT_EQ(request.get<std::string>("instance"), "dds.builtin.TOS.02" + std::string(30, '0'));
  EXPECT_EQ(request.get<int>("identity.high"), 1);
  EXPECT_EQ(request.size("call.types.type_ids"), 1U);

  const DynamicData reply = ask(request, "types", *information.minimal);
  EXPECT_EQ(reply.get<DynamicData>("identity").get<int>("low"), 7);
  EXPECT_EQ(reply.get<int>("answer.types.result.types[0].described.fields[0].type"), 4);
  // Its hash holds in the other byte order too.
  EXPECT_TRUE(
      absorb_type_reply(client, encode(reply, Representation::xcdr2, std::endian::big).payload()));
  EXPECT_TRUE(client.resolve({.minimal = information.minimal}).type);
}

TEST_F(TypeLookup, ListsDependenciesFromAContinuationPoint) {
  const TypeId root = *serve(chain(4)).complete;
  DynamicData request(service_type("Request"));
  const std::string list = "answer.dependencies.result.dependent_typeids";
  EXPECT_EQ(ask(request, "dependencies", root).size(list), 3U);
  request.set_values<int>("call.dependencies.continuation_point", {0, 0, 0, 2});
  EXPECT_EQ(ask(request, "dependencies", root).size(list), 1U);
}

TEST_F(TypeLookup, AnswersOnlyWhatIsAddressedToIt) {
  const auto answers = [&](const GuidBytes& addressed) {
    const auto request = make_type_request(asking_writer, 1, addressed, {});
    return answer_type_request(server, serving_participant, {request, type_lookup_encapsulation})
        .has_value();
  };
  EXPECT_TRUE(answers(serving_participant));
  EXPECT_TRUE(answers({}));
  EXPECT_FALSE(answers(asking_writer));
}

TEST_F(TypeLookup, DamagedMessagesNeverGiveAWrongType) {
  const DynamicType type = kinds_library().find("kinds::Sum");
  const TypeInformation information = serve(type);
  const std::vector<TypeId> ids = client.resolve(information).missing;
  const auto request = make_type_request(asking_writer, 1, serving_participant, ids);
  const auto reply = reply_to(ids);
  unsigned unresolved = 0;
  for (unsigned seed = 0; seed < 400; ++seed) {
    answer_type_request(server, serving_participant,
                        {damaged(request, seed), type_lookup_encapsulation});
    parse_type_information(damaged(server.add(type.share())->information, seed));
    client = TypeRegistry();
    absorb_type_reply(client, {damaged(reply, seed), type_lookup_encapsulation});
    if (const auto resolved = client.resolve(information).type) {
      EXPECT_EQ(find_difference(*type, *resolved), std::nullopt) << seed;
    } else {
      ++unresolved;
    }
  }
  EXPECT_GT(unresolved, 200U);
}

TEST_F(TypeLookup, RegistryKeepsToItsLimits) {
  client = TypeRegistry({.max_cached_bytes = 8000, .max_type_bytes = 4000, .max_type_objects = 6});
  const TypeInformation first = serve(chain(3));
  for (const std::string prefix : {"S", "A", "B", "C", "D", "E", "F", "G", "H", "I"}) {
    EXPECT_TRUE(fetch(serve(chain(3, prefix))).type);
    EXPECT_LE(client.cached_bytes(), 8000U);
  }
  EXPECT_FALSE(client.resolve(first).missing.empty());
  EXPECT_TRUE(fetch(first).type);
  EXPECT_TRUE(mentions(fetch(serve(chain(7))).error, "limit of 6 TypeObjects"));
  EXPECT_TRUE(
      mentions(fetch(serve(chain(1, std::string(5000, 'n')))).error, "limit of 4000 bytes"));
}

TEST_F(TypeLookup, ACompleteTypeStandsInForAMinimalOne) {
  const TypeInformation information = serve(chain(2));
  EXPECT_TRUE(client.remember_complete(*information.minimal, *information.complete));
  const TypeResolution resolution = fetch({.minimal = information.minimal});
  ASSERT_TRUE(resolution.type);
  EXPECT_EQ(resolution.type->name, "S1");
}

}  // namespace
}  // namespace gannet::xtypes
