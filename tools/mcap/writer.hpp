// Writes a chunked, indexed MCAP file. One thread at a time uses it.
//
// Schemas and channels stand outside the chunks, so that a file without its summary can be opened
// without decompressing it. Each call has handed its bytes to the kernel when it returns.
#pragma once

#include <optional>

#include "tools/mcap/compression.hpp"
#include "tools/mcap/file.hpp"

namespace gannet::mcap {

// How this writer's header begins its `library`.
inline constexpr std::string_view own_library = "gannet ";

struct WriterOptions {
  Compression compression = Compression::lz4;
  bool overwrite = false;
  mode_t mode = 0666;
  std::size_t index_memory = std::size_t{1} << 20;  // beyond it, the index waits in a scratch file
};

// Every call throws std::system_error, and has then written nothing: the file can still be finished
// if there is room for that.
class Writer {
 public:
  Writer(const std::string& path, const WriterOptions& options);

  std::uint64_t size() const noexcept { return size_; }
  // A schema comes before its channels, and a channel before its messages.
  void add(const Schema& schema);
  void add(const Channel& channel);
  void add(const Metadata& metadata);
  // `records` are messages, from `append_message`.
  void add_chunk(Bytes records);
  // Writes the summary. Without it the file is one that was cut short.
  void finish();
  void sync() { file_.sync(); }

 private:
  // The summary's records of one kind.
  struct Group {
    Opcode opcode;
    std::uint32_t count = 0;
    Encoder records;
    std::optional<File> spilled;  // has the earlier ones
    std::uint64_t spilled_size = 0;
  };

  void write(std::initializer_list<Bytes> parts);
  void write_listed(std::initializer_list<Bytes> parts, Group& group, const Encoder& entry);
  void write_summary();
  Encoder statistics() const;

  const std::string path_;
  const std::size_t index_memory_;
  File file_;
  std::uint64_t size_ = 0;
  Compressor compressor_;
  Group schemas_{Opcode::schema};
  Group channels_{Opcode::channel};
  Group chunks_{Opcode::chunk_index};
  Group metadata_{Opcode::metadata_index};
  std::map<std::uint16_t, std::uint64_t> counts_;
  Time start_ = UINT64_MAX;
  Time end_ = 0;
};

}  // namespace gannet::mcap
