// `gannet record`, `replay`, and `spy` and `ls` on their files, against an application's endpoints.
#include <fcntl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <numeric>
#include <random>
#include <thread>

#include "behaviour.hpp"
#include "dds/dds.hpp"
#include "dds/gannet/Service.hpp"
#include "tests/tools/recording_fixture.hpp"
#include "tools/gannet/archive/channels.hpp"
#include "tools/gannet/archive/ros_bag.hpp"
#include "tools/gannet/type_files.hpp"
#include "tools/mcap/writer.hpp"

namespace gannet::testing {
namespace {

namespace policy = dds::core::policy;
using namespace std::chrono_literals;

class Record : public Recordings {
 protected:
  using Reading = behaviour::Reading;
  using Counter = behaviour::Counter;
  using Blob = behaviour::Blob;
  using WriterQos = dds::pub::qos::DataWriterQos;
  using ReaderQos = dds::sub::qos::DataReaderQos;
  using Values = std::vector<int>;

  // It returns once that many readers have matched.
  template <class T>
  dds::pub::DataWriter<T> open_writer(const std::string& name, WriterQos policies = {},
                                      const std::string& partition = "", int readers = 1) {
    dds::pub::DataWriter<T> writer(
        dds::pub::Publisher(participant, dds::pub::qos::PublisherQos()
                                             << policy::Partition(partition)),
        topic<T>(name), policies << policy::History::KeepAll());
    EXPECT_TRUE(
        soon([&] { return writer.publication_matched_status().current_count() >= readers; }));
    return writer;
  }

  template <class T>
  dds::sub::DataReader<T> open_reader(const std::string& name, ReaderQos policies = {},
                                      const std::string& partition = "") {
    return {dds::sub::Subscriber(participant, dds::sub::qos::SubscriberQos()
                                                  << policy::Partition(partition)),
            topic<T>(name),
            policies << policy::History::KeepAll() << policy::Reliability::Reliable()};
  }

  template <class T>
  dds::topic::Topic<T> topic(const std::string& name) {
    const auto known = dds::topic::find<dds::topic::Topic<T>>(participant, name);
    return known != dds::core::null ? known : dds::topic::Topic<T>(participant, name);
  }

  template <class T>
  static Values take(dds::sub::DataReader<T> reader, std::size_t count) {
    Values values;
    soon([&] {
      for (const auto& sample : reader.take()) {
        if (sample.info().valid()) values.push_back(sample.data().value);
      }
      return values.size() >= count;
    });
    return values;
  }

  static Values from_to(int first, int last) {
    Values values(last - first + 1);
    std::iota(values.begin(), values.end(), first);
    return values;
  }

  static Blob noise(std::size_t size) {
    std::mt19937 random(1);
    Blob blob;
    blob.bytes.resize(size);
    for (auto& byte : blob.bytes) byte = static_cast<std::uint8_t>(random());
    return blob;
  }

  // Without a recorder: the values 0 to `count` - 1 on 'count', 10 ms apart, and before them three
  // values of each of two instances on 'map', which keeps two.
  void make_file(int count) {
    const auto type_of = [](const char* idl, const char* name) {
      return tools::from_idl(std::string("module behaviour { ") + idl + " };", name, "");
    };
    core::EndpointRecord counter{.guid = {{1}, core::EntityId{0x103}},
                                 .topic = "count",
                                 .type_name = "behaviour::Counter",
                                 .qos = core::Qos::writer_defaults()};
    core::EndpointRecord map = counter;
    map.guid.entity = core::EntityId{0x202};
    map.topic = "map";
    map.type_name = "behaviour::Cell";
    map.qos.durability = core::Durability::transient_local;
    map.qos.history.depth = 2;
    mcap::Writer file(scratch.path("run.mcap"), {});
    std::uint16_t id = 0;
    for (auto [schema, channel] :
         {tools::declare_writer(
              counter, {}, type_of("@final struct Counter { long value; };", "behaviour::Counter")),
          tools::declare_writer(
              map, {},
              type_of("@final struct Cell { @key long id; long value; };", "behaviour::Cell"))}) {
      schema.id = channel.schema = channel.id = ++id;
      file.add(schema);
      file.add(channel);
    }
    std::vector<std::byte> records;
    const auto add = [&](std::uint16_t channel, int milliseconds, const mcap::Encoder& body) {
      const mcap::Time time = 1'700'000'000'000'000'000 + milliseconds * mcap::Time{1'000'000};
      mcap::append_message(records, {channel, 0, time, time, body.bytes()},
                           tools::header_of(xtypes::Encapsulation::cdr_little));
    };
    for (int value = 0; value < 6; ++value) add(2, 0, mcap::Encoder().u32(value % 2).u32(value));
    for (int value = 0; value < count; ++value) add(1, value * 10, mcap::Encoder().u32(value));
    file.add_chunk(records);
    file.finish();
  }

  static std::size_t peak_kilobytes(const Process& process) {
    std::ifstream status("/proc/" + std::to_string(process.id()) + "/status");
    std::size_t size = 0;
    for (std::string word; status >> word && word != "VmHWM:";) {
    }
    status >> size;
    return size;
  }

  dds::domain::DomainParticipant participant{domain};
};

TEST_F(Record, AReplayHasTheSamplesKeysDisposesPartitionAndDurability) {
  Process recorder = start_recorder("read* -x readme");
  {
    auto writer = open_writer<Reading>("readings",
                                       WriterQos() << policy::Durability::TransientLocal(), "lab");
    auto excluded = open_writer<Counter>("readme", {}, "", 0);
    auto unnamed = open_writer<Counter>("count", {}, "", 0);
    for (int value = 1; value <= 6; ++value) writer.write(Reading{value % 3, value, "text"});
    writer.dispose_instance(writer.lookup_instance(Reading{.id = 1}));
    ASSERT_TRUE(comes_to_hold(6));
    writer.wait_for_acknowledgments(patience);
    const std::string summary = stop(recorder);
    EXPECT_EQ(json_at(summary, "/topics/0/samples"), "6");
    EXPECT_EQ(json_at(summary, "/topics/1"), "(none)");
  }
  const std::string listing = finish("ls run.mcap --json").output;
  EXPECT_EQ(json_at(listing, "/topics/0/writers/0/qos/partition"), R"(["lab"])");
  EXPECT_TRUE(contains(json_at(listing, "/topics/0/types/0/idl"), "string<32> text"));
  EXPECT_TRUE(
      contains(finish("ls run.mcap").output, "writer 6 samples  reliable, transient-local"));
  const std::string spied = finish("spy run.mcap --json").output;
  EXPECT_EQ(each(spied, "/data/value"), (Words{"1", "2", "3", "4", "5", "6", "(none)"}));
  EXPECT_EQ(each(spied, "/info/instance_state").back(), R"("disposed")");
  EXPECT_EQ(each(finish("spy readings run.mcap --json -n 2 --filter id=2").output, "/data/value"),
            (Words{"2", "5"}));
  EXPECT_EQ(each(finish("spy readings run.mcap --json --stats").output, "/samples").back(), "6");

  auto elsewhere = open_reader<Reading>("readings");
  Process replay = start("replay run.mcap --wait 0 --stay");
  ASSERT_TRUE(replay.wait_for_line("published 6")) << replay.errors();
  auto late =
      open_reader<Reading>("readings", ReaderQos() << policy::Durability::TransientLocal(), "lab");
  std::map<int, Values> values;
  std::set<int> disposed;
  ASSERT_TRUE(soon([&] {
    for (const auto& sample : late.take()) {
      if (sample.info().valid()) values[sample.data().id].push_back(sample.data().value);
      if (sample.info().state().instance_state() ==
          dds::sub::status::InstanceState::not_alive_disposed()) {
        disposed.insert(sample.data().id);
      }
    }
    return !disposed.empty();
  }));
  EXPECT_EQ(values, (std::map<int, Values>{{0, {3, 6}}, {1, {1, 4}}, {2, {2, 5}}}));
  EXPECT_EQ(disposed, std::set{1});
  EXPECT_EQ(elsewhere.take().length(), 0U);
}

TEST_F(Record, WritersOfDifferentKindsAreEachRecordedOnceAndInOrder) {
  auto durable =
      open_writer<Counter>("count", WriterQos() << policy::Durability::TransientLocal(), "", 0);
  auto casual =
      open_writer<Counter>("count", WriterQos() << policy::Reliability::BestEffort(), "", 0);
  for (int value = 0; value < 50; ++value) durable.write(Counter{value});
  Process recorder = start_recorder("--all");
  ASSERT_TRUE(soon([&] { return durable.publication_matched_status().current_count() == 2; }));
  for (int value = 50; value < 100; ++value) durable.write(Counter{value});
  ASSERT_TRUE(soon([&] { return casual.publication_matched_status().current_count() == 1; }));
  ASSERT_TRUE(comes_to_hold(100));
  casual.write(Counter{100});
  ASSERT_TRUE(comes_to_hold(101));
  EXPECT_EQ(json_at(stop(recorder), "/topics/0/samples"), "101");
  Values values;
  for (const std::string& value : each(finish("spy run.mcap --json").output, "/data/value"))
    values.push_back(std::stoi(value));
  EXPECT_EQ(values, from_to(0, 100));
}

TEST_F(Record, AnOwnerThatLeftGivesWayInTheReplayToo) {
  Process recorder = start_recorder("readings");
  const auto owning = [](int strength) {
    return WriterQos() << policy::Ownership::Exclusive() << policy::OwnershipStrength(strength)
                       << policy::WriterDataLifecycle::ManuallyDisposeUnregisteredInstances();
  };
  auto weak = open_writer<Reading>("readings", owning(1));
  auto strong = open_writer<Reading>("readings", owning(2));
  strong.write(Reading{.value = 1});
  ASSERT_TRUE(comes_to_hold(1));
  weak.write(Reading{.value = 2});
  ASSERT_TRUE(comes_to_hold(2));
  const auto size = std::filesystem::file_size(scratch.path("run.mcap"));
  strong.close();
  ASSERT_TRUE(soon([&] { return std::filesystem::file_size(scratch.path("run.mcap")) > size; }));
  weak.write(Reading{.value = 3});
  stop(recorder);
  weak.close();

  auto reader = open_reader<Reading>("readings", ReaderQos() << policy::Ownership::Exclusive());
  EXPECT_EQ(finish("replay run.mcap --wait 0 --readers 1 --rate 4").status, 0);
  EXPECT_EQ(take(reader, 2), (Values{1, 3}));
}

TEST_F(Record, ASteadyStreamKeepsItsOrderAndItsEndWhateverItsTimestamps) {
  Process recorder = start_recorder("count");
  auto writer = open_writer<Counter>("count");
  const auto before = std::chrono::system_clock::now() - 10ms;
  for (int value = 0; value < 100; ++value) {
    // Of now, of long ago, and of a time to come.
    if (value % 3 == 0) writer.write(Counter{value});
    if (value % 3 != 0)
      writer.write(Counter{value}, dds::core::Time(value % 3 == 1 ? 1 : INT32_MAX));
    std::this_thread::sleep_for(500us);
  }
  const auto after = std::chrono::system_clock::now();
  ASSERT_TRUE(comes_to_hold(100));
  stop(recorder);
  Values values;
  for (const std::string& value : each(finish("spy run.mcap --json").output, "/data/value"))
    values.push_back(std::stoi(value));
  EXPECT_EQ(values, from_to(0, 99));
  const std::string listing = finish("ls run.mcap --json").output;
  EXPECT_GE(number_at(listing, "/start"), static_cast<double>(before.time_since_epoch().count()));
  EXPECT_LT(number_at(listing, "/duration_seconds"),
            std::chrono::duration<double>(after - before + patience).count());
}

TEST_F(Record, AReplayKeepsTheIntervalsAtItsRate) {
  make_file(21);
  auto reader = open_reader<Counter>("count");
  const auto before = std::chrono::system_clock::now();
  ASSERT_EQ(finish("replay run.mcap --wait 0 --readers 1 --rate 0.25").status, 0);
  std::vector<std::chrono::nanoseconds> times;
  for (const auto& sample : reader.take()) {
    const dds::core::Time stamp = sample.info().timestamp();
    if (sample.info().valid())
      times.push_back(std::chrono::seconds(stamp.sec()) +
                      std::chrono::nanoseconds(stamp.nanosec()));
  }
  ASSERT_EQ(times.size(), 21U);
  // It waits 400 ms for discovery, and may be late but never early.
  for (int value = 0; value < 21; ++value)
    EXPECT_GE(times[value] - before.time_since_epoch(), 400ms + value * 40ms) << value;
}

TEST_F(Record, AReplayHasAStartAnEndALoopAndNewNames) {
  make_file(100);
  auto reader = open_reader<Counter>("copy");
  Process replay = start(
      "replay run.mcap --wait 0 --readers 1 --start 0.2 --end 0.22 --loop -t c* --rename "
      "count:=copy");
  Values values = take(reader, 7);
  values.resize(7);
  EXPECT_EQ(values, (Values{20, 21, 22, 20, 21, 22, 20}));
  replay.signal(SIGINT);
  EXPECT_EQ(replay.wait(), 0) << replay.errors();

  for (const std::string fault :
       {"--start 2", "--start 0.2 --end 0.1", "-t other", "--rename other=a", "--rename count"}) {
    const Completed refused = finish("replay run.mcap " + fault);
    EXPECT_EQ(refused.status, 2) << fault;
    EXPECT_TRUE(contains(refused.errors, fault[1] == 't' ? "--topic" : fault.substr(0, 7)));
  }
  const Completed alone = finish("replay run.mcap --wait 0 --readers 1 --timeout 0.1 -t map");
  EXPECT_EQ(alone.status, 1);
  EXPECT_TRUE(contains(alone.errors, "0 of 1 readers matched"));
}

TEST_F(Record, ALateStartBeginsWithWhatDurableWritersHeld) {
  make_file(100);
  Process spy = start("spy map --json -n 4");
  EXPECT_EQ(finish("replay run.mcap --wait 0 --readers 1 --start 0.98").output,
            "published 6 samples\n");
  ASSERT_EQ(spy.wait(), 0);
  EXPECT_EQ(each(spy.output(), "/data/value"), (Words{"2", "3", "4", "5"}));
}

TEST_F(Record, AReplayWithoutPausesLosesNothingAndShowsItsProgress) {
  make_file(20'000);
  auto reader = open_reader<Counter>("count");
  const Completed done =
      run(on_terminal(command(GANNET_PROGRAM, "replay run.mcap --wait 0 --readers 1 --rate 0")),
          options);
  EXPECT_EQ(done.status, 0) << done.output;
  EXPECT_TRUE(contains(done.output, "---]   0%  0.0 of 200.0 s"));
  EXPECT_EQ(take(reader, 20'000), from_to(0, 19'999));
}

TEST_F(Record, AnExistingFileIsOverwrittenOnlyIfAsked) {
  for (const std::string split : {"", " --split-time 9"}) {
    const std::string name = split.empty() ? "run.mcap" : "run_0000.mcap";
    scratch.write(name, "precious");
    const Completed refused = finish("record t -o run.mcap --duration 0" + split);
    EXPECT_EQ(refused.status, 1);
    EXPECT_TRUE(contains(refused.errors, name + " exists; --force"));
    EXPECT_EQ(scratch.read(name), "precious");
    const Completed forced = finish("record t -o run.mcap --duration 0 --force" + split);
    EXPECT_EQ(forced.status, 0);
    EXPECT_TRUE(contains(forced.errors, "no writer of 't'"));
    EXPECT_TRUE(contains(finish("ls " + name).output, "No topics"));
  }
  EXPECT_EQ(finish("record -o other.mcap").status, 2);
  EXPECT_EQ(finish("record t -o other.mcap --split-size 1x").status, 2);
}

TEST_F(Record, AKilledRecordersFileReplays) {
  Process recorder = start_recorder("count");
  auto writer = open_writer<Counter>("count");
  for (int value = 0; value < 10; ++value) writer.write(Counter{value});
  ASSERT_TRUE(comes_to_hold(10));
  recorder.kill();
  writer.close();
  auto reader = open_reader<Counter>("count");
  const Completed replayed = finish("replay run.mcap --wait 0 --readers 1");
  EXPECT_EQ(replayed.status, 0);
  EXPECT_TRUE(contains(replayed.errors, "run.mcap: it was not finished"));
  EXPECT_EQ(take(reader, 10), from_to(0, 9));
}

TEST_F(Record, AFullDiskEndsTheRunAndKeepsWhatCameBefore) {
  Process recorder = start_recorder("blobs");
  auto writer = open_writer<Blob>("blobs");
  writer.write(noise(100));
  ASSERT_TRUE(comes_to_hold(1));
  const rlimit full{50'000, 50'000};
  ASSERT_EQ(prlimit(recorder.id(), RLIMIT_FSIZE, &full, nullptr), 0);
  writer.write(noise(100'000));
  EXPECT_EQ(recorder.wait(), 1);
  EXPECT_TRUE(contains(recorder.errors(), "run.mcap: File too large"));
  const Completed listed = finish("ls run.mcap --json");
  EXPECT_EQ(listed.errors, "");
  EXPECT_EQ(json_at(listed.output, "/topics/0/samples"), "1");
  EXPECT_EQ(json_at(listed.output, "/topics/0/lost"), "1");
}

// The disk is a pipe that nobody reads until all is written.
TEST_F(Record, AStalledDiskHoldsNoWriterBackAndWhatItCostsIsCounted) {
  ASSERT_EQ(mkfifo(scratch.path("run.mcap").c_str(), 0600), 0);
  const int idle_end = open(scratch.path("run.mcap").c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC);
  Process recorder = start_recorder("blobs --force --buffer 4M --compression none");
  auto writer = open_writer<Blob>("blobs");
  const Blob blob = noise(200'000);
  for (int count = 0; count < 100; ++count) writer.write(blob);
  writer.wait_for_acknowledgments(patience);
  Process disk({"cp", "run.mcap", "copy.mcap"}, options);
  const std::string summary = stop(recorder, 1);
  close(idle_end);
  ASSERT_EQ(disk.wait(), 0);

  const double lost = number_at(summary, "/topics/0/lost");
  EXPECT_GE(lost, 78);
  EXPECT_EQ(number_at(summary, "/topics/0/samples") + lost, 100);
  EXPECT_TRUE(contains(recorder.errors(), "samples of 'blobs' were lost"));
  const std::string listing = finish("ls copy.mcap --json").output;
  EXPECT_EQ(number_at(listing, "/topics/0/lost"), lost);
  EXPECT_EQ(number_at(listing, "/topics/0/samples") + lost, 100);
}

TEST_F(Record, AStoppedRecorderHoldsNoWriterBackAndCountsWhatItMissed) {
  Process recorder = start_recorder("count");
  auto writer = open_writer<Counter>("count");
  writer.write(Counter{0});
  ASSERT_TRUE(comes_to_hold(1));
  recorder.signal(SIGSTOP);
  for (int value = 1; value < 20'000; ++value) writer.write(Counter{value});
  recorder.signal(SIGCONT);
  writer.wait_for_acknowledgments(patience);
  const std::string summary = stop(recorder, 1);
  EXPECT_GT(number_at(summary, "/topics/0/lost"), 0);
  EXPECT_EQ(number_at(summary, "/topics/0/samples") + number_at(summary, "/topics/0/lost"), 20'000);
}

TEST_F(Record, ASampleLargerThanTheBufferIsRecorded) {
  Process recorder = start_recorder("blobs --buffer 1M");
  auto writer = open_writer<Blob>("blobs");
  for (int count = 1; count <= 2; ++count) {
    writer.write(noise(1'500'000));
    ASSERT_TRUE(comes_to_hold(count));
  }
  stop(recorder);
}

TEST_F(Record, FilesAreSplitBySizeAndEachStandsAlone) {
  Process recorder = start_recorder("blobs --split-size 64k");
  auto writer = open_writer<Blob>("blobs");
  for (int count = 0; count < 60; ++count) writer.write(noise(5000 + count));
  ASSERT_TRUE(comes_to_hold(60, "--file ."));
  EXPECT_NE(json_at(stop(recorder), "/files/4"), "(none)");
  for (const auto& file : std::filesystem::directory_iterator(scratch.path(""))) {
    EXPECT_LE(file.file_size(), 65'536U);
    EXPECT_EQ(finish("spy -n 1", {file.path()}).status, 0) << file.path();
  }
  Words sequences;
  for (int number = 1; number <= 60; ++number) sequences.push_back(std::to_string(number));
  EXPECT_EQ(each(finish("spy --json --file .").output, "/info/sequence"), sequences);
  EXPECT_EQ(json_at(finish("ls --json --file .").output, "/topics/0/writers/1"), "(none)");
}

TEST_F(Record, FilesAreSplitByTime) {
  Process recorder = start_recorder("count --split-time 0.1");
  auto writer = open_writer<Counter>("count");
  EXPECT_TRUE(soon([&] {
    writer.write(Counter{});
    return std::filesystem::exists(scratch.path("run_0002.mcap"));
  }));
  stop(recorder);
  const auto start_of = [&](const std::string& file) {
    return number_at(finish("ls --json " + file).output, "/start");
  };
  EXPECT_GE(start_of("run_0001.mcap") - start_of("run_0000.mcap"), 0.099e9);
}

TEST_F(Record, ARosServiceNeverHasMoreReadersOfRequestsThanWritersOfReplies) {
  // The client's own two, as Fast DDS's layer of ROS 2 counts them.
  auto requests = open_writer<Counter>("rq/addRequest", {}, "", 0);
  auto replies = open_reader<Counter>("rr/addReply");
  const auto counts = [&] {
    return std::pair(requests.publication_matched_status().current_count(),
                     replies.subscription_matched_status().current_count());
  };
  dds::domain::DomainParticipant server(domain);
  const dds::sub::DataReader<Counter> serving(dds::sub::Subscriber(server),
                                              dds::topic::Topic<Counter>(server, "rq/addRequest"),
                                              ReaderQos() << policy::Reliability::Reliable());
  const dds::pub::DataWriter<Counter> answering(dds::pub::Publisher(server),
                                                dds::topic::Topic<Counter>(server, "rr/addReply"));

  Process recorder = start_recorder("--all");
  open_writer<Counter>("later");
  ASSERT_TRUE(soon([&] { return counts() == std::pair(1, 1); }));
  EXPECT_EQ(json_at(stop(recorder), "/topics/1"), "(none)");
  EXPECT_TRUE(contains(recorder.errors(), "--services"));
  EXPECT_EQ(requests.publication_matched_status().total_count(), 1);

  recorder = start_recorder("/add --services --force");
  ASSERT_TRUE(soon([&] { return counts() == std::pair(2, 2); }));
  requests.write(Counter{7});
  ASSERT_TRUE(comes_to_hold(1));
  server.close();
  EXPECT_TRUE(soon([&] { return counts() == std::pair(0, 0); }));
  stop(recorder);
  EXPECT_EQ(each(finish("spy rq/addRequest run.mcap --json").output, "/data/value"), Words{"7"});
  EXPECT_TRUE(contains(finish("replay run.mcap").errors, "is left out"));
}

TEST_F(Record, NoCallGoesToTheRecorderAndCallsThatItCannotHearFailTheRun) {
  const ServiceOptions names{.request_topic = "rq/addRequest", .reply_topic = "rr/addReply"};
  // On another route than the recorder's, which a client would prefer if it took that for a server.
  Config far = Config::from_environment();
  far.transport = TransportKind::udp;
  const dds::domain::DomainParticipant elsewhere(domain, far);
  const Replier<Counter, Counter> server(
      elsewhere, "add", [](const Counter& given) { return Counter{given.value + 1}; }, names);
  Process recorder = start_recorder("--all --services");
  Requester<Counter, Counter> client(participant, "add", names);
  ASSERT_TRUE(soon([&] {
    return client.writer().publication_matched_status().current_count() == 2 &&
           client.reader().subscription_matched_status().current_count() == 2;
  }));
  Requester<Counter, Counter> later(participant, "add", names);
  EXPECT_EQ(later.call(Counter{1}, patience).value, 2);
  EXPECT_TRUE(contains(json_at(stop(recorder, 1), "/topics/0/failure"), "one reader alone"));
  EXPECT_TRUE(contains(finish("ls run.mcap").output, "one reader alone"));

  const Replier<Counter, Counter> plain(participant, "plain");
  recorder = start_recorder("plain* --force");
  ASSERT_TRUE(soon([&] { return contains(recorder.errors(), "services are left out"); }));
  EXPECT_EQ(json_at(stop(recorder), "/topics"), "[]");
}

TEST_F(Record, ADamagedFileGetsAMessageFromEachCommand) {
  make_file(100);
  std::string bytes = scratch.read("run.mcap");
  bytes[bytes.find("lz4") + 100] ^= 0x55;
  scratch.write("run.mcap", bytes);
  scratch.write("text.mcap", "no recording");
  for (const std::string line : {"spy run.mcap", "replay run.mcap --wait 0", "ls text.mcap",
                                 "spy text.mcap", "replay text.mcap", "ls missing.mcap"}) {
    const Completed done = finish(line);
    EXPECT_EQ(done.status, 1) << line;
    EXPECT_TRUE(contains(done.errors, ".mcap: ")) << line;
  }
}

TEST_F(Record, ALaterFormatIsRefusedAndASchemaOpensNoFile) {
  scratch.write("other.idl", "struct T { long secret; };");
  const auto make = [&](const mcap::Map& metadata) {
    mcap::Writer file(scratch.path("run.mcap"), {.overwrite = true});
    file.add(mcap::Schema{1, "T", "omgidl", "#include \"other.idl\""});
    file.add(mcap::Channel{1, 1, "t\x1b[2J", "cdr", metadata});
    file.finish();
    return finish("ls run.mcap --types");
  };
  const Completed included = make({});
  EXPECT_TRUE(contains(included.errors, "other.idl"));
  EXPECT_FALSE(contains(included.output, "secret"));
  EXPECT_FALSE(contains(included.output + included.errors, "\x1b"));
  const Completed later = make({{"gannet.format", "2"}});
  EXPECT_EQ(later.status, 1);
  EXPECT_TRUE(contains(later.errors, "run.mcap: it has Gannet's format 2"));
}

TEST_F(Record, AFileOfFormat1Replays) {
  const std::string file = TOOLS_DATA "/recording-format-1.mcap";
  const Words expected{R"({"id":1,"x":1.5})", R"({"id":2,"x":2.5})", R"({"id":1})",
                       R"({"id":2,"x":3.5})"};
  EXPECT_EQ(each(finish("spy pose --json", {file}).output, "/data"), expected);
  const std::string listing = finish("ls --json", {file}).output;
  EXPECT_EQ(json_at(listing, "/topics/1/writers/0/qos/partition"), R"(["lab"])");
  EXPECT_EQ(json_at(listing, "/topics/1/writers/0/qos/durability"), R"("transient-local")");
  EXPECT_EQ(json_at(listing, "/topics/2/types/0/ros_name"), R"("sensor_msgs/msg/Temperature")");
  // Fast DDS wrote this one, with no type, and disposed it by its key hash.
  EXPECT_EQ(each(finish("spy named --json", {file, "--idl", PEER_IDL}).output, "/info/valid"),
            (Words{"true", "false"}));

  Process spy = start("spy pose --json -n 3");
  EXPECT_EQ(finish("replay --wait 0 --readers 1 -t pose", {file}).status, 0);
  ASSERT_EQ(spy.wait(), 0);
  Words replayed = each(spy.output(), "/data");
  replayed.resize(expected.size());
  EXPECT_TRUE(std::ranges::is_permutation(replayed, expected)) << spy.output();
}

// Release e2d32fc wrote it.
TEST_F(Record, AJsonRecordingOfTheFirstReleaseReplays) {
  std::ifstream file(TOOLS_DATA "/spy-recording-1.json");
  const std::string recording(std::istreambuf_iterator<char>(file), {});
  Process spy = start("spy pose --json -n 3");
  EXPECT_EQ(finish("pub pose --timing --wait 0", {}, recording).status, 0);
  ASSERT_EQ(spy.wait(), 0);
  const auto sorted = [](Words words) { return std::ranges::sort(words), words; };
  for (const std::string pointer : {"/data", "/info/instance_state"}) {
    Words replayed = each(spy.output(), pointer);
    replayed.resize(5);
    EXPECT_EQ(sorted(replayed), sorted(each(recording, pointer)));
  }
}

// Its output is a pipe that nobody reads until all is written.
TEST_F(Record, SpyBoundsItsMemoryAndCountsAllThatItDrops) {
  ASSERT_EQ(mkfifo(scratch.path("pipe").c_str(), 0600), 0);
  const int idle_end = open(scratch.path("pipe").c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC);
  Process spy({"sh", "-c", "exec \"$0\" spy blobs --buffer 200k > pipe", GANNET_PROGRAM}, options);
  auto writer = open_writer<Blob>("blobs");
  const Blob blob = noise(50'000);
  constexpr int written = 3000;
  std::size_t early_peak = 0;
  for (int count = 0; count < written; ++count) {
    writer.write(blob);
    if (count % 20 == 0) writer.wait_for_acknowledgments(patience);
    if (count == 100) early_peak = peak_kilobytes(spy);
  }
  writer.wait_for_acknowledgments(patience);
  // Of 150 MB. AddressSanitizer holds back what is freed.
  if (!GANNET_SANITIZED) {
    EXPECT_LT(peak_kilobytes(spy) - early_peak, 75'000U);
  }
  Process lines({"wc", "-l", "pipe"}, options);
  ASSERT_TRUE(soon([&] { return contains(spy.errors(), "dropped"); }));
  spy.signal(SIGINT);
  ASSERT_EQ(spy.wait(), 0);
  close(idle_end);
  ASSERT_EQ(lines.wait(), 0);
  int accounted = std::stoi(lines.output());
  for (const std::string& line : lines_of(spy.errors())) {
    if (contains(line, "samples were")) accounted += std::stoi(line.substr(line.find(' ')));
  }
  EXPECT_GE(accounted, written - 1) << spy.errors();  // the interrupt may cut a line short
  EXPECT_LE(accounted, written);
}

TEST_F(Record, SpyPrintsALargeSampleInASmallMultipleOfItsMemory) {
  Process spy = start("spy blobs --json");
  auto writer = open_writer<Blob>("blobs");
  writer.write(noise(1));
  ASSERT_TRUE(spy.read_line());
  const std::size_t before = peak_kilobytes(spy);
  writer.write(noise(1'000'000));
  EXPECT_GT(spy.read_line().value().size(), 3'000'000U);
  if (!GANNET_SANITIZED) {
    EXPECT_LT(peak_kilobytes(spy) - before, 40'000U);
  }
}

TEST(RosBag, ProfilesOfEachReleaseGiveWhatSatisfiesAllTheirReaders) {
  const auto qos_of = [](const std::string& text) {
    return tools::qos_of_ros_metadata({{"offered_qos_profiles", text}});
  };
  EXPECT_EQ(qos_of(""), core::Qos::writer_defaults());
  const std::string humble =
      "- {history: 3, depth: 0, reliability: 2, durability: 1, liveliness: 1,\n"
      "   deadline: {sec: 2147483647, nsec: 4294967295}, lifespan: {sec: 10, nsec: 5}}\n";
  const core::Qos one = qos_of(humble);
  EXPECT_FALSE(one.reliable());
  EXPECT_TRUE(one.durable());
  EXPECT_EQ(one.deadline, core::forever);
  EXPECT_EQ(one.lifespan, 10s + 5ns);
  const core::Qos two =
      qos_of(humble + "- {depth: 5, reliability: reliable, durability: transient_local}");
  EXPECT_TRUE(two.reliable() && two.durable());
  EXPECT_EQ(two.history.depth, 6);
  EXPECT_EQ(tools::qos_of_ros_metadata(tools::ros_metadata_of(one)), one);
  for (const char* bad : {"- [", "text", "- 1", "- {deadline: {sec: soon}}"})
    EXPECT_THROW(qos_of(bad), mcap::FormatError) << bad;
}

TEST(RosBag, ATypeSurvivesItsSchema) {
  const std::string rule = '\n' + std::string(80, '=') + '\n';
  const std::string text = "string<=8[<=2] names\nother/Part[3] parts\nbyte[] raw\nfloat32 x\n" +
                           rule + "MSG: other/Part\nbool flag\n";
  const xtypes::DynamicType type = tools::from_ros_schema({1, "some/msg/Whole", "ros2msg", text});
  EXPECT_EQ(type.name(), "some::msg::dds_::Whole_");
  EXPECT_EQ(tools::to_ros2msg(*type), text);

  const std::string idl =
      rule.substr(1) +
      "IDL: some/msg/Whole\n#include \"other/msg/Part.idl\"\n"
      "module some { module msg { struct Whole { other::msg::Part part; }; }; };" +
      rule +
      "IDL: other/msg/Part\n"
      "module other { module msg { struct Part { boolean flag; }; }; };";
  EXPECT_EQ(tools::to_ros2msg(*tools::from_ros_schema({1, "some/msg/Whole", "ros2idl", idl})),
            "other/Part part\n" + rule + "MSG: other/Part\nbool flag\n");
}

#ifdef CYCLONE_PEER
class RecordVendor : public Record, public ::testing::WithParamInterface<const char*> {};

// Fast DDS 2 offers no type, and disposes by a key hash alone.
TEST_P(RecordVendor, ItsKeyedSamplesAndDisposesReplayToEveryVendor) {
  if (!network_is_isolated()) GTEST_SKIP() << "it needs a network namespace to keep the peers in";
  options.environment = {"ROS_DOMAIN_ID=0"};
  Process recorder = start_recorder("t");
  Words samples;
  {
    Process peer({GetParam()});
    peer.write(
        "writer w topic=t type=Named durable=1\nwrite w 5\nwrite w 6\ndispose w 5\nwrite w 7\n");
    for (int count = 0; count < 3; ++count)
      samples.push_back("r sample" + peer.wait_for_line("w wrote").value().substr(7));
    ASSERT_TRUE(comes_to_hold(3));
    stop(recorder);
    peer.close_input();
    peer.wait();
  }
  const Completed spied = finish("spy t run.mcap --json", {"--idl", PEER_IDL});
  EXPECT_TRUE(contains(spied.output, R"("disposed"},"data":{"name":"longer-than-a-key-hash-5"})"));

  std::vector<Process> readers;
  for (const char* program : {CYCLONE_PEER, FASTDDS_PEER, GANNET_PEER})
    readers.emplace_back(Words{program}).write("reader r topic=t type=Named durable=1\n");
  Process replay = start("replay run.mcap --wait 0 --readers 3 --timeout 60 --stay");
  ASSERT_TRUE(replay.wait_for_line("published 3")) << replay.errors();
  for (const Process& reader : readers) {
    const auto has = [&](const std::string& line) {
      return soon([&] { return contains(reader.output(), line); });
    };
    EXPECT_TRUE(has(samples[1]) && has(samples[2]) && has("r disposed 5")) << reader.output();
    EXPECT_FALSE(contains(reader.output(), "r disposed 6"));
  }
}

INSTANTIATE_TEST_SUITE_P(Peers, RecordVendor, ::testing::Values(CYCLONE_PEER, FASTDDS_PEER),
                         [](const auto& info) { return info.index == 0 ? "Cyclone" : "FastDds"; });
#endif

}  // namespace
}  // namespace gannet::testing
