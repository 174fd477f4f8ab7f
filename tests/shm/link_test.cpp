#include <fcntl.h>
#include <gtest/gtest.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <random>

#include "shm/exchange/exchange.hpp"
#include "shm/link/inbound_link.hpp"
#include "shm/link/outbound_link.hpp"
#include "tests/shm/event_counter.hpp"

namespace gannet::shm {
namespace {

struct CountingRinger final : Ringer {
  void ring(WakeTarget target) noexcept override { rung.push_back(target); }
  std::vector<WakeTarget> rung;
};

Descriptor copy_of(const Descriptor& file) { return Descriptor(dup(file.get())); }

class LinkTest : public ::testing::Test {
 protected:
  static constexpr std::uint64_t quota = 1 << 20;

  void SetUp() override {
    writer.emplace(memory, pool, quota, files);
    writer->start(nullptr);
    writer->connect(to_reader);
    join(files.forward);
  }

  void join(const Descriptor& forward) {
    reader.emplace(LinkFiles{copy_of(files.pool), copy_of(forward), copy_of(files.backward),
                             files.pool_capacity},
                   to_writer);
  }

  // As a writer does: the history gets the change only if the link cannot take it.
  void write(std::uint32_t size = 8, bool batching = false,
             const core::ChangeExtras* extras = nullptr) {
    const core::Change change{{.sequence = history.next_sequence(), .size = size, .extras = extras},
                              pool.allocate(size)};
    std::memset(change.chunk->data, static_cast<int>(change.header.sequence), size);
    change.chunk->shares().store(1);
    if (writer->is_ready_for(change.header.sequence)) {
      writer->append(change, batching);
      history.skip_to(change.header.sequence + 1);
    } else {
      history.append(change.header, change.chunk);
      catch_up();
    }
    writer->wake_reader();
  }

  void catch_up() {
    writer->catch_up(history, nullptr, OutboundLink::Reminder::none);
    while (history.size() != 0 && history.first_sequence() < writer->needed_from()) {
      history.remove(history.oldest());
    }
  }

  std::vector<Delivery> drain(bool reports = true) {
    std::vector<Delivery> deliveries;
    while (reader->has_news()) {
      reader->deliver([&](const Delivery& delivery) {
        deliveries.push_back(delivery);
        return true;
      });
    }
    if (reports) reader->report();
    return deliveries;
  }

  // Takes the one sample that waits, and gives it back.
  void take_one() { drain(false).at(0).body.release(); }

  std::size_t chunks_in_use() {
    if (writer) writer->reclaim();
    pool.collect_returned();
    return pool.chunks_in_use();
  }

  // Gives the reader a ring that the test fills, over a pool with one large chunk.
  SharedBlock forge_ring() {
    write(100'000);
    SharedBlock forward("garbage", sizeof(ForwardBlock), Access::read);
    join(forward.file);
    return forward;
  }

  SharedPool memory{64 << 20, {}};
  core::ChunkPool pool{memory};
  core::WriterHistory history{pool};
  LinkFiles files;
  std::shared_ptr<CountingRinger> to_reader = std::make_shared<CountingRinger>();
  std::shared_ptr<CountingRinger> to_writer = std::make_shared<CountingRinger>();
  std::optional<OutboundLink> writer;
  std::optional<InboundLink> reader;
};

TEST_F(LinkTest, AReaderThatFallsBehindCatchesUpFromTheHistory) {
  constexpr int total = 3 * ring_slots;
  for (int count = 0; count < total; ++count) write();
  EXPECT_FALSE(writer->in_step());
  history.remove(history.first_from(1000));

  core::SequenceNumber expected = 1;
  while (expected <= total) {
    const auto deliveries = drain();
    ASSERT_FALSE(deliveries.empty());
    for (const Delivery& delivery : deliveries) {
      if (expected == 1000) ++expected;
      ASSERT_EQ(delivery.header.sequence, expected);
      EXPECT_EQ(delivery.body.data[7], static_cast<std::byte>(expected++));
      delivery.body.release();
    }
    catch_up();
  }
  EXPECT_EQ(reader->take_lost(), 1U);
  write();
  EXPECT_TRUE(writer->in_step());
}

TEST_F(LinkTest, AReaderThatIsLeftBehindCountsAllThatItNeverGot) {
  for (int count = 0; count < 2000; ++count) write();
  reader->abandon();
  EXPECT_EQ(reader->take_lost(), 2000U);
  EXPECT_TRUE(reader->idle());
}

TEST_F(LinkTest, ExtrasComeWithTheirChangeWhereverItLiesInTheRing) {
  for (core::SequenceNumber number = 1; number <= ring_slots; ++number) {
    const core::ChangeExtras extras{.coherent_set = number, .related_sequence = -number};
    write(8, false, &extras);
    const auto deliveries = drain();
    ASSERT_EQ(deliveries.size(), 1U);
    EXPECT_EQ(deliveries[0].header.extras->coherent_set, number);
    EXPECT_EQ(deliveries[0].header.extras->related_sequence, -number);
    deliveries[0].body.release();
  }
}

TEST_F(LinkTest, AHeldChunkIsNotReusedAndComesBackWhenTheReaderDies) {
  write();
  const Delivery held = drain().at(0);
  const std::size_t reserved = pool.bytes_reserved();
  for (int count = 0; count < 5000; ++count) {
    write();
    for (const Delivery& delivery : drain()) delivery.body.release();
    writer->reclaim();
  }
  EXPECT_EQ(held.body.data[0], std::byte{1});
  EXPECT_EQ(pool.bytes_reserved(), reserved);
  writer.reset();
  EXPECT_EQ(chunks_in_use(), 0U);
}

TEST_F(LinkTest, ChunksArriveWholeWhileThePoolGrows) {
  std::vector<Delivery> held;
  for (std::uint32_t size = 1000; pool.bytes_reserved() < 8 * PoolFile::least_window; size += 170) {
    write(size);
    held.push_back(drain().at(0));
  }
  for (const Delivery& delivery : held) {
    const std::span bytes(delivery.body.data, delivery.header.size);
    EXPECT_EQ(std::ranges::count(bytes, static_cast<std::byte>(delivery.header.sequence)),
              std::ssize(bytes));
  }
}

TEST_F(LinkTest, FewChunksGoRoundForAReaderThatKeepsUpAndIsNeverIdle) {
  for (int count = 0; count < 1000; ++count) {
    write();
    take_one();
    reader->report_if_due();
    ASSERT_LE(chunks_in_use(), 64U);
  }
}

TEST_F(LinkTest, AReaderThatGoesOnPollingSoonReturnsEverything) {
  write();
  take_one();
  reader->rest();
  EXPECT_EQ(chunks_in_use(), 1U);
  for (int look = 0; look < 100; ++look) reader->rest();
  EXPECT_EQ(chunks_in_use(), 0U);
}

TEST_F(LinkTest, APollingReaderDoesNotKeepAWaitingWriterWaiting) {
  write();
  take_one();
  writer->request_wake(5);
  reader->rest();
  EXPECT_EQ(to_writer->rung, std::vector<WakeTarget>{5});
  EXPECT_EQ(chunks_in_use(), 0U);
}

TEST_F(LinkTest, APollingReaderAtOnceReturnsAChunkThatASmallPoolWouldMiss) {
  for (int count = 0; count < 16; ++count) {
    write(quota / 32);
    take_one();
    reader->rest();
    ASSERT_EQ(chunks_in_use(), 0U);
  }
}

TEST_F(LinkTest, BeyondItsAllowanceAReaderGetsOneChangeAtATimeAndCopiesIt) {
  writer->set_allowance(64 << 10);
  for (int count = 0; count < 5; ++count) write(64 << 10);
  for (int count = 0; count < 5; ++count) {
    const auto deliveries = drain();
    ASSERT_EQ(deliveries.size(), 1U);
    EXPECT_TRUE(deliveries[0].must_copy);
    catch_up();
  }
}

TEST_F(LinkTest, AHoarderIsToldToCopyAndThenGetsNoMore) {
  std::size_t received = 0;
  for (int count = 0; count < 40; ++count) {
    write(64 << 10);
    for (const Delivery& delivery : drain()) EXPECT_EQ(delivery.must_copy, ++received > 8);
  }
  EXPECT_EQ(received, 16U);
}

TEST(OutboundLink, NotifiesOnceWithHalfItsSlotsOrManyBytesUnread) {
  for (const auto& [size, enough] : {std::pair{64, ring_slots / 2}, {16 << 20, 4}}) {
    SharedPool memory(1 << 30, {});
    core::ChunkPool pool(memory);
    LinkFiles files;
    OutboundLink link(memory, pool, 1 << 29, files);
    const auto ringer = std::make_shared<CountingRinger>();
    link.connect(ringer);
    core::Chunk* const chunk = pool.allocate(size);
    chunk->shares().store(enough);
    for (std::uint32_t sequence = 1; sequence <= enough; ++sequence) {
      EXPECT_TRUE(ringer->rung.empty()) << sequence;
      ASSERT_TRUE(link.is_ready_for(sequence));
      link.append({{.sequence = sequence}, chunk}, false);
      link.notify_if_filling();
    }
    link.notify_if_filling();
    EXPECT_EQ(ringer->rung, std::vector<WakeTarget>{wake_service}) << size;
    EXPECT_EQ(link.unconsumed_from(), 1);
  }
}

TEST_F(LinkTest, EachRequestToWakeIsServedOnce) {
  write();
  EXPECT_TRUE(to_reader->rung.empty());
  reader->request_wake(7);
  write();
  write();
  EXPECT_EQ(to_reader->rung, std::vector<WakeTarget>{7});

  writer->request_wake(wake_service);
  drain();
  EXPECT_EQ(to_writer->rung, std::vector<WakeTarget>{wake_service});
  writer->reclaim();
  EXPECT_EQ(writer->unconsumed_from(), 4);
}

TEST_F(LinkTest, AWriterIsWokenOnlyByProgress) {
  write();
  const Delivery held = drain().at(0);
  reader->report();
  writer->request_wake(wake_service);
  reader->report();
  EXPECT_TRUE(to_writer->rung.empty());
  held.body.release();
  reader->report();
  EXPECT_EQ(to_writer->rung, std::vector<WakeTarget>{wake_service});
}

TEST_F(LinkTest, ABatchIsHiddenUntilItIsRevealedOrFull) {
  reader->request_wake(7);
  for (int count = 0; count < 3; ++count) write(8, true);
  EXPECT_TRUE(drain().empty());
  EXPECT_TRUE(to_reader->rung.empty());
  EXPECT_TRUE(writer->reveal());
  EXPECT_EQ(drain().size(), 3U);

  for (int count = 0; count < 127; ++count) write(8, true);
  EXPECT_TRUE(drain().empty());
  write(8, true);
  EXPECT_EQ(drain().size(), 128U);
  EXPECT_EQ(to_reader->rung, std::vector<WakeTarget>{7});
}

TEST_F(LinkTest, AReaderCannotWriteToOrShrinkWhatItIsGiven) {
  write();
  for (const Descriptor* const file : {&files.pool, &files.forward}) {
    const Descriptor reopened(
        open(("/proc/self/fd/" + std::to_string(file->get())).c_str(), O_RDWR));
    EXPECT_THROW(Mapping(reopened, 4096, Access::write), std::system_error);
    const Mapping view(reopened, 4096, Access::read);
    EXPECT_NE(mprotect(view.data(), 4096, PROT_READ | PROT_WRITE), 0);
    EXPECT_LT(pwrite(reopened.get(), "x", 1, 0), 0);
    EXPECT_NE(ftruncate(reopened.get(), 0), 0);
    EXPECT_NE(fallocate(reopened.get(), FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 0, 4096), 0);
  }
  EXPECT_NE(ftruncate(files.backward.get(), 0), 0);
}

// Small numbers pass the first checks, and so reach the later ones.
void scribble(const Mapping& mapping, std::mt19937& random, std::uint32_t near) {
  auto* const words = reinterpret_cast<std::uint32_t*>(mapping.data());
  const std::uint32_t style = random() % 3;
  for (std::size_t index = 0; index < mapping.size() / 4; ++index) {
    const auto value = static_cast<std::uint32_t>(random());
    words[index] = style == 0 ? value : (value & 8) != 0 ? value % 6 : near + value % 3;
  }
}

TEST_F(LinkTest, GarbageFromTheReaderHarmsNoChunk) {
  const Mapping backward = map_peer_block<BackwardBlock>(files.backward, Access::write);
  std::mt19937 random(4);
  for (std::uint32_t round = 0; round < 300; ++round) {
    write();
    scribble(backward, random, round / 2);
    writer->reclaim();
    writer->notify_if_filling();
    ASSERT_LE(writer->unconsumed_from(), history.next_sequence());
  }
  EXPECT_GT(writer->faults(), 0U);
  writer.reset();
  EXPECT_EQ(chunks_in_use(), history.size());
}

TEST_F(LinkTest, GarbageFromTheWriterNeverPointsOutsideThePool) {
  const SharedBlock forward = forge_ring();
  std::mt19937 random(5);
  std::size_t bytes_read = 0;
  for (std::uint32_t round = 0; round < 100; ++round) {
    scribble(forward.mapping, random, round * 2000);
    for (std::uint32_t index = 0; index < ring_slots; ++index) {
      Slot& slot = forward.mapping.last<ForwardBlock>()->slot(index);
      slot.stamp = round * ring_slots + index + 1;
      slot.content.has_extras &= static_cast<std::uint8_t>(index + extras_slots < ring_slots);
      if (random() % 2 == 0) slot.content.offset = random() % 200'000;
    }
    for (const Delivery& delivery : drain()) {
      const std::span bytes(delivery.body.data, delivery.header.size);
      if (!bytes.empty()) bytes_read += 1 + static_cast<std::size_t>(bytes.back());
      delivery.body.release();
    }
  }
  EXPECT_GT(bytes_read, 0U);
  EXPECT_GT(reader->faults(), 0U);
  EXPECT_TRUE(reader->idle());
}

TEST_F(LinkTest, MemoryThatCouldShrinkIsRefused) {
  Descriptor unsealed = create_file("unsealed");
  ASSERT_TRUE(allocate_range(unsealed, 0, sizeof(ForwardBlock)));
  EXPECT_THROW(InboundLink({copy_of(files.pool), std::move(unsealed), copy_of(files.backward),
                            files.pool_capacity},
                           to_writer),
               std::system_error);
}

TEST(SharedBlock, APeersMustEndWithinAPageAndBeAligned) {
  const auto map = [](std::size_t size) {
    return map_peer_block(SharedBlock("block", size, Access::read).file, 1024, 128, Access::read)
        .size();
  };
  for (const std::size_t size : {1024, 1024 + 128, 1024 + 3968}) EXPECT_EQ(map(size), size);
  for (const std::size_t size : {1024 - 128, 1024 + 1, 1024 + 64, 1024 + 4096})
    EXPECT_THROW(map(size), std::system_error) << size;
}

TEST(DoorbellPage, APeersOfAnOddSizeIsRefused) {
  const std::size_t size = guaranteed_size(DoorbellPage::own().file());
  EXPECT_NO_THROW(DoorbellPage(SharedBlock("doorbells", size, Access::write).file));
  EXPECT_THROW(DoorbellPage(SharedBlock("doorbells", size + 64, Access::write).file),
               std::system_error);
}

TEST(SharedPool, ItsLimitIsAnErrorFromTheCall) {
  SharedPool memory(0, {.pool_limit = 1 << 20});
  core::ChunkPool pool(memory);
  int chunks = 0;
  while (pool.allocate(256 << 10) != nullptr) ++chunks;
  EXPECT_EQ(chunks, 4);
}

TEST(Exchange, NonsenseOnItsSocketMakesNoLink) {
  const Event poller;
  EventCounter events;
  Exchange exchange({}, poller, events);
  const std::string name = '\0' + std::string("gannet-00000000:00000000:00000000");
  sockaddr_un address{.sun_family = AF_UNIX};
  name.copy(address.sun_path, name.size());

  std::mt19937 random(6);
  constexpr int rounds = 200;
  for (int round = 0; round < rounds; ++round) {
    Channel channel(Descriptor(socket(AF_UNIX, SOCK_SEQPACKET, 0)));
    ASSERT_EQ(connect(channel.socket().get(), reinterpret_cast<sockaddr*>(&address),
                      static_cast<socklen_t>(sizeof(sa_family_t) + name.size())),
              0);
    for (int count = 0; count < 6; ++count) {
      Parcel parcel{{.kind = static_cast<Message::Kind>(count == 0 ? 0 : random() % 4),
                     .sender = {1},
                     .pool_capacity = random()}};
      if (count > 3) parcel.message.kind = static_cast<Message::Kind>(random() % 9);
      for (auto files = random() % 4; files != 0; --files) {
        parcel.files.push_back(random() % 2 == 0 ? create_file("empty")
                                                 : copy_of(poller.descriptor()));
      }
      channel.send(std::move(parcel));
    }
    exchange.process();
    exchange.process();
    shutdown(channel.socket().get(), SHUT_RDWR);
    exchange.process();
  }
  EXPECT_EQ(events.links, 0);
  EXPECT_GT(events.bad_offers, 0);
  EXPECT_EQ(events.ends, rounds);
}

}  // namespace
}  // namespace gannet::shm
