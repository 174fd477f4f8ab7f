#include "tools/gannet/archive/archive.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <filesystem>
#include <tuple>

#include "tools/gannet/describe.hpp"

namespace gannet::tools {
namespace {

constexpr std::size_t most_complaints = 100;

std::vector<std::string> files_in(const std::string& path) {
  if (!std::filesystem::is_directory(path)) return {path};
  std::vector<std::string> paths;
  for (const auto& entry : std::filesystem::directory_iterator(path)) {
    if (names_mcap_file(entry.path().string())) paths.push_back(entry.path());
  }
  if (paths.empty()) throw std::runtime_error(path + ": this folder has no .mcap file");
  std::ranges::sort(paths);
  return paths;
}

}  // namespace

Archive::Archive(const std::vector<std::string>& paths, mcap::Complaint tell,
                 std::size_t record_limit)
    : tell_(std::move(tell)), record_limit_(record_limit) {
  std::vector<std::string> all;
  for (const std::string& given : paths) {
    for (std::string& path : files_in(given)) all.push_back(std::move(path));
  }
  for (const std::string& path : all) {
    try {
      open(path);
    } catch (const mcap::FormatError& error) {
      // The last part of a recording may have been begun on a full disk.
      if (all.size() == 1 || (files_.empty() && &path == &all.back())) throw;
      complain(error.what());
    }
  }
  gather_streams();
}

void Archive::complain(const std::string& message) {
  if (complaints_.size() < most_complaints && complaints_.insert(message).second) tell_(message);
}

void Archive::open(const std::string& path) {
  const auto visit = [&](const mcap::Metadata& record) {
    for (const auto& [topic, value] : record.values) {
      std::uint64_t count = 0;
      std::from_chars(value.data(), value.data() + value.size(), count);
      if (record.name == losses_record) losses_[topic] += count;
      if (record.name == failures_record) failures_[topic] = value;
    }
  };
  const mcap::Contents& file = files_.emplace_back(mcap::read_contents(
      path, {[this](const std::string& damage) { complain(damage); }, visit, record_limit_}));
  start_ = std::min(start_, file.start);
  end_ = std::max(end_, file.end);
  if (!file.cut_short) return;
  tell_(path + ": it was not finished, and is read as far as it is whole" +
        (file.unread == 0 ? "" : fmt::format("; its last {} bytes are not", file.unread)));
}

void Archive::gather_streams() {
  using Likeness = std::tuple<const std::string&, const std::string&, const mcap::Map&,
                              const std::string&, const std::string&>;
  struct Found {
    ArchivedStream stream;
    std::vector<std::pair<std::size_t, std::uint16_t>> channels;  // each with its file
  };
  const mcap::Schema no_schema;
  std::map<Likeness, Found> found;
  std::size_t schema_bytes = 0;
  streams_of_channels_.resize(files_.size());
  for (std::size_t index = 0; index < files_.size(); ++index) {
    const mcap::Contents& file = files_[index];
    for (const auto& [id, channel] : file.channels) try {
        if (is_event_channel(channel)) {
          streams_of_channels_[index][id] = events;
          continue;
        }
        const auto listed = file.schemas.find(channel.schema);
        const mcap::Schema& schema = listed != file.schemas.end() ? listed->second : no_schema;
        // Each stream has its own copy.
        schema_bytes += schema.name.size() + schema.data.size();
        if (schema_bytes > record_limit_ * (index + 1))
          throw std::length_error("its channels have too many large schemas");
        const auto [entry, added] = found.try_emplace(
            Likeness{channel.topic, channel.encoding, channel.metadata, schema.name, schema.data});
        if (added) entry->second.stream.writer = writer_of(channel, schema);
        const auto count = file.counts.find(id);
        entry->second.stream.samples += count != file.counts.end() ? count->second : 0;
        entry->second.channels.emplace_back(index, id);
      } catch (const std::exception& error) {
        throw std::runtime_error(fmt::format("{}: {}", file.path, error.what()));
      }
  }
  std::multimap<std::string, Found*> by_topic;
  for (auto& [identity, entry] : found) by_topic.emplace(entry.stream.writer.record.topic, &entry);
  for (const auto& [topic, entry] : by_topic) {
    for (const auto& [file, id] : entry->channels) streams_of_channels_[file][id] = streams_.size();
    streams_.push_back(std::move(entry->stream));
  }
}

std::vector<mcap::Source> Archive::sources_of(const std::vector<bool>& chosen) const {
  std::vector<mcap::Source> sources;
  for (std::size_t index = 0; index < files_.size(); ++index) {
    mcap::Source& source = sources.emplace_back(mcap::Source{&files_[index]});
    for (const auto& [id, stream] : streams_of_channels_[index]) {
      source.channels.resize(std::size_t{id} + 1);
      source.channels[id] = stream == events || chosen[stream];
    }
  }
  return sources;
}

Archive::Playback::Playback(Archive& archive, std::vector<bool> chosen, mcap::Time start,
                            mcap::Time end, bool read_ahead)
    : archive_(archive),
      chosen_(std::move(chosen)),
      cursor_(archive.sources_of(chosen_),
              {[&archive](const std::string& damage) { archive.complain(damage); }, start, end,
               read_ahead, archive.record_limit_}) {}

const ArchivedChange* Archive::Playback::next() {
  while (const mcap::Cursor::Entry* const entry = cursor_.next()) {
    try {
      if (read(entry->source, entry->message)) return &change_;
    } catch (const mcap::FormatError& error) {
      const mcap::Contents& file = archive_.files_[entry->source];
      archive_.complain(fmt::format("{}: '{}' is damaged: {}", file.path,
                                    file.channels.at(entry->message.channel).topic, error.what()));
    }
  }
  return nullptr;
}

// False if the message is no change of a chosen stream.
bool Archive::Playback::read(std::size_t file, const mcap::Message& message) {
  const std::map<std::uint16_t, std::size_t>& streams = archive_.streams_of_channels_[file];
  change_ = {.stream = streams.at(message.channel),
             .time = message.log_time,
             .source_time = message.publish_time,
             .sequence = message.sequence};
  if (change_.stream != events) {
    if (const auto hash = next_hashes_.extract(change_.stream)) change_.key_hash = hash.mapped();
    change_.payload = payload_in(message.data, archive_.streams_[change_.stream].writer.dialect);
    return true;
  }
  const Event event = event_in(message.data);
  const auto subject = streams.find(event.channel);
  // Another program may have copied only some of the topics.
  if (subject == streams.end() || subject->second == events || !chosen_[subject->second])
    return false;
  change_.stream = subject->second;
  if (event.kind == Event::Kind::key_of_next) {
    next_hashes_[change_.stream] = event.key_hash.value_or(xtypes::KeyHash{});
    return false;
  }
  change_.departed = event.kind == Event::Kind::departed;
  change_.kind =
      change_.departed ? core::ChangeKind::unregistered : static_cast<core::ChangeKind>(event.kind);
  change_.payload = event.payload;
  change_.payload.dialect = archive_.streams_[change_.stream].writer.dialect;
  change_.key_only = event.key_only;
  change_.key_hash = event.key_hash;
  return true;
}

void KeyFinder::note_sample(const ArchivedChange& sample) {
  if (!sample.key_hash || keys_.contains(*sample.key_hash)) return;
  if (xtypes::Key key; type_->key_of_payload(sample.payload, key))
    keys_[*sample.key_hash] = std::move(key);
}

std::optional<xtypes::Key> KeyFinder::key_of_end(const ArchivedChange& end) {
  std::optional<xtypes::Key> known;
  if (const auto entry = end.key_hash ? keys_.find(*end.key_hash) : keys_.end();
      entry != keys_.end()) {
    known = entry->second;
    if (core::unregisters(end.kind)) keys_.erase(entry);
  }
  xtypes::Key key;
  const bool has_key =
      !type_->keyed() ||
      (!end.payload.body.empty() && (end.key_only ? type_->key_of_key_payload(end.payload, key)
                                                  : type_->key_of_payload(end.payload, key)));
  if (has_key) return key;
  return known;
}

}  // namespace gannet::tools
