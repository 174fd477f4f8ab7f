#include "core/wire/sample_run.hpp"

#include <gtest/gtest.h>

#include <random>
#include <tuple>

#include "core/wire/message_builder.hpp"

namespace gannet::core {
namespace {

constexpr GuidPrefix run_source{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12};
constexpr GuidPrefix run_target{12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1};
constexpr EntityPair run_entities{EntityId{0x107}, EntityId{0x202}};

using Message = std::vector<std::byte>;

// What a receiver learns from one entity submessage.
struct Heard {
  SubmessageKind kind{};
  Guid writer;
  EntityId reader{};
  SequenceNumber sequence = 0;
  std::uint32_t count = 0;
  Timestamp timestamp{};
  xtypes::Encapsulation encapsulation{};
  std::optional<xtypes::KeyHash> key_hash;
  Message body;
  bool ordinary = true;

  void describe(const ChangeHeader& header, Bytes bytes) {
    sequence = header.sequence;
    timestamp = header.source_timestamp;
    encapsulation = header.encapsulation;
    if (header.has_key_hash) key_hash = header.key_hash;
    body.assign(bytes.begin(), bytes.end());
    ordinary = header.kind == ChangeKind::alive && !header.key_only && header.extras == nullptr;
  }
  bool operator==(const Heard&) const = default;
};

struct Reading {
  std::vector<Heard> heard;
  bool valid = true;

  void hear(const Submessage& submessage) {
    Heard& item = heard.emplace_back(
        Heard{submessage.kind, {submessage.source, submessage.writer}, submessage.reader});
    if (Data data; submessage.kind == SubmessageKind::data && decode(submessage, data)) {
      item.describe(data.header, data.body);
      item.ordinary = item.ordinary && data.understood && !data.filtered;
    } else if (Heartbeat beat;
               submessage.kind == SubmessageKind::heartbeat && decode(submessage, beat)) {
      item.sequence = beat.last;
      item.count = beat.count;
      item.ordinary = beat.final && !beat.liveliness && !beat.group;
    }
  }
  bool operator==(const Reading&) const = default;
};

Reading read_in_general(Bytes message) {
  Reading reading;
  reading.valid =
      parse_message(message, run_target, [&](const Submessage& each) { reading.hear(each); });
  return reading;
}

// Leaves the run after `most` items, and says in `taken` how many it had.
Reading read_by_run(Bytes message, std::size_t most, std::size_t& taken) {
  using enum SampleRun::Item;
  Reading reading;
  SampleRun run(message, run_target);
  for (taken = 0; taken < most && (run.item() == sample || run.item() == heartbeat); ++taken) {
    Heard& item = reading.heard.emplace_back(
        Heard{run.item() == sample ? SubmessageKind::data : SubmessageKind::heartbeat, run.writer(),
              run.reader()});
    if (run.item() == sample) {
      item.describe(run.header(), run.body());
    } else {
      item.sequence = run.last();
      item.count = run.count();
    }
    run.advance();
  }
  if (run.item() != end) {
    reading.valid = run.parse_rest(run_target, [&](const Submessage& each) { reading.hear(each); });
  }
  return reading;
}

Message usual_message(std::mt19937& random, std::size_t samples,
                      std::endian order = std::endian::native) {
  std::array<std::byte, 1024> buffer{};
  MessageBuilder message(buffer, run_source, order);
  if (random() % 4 != 0) message.add_destination(run_target);
  const SequenceNumber first = random() % 2 == 0 ? 1 : 0xffff'ffff;
  for (SequenceNumber sequence = first; std::cmp_less(sequence - first, samples); ++sequence) {
    const ChangeHeader header{.sequence = sequence,
                              .source_timestamp = Timestamp(Duration(random() % 2 * 1'234'567'891)),
                              .has_key_hash = random() % 2 == 0,
                              .key_hash = {static_cast<std::byte>(sequence)}};
    message.add_data(run_entities, header,
                     Message(random() % 11, static_cast<std::byte>(random())));
  }
  message.add(run_entities, Heartbeat{.first = first, .last = first + 9, .count = 7});
  const Bytes bytes = message.finish();
  return {bytes.begin(), bytes.end()};
}

TEST(SampleRun, TakesAllOfAUsualMessageAndNothingOfASwappedOne) {
  constexpr auto swapped =
      std::endian::native == std::endian::little ? std::endian::big : std::endian::little;
  std::mt19937 random(1);
  for (std::size_t samples = 1; samples < 10; ++samples) {
    for (const std::endian order : {std::endian::native, swapped}) {
      const Message message = usual_message(random, samples, order);
      std::size_t taken = 0;
      EXPECT_EQ(read_by_run(message, SIZE_MAX, taken), read_in_general(message));
      EXPECT_EQ(taken, order == swapped ? 0 : samples + 1);
    }
  }
}

TEST(SampleRun, AgreesWithTheGeneralParserOnDamagedMessagesWhereverItIsLeft) {
  std::mt19937 random(2);
  for (int round = 0; round < 30'000; ++round) {
    Message message = usual_message(random, 1 + random() % 3);
    for (auto changes = random() % 3; changes != 0; --changes) {
      std::byte& byte = message[random() % message.size()];
      byte =
          random() % 2 == 0 ? byte ^ std::byte(1U << random() % 8) : std::byte(random() % 3 * 255);
    }
    if (random() % 4 == 0) message.resize(random() % message.size());
    message.shrink_to_fit();
    std::size_t taken = 0;
    ASSERT_EQ(read_by_run(message, random() % 6, taken), read_in_general(message)) << round;
  }
}

}  // namespace
}  // namespace gannet::core
