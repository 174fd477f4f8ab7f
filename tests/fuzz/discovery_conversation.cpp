// Discovery as a conversation. The input is a script: it gives two participants endpoints, and
// changes, drops or repeats their datagrams, so that every record and TypeLookup message is a seed.
#include <fuzzer/FuzzedDataProvider.h>

#include <deque>
#include <set>

#include "core/base/log.hpp"
#include "core/discovery/discovery.hpp"
#include "core/discovery/record_codec.hpp"
#include "tests/fuzz/support/fuzzer.hpp"
#include "xtypes/idl/idl.hpp"

namespace gannet::core {
namespace {

using namespace std::chrono_literals;
using fuzz::require;

std::shared_ptr<const xtypes::Type> type_named(const char* name) {
  static const auto library = xtypes::parse_idl(R"(
    enum Mode { ON, OFF };
    union Part switch (Mode) { case ON: map<long, string> table; };
    struct A { long x; };
    struct B { long x; Part part; sequence<B> children; };
    struct C { string x; };)");
  return library->find(name);
}

class Talker final : public DatagramSender, public DiscoveryHost {
 public:
  explicit Talker(std::uint8_t number)
      : discovery({.prefix = {number},
                   .domain_tag = "tag",
                   .discovery_unicast = {Locator::v4({10, 0, 0, number}, 7410)},
                   .properties = {{"name", "value"}}},
                  {.announce_to = {Locator::v4({239, 255, 0, 1}, 7400)}},
                  {.participants = 3, .endpoints = 8, .locators = 1, .types = 2}, *this, *this,
                  {}) {}

  std::size_t send(std::span<const Datagram> datagrams) noexcept override {
    for (const Datagram& datagram : datagrams) {
      std::vector<std::byte> whole;
      for (const Bytes part : datagram.parts) whole.insert(whole.end(), part.begin(), part.end());
      const std::size_t step = datagram.segment_size != 0 ? datagram.segment_size : whole.size();
      for (std::size_t at = 0; at < whole.size() && sent.size() < 64; at += step) {
        sent.emplace_back(whole.begin() + at, whole.begin() + std::min(at + step, whole.size()));
      }
    }
    return datagrams.size();
  }

  std::vector<Path> paths_to(std::span<const Locator> offered) override {
    std::vector<Path> paths;
    for (const Locator& locator : offered) paths.push_back({locator});
    return paths;
  }
  void participant_changed(const ParticipantRecord& participant, bool present) override {
    note(known_, {participant.prefix, EntityId::participant}, present);
  }
  void endpoint_changed(const EndpointRecord& endpoint, bool present) override {
    require(known_.contains({endpoint.guid.prefix, EntityId::participant}));
    note(known_, endpoint.guid, present);
    // The built-in topics pass each record through the codec again.
    EndpointRecord again;
    require(decode_record({encode_record(endpoint), record_encapsulation}, again) &&
            again.guid == endpoint.guid && again.qos.partitions == endpoint.qos.partitions);
  }
  void matched(EntityId local, const EndpointRecord& other,
               const ParticipantRecord& owner) override {
    require(owner.prefix == other.guid.prefix);
    note(pairs_, {local, other.guid}, true);
  }
  void unmatched(EntityId local, const Guid& other) override {
    note(pairs_, {local, other}, false);
  }
  void refused(EntityId local, const EndpointRecord& other, const Refusal& refusal) override {
    require(!pairs_.contains({local, other.guid}) && !refusal.explanation.empty());
  }
  void liveliness_asserted(const GuidPrefix& participant, Liveliness /*kind*/) override {
    require(known_.contains({participant, EntityId::participant}));
  }

  std::deque<std::vector<std::byte>> sent;

 private:
  template <class Item>
  static void note(std::set<Item>& items, const Item& item, bool present) {
    present ? void(items.insert(item)) : require(items.erase(item) == 1);
  }

  std::set<Guid> known_;
  std::set<std::pair<EntityId, Guid>> pairs_;

 public:
  Discovery discovery;
};

class Meeting {
 public:
  explicit Meeting(FuzzedDataProvider& script) : script_(script) {}

  void run() {
    pass(0ms);
    for (int steps = 0; steps < 100 && script_.remaining_bytes() != 0; ++steps) {
      script_.ConsumeBool() ? step(first_, second_) : step(second_, first_);
    }
  }

 private:
  std::size_t below(std::size_t bound) {
    return script_.ConsumeIntegralInRange<std::size_t>(0, bound - 1);
  }
  Guid endpoint_of(const Talker& talker) {
    return {talker.discovery.self().prefix,
            EntityId{script_.PickValueInArray({0x103U, 0x204U, 0x303U, 0x404U})}};
  }

  void pass(Duration time) {
    now_ += time;
    for (Talker* const talker : {&first_, &second_}) {
      for (int rounds = 0; talker->discovery.next_deadline() <= now_; ++rounds) {
        require(rounds < 4);
        talker->discovery.on_timer(now_);
      }
    }
  }

  void put(Talker& talker) {
    EndpointRecord record{.guid = endpoint_of(talker), .topic = "t", .type_name = "T"};
    record.qos.representations = {xtypes::Representation::xcdr2};
    if (script_.ConsumeBool()) record.qos.partitions = {"", "p*"};
    if (script_.ConsumeBool()) record.qos.lease = 1s;
    if (script_.ConsumeBool()) record.filter = {"f", "x > %0", {"1"}};
    if (below(8) == 0) record.qos.user_data.resize(3000);
    talker.discovery.put_endpoint(record,
                                  type_named(script_.PickValueInArray({"A", "B", "C", "-"})), now_);
  }

  void deliver(Talker& from, Talker& to, bool tamper) {
    if (from.sent.empty()) return;
    std::vector<std::byte> bytes = from.sent.front();
    if (!tamper || script_.ConsumeBool()) from.sent.pop_front();
    for (std::size_t changes = tamper ? 1 + below(3) : 0; changes != 0; --changes) {
      bytes[below(bytes.size())] = std::byte{script_.ConsumeIntegral<std::uint8_t>()};
    }
    parse_message(bytes, to.discovery.self().prefix,
                  [&](const Submessage& submessage) { to.discovery.receive(submessage, now_); });
  }

  void step(Talker& one, Talker& other) {
    switch (below(16)) {
      case 0:
      case 1:
      case 2:
        return put(one);
      case 3:
        return one.discovery.remove_endpoint(endpoint_of(one).entity, now_);
      case 4:
        return pass(script_.PickValueInArray<Duration>({0ms, 30ms, 600ms, 9s}));
      case 5:
        one.discovery.resolve_type(endpoint_of(other), now_);
        return pass(0ms);
      case 6:
        return below(4) == 0 ? one.discovery.leave(now_) : one.sent.clear();
      default:
        for (std::size_t left = one.sent.size(); left != 0; --left) {
          deliver(one, other, below(8) == 1);
        }
        return pass(0ms);
    }
  }

  FuzzedDataProvider& script_;
  Instant now_{};
  Talker first_{1};
  Talker second_{2};
};

}  // namespace
}  // namespace gannet::core

gannet::fuzz::Seeds gannet::fuzz::make_seeds() {
  // Any of these bytes that is not needed for a datagram asks for one more delivery.
  const std::string deliveries = std::string(9, 14) + std::string(8, 15);
  const std::string meeting = deliveries + deliveries + deliveries;
  Seeds seeds;
  for (int type = 0; type < 4; ++type) {
    const std::string writer = choices(1, 0, 0, 1, 1, 0, 1, 1);
    const std::string reader = choices(0, 0, 1, 1, 1, 1, type, type);
    seeds.push_back(script({writer, reader, meeting, choices(0, 5, 0), meeting}));
  }
  return seeds;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  gannet::set_log_level(gannet::LogLevel::off);
  FuzzedDataProvider script(data, size);
  gannet::core::Meeting(script).run();
  return 0;
}
