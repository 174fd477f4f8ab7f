// What other vendors and broken peers send, played by hand.
#include "core/wire/parameter_list.hpp"
#include "tests/core/reliability/link.hpp"
#include "xtypes/dynamic/dynamic_support.hpp"
#include "xtypes/idl/idl.hpp"

namespace gannet::simulation {
namespace {

// A reader at `there` whose writer at `here` is played by the test.
struct PlayedWriter : Link {
  Inbox& listen(RemoteWriter writer = {.reliable = true}, ReaderProtocolOptions options = {}) {
    reader = &there.add_reader({.options = options});
    pair.reader = reader->guid().entity;
    writer.guid = {here.prefix, pair.writer};
    writer.path = here.path();
    watch(here, [this](const Submessage& each) {
      if (each.kind == SubmessageKind::acknack) return decode(each, acknacks.emplace_back());
      return decode(each, nacks.emplace_back());
    });
    return reader->add(writer);
  }

  template <class Control>
  void say(const Control& control) {
    inject(here, there, [&](MessageBuilder& out) { out.add(pair, control); });
  }
  void beat(SequenceNumber first, SequenceNumber last) {
    say(Heartbeat{first, last, ++beats, false});
  }
  void data(ChangeHeader header, std::size_t size = 8, Bytes parameters = {}) {
    inject(here, there, [&](MessageBuilder& out) {
      out.add_data(pair, header, body_of(header.sequence, size), {parameters});
    });
  }
  void fragment(SequenceNumber sequence, std::size_t size, std::uint32_t index) {
    const ChangeHeader header{.sequence = sequence};
    const DataEncoder change(header, body_of(sequence, size), {});
    inject(here, there, [&](MessageBuilder& out) { out.add_fragment(pair, change, index, 1000); });
  }

  Reader* reader = nullptr;
  EntityPair pair{.writer = EntityId{0x7703}};
  std::uint32_t beats = 0;
  std::vector<AckNack> acknacks;
  std::vector<NackFragment> nacks;
};

TEST_F(PlayedWriter, IsGreetedInItsOwnWayUntilItSendsAHeartbeat) {
  for (const auto& [vendor, base] : {std::pair{Vendor::cyclone, 1}, {Vendor::fast_dds, 0}}) {
    acknacks.clear();
    listen({.vendor = vendor, .reliable = true});
    network.run_for(1s);
    ASSERT_GE(acknacks.size(), 3U);
    EXPECT_LE(acknacks.size(), 6U);
    EXPECT_EQ(acknacks[0], (AckNack{{.base = base}, 1, false}));
    beat(1, 0);
    EXPECT_EQ(there.next_deadline(), never);
  }
}

TEST_F(PlayedWriter, ItsHistoryIsKeptFromAVolatileReader) {
  Inbox& inbox = listen({.vendor = Vendor::cyclone, .reliable = true, .durable = true});
  data({.sequence = 8});
  beat(1, 9);
  EXPECT_EQ(inbox.sequences, numbers(8, 8));
  EXPECT_EQ(acknacks.back().missing.next_member(1), 9);
  data({.sequence = 3});
  data({.sequence = 9});
  EXPECT_EQ(inbox.sequences, numbers(8, 9));
  EXPECT_EQ(inbox.lost_count, 0U);
}

TEST_F(PlayedWriter, AHoleIsReportedWithoutAHeartbeatAndThenLessOften) {
  listen({.vendor = Vendor::fast_dds, .reliable = true});
  beat(1, 0);
  acknacks.clear();
  data({.sequence = 2});
  network.run_for(1ms);
  ASSERT_EQ(acknacks.size(), 1U);
  EXPECT_TRUE(acknacks[0].missing.contains(1));
  EXPECT_FALSE(acknacks[0].missing.contains(2));
  network.run_for(5s);
  EXPECT_GT(acknacks.size(), 5U);
  EXPECT_LT(acknacks.size(), 15U);
}

TEST_F(PlayedWriter, HeartbeatFragIsAnsweredWithTheMissingFragments) {
  Inbox& inbox = listen({.vendor = Vendor::cyclone, .reliable = true});
  beat(1, 0);
  for (const std::uint32_t index : {1, 4}) fragment(1, 5500, index);
  say(HeartbeatFragment{1, 5, 1});
  NumberSet missing;
  for (const int number : {1, 3, 4}) missing.insert(number);
  ASSERT_EQ(nacks.size(), 1U);
  EXPECT_EQ(nacks[0].missing, missing);
  for (const std::uint32_t index : {5, 3, 3, 0, 2}) fragment(1, 5500, index);
  EXPECT_EQ(inbox.last.size, 5500U);
  EXPECT_EQ(reader->protocol.statistics().duplicates, 1U);
}

TEST_F(PlayedWriter, SeveralFragmentsMayShareASubmessageAndABodyMayBeUnpadded) {
  Inbox& inbox = listen();
  const Bytes body = body_of(1, 47);
  std::vector<std::byte> payload(4 + body.size());
  std::ranges::copy(body, payload.begin() + 4);
  for (const auto& [first, count] : {std::pair{3, 4}, {1, 2}}) {
    std::vector<std::byte> bytes(20);
    ByteWriter out(bytes);
    out.u32(first);
    out.u16(count);
    out.u16(10);
    out.u32(51);
    out.bytes(Bytes(payload).subspan((first - 1) * 10, first == 1 ? 20 : 31));
    ByteCursor(bytes.data() + 2).u16(28);
    ByteCursor(bytes.data() + 12).sequence(1);
    reader->protocol.receive({.body = bytes,
                              .source = here.prefix,
                              .writer = pair.writer,
                              .kind = SubmessageKind::data_fragment,
                              .flags = std::endian::native == std::endian::little},
                             network.now());
  }
  EXPECT_EQ(inbox.sequences, numbers(1, 1));
  EXPECT_EQ(inbox.last.size, 47U);
}

TEST_F(PlayedWriter, AGapsCountSaysHowManyWereLost) {
  Inbox& inbox = listen();
  beat(1, 0);
  Gap gap{.start = 1, .list = {.base = 4}};
  gap.list.insert(5);
  say(gap);
  data({.sequence = 4});
  EXPECT_EQ(inbox.lost_count, 0U);
  data({.sequence = 17});
  say(Gap{.start = 6, .list = {.base = 16}, .filtered = 7});
  say(Gap{.start = 16, .list = {.base = 19}, .filtered = 3});
  data({.sequence = 19});
  EXPECT_EQ(inbox.sequences, (std::vector<SequenceNumber>{4, 17, 19}));
  EXPECT_EQ(inbox.lost_count, 3U);
}

TEST_F(PlayedWriter, ChangesThatAreNotForThisReaderAreSkipped) {
  Inbox& inbox = listen();
  beat(1, 0);
  const FilterSignature ours{std::byte{1}};
  reader->protocol.set_filter(ours);
  const auto with = [&](SequenceNumber sequence, ParameterId id, auto write) {
    std::vector<std::byte> parameters;
    ParameterListWriter list(parameters, std::endian::big);
    write(list.add(id));
    list.close();
    data({.sequence = sequence}, 8, parameters);
  };
  const auto verdicts = [&](std::uint32_t bitmap) {
    return [&, bitmap](ByteWriter& out) {
      for (const std::uint32_t word : {1U, bitmap, 2U}) out.u32(word);
      out.raw(FilterSignature{});
      out.raw(ours);
    };
  };
  with(1, ParameterId::content_filter_info, verdicts(0x8000'0000));
  with(2, ParameterId::content_filter_info, verdicts(0x4000'0000));
  with(3, ParameterId::status_info, [](ByteWriter& out) { out.u32(4); });
  with(4, ParameterId::directed_write, [&](ByteWriter& out) { out.guid({there.prefix}); });
  with(5, ParameterId{0x0fff}, [](ByteWriter& out) { out.u32(0); });
  EXPECT_EQ(inbox.lost_count, 0U);
  with(6, ParameterId{0x4fff}, [](ByteWriter& out) { out.u32(0); });
  data({.sequence = 7, .key_only = true});
  data({.sequence = 8});
  EXPECT_EQ(inbox.sequences, (std::vector<SequenceNumber>{2, 5, 8}));
  EXPECT_EQ(inbox.lost_count, 1U);
}

TEST_F(PlayedWriter, ASampleOverTheLimitIsRefusedAndTheStreamGoesOn) {
  Inbox& inbox = listen({.reliable = true}, {.max_sample_size = 2000});
  beat(1, 0);
  fragment(1, 4'000'000, 7);
  data({.sequence = 2}, 2001);
  data({.sequence = 3}, 2000);
  EXPECT_EQ(inbox.sequences, numbers(3, 3));
  EXPECT_EQ(inbox.lost_count, 2U);
  EXPECT_EQ(reader->protocol.statistics().over_limit, 2U);
  EXPECT_LT(there.pool.bytes_reserved(), 100'000U);
}

TEST_F(PlayedWriter, TheLimitMayBeAnySize) {
  for (const std::size_t limit : {std::size_t{1001}, SIZE_MAX}) {
    Inbox& inbox = listen({.reliable = true}, {.max_sample_size = limit});
    for (const std::uint32_t index : {0, 1}) fragment(1, 1001, index);
    EXPECT_EQ(inbox.last.size, 1001U);
  }
}

TEST_F(PlayedWriter, PartialSamplesAreLimited) {
  for (const bool reliable : {true, false}) {
    Inbox& inbox = listen({.reliable = reliable}, {.max_pending_bytes = 1'000'000});
    beat(1, 0);
    for (SequenceNumber sequence = 2; sequence < 1000; ++sequence) fragment(sequence, 100'000, 1);
    EXPECT_LE(there.pool.chunks_in_use(), 10U);
    EXPECT_EQ(reader->protocol.statistics().over_limit > 0, reliable);
    data({.sequence = reliable ? 1 : 1000});
    EXPECT_EQ(inbox.sequences.size(), 1U);
    reader->protocol.remove_writer({here.prefix, pair.writer});
  }
}

TEST_F(PlayedWriter, GapsAreLimited) {
  listen({.reliable = true}, {.max_pending_bytes = 10'000});
  for (SequenceNumber start = 2; start < 400; start += 2) say(Gap{start, {.base = start + 1}});
  EXPECT_GT(reader->protocol.statistics().over_limit, 100U);
}

using Limits = Link;

TEST_F(Limits, AStreamCompletesThoughLittleMayWait) {
  network.conditions.loss = 0.1;
  Writer& writer = here.add_writer();
  Reader& reader = there.add_reader({.options = {.max_pending_bytes = 5000}});
  Inbox& inbox = match(writer, reader);
  for (int index = 0; index < 100; ++index) writer.write(index % 10 == 0 ? 20'000 : 1000);
  ASSERT_TRUE(await_acknowledgment(writer));
  EXPECT_EQ(inbox.sequences, numbers(1, 100));
  EXPECT_GT(reader.protocol.statistics().over_limit, 0U);
}

TEST_F(Limits, AReaderWithNoMemoryWaitsQuietlyAndThenGoesOn) {
  HeapRegion region(4096);
  ChunkPool pool(region);
  Chunk* const only_chunk = pool.allocate(3000);
  Writer& writer = here.add_writer();
  Reader& reader = there.add_reader();
  std::destroy_at(&reader.protocol);
  std::construct_at(&reader.protocol, reader.settings.options, pool, there.host);
  Inbox& inbox = connect(writer, reader);
  write(writer, 5, 3000);
  network.run_for(1s);
  EXPECT_TRUE(inbox.sequences.empty());
  EXPECT_LT(here.host.traffic.datagrams, 1000U);
  pool.release(only_chunk);
  reader.protocol.retry(network.now());
  EXPECT_TRUE(await_acknowledgment(writer, 100ms));
  EXPECT_EQ(inbox.sequences, numbers(1, 5));
  there.readers.clear();
}

// A writer at `here` whose reader at `there` is played by the test.
struct PlayedReader : Link {
  void join(RemoteReader reader, WriterSettings settings = {}) {
    writer = &here.add_writer(std::move(settings));
    pair.writer = writer->guid().entity;
    reader.guid = {there.prefix, pair.reader};
    reader.path = there.path();
    watch(there, [this](const Submessage& each) {
      if (each.kind == SubmessageKind::heartbeat) return decode(each, heartbeats.emplace_back());
      if (each.kind != SubmessageKind::data && each.kind != SubmessageKind::data_fragment)
        return true;
      Data data;
      EXPECT_TRUE(decode(each, data));
      changes.push_back({data.header, data.inline_qos.size(), data.fragment_size});
      return true;
    });
    writer->protocol.add_reader(reader, network.now());
  }

  void say(const AckNack& acknack) {
    inject(there, here, [&](MessageBuilder& out) { out.add(pair, acknack); });
  }

  struct Seen {
    ChangeHeader header;
    std::size_t inline_qos_size;
    std::uint32_t fragment_size;
  };

  Writer* writer = nullptr;
  EntityPair pair{.reader = EntityId{0x7704}};
  std::vector<Heartbeat> heartbeats;
  std::vector<Seen> changes;
};

TEST_F(PlayedReader, EachVendorsGreetingGetsAHeartbeat) {
  join({.vendor = Vendor::fast_dds, .reliable = true});
  heartbeats.clear();
  say({{.base = 0}, 0, false});
  say({{.base = 1}, 0, false});
  say({{.base = 1}, 0, false});
  ASSERT_EQ(heartbeats.size(), 3U);
  EXPECT_EQ(heartbeats[2], (Heartbeat{.first = 1, .last = 0, .count = 4}));
}

TEST_F(PlayedReader, OpenDdsGetsAGapForTheEndOfACoherentSet) {
  join({.vendor = Vendor::opendds, .reliable = true});
  std::vector<SubmessageKind> kinds;
  watch(there, [&](const Submessage& each) {
    if (each.kind != SubmessageKind::heartbeat) kinds.push_back(each.kind);
    return true;
  });
  say({{.base = 1}, 1, true});
  writer->write(8);
  writer->write(0, {.kind = ChangeKind::marker});
  writer->write(8);
  network.run_for(1ms);
  using enum SubmessageKind;
  EXPECT_EQ(kinds, (std::vector{data, gap, data}));
}

TEST_F(PlayedReader, CountsRiseForEachReaderButSlowly) {
  join({.vendor = Vendor::fast_dds, .reliable = true});
  const RemoteReader first{.guid = {there.prefix, pair.reader},
                           .vendor = Vendor::fast_dds,
                           .path = there.path(),
                           .reliable = true};
  for (std::uint8_t number = 1; number <= 5; ++number) {
    writer->protocol.add_reader(
        {.guid = {{number}, pair.reader}, .vendor = Vendor::fast_dds, .reliable = true},
        network.now());
  }
  connect(*writer, here.add_reader());
  for (int index = 0; index < 1000; ++index) {
    writer->write(8);
    network.run_for(20us);
  }
  writer->protocol.remove_reader(first.guid);
  writer->protocol.add_reader(first, network.now());
  for (std::size_t index = 1; index < heartbeats.size(); ++index) {
    EXPECT_GT(heartbeats[index].count, heartbeats[index - 1].count);
  }
  EXPECT_LT(heartbeats.back().count, 50U);
}

TEST_F(PlayedReader, AVolatileCycloneHearsOfNoChangeUntilItHasAnswered) {
  join({.vendor = Vendor::cyclone, .reliable = true});
  write(*writer, 3, 8);
  say({{.base = 1}, 0, false});
  network.run_for(100ms);
  EXPECT_TRUE(changes.empty());
  for (const Heartbeat& heartbeat : heartbeats) EXPECT_EQ(heartbeat.last, 0);
  say({{.base = 1}, 1, true});
  EXPECT_EQ(changes.size(), 3U);
}

TEST_F(PlayedReader, AnAcknowledgmentOfWhatWasNeverWrittenIsCounted) {
  join({.reliable = true});
  writer->write(8);
  say({{.base = 3}, 1, true});
  EXPECT_EQ(writer->protocol.statistics().malformed, 1U);
  EXPECT_EQ(writer->protocol.needed_from(), 1);
}

TEST_F(PlayedReader, AnotherVendorGetsAllThatItHasAskedForOnce) {
  join({.vendor = Vendor::fast_dds,
        .pacer = here.pacer_for(there.prefix, there.path()),
        .reliable = true});
  write(*writer, 10, 50'000);
  say({{.base = 1}, 1, true});
  network.run_for(100ms);
  const std::size_t fragments = std::exchange(changes, {}).size();
  ASSERT_GT(fragments, 10 * 50'000 / here.max_datagram);
  NumberSet all{.base = 1};
  for (SequenceNumber sequence = 1; sequence <= 10; ++sequence) all.insert(sequence);
  say({all, 2, true});
  network.run_for(90ms);
  EXPECT_EQ(changes.size(), fragments);
}

TEST_F(PlayedReader, ABestEffortOneIsSentFasterWhenItsBacklogLasts) {
  join({.vendor = Vendor::cyclone});
  write(*writer, 400, 50'000);
  const auto fragments_in = [&](Duration time) {
    changes.clear();
    network.run_for(time);
    return changes.size();
  };
  const std::size_t at_first = fragments_in(10ms);
  fragments_in(245ms);
  EXPECT_GT(fragments_in(10ms), at_first * 3 / 2);
}

TEST_F(PlayedReader, OtherVendorsGetOneFragmentSizeAndNeedNotReportProgress) {
  join({.vendor = Vendor::fast_dds, .reliable = true});
  writer->write(2000);
  writer->write(1'000'000);
  network.run_for(15ms);
  EXPECT_GT(changes.size(), 720U);
  for (const Seen& seen : changes) ASSERT_EQ(seen.fragment_size, 1388U);
}

TEST_F(PlayedReader, FastDdsGetsTheHashAndAKeyTooLongToOverwriteIt) {
  join({.vendor = Vendor::fast_dds});
  writer->write(4, {.kind = ChangeKind::unregistered, .key_only = true, .has_key_hash = true});
  const ChangeHeader& header = changes.at(0).header;
  EXPECT_TRUE(header.has_key_hash && header.key_only);
  EXPECT_EQ(header.size + encapsulation_size, 20U);
}

TEST_F(PlayedReader, OldCycloneGetsAKeyWithoutItsHeaders) {
  const auto type = xtypes::make_dynamic_support(xtypes::DynamicType(
      xtypes::parse_idl("@mutable struct Keyed { @key long id; long value; };")->find("Keyed")));
  std::vector<std::byte> key;
  const auto encapsulation = type->key_payload(body_of(1, 4), xtypes::Representation::xcdr2, key);
  for (const auto& [dialect, size] :
       {std::pair{xtypes::Dialect::cyclone, 12U}, {xtypes::Dialect::cyclone_0_10, 4U}}) {
    join({.vendor = Vendor::cyclone, .dialect = dialect}, {.options = {.type = type.get()}});
    Chunk* const chunk = here.pool.allocate(key.size());
    std::ranges::copy(key, chunk->data);
    writer->history.append({.size = 12,
                            .encapsulation = encapsulation,
                            .kind = ChangeKind::disposed,
                            .key_only = true},
                           chunk);
    writer->protocol.send_new(network.now());
    EXPECT_EQ(changes.back().header.size, size);
  }
}

TEST_F(PlayedReader, PoliciesGoInLineIfItExpectsThem) {
  WriterSettings settings;
  ParameterListWriter list(settings.options.inline_qos);
  list.add(ParameterId::topic_name).string("pose");
  list.close();
  for (const bool expects : {false, true}) {
    join({.expects_inline_qos = expects}, settings);
    writer->write(3000);
    EXPECT_EQ(changes.back().inline_qos_size, expects ? 20U : 0U);
  }
  EXPECT_LE(here.host.traffic.largest, 1472U);
}

}  // namespace
}  // namespace gannet::simulation
