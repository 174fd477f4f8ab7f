// RTPS as a conversation. The input is a script: it makes a real writer and reader talk, and
// changes, drops, repeats or invents their datagrams. So our own encoders supply the seeds.
#include <fuzzer/FuzzedDataProvider.h>

#include "core/wire/submessage.hpp"
#include "tests/core/simulation/direct_pair.hpp"
#include "tests/fuzz/support/fuzzer.hpp"

namespace gannet::simulation {
namespace {

using namespace core;
using namespace std::chrono_literals;
using fuzz::require;

struct OddOnly final : ChangeFilter {
  bool passes(const Change& change) const noexcept override {
    return change.header.sequence % 2 != 0;
  }
};

class Conversation {
 public:
  explicit Conversation(FuzzedDataProvider& script)
      : script_(script),
        pair_(script.ConsumeBool() ? 2ms : 0ms, {.guid = DirectPair::reader_guid,
                                                 .max_sample_size = 300'000,
                                                 .max_pending_bytes = 20'000}) {
    pair_.reader.set_filter(FilterSignature{});
    match_reader();
    match_writer();
  }

  void run() {
    for (int steps = 0; steps < 200 && script_.remaining_bytes() != 0; ++steps) {
      step();
      require(pair_.misdelivered == 0);
      require(pair_.writer.needed_from() <= pair_.history.next_sequence());
    }
    pair_.writer.flush(pair_.now);
    pair_.writer.remove_reader(DirectPair::reader_guid);
    pair_.reader.remove_writer(DirectPair::writer_guid);
    while (pair_.history.size() != 0) pair_.history.remove(pair_.history.oldest());
    require(pair_.pool.chunks_in_use() == 0);
  }

 private:
  std::uint32_t below(std::size_t bound) {
    return script_.ConsumeIntegralInRange<std::uint32_t>(0, static_cast<std::uint32_t>(bound - 1));
  }
  Vendor vendor() {
    return script_.PickValueInArray({Vendor::gannet, Vendor::cyclone, Vendor::fast_dds});
  }

  void match_reader() {
    pair_.add_reader({.vendor = vendor(),
                      .path = {.max_datagram = script_.PickValueInArray({1472U, 0U, 65'507U})},
                      .reliable = below(4) != 1,
                      .wants_history = script_.ConsumeBool(),
                      .receive_buffer = script_.PickValueInArray({0U, 1U, UINT32_MAX}),
                      .filter = below(4) == 1 ? std::make_shared<OddOnly>() : nullptr});
  }
  void match_writer() {
    pair_.add_writer({.vendor = vendor(),
                      .reliable = below(4) != 1,
                      .wants_history = script_.ConsumeBool(),
                      .durable = script_.ConsumeBool()});
  }

  void write() {
    const ChangeExtras extras{1, 2, 3, 4, DirectPair::reader_guid, DirectPair::writer_guid, 5};
    const std::uint32_t size = below(script_.PickValueInArray({64U, 5000U, 200'000U}));
    pair_.write(size, {.kind = static_cast<ChangeKind>(below(5)),
                       .key_only = below(4) == 1,
                       .has_key_hash = script_.ConsumeBool(),
                       .extras = below(4) == 1 ? &extras : nullptr});
  }

  // The copy has its exact size, so that ASan sees any read past it.
  void tamper(DatagramQueue& queue, const GuidPrefix& to) {
    if (queue.datagrams.empty()) return;
    const auto chosen = queue.datagrams.begin() + below(queue.datagrams.size());
    require(parse_message(*chosen, to, [](const Submessage&) {}));
    std::vector<std::uint8_t> bytes(chosen->size());
    std::memcpy(bytes.data(), chosen->data(), bytes.size());
    if (script_.ConsumeBool()) queue.datagrams.erase(chosen);
    for (std::uint32_t changes = below(4); changes != 0; --changes) {
      bytes[below(std::min<std::size_t>(bytes.size(), 256))] =
          script_.ConsumeIntegral<std::uint8_t>();
    }
    if (below(4) == 1) {
      bytes.resize(below(bytes.size()));
      const auto invented = script_.ConsumeBytes<std::uint8_t>(below(128));
      bytes.insert(bytes.end(), invented.begin(), invented.end());
      bytes.shrink_to_fit();
    }
    pair_.receive(std::as_bytes(std::span(bytes)), to);
  }

  void step() {
    switch (below(13)) {
      case 0:
        return pair_.exchange();
      case 1:
        return write();
      case 2:
        return tamper(pair_.outbound, DirectPair::reader_guid.prefix);
      case 3:
        return tamper(pair_.inbound, DirectPair::writer_guid.prefix);
      case 4:
        return pair_.outbound.datagrams.resize(below(pair_.outbound.datagrams.size() + 1));
      case 5:
        pair_.pass(script_.PickValueInArray<Duration>({1ms, 30ms, 40s}));
        return require(std::min(pair_.writer.next_deadline(), pair_.reader.next_deadline()) >
                       pair_.now);
      case 6:
        if (Change* const change = pair_.history.first_from(below(32)))
          pair_.history.remove(change);
        return;
      case 7:
        pair_.sink_full = script_.ConsumeBool();
        return pair_.reader.retry(pair_.now);
      case 8:
        if (script_.ConsumeBool()) pair_.writer.remove_reader(DirectPair::reader_guid);
        return match_reader();
      case 9:
        pair_.reader.remove_writer(DirectPair::writer_guid);
        pair_.newest = 0;
        return match_writer();
      case 10:
        return pair_.writer.request_acknowledgments(pair_.now);
      case 11:
        return pair_.writer.announce_group(below(64), pair_.now);
      default:
        return pair_.writer.assert_liveliness(pair_.now);
    }
  }

  FuzzedDataProvider& script_;
  DirectPair pair_;
};

}  // namespace
}  // namespace gannet::simulation

gannet::fuzz::Seeds gannet::fuzz::make_seeds() {
  const std::string small = choices(1, 0, 40, 0, 0, 1, 1);
  const std::string fragmented = choices(1, 1, 0x12, 0, 0, 0, 0, 0);
  const std::string exchange = choices(0, 5, 1, 0);
  const std::string lose_all = choices(4, 0);
  Seeds seeds;
  for (int vendor = 0; vendor < 3; ++vendor) {
    const std::string start = choices(0, vendor, 0, 0, 1, 0, 0, vendor, 0, 1, 1) + exchange;
    seeds.push_back(script({start, small, fragmented, exchange}));
    seeds.push_back(script({start, small, fragmented, lose_all, small, exchange, exchange}));
    seeds.push_back(script({start, fragmented, choices(2, 1, 1, 1, 30, 1, 0), exchange}));
  }
  return seeds;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  FuzzedDataProvider script(data, size);
  gannet::simulation::Conversation(script).run();
  return 0;
}
