// The file format alone: what is written is read, whatever is cut off or damaged.
#include <algorithm>
#include <filesystem>
#include <numeric>
#include <random>

#include "tests/tools/fixtures.hpp"
#include "tools/mcap/cursor.hpp"
#include "tools/mcap/writer.hpp"

namespace gannet::testing {
namespace {

class Mcap : public ::testing::Test {
 protected:
  using Times = std::vector<mcap::Time>;

  static std::string data_at(mcap::Time time) {
    return std::string(40, 'a') + std::to_string(time);
  }

  // Odd times go to channel 2, and even ones to 1.
  std::string write(const std::vector<Times>& chunks, const mcap::WriterOptions& options = {}) {
    std::filesystem::remove(path);
    mcap::Writer writer(path, options);
    writer.add(mcap::Schema{1, "Name", "omgidl", "text"});
    writer.add(mcap::Channel{1, 1, "even", "cdr", {{"key", "value"}}});
    writer.add(mcap::Channel{2, 1, "odd", "cdr"});
    for (const Times& times : chunks) {
      std::vector<std::byte> records;
      for (const mcap::Time time : times) {
        const auto channel = static_cast<std::uint16_t>(1 + time % 2);
        mcap::append_message(records, {channel, 7, time, time + 1, mcap::bytes_of(data_at(time))});
      }
      writer.add_chunk(records);
      writer.add(mcap::Metadata{"note", {{"chunk", "written"}}});
      chunk_ends.push_back(writer.size());
    }
    writer.finish();
    return scratch.read("file.mcap");
  }

  Times read(mcap::CursorOptions options = {}, std::vector<bool> channels = {false, true, true}) {
    complaints.clear();
    notes = 0;
    options.complain = [&](const std::string& text) { complaints += text + '\n'; };
    contents = mcap::read_contents(path, {options.complain, [&](const auto&) { ++notes; }});
    mcap::Cursor cursor({{&contents, std::move(channels)}}, options);
    Times times;
    while (const mcap::Cursor::Entry* const entry = cursor.next()) {
      const mcap::Message& message = entry->message;
      EXPECT_EQ(mcap::text_of(message.data), data_at(message.log_time));
      EXPECT_EQ(message.publish_time, message.log_time + 1);
      times.push_back(message.log_time);
    }
    return times;
  }

  static Times up_to(std::size_t count) {
    Times times(count);
    std::iota(times.begin(), times.end(), 1);
    return times;
  }

  const Scratch scratch;
  const std::string path = scratch.path("file.mcap");
  const std::vector<Times> three_chunks{{1, 2, 3}, {4, 5, 6}, {7, 8, 9}};
  std::vector<std::uint64_t> chunk_ends;
  mcap::Contents contents;
  std::string complaints;
  int notes = 0;
};

TEST_F(Mcap, EachCompressionGivesBackWhatWasWritten) {
  using enum mcap::Compression;
  const std::size_t plain_size = write(three_chunks, {none}).size();
  for (const mcap::Compression compression : {none, lz4, zstd}) {
    EXPECT_EQ(write(three_chunks, {compression}).size() < plain_size, compression != none);
    EXPECT_EQ(read(), up_to(9));
    EXPECT_EQ(complaints, "");
    EXPECT_FALSE(contents.cut_short);
    EXPECT_EQ(contents.counts, (std::map<std::uint16_t, std::uint64_t>{{1, 4}, {2, 5}}));
    EXPECT_EQ(contents.channels.at(1).metadata.at("key"), "value");
    EXPECT_EQ(contents.schemas.at(1).data, "text");
    EXPECT_EQ(notes, 3);
  }
}

TEST(McapCompressor, ALargeChunkIsStoredAsItIsOnlyIfItIsNoiseThroughout) {
  using enum mcap::Compression;
  for (const mcap::Compression kind : {lz4, zstd}) {
    std::string records(2 << 20, '\0');
    std::ranges::generate(records, std::mt19937(1));
    mcap::Compressor compressor(kind);
    EXPECT_EQ(compressor.compress(mcap::bytes_of(records)).compression, none);
    std::fill(records.end() - 300'000, records.end(), 'a');
    const auto [compression, packed] = compressor.compress(mcap::bytes_of(records));
    ASSERT_EQ(compression, kind);
    std::vector<std::byte> unpacked(records.size());
    mcap::decompress(name_of(kind), packed, unpacked);
    EXPECT_TRUE(mcap::text_of(unpacked) == records);
  }
}

TEST_F(Mcap, AnIndexThatWaitedOnDiskIsTheSame) {
  const std::vector<Times> chunks(50, Times{1});
  EXPECT_EQ(write(chunks, {.index_memory = 100}), write(chunks));
  EXPECT_EQ(std::distance(std::filesystem::directory_iterator(scratch.path("")), {}), 1);
}

TEST_F(Mcap, ChunksThatOverlapAreMergedByTime) {
  std::mt19937 random(1);
  Times times = up_to(200);
  std::ranges::shuffle(times, random);
  std::vector<Times> chunks(20);
  for (const mcap::Time time : times) chunks[(time / 20 + random() % 3) % 20].push_back(time);
  write(chunks);
  EXPECT_EQ(read({.read_ahead = true}), up_to(200));
  EXPECT_EQ(read({.start = 50, .end = 56}, {false, true}), (Times{50, 52, 54, 56}));
}

TEST_F(Mcap, OverlapBeyondTheMemoryLimitLosesOnlyTheOrder) {
  write({{1, 7}, {2, 8}, {3, 9}, {4, 10}, {5, 11}, {6, 12}});
  Times times = read({.record_limit = 300});
  EXPECT_TRUE(contains(complaints, "out of order"));
  std::ranges::sort(times);
  EXPECT_EQ(times, up_to(12));
}

TEST_F(Mcap, ASeekReadsNoEarlierChunkAndDamageCostsOnlyItsOwn) {
  std::string bytes = write(three_chunks, {mcap::Compression::none});
  bytes[bytes.find(data_at(5))] = 'b';
  scratch.write("file.mcap", bytes);
  EXPECT_EQ(read({.start = 8}), (Times{8, 9}));
  EXPECT_EQ(complaints, "");
  EXPECT_EQ(read(), (Times{1, 2, 3, 7, 8, 9}));
  EXPECT_TRUE(contains(complaints, "file.mcap: the chunk at byte"));
  EXPECT_TRUE(contains(complaints, "its checksum is wrong"));
}

TEST_F(Mcap, AFileThatIsCutAnywhereHasAllOfItsWholeChunks) {
  const std::string whole = write(three_chunks);
  for (std::size_t size = whole.size() - 1; size >= 50; --size) {
    std::filesystem::resize_file(path, size);
    const auto finished = std::ranges::count_if(chunk_ends, [&](auto end) { return end <= size; });
    const Times times = read();
    ASSERT_EQ(times, up_to(times.size())) << size;
    ASSERT_GE(times.size(), 3U * finished) << size;
    ASSERT_EQ(contents.counts[1] + contents.counts[2], times.size()) << size;
    ASSERT_EQ(complaints, "") << size;
    ASSERT_TRUE(contents.cut_short);
  }
}

TEST_F(Mcap, NoDamagedByteChangesAMessageOrLosesOneInSilence) {
  const std::string whole = write(three_chunks, {mcap::Compression::zstd});
  for (std::size_t place = 0; place < whole.size(); ++place) {
    std::string bytes = whole;
    bytes[place] = static_cast<char>(~bytes[place]);
    scratch.write("file.mcap", bytes);
    try {
      ASSERT_TRUE(read() == up_to(9) || !complaints.empty()) << place;
    } catch (const mcap::FormatError& error) {
      ASSERT_LT(place, 50U) << error.what();  // in the header
    }
  }
}

TEST_F(Mcap, WhatIsNotMcapIsNamed) {
  const std::pair<std::string, const char*> cases[] = {{"", "it is empty"},
                                                       {"SQLite format 3", "ros2 bag convert"},
                                                       {R"({"topic":1})", "gannet pub"},
                                                       {"text of some length", "not an MCAP file"}};
  for (const auto& [content, message] : cases) {
    scratch.write("file.mcap", content);
    try {
      read();
      ADD_FAILURE() << content;
    } catch (const mcap::FormatError& error) {
      EXPECT_TRUE(contains(error.what(), message));
    }
  }
}

}  // namespace
}  // namespace gannet::testing
