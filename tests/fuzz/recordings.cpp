// Any bytes as an MCAP file, read as `gannet ls`, `spy` and `replay` do.
#include <sys/mman.h>
#include <unistd.h>

#include <fstream>
#include <iterator>

#include "tests/fuzz/support/fuzzer.hpp"
#include "tools/gannet/archive/archive.hpp"
#include "tools/gannet/archive/ros_bag.hpp"
#include "tools/gannet/type_files.hpp"
#include "tools/mcap/writer.hpp"
#include "xtypes/dynamic/dynamic_support.hpp"

namespace gannet::fuzz {
namespace {

using namespace tools;

constexpr std::size_t record_limit = 1 << 20;
constexpr std::uint16_t events = 1;

const std::string& memory_file() {
  static const std::string path = "/proc/self/fd/" + std::to_string(memfd_create("recording", 0));
  return path;
}

// Ours of events, of a keyed topic and of a ROS 2 one, and one of rosbag2.
std::vector<Declaration> declarations() {
  const mcap::Schema heat{
      0, "lab/msg/Heat", "ros2msg",
      "Place place\nint32 value\n\n" + std::string(80, '=') + "\nMSG: lab/Place\nint32 id\n"};
  const core::EndpointRecord pose{.guid = {{1}, core::EntityId{0x102}},
                                  .topic = "pose",
                                  .type_name = "Pose",
                                  .qos = core::Qos::writer_defaults()};
  const core::EndpointRecord of_ros{.guid = {{1}, core::EntityId{0x203}},
                                    .topic = "rt/heat",
                                    .type_name = dds_type_name(heat.name),
                                    .qos = pose.qos};
  std::vector<Declaration> all{
      declare_events(),
      declare_writer(pose, {},
                     from_idl("@final struct Pose { @key long id; long x; };", "Pose", "")),
      declare_writer(of_ros, {}, from_ros_schema(heat)),
      {heat, {0, 0, "/bag", "cdr", ros_metadata_of(pose.qos)}}};
  std::uint16_t id = 0;
  for (auto& [schema, channel] : all) schema.id = channel.schema = channel.id = ++id;
  return all;
}

std::vector<std::byte> messages_from(mcap::Time time) {
  const mcap::Encoder body = mcap::Encoder().u32(1).u32(2);
  std::vector<std::byte> records;
  const auto add_event = [&](const Event& event) {
    mcap::append_message(records, {events, 0, time, time, event.payload.body},
                         event_head(event).bytes());
  };
  add_event({2, Event::Kind::key_of_next, xtypes::KeyHash{}});
  for (std::uint16_t channel = 2; channel <= 4; ++channel, time += 2) {
    mcap::append_message(records, {channel, 1, time, time, body.bytes()},
                         header_of(xtypes::Encapsulation::cdr_little));
  }
  add_event(
      {2, Event::Kind::disposed, {}, true, {body.bytes(), xtypes::Encapsulation::cdr_little}});
  add_event({2, Event::Kind::unregistered, xtypes::KeyHash{}});
  add_event({2});
  return records;
}

// Its checksums are 0, which means none, so that mutations get past them.
std::string finished_file(mcap::Compression compression) {
  mcap::Writer writer(memory_file(), {compression, true});
  for (const auto& [schema, channel] : declarations()) {
    writer.add(schema);
    writer.add(channel);
  }
  std::vector<std::size_t> checksums;
  for (const mcap::Time time : {10, 11}) {
    checksums.push_back(writer.size() + mcap::record_prefix_size + 3 * sizeof(mcap::Time));
    writer.add_chunk(messages_from(time));
  }
  writer.add(mcap::Metadata{losses_record, {{"pose", "3"}}});
  writer.finish();
  checksums.push_back(writer.size() - mcap::magic.size() - 4);
  std::ifstream file(memory_file());
  std::string bytes(std::istreambuf_iterator<char>(file), {});
  for (const std::size_t place : checksums) bytes.replace(place, 4, 4, '\0');
  return bytes;
}

// As other programs write: with the definitions among the messages, in one chunk or in none.
std::string unfinished_file(bool chunked) {
  mcap::Encoder records;
  for (const auto& [schema, channel] : declarations()) records.record(schema).record(channel);
  records.raw(messages_from(10));
  mcap::Encoder file;
  file.raw(mcap::bytes_of(mcap::magic));
  file.record(mcap::Opcode::header, mcap::Encoder().string("ros2").string("other"));
  if (chunked) {
    mcap::Encoder head;
    head.u64(10).u64(16).u64(records.size()).u32(0).string("").u64(records.size());
    file.record(mcap::Opcode::chunk, head, records.size());
  }
  return raw(file.raw(records.bytes()).bytes());
}

KeyFinder key_finder_of(const RecordedWriter& writer) {
  xtypes::DynamicType type;
  try {
    if (writer.objection.empty()) type = writer.type();
  } catch (const xtypes::TypeError& error) {
    require(*error.what() != '\0');
  }
  const std::string& name = writer.record.type_name;
  return KeyFinder(type ? xtypes::make_serialized_support(name, type)
                        : xtypes::make_serialized_support(name));
}

void play(Archive& archive) {
  std::vector<KeyFinder> keys;
  keys.reserve(archive.streams().size());
  for (const ArchivedStream& stream : archive.streams())
    keys.push_back(key_finder_of(stream.writer));
  const mcap::Time middle = archive.start() + (archive.end() - archive.start()) / 2;
  for (const mcap::Time start : {mcap::Time{0}, middle}) {
    Archive::Playback playback(archive, std::vector<bool>(keys.size(), true), start, archive.end());
    while (const ArchivedChange* const change = playback.next()) {
      require(change->time >= start && change->time <= archive.end());
      touch(change->payload.body);
      KeyFinder& finder = keys.at(change->stream);
      if (change->kind == core::ChangeKind::alive) {
        finder.note_sample(*change);
      } else {
        finder.key_of_end(*change);
      }
    }
  }
}

}  // namespace

Seeds make_seeds() {
  using enum mcap::Compression;
  const std::string plain = finished_file(none);
  return {plain,
          plain.substr(0, plain.size() - 1),
          finished_file(lz4),
          finished_file(zstd),
          unfinished_file(false),
          unfinished_file(true)};
}

}  // namespace gannet::fuzz

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace gannet::fuzz;
  const std::string& path = memory_file();
  std::ofstream(path) << Input(data, size).text();
  const auto names_the_file = [&](const std::string& message) {
    require(message.starts_with(path), message);
  };
  const std::size_t opened = files_opened();
  std::optional<gannet::tools::Archive> archive;
  try {
    archive.emplace(std::vector{path}, names_the_file, record_limit);
  } catch (const std::exception& error) {
    names_the_file(error.what());
    return 0;
  }
  play(*archive);
  require(files_opened() == opened, "a schema opened a file");
  return 0;
}
