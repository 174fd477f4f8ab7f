// The files of one recording: one, or several that are split by size or time. Each stands alone.
// One thread at a time uses it, and every call throws what the disk refuses.
#pragma once

#include <set>
#include <tuple>

#include "tools/gannet/archive/channels.hpp"
#include "tools/mcap/writer.hpp"

namespace gannet::tools {

struct SeriesOptions {
  std::string path;
  mcap::WriterOptions file;
  std::size_t split_size = SIZE_MAX;
  core::Duration split_time = core::forever;
};

class Series {
 public:
  static constexpr std::uint16_t event_channel = 1;

  explicit Series(SeriesOptions options);

  // With its channel's id.
  void declare(Declaration declaration);
  // `start` is the time of its first message.
  void add_chunk(mcap::Bytes records, const std::set<std::uint16_t>& channels, mcap::Time start);
  void add(const std::vector<mcap::Metadata>& records);
  void finish();
  const std::vector<std::string>& paths() const noexcept { return paths_; }

 private:
  bool splits() const noexcept;
  void clear_earlier_parts() const;
  void open_next();
  void remember(Declaration declaration);
  void define(std::uint16_t channel);

  const SeriesOptions options_;
  std::vector<std::string> paths_;
  std::map<std::tuple<std::string, std::string, std::string>, std::uint16_t> schema_ids_;
  std::map<std::uint16_t, mcap::Schema> schemas_;
  std::map<std::uint16_t, mcap::Channel> channels_;

  // Of the present file.
  std::unique_ptr<mcap::Writer> writer_;
  std::optional<mcap::Time> start_;
  std::set<std::uint16_t> defined_schemas_;
  std::set<std::uint16_t> defined_channels_;
};

}  // namespace gannet::tools
