#include "tools/gannet/record/series.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>
#include <utility>

namespace gannet::tools {
namespace {

std::runtime_error already_exists(const std::string& path) {
  return std::runtime_error(path + " exists; --force overwrites it");
}

std::filesystem::path part_path(std::filesystem::path whole, std::size_t number) {
  return whole.replace_filename(
      fmt::format("{}_{:04}{}", whole.stem().string(), number, whole.extension().string()));
}

}  // namespace

Series::Series(SeriesOptions options) : options_(std::move(options)) {
  if (splits()) clear_earlier_parts();
  open_next();
  Declaration events = declare_events();
  events.channel.id = event_channel;
  remember(std::move(events));
}

bool Series::splits() const noexcept {
  return options_.split_size != SIZE_MAX || options_.split_time != core::forever;
}

// An earlier recording's parts would stop this one midway, or be replayed with it. They are those
// that follow each other from the first: `run_2027.mcap` alone is somebody's own name.
void Series::clear_earlier_parts() const {
  for (std::size_t number = 0; std::filesystem::exists(part_path(options_.path, number));
       ++number) {
    if (!options_.file.overwrite) throw already_exists(part_path(options_.path, number));
    std::filesystem::remove(part_path(options_.path, number));
  }
}

void Series::open_next() {
  const std::string path =
      splits() ? part_path(options_.path, paths_.size()).string() : options_.path;
  try {
    writer_ = std::make_unique<mcap::Writer>(path, options_.file);
  } catch (const std::system_error& error) {
    if (error.code() == std::errc::file_exists) throw already_exists(path);
    throw;
  }
  paths_.push_back(path);
  start_.reset();
  defined_schemas_.clear();
  defined_channels_.clear();
}

void Series::remember(Declaration declaration) {
  auto& [schema, channel] = declaration;
  const auto fresh_id = static_cast<std::uint16_t>(schemas_.size() + 1);
  channel.schema = schema.id =
      schema_ids_.try_emplace({schema.name, schema.encoding, schema.data}, fresh_id).first->second;
  schemas_.try_emplace(channel.schema, std::move(schema));
  const std::uint16_t id = channel.id;
  channels_[id] = std::move(channel);
}

void Series::declare(Declaration declaration) {
  const std::uint16_t id = declaration.channel.id;
  remember(std::move(declaration));
  define(id);
}

void Series::define(std::uint16_t channel) {
  if (defined_channels_.contains(channel)) return;
  const mcap::Channel& described = channels_.at(channel);
  if (!defined_schemas_.contains(described.schema)) writer_->add(schemas_.at(described.schema));
  defined_schemas_.insert(described.schema);
  writer_->add(described);
  defined_channels_.insert(channel);
}

void Series::add_chunk(mcap::Bytes records, const std::set<std::uint16_t>& channels,
                       mcap::Time start) {
  // A message's entry in the index is less than half of its record.
  const std::uint64_t most = records.size() + std::min(records.size() / 2, options_.split_size / 8);
  if (start_ && (writer_->size() + most > options_.split_size ||
                 core::Duration(start - *start_) >= options_.split_time)) {
    std::exchange(writer_, nullptr)->finish();
    open_next();
  }
  for (const std::uint16_t channel : channels) define(channel);
  writer_->add_chunk(records);
  start_ = start_.value_or(start);
}

void Series::add(const std::vector<mcap::Metadata>& records) {
  if (writer_ == nullptr) return;  // the next file could not be begun
  for (const mcap::Metadata& record : records) writer_->add(record);
}

void Series::finish() {
  if (writer_ == nullptr) return;
  writer_->finish();
  writer_->sync();
}

}  // namespace gannet::tools
