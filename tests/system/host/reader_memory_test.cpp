#include <dds/core/BuiltinTopicTypes.hpp>
#include <malloc.h>

#include "tests/system/host/node.hpp"

namespace gannet::testing {
namespace {

using Keyed = dds::core::KeyedBytesTopicType;
using namespace dds::core::policy;

constexpr std::size_t reader_bytes = std::size_t{8} << 20;

std::size_t heap_in_use() {
  const struct mallinfo2 heap = mallinfo2();
  return heap.uordblks + heap.hblkhd;
}

Config limited_config(TransportKind transport) {
  Config config = host_config();
  config.max_reader_bytes = reader_bytes;
  config.transport = transport;
  return config;
}

// Writes until the reader has refused something.
void fill(dds::pub::DataWriter<Keyed>& writer, dds::sub::DataReader<Keyed>& reader,
          std::size_t size, bool new_keys) {
  const ReaderStatistics before = reader.statistics();
  ReaderStatistics now = before;
  for (std::uint64_t written = 1; now.dropped_over_limit == before.dropped_over_limit; ++written) {
    ASSERT_LT(written, 200'000U);
    writer.write(
        Keyed(new_keys ? std::to_string(written - 1) : "0", std::vector<std::uint8_t>(size)));
    ASSERT_TRUE(comes_true([&] {
      reader.select().max_samples(1).read();  // which looks at the socket
      now = reader.statistics();
      return now.samples != before.samples + written - 1 ||
             now.dropped_over_limit != before.dropped_over_limit;
    }));
  }
}

TEST(ReaderMemory, TheLimitHoldsAndServesOneSizeAfterAnother) {
  if (heap_in_use() == 0) GTEST_SKIP() << "a sanitizer has a heap of its own";
  for (const TransportKind transport : {TransportKind::shm, TransportKind::udp}) {
    const Node<Keyed> node("keyed", limited_config(transport));
    dds::pub::DataWriter<Keyed> writer(dds::pub::Publisher(node.participant), node.topic);
    dds::sub::DataReader<Keyed> reader(dds::sub::Subscriber(node.participant), node.topic,
                                       dds::sub::qos::DataReaderQos() << History::KeepAll());
    const std::size_t before = heap_in_use();
    for (const std::size_t size : {1, 50'000, 1000, 1}) {
      fill(writer, reader, size, false);
      const auto samples = reader.take();
      EXPECT_LT(heap_in_use(), before + reader_bytes) << size;
      EXPECT_GT(samples.length(), reader_bytes / 4 / (size + 700)) << size;
    }
  }
}

TEST(ReaderMemory, AtTheLimitKnownInstancesStayCurrent) {
  const Node<Keyed> node("keyed", limited_config(TransportKind::udp));
  dds::pub::DataWriter<Keyed> writer(dds::pub::Publisher(node.participant), node.topic);
  dds::sub::DataReader<Keyed> reader(dds::sub::Subscriber(node.participant), node.topic);
  fill(writer, reader, 1000, true);
  for (std::uint8_t value = 1; value < 20; ++value) {
    const Keyed sample("0", std::vector<std::uint8_t>(1000, value));
    writer.write(sample);
    ASSERT_TRUE(comes_true([&] {
      return reader.select().instance(reader.lookup_instance(sample)).read()[0].data() == sample;
    }));
  }
}

}  // namespace
}  // namespace gannet::testing
