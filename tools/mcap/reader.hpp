// Opens an MCAP file of any writer: by its summary, or else by reading it as far as it is whole.
#pragma once

#include <functional>

#include "tools/mcap/compression.hpp"
#include "tools/mcap/file.hpp"

namespace gannet::mcap {

// Hears of each damaged part, with the file's path. Reading goes on behind it.
using Complaint = std::function<void(const std::string&)>;

// A chunk, or a run of records outside any.
struct Extent {
  Time start = UINT64_MAX;
  Time end = 0;
  std::uint64_t offset = 0;
  std::uint64_t length = 0;
  std::uint64_t channels = 0;  // the `channel_bit` of each that it may have
  bool is_chunk = true;
};

constexpr std::uint64_t channel_bit(std::uint16_t channel) noexcept {
  return std::uint64_t{1} << channel % 64;
}

struct ReaderOptions {
  Complaint complain;
  std::function<void(const Metadata&)> visit_metadata;  // may be empty
  std::size_t record_limit = max_record_size;
};

// What a file holds. It keeps no descriptor open.
struct Contents {
  std::string path;
  std::uint64_t size = 0;
  std::string library;
  std::map<std::uint16_t, Schema> schemas;
  std::map<std::uint16_t, Channel> channels;
  std::map<std::uint16_t, std::uint64_t> counts;  // of each channel's messages
  std::vector<Extent> extents;
  Time start = UINT64_MAX;  // of the first message, if there is one
  Time end = 0;
  bool cut_short = false;    // its writer did not finish it
  std::uint64_t unread = 0;  // the bytes behind the last whole record of such a file
};

// Throws FormatError for what is not MCAP at all, and std::system_error. Both name the path.
Contents read_contents(const std::string& path, const ReaderOptions& options);

// The records of one extent at a time.
class ExtentBuffer {
 public:
  // The result lasts until the next call. Throws FormatError.
  Bytes load(const File& file, const Extent& extent, std::size_t record_limit);

 private:
  Buffer packed_;
  Buffer unpacked_;
};

// For a Complaint.
std::string describe_damage(const std::string& path, const Extent& extent,
                            const FormatError& error);

}  // namespace gannet::mcap
