// Writing and reading: the data formats, delivery control and filters.
#include "tests/support/allocations.hpp"
#include "tests/xrce/rig.hpp"

namespace gannet::xrce::test {
namespace {

class Access : public ::testing::Test {
 protected:
  void SetUp() override {
    ASSERT_EQ(device->connect(), Status::ok);
    ASSERT_TRUE(create_writer(*device, "access") && create_reader(*device, "access"));
  }

  void write(int first, int count) {
    for (int index = first; index < first + count; ++index) {
      ASSERT_EQ(device->write(writer, plant::Reading{.index = index}), Status::ok);
    }
    ASSERT_EQ(device->flush(), Status::ok);
  }

  std::vector<int> read(const ReadSpecification& specification, std::uint32_t ms = 50) {
    device.readings.clear();
    EXPECT_EQ(device->read(reader, specification), Status::ok);
    device.run(ms);
    return device.indices();
  }

  Rig rig;
  Device device{rig, 1};
};

TEST_F(Access, EveryFormatIsWrittenAndRead) {
  using enum DataFormat;
  const std::vector<plant::Reading> sent{
      {1, 10, 0, 0.5, {1}}, {2, 11, 0, 1.5, {}}, {1, 12, 0, 2.5, {2, 3}}};
  const std::vector<SampleInfo> times{{0, 1, 1000}, {0, 2, 1200}, {0, 3, 1700}};
  for (const DataFormat written : {data, sample, data_sequence, sample_sequence, packed_samples}) {
    for (const DataFormat wanted : {data, sample, data_sequence, sample_sequence, packed_samples}) {
      SCOPED_TRACE(std::to_string(int(written)) + " to " + std::to_string(int(wanted)));
      const std::size_t step = is_sequence(written) ? 3 : 1;
      for (std::size_t at = 0; at < 3; at += step) {
        ASSERT_EQ(device->write(writer, written, std::span(sent).subspan(at, step),
                                std::span(times).subspan(at, step)),
                  Status::ok);
      }
      device.infos.clear();
      device.submessages = 0;
      read({.format = wanted, .control = DeliveryControl{.max_samples = 3}});
      // DDS keeps the order only within an instance.
      ASSERT_TRUE(std::ranges::is_permutation(device.readings, sent));
      EXPECT_EQ(device.submessages < 3, is_sequence(wanted));
      for (std::size_t at = 0; at < 3 && has_info(written) && has_info(wanted); ++at) {
        EXPECT_EQ(device.infos[at].time_offset_ms,
                  times[device.readings[at].index - 10].time_offset_ms);
      }
    }
  }
  EXPECT_TRUE(device.failures.empty());
}

TEST_F(Access, InstancesAreDisposedAndUnregistered) {
  const plant::Reading reading{.sensor = 7, .index = 1};
  read({.format = DataFormat::sample, .control = DeliveryControl{}});
  for (const int state : {0, int{SampleInfo::disposed}}) {
    const SampleInfo info{static_cast<std::uint8_t>(state)};
    device->write(writer, DataFormat::sample, std::span(&reading, 1), std::span(&info, 1));
  }
  device.run(10);
  ASSERT_EQ(device.readings.size(), 2U);
  EXPECT_EQ(device.infos[0].state, SampleInfo::is_new);
  EXPECT_EQ(device.infos[1].state, SampleInfo::disposed);
  EXPECT_EQ(device.readings[1].sensor, 7);

  const plant::Reading other{.sensor = 8};
  const SampleInfo gone{SampleInfo::unregistered};
  device->write(writer, other);
  device->write(writer, DataFormat::sample, std::span(&other, 1), std::span(&gone, 1));
  device.run(10);
  ASSERT_EQ(device.readings.size(), 4U);
  EXPECT_FALSE(device.infos[3].alive());
  EXPECT_TRUE(device.failures.empty());
}

TEST_F(Access, AReadWithoutControlTakesOnlyWhatIsThere) {
  write(0, 4);
  EXPECT_EQ(read({}), std::vector{0});
  EXPECT_EQ(read({.format = DataFormat::data_sequence}), (std::vector{1, 2, 3}));
  EXPECT_EQ(read({}), std::vector<int>{});
  write(4, 1);
  device.run(50);
  EXPECT_TRUE(device.readings.empty());
}

TEST_F(Access, DeliveryEndsAtItsCountItsTimeOrWhenCancelled) {
  write(0, 3);
  EXPECT_EQ(read({.control = DeliveryControl{.max_samples = 2}}), (std::vector{0, 1}));
  EXPECT_EQ(read({.control = DeliveryControl{.max_seconds = 2}}, 1900), std::vector{2});
  write(3, 1);
  device.run(200);
  write(4, 1);
  device.run(200);
  EXPECT_EQ(device.indices(), (std::vector{2, 3}));
  EXPECT_EQ(read({.control = DeliveryControl{}}), std::vector{4});
  ASSERT_EQ(device->cancel(reader), Status::ok);
  write(5, 1);
  device.run(200);
  EXPECT_EQ(device.indices(), std::vector{4});
}

TEST_F(Access, DeliveryKeepsItsPaceAndItsRate) {
  write(0, 40);
  EXPECT_EQ(read({.control = DeliveryControl{.min_pace_ms = 100}}, 950).size(), 10U);
  // A DATA with one of these is 32 bytes long.
  EXPECT_EQ(read({.control = DeliveryControl{.max_bytes_per_second = 320}}, 1950).size(), 20U);
}

TEST_F(Access, FiltersSelectSamples) {
  write(0, 6);
  EXPECT_EQ(read({.filter = "index > 3", .control = DeliveryControl{}}), (std::vector{4, 5}));
  EXPECT_EQ(read({.filter = "index < 2", .control = DeliveryControl{}}), (std::vector{0, 1}));
  read({.filter = "nothing > 3"});
  EXPECT_EQ(device.failures, std::vector{Status::invalid_data});

  ASSERT_TRUE(create_reader(*device, "access",
                            {.reliable = true, .keep_all = true, .filter = "index = 8"}));
  write(6, 4);
  EXPECT_EQ(read({.control = DeliveryControl{}}), std::vector{8});
}

TEST_F(Access, FailuresNameTheirObject) {
  device->write(object_id(9, ObjectKind::writer), plant::Reading{});
  device->write(reader, plant::Reading{});
  device->write(writer, std::int16_t{1});
  device->subscribe(writer);
  device->read(reader, {.format = DataFormat{4}});
  device.run(10);
  using enum Status;
  EXPECT_EQ(device.failures, (std::vector{unknown_reference, unknown_reference, invalid_data,
                                          unknown_reference, invalid_data}));
}

TEST_F(Access, AStandardClientGetsAStatusForEachWrite) {
  const TemporaryFile file(R"(<dds>
    <types><struct name="Temperature" extensibility="final"><member name="value" type="int16"/></struct></types>
    <application_library name="L"><application name="A"><domain_participant name="P">
      <topic name="Heat" register_type_ref="Temperature"/>
      <publisher name="Pub"><data_writer name="MyWriter" topic_ref="Heat"/></publisher>
    </domain_participant></application></application_library></dds>)");
  AgentOptions options = local_options();
  options.reference_files = {file.path()};
  Rig other(options);
  other.to_agent(9, hex("80 00 0000  00 07 0e00  `XRCE` 0100 0f0f 22334455 dd 00"));
  other.to_agent(9, hex("dd 01 0000  07 09 1000  aa01 03e5 04000000 1400 1100 1a00 2800"));
  EXPECT_EQ(other.inbox(9).back(), hex("dd 01 0000  05 01 0600  aa01 03e5 00 00"));
  EXPECT_EQ(other.agent->statistics().samples_written, 4U);
}

TEST_F(Access, AWarmAgentDoesNotAllocate) {
  read({.stream = best_effort_stream, .control = DeliveryControl{}});
  rig.loss = 1;  // keeping what the agent sends would allocate
  Buffer message = hex("01 01 0000 00000001") + submessage("07 01", hex("0000 0015") + Buffer(24));
  std::uint64_t before = 0;
  for (int sequence = 0; sequence < 200; ++sequence) {
    if (sequence == 100) before = testing::allocations();
    message[2] = static_cast<std::byte>(sequence);
    rig.agent->receive({.port = device.port}, message, Rig::now());
    rig.agent->acknowledge();
  }
  EXPECT_EQ(testing::allocations(), before);
  EXPECT_EQ(rig.agent->statistics().samples_delivered, 200U);
}

}  // namespace
}  // namespace gannet::xrce::test
