#include "tools/mcap/writer.hpp"

#include <fcntl.h>

#include <algorithm>
#include <system_error>

namespace gannet::mcap {

Writer::Writer(const std::string& path, const WriterOptions& options)
    : path_(path),
      index_memory_(options.index_memory),
      file_(path, O_WRONLY | O_CREAT | (options.overwrite ? O_TRUNC : O_EXCL), options.mode),
      compressor_(options.compression) {
  // No profile: what the topics are is not known yet.
  const Encoder header = Encoder().string("").string(std::string(own_library) + GANNET_VERSION);
  write({bytes_of(magic), Encoder().record(Opcode::header, header).bytes()});
}

void Writer::write(std::initializer_list<Bytes> parts) {
  try {
    file_.write(parts);
  } catch (const std::system_error&) {
    file_.truncate(size_);
    throw;
  }
  for (const Bytes part : parts) size_ += part.size();
}

void Writer::write_listed(std::initializer_list<Bytes> parts, Group& group, const Encoder& entry) {
  if (group.records.size() > index_memory_) {
    if (!group.spilled) group.spilled.emplace(File::scratch_beside(path_));
    group.spilled->truncate(group.spilled_size);  // of what a failed write has left
    group.spilled->write({group.records.bytes()});
    group.spilled_size += group.records.size();
    group.records.clear();
  }
  write(parts);
  group.records.raw(entry.bytes());
  ++group.count;
}

void Writer::add(const Schema& schema) {
  const Encoder record = Encoder().record(schema);
  write_listed({record.bytes()}, schemas_, record);
}

void Writer::add(const Channel& channel) {
  const Encoder record = Encoder().record(channel);
  write_listed({record.bytes()}, channels_, record);
  counts_.try_emplace(channel.id);
}

void Writer::add(const Metadata& metadata) {
  const Encoder record = Encoder().record(metadata);
  const Encoder index = Encoder().u64(size_).u64(record.size()).string(metadata.name);
  write_listed({record.bytes()}, metadata_, Encoder().record(Opcode::metadata_index, index));
}

void Writer::add_chunk(Bytes records) {
  if (records.empty()) return;
  std::map<std::uint16_t, Encoder> entries;
  Time start = UINT64_MAX;
  Time end = 0;
  for (Decoder in(records); !in.empty();) {
    const std::size_t offset = records.size() - in.rest().size();
    const Message message = Decoder(in.record().body).message();
    entries[message.channel].u64(message.log_time).u64(offset);
    start = std::min(start, message.log_time);
    end = std::max(end, message.log_time);
  }

  const auto [compression, packed] = compressor_.compress(records);
  Encoder body;
  body.u64(start).u64(end).u64(records.size()).u32(checksum(records));
  body.string(name_of(compression)).u64(packed.size());
  const Encoder head = Encoder().record(Opcode::chunk, body, packed.size());
  const std::uint64_t length = head.size() + packed.size();

  Encoder indexes;
  Encoder offsets;
  for (const auto& [channel, listed] : entries) {
    offsets.u16(channel).u64(size_ + length + indexes.size());
    indexes.record(Opcode::message_index, Encoder().u16(channel).counted(listed.bytes()));
  }
  Encoder index;
  index.u64(start).u64(end).u64(size_).u64(length).counted(offsets.bytes()).u64(indexes.size());
  index.string(name_of(compression)).u64(packed.size()).u64(records.size());
  write_listed({head.bytes(), packed, indexes.bytes()}, chunks_,
               Encoder().record(Opcode::chunk_index, index));

  for (const auto& [channel, listed] : entries) counts_[channel] += listed.size() / 16;
  start_ = std::min(start_, start);
  end_ = std::max(end_, end);
}

Encoder Writer::statistics() const {
  std::uint64_t messages = 0;
  Encoder counts;
  for (const auto& [channel, count] : counts_) {
    messages += count;
    counts.u16(channel).u64(count);
  }
  Encoder body;
  body.u64(messages).u16(static_cast<std::uint16_t>(schemas_.count)).u32(channels_.count).u32(0);
  body.u32(metadata_.count).u32(chunks_.count).u64(std::min(start_, end_)).u64(end_);
  return Encoder().record(Opcode::statistics, body.counted(counts.bytes()));
}

void Writer::finish() {
  const std::uint64_t data_size = size_;
  try {
    write_summary();
  } catch (const std::system_error&) {
    file_.truncate(size_ = data_size);
    throw;
  }
}

void Writer::write_summary() {
  // Each chunk has a checksum of its own, so the data section needs none.
  write({Encoder().record(Opcode::data_end, Encoder().u32(0)).bytes()});
  const std::uint64_t summary_start = size_;
  std::uint32_t sum = 0;
  const auto write_summed = [&](Bytes bytes) {
    write({bytes});
    sum = checksum(bytes, sum);
  };
  Group totals{Opcode::statistics, 1, statistics()};
  Encoder offsets;
  Buffer buffer;
  for (const Group* group : {&schemas_, &channels_, &totals, &chunks_, &metadata_}) {
    if (group->count == 0) continue;
    const std::uint64_t start = size_;
    for (std::uint64_t done = 0; done < group->spilled_size; done = size_ - start) {
      const auto part = buffer.room(std::min<std::uint64_t>(1 << 20, group->spilled_size - done));
      group->spilled->read(done, part);
      write_summed(part);
    }
    write_summed(group->records.bytes());
    const auto opcode = static_cast<std::uint8_t>(group->opcode);
    offsets.record(Opcode::summary_offset, Encoder().u8(opcode).u64(start).u64(size_ - start));
  }
  const Encoder footer = Encoder().u64(summary_start).u64(size_);
  write_summed(offsets.record(Opcode::footer, footer, sizeof sum).bytes());
  write({Encoder().u32(sum).bytes(), bytes_of(magic)});
}

}  // namespace gannet::mcap
