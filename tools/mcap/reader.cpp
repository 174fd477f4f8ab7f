#include "tools/mcap/reader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <optional>
#include <utility>

#include "tools/mcap/writer.hpp"

namespace gannet::mcap {
namespace {

constexpr std::size_t longest_run = std::size_t{1} << 20;

void require_within(std::uint64_t size, std::size_t limit) {
  if (size <= limit) return;
  throw FormatError(fmt::format("it claims {} bytes, and the limit is {}", size, limit));
}

// Reads small records a page at a time.
class Window {
 public:
  Window(const File& file, std::uint64_t size, std::size_t limit)
      : file_(file), size_(size), limit_(limit) {}

  // The result lasts until the next call.
  Bytes at(std::uint64_t offset, std::uint64_t length) {
    if (offset > size_ || length > size_ - offset) throw FormatError("the file ends within it");
    if (offset < start_ || offset + length > start_ + held_.size()) {
      require_within(length, limit_);
      held_ = {};
      const auto room =
          buffer_.room(std::min(std::max<std::uint64_t>(length, 4096), size_ - offset));
      file_.read(offset, room);
      start_ = offset;
      held_ = room;
    }
    return held_.subspan(offset - start_, length);
  }

 private:
  const File& file_;
  const std::uint64_t size_;
  const std::size_t limit_;
  Buffer buffer_;
  std::uint64_t start_ = 0;
  Bytes held_;
};

// Where a record lies.
struct Place {
  Opcode opcode;
  std::uint64_t start;
  std::uint64_t body_size;

  std::uint64_t body() const noexcept { return start + record_prefix_size; }
  std::uint64_t end() const noexcept { return body() + body_size; }
};

class Opener {
 public:
  Opener(const std::string& path, const ReaderOptions& options)
      : options_(options),
        file_(File::to_read(path)),
        contents_{.path = path, .size = file_.size()},
        window_(file_, contents_.size, options.record_limit) {}

  Contents open() {
    const std::uint64_t data_start = read_header();
    const std::uint64_t tail = footer_size + magic.size();
    contents_.cut_short = contents_.size < data_start + tail ||
                          text_of(window_.at(contents_.size - magic.size(), magic.size())) != magic;
    const Contents blank = contents_;
    if (contents_.cut_short || !read_summary(contents_.size - tail)) {
      contents_ = blank;
      metadata_.clear();
      scan(data_start);
    }
    std::ranges::sort(metadata_);
    for (const std::uint64_t offset : metadata_) read_metadata(offset);
    for (const Extent& extent : contents_.extents) {
      contents_.start = std::min(contents_.start, extent.start);
      contents_.end = std::max(contents_.end, extent.end);
    }
    return std::move(contents_);
  }

 private:
  void complain(std::string_view part, std::uint64_t offset, std::string_view cause) const {
    options_.complain(
        fmt::format("{}: {} at byte {} is damaged: {}", contents_.path, part, offset, cause));
  }

  // Nothing unless a whole record lies between the two.
  std::optional<Place> place_at(std::uint64_t offset, std::uint64_t end) {
    if (offset > end || end - offset < record_prefix_size) return std::nullopt;
    Decoder in(window_.at(offset, record_prefix_size));
    const Place place{in.number<Opcode>(), offset, in.u64()};
    if (place.opcode == Opcode::none || place.body_size > end - place.body()) return std::nullopt;
    return place;
  }

  Decoder body_of(const Place& place, std::uint64_t most = UINT64_MAX) {
    return Decoder(window_.at(place.body(), std::min(most, place.body_size)));
  }

  std::uint64_t read_header() {
    const std::string_view first =
        text_of(window_.at(0, std::min<std::uint64_t>(contents_.size, 8)));
    if (first.empty()) throw FormatError("it is empty");
    if (first == "SQLite f") {
      throw FormatError("it is an SQLite file, not MCAP; `ros2 bag convert` converts a bag");
    }
    if (first.starts_with('{')) {
      throw FormatError("it is not MCAP; `gannet pub TOPIC < FILE` replays JSON");
    }
    if (first != magic) throw FormatError("it is not an MCAP file");
    const std::optional<Place> header = place_at(magic.size(), contents_.size);
    if (!header || header->opcode != Opcode::header) throw FormatError("its header is damaged");
    Decoder in = body_of(*header);
    in.counted();  // the profile
    contents_.library = in.string();
    return header->end();
  }

  // False if there is none, or it does not list all that the file has.
  bool read_summary(std::uint64_t footer) try {
    Decoder tail(window_.at(footer, footer_size));
    const Record record = tail.record();
    if (record.opcode != Opcode::footer) throw FormatError("it has no footer");
    Decoder fields(record.body);
    std::uint64_t offset = fields.u64();
    fields.u64();
    const std::uint32_t expected = fields.u32();
    if (offset == 0) return false;

    std::uint32_t sum = 0;
    std::string statistics;
    while (offset != footer) {
      const std::optional<Place> place = place_at(offset, footer);
      if (!place) throw FormatError("a record does not fit into it");
      const Bytes whole = window_.at(offset, place->end() - offset);
      sum = checksum(whole, sum);
      const Record listed = Decoder(whole).record();
      if (listed.opcode == Opcode::statistics) statistics = text_of(listed.body);
      if (listed.opcode == Opcode::chunk_index) add_indexed_chunk(Decoder(listed.body), footer);
      if (listed.opcode == Opcode::metadata_index) metadata_.push_back(Decoder(listed.body).u64());
      define(listed);
      offset = place->end();
    }
    if (expected != 0 && checksum(window_.at(footer, footer_size - sizeof sum), sum) != expected) {
      throw FormatError("its checksum is wrong");
    }
    require_disjoint_extents();
    return !statistics.empty() && agrees_with(Decoder(bytes_of(statistics)));
  } catch (const FormatError& error) {
    options_.complain(fmt::format("{}: its summary is damaged, so it is read from its start: {}",
                                  contents_.path, error.what()));
    return false;
  }

  void add_indexed_chunk(Decoder in, std::uint64_t end) {
    Extent extent{in.u64(), in.u64(), in.u64(), in.u64()};
    if (extent.offset > end || extent.length > end - extent.offset) {
      throw FormatError("it lists a chunk outside the file");
    }
    for (Decoder indexes(in.counted()); !indexes.empty(); indexes.u64())
      extent.channels |= channel_bit(indexes.u16());
    // It is empty, or has only messages of the time 0.
    has_unclear_chunk_ = has_unclear_chunk_ || (extent.channels == 0 && extent.end == 0);
    if (extent.channels == 0) extent.channels = UINT64_MAX;
    contents_.extents.push_back(extent);
  }

  // Or a small file could make any amount of work.
  void require_disjoint_extents() {
    std::ranges::sort(contents_.extents, {}, &Extent::offset);
    const auto overlap = [](const Extent& one, const Extent& next) {
      return one.offset + std::max<std::uint64_t>(one.length, 1) > next.offset;
    };
    if (std::ranges::adjacent_find(contents_.extents, overlap) != contents_.extents.end()) {
      throw FormatError("it lists chunks that overlap");
    }
  }

  bool agrees_with(Decoder statistics) {
    const std::size_t chunks = contents_.extents.size();
    std::uint64_t messages = statistics.u64();
    if (has_unclear_chunk_ || (messages != 0 && chunks == 0)) return false;
    if (statistics.u16() > contents_.schemas.size()) return false;
    if (statistics.u32() > contents_.channels.size()) return false;
    statistics.u32();  // attachments
    if (statistics.u32() != metadata_.size() || statistics.u32() != chunks) return false;
    statistics.bytes(2 * sizeof(Time));
    for (Decoder counts(statistics.counted()); !counts.empty();) {
      const std::uint16_t channel = counts.u16();
      messages -= contents_.counts[channel] = counts.u64();
    }
    return messages == 0;
  }

  void define(const Record& record) {
    if (record.opcode == Opcode::schema) {
      Schema schema = Decoder(record.body).schema();
      const std::uint16_t id = schema.id;
      if (id != 0 && contents_.schemas.try_emplace(id, std::move(schema)).second) charge(record);
    } else if (record.opcode == Opcode::channel) {
      Channel channel = Decoder(record.body).channel();
      const std::uint16_t id = channel.id;
      if (contents_.channels.try_emplace(id, std::move(channel)).second) charge(record);
    }
  }

  // Definitions are kept, and may come out of chunks that were very small.
  void charge(const Record& definition) {
    defined_bytes_ += definition.body.size();
    if (defined_bytes_ <= options_.record_limit / 4) return;
    throw std::length_error(fmt::format("{}: its schemas and channels exceed the limit of {} bytes",
                                        contents_.path, options_.record_limit / 4));
  }

  void read_metadata(std::uint64_t offset) try {
    if (!options_.visit_metadata || offset < metadata_end_) return;
    const std::optional<Place> place = place_at(offset, contents_.size);
    if (!place || place->opcode != Opcode::metadata) throw FormatError("it is not there");
    metadata_end_ = place->end();
    options_.visit_metadata(body_of(*place).metadata());
  } catch (const FormatError& error) {
    complain("the metadata", offset, error.what());
  }

  void scan(std::uint64_t offset) {
    defined_bytes_ = 0;
    std::optional<Place> place;
    for (; (place = place_at(offset, contents_.size)); offset = place->end()) {
      if (place->opcode != Opcode::message_index) end_chunk(true);
      if (place->opcode == Opcode::data_end || place->opcode == Opcode::footer) return;
      try {
        scan_record(*place);
      } catch (const FormatError& error) {
        complain("the record", offset, error.what());
      }
    }
    end_chunk(false);
    contents_.unread = contents_.size - offset;
    if (!contents_.cut_short) complain("the record", offset, "nothing behind it can be read");
  }

  void scan_record(const Place& place) {
    const std::uint64_t length = place.end() - place.start;
    if (place.opcode == Opcode::schema || place.opcode == Opcode::channel) {
      define({place.opcode, body_of(place).rest()});
    } else if (place.opcode == Opcode::metadata) {
      metadata_.push_back(place.start);
    } else if (place.opcode == Opcode::chunk) {
      Decoder in = body_of(place, 2 * sizeof(Time));
      chunk_ = Extent{in.u64(), in.u64(), place.start, length};
    } else if (place.opcode == Opcode::message_index && chunk_) {
      Decoder in = body_of(place, 6);
      const std::uint16_t channel = in.u16();
      indexed_[channel] = in.u32() / 16;
    } else if (place.opcode == Opcode::message) {
      const Message message = body_of(place, message_prefix_size).message();
      std::vector<Extent>& extents = contents_.extents;
      if (extents.empty() || extents.back().is_chunk ||
          extents.back().offset + extents.back().length != place.start ||
          extents.back().length + length > longest_run) {
        extents.push_back({.offset = place.start, .is_chunk = false});
      }
      extents.back().length += length;
      count(message, extents.back());
    }
  }

  void count(const Message& message, Extent& extent) {
    ++contents_.counts[message.channel];
    extent.channels |= channel_bit(message.channel);
    extent.start = std::min(extent.start, message.log_time);
    extent.end = std::max(extent.end, message.log_time);
  }

  // Another writer's chunk may define channels, and so must be unpacked.
  void end_chunk(bool has_all_indexes) {
    if (!chunk_) return;
    Extent extent = *std::exchange(chunk_, std::nullopt);
    const auto indexed = std::exchange(indexed_, {});
    if (has_all_indexes && !indexed.empty() && contents_.library.starts_with(own_library)) {
      for (const auto& [channel, messages] : indexed) {
        contents_.counts[channel] += messages;
        extent.channels |= channel_bit(channel);
      }
      contents_.extents.push_back(extent);
      return;
    }
    extent = {.offset = extent.offset, .length = extent.length};
    try {
      for (Decoder in(unpacked_.load(file_, extent, options_.record_limit)); !in.empty();) {
        const Record record = in.record();
        define(record);
        if (record.opcode == Opcode::message) count(Decoder(record.body).message(), extent);
      }
    } catch (const FormatError& error) {
      options_.complain(describe_damage(contents_.path, extent, error));
    }
    if (extent.channels != 0) contents_.extents.push_back(extent);
  }

  const ReaderOptions& options_;
  const File file_;
  Contents contents_;
  Window window_;
  std::vector<std::uint64_t> metadata_;  // offsets
  std::uint64_t metadata_end_ = 0;
  std::uint64_t defined_bytes_ = 0;
  bool has_unclear_chunk_ = false;

  // In a scan: the chunk whose message indexes follow, and what they have counted.
  std::optional<Extent> chunk_;
  std::map<std::uint16_t, std::uint64_t> indexed_;
  ExtentBuffer unpacked_;
};

}  // namespace

Contents read_contents(const std::string& path, const ReaderOptions& options) try {
  return Opener(path, options).open();
} catch (const FormatError& error) {
  throw FormatError(path + ": " + error.what());
}

Bytes ExtentBuffer::load(const File& file, const Extent& extent, std::size_t record_limit) {
  require_within(extent.length, record_limit);
  const std::span<std::byte> stored = packed_.room(extent.length);
  file.read(extent.offset, stored);
  if (!extent.is_chunk) return stored;

  const Record chunk = Decoder(stored).record();
  if (chunk.opcode != Opcode::chunk) throw FormatError("it is another kind of record");
  Decoder in(chunk.body);
  in.bytes(2 * sizeof(Time));
  const std::uint64_t size = in.u64();
  const std::uint32_t expected = in.u32();
  const std::string_view compression = text_of(in.counted());
  Bytes records = in.bytes(in.u64());
  if (!compression.empty()) {
    require_within(size, record_limit);
    const std::span<std::byte> room = unpacked_.room(size);
    decompress(compression, records, room);
    records = room;
  }
  if (records.size() != size) throw FormatError("its two sizes differ");
  if (expected != 0 && checksum(records) != expected) throw FormatError("its checksum is wrong");
  return records;
}

std::string describe_damage(const std::string& path, const Extent& extent,
                            const FormatError& error) {
  return fmt::format("{}: the {} at byte {} is damaged: {}", path,
                     extent.is_chunk ? "chunk" : "record", extent.offset, error.what());
}

}  // namespace gannet::mcap
