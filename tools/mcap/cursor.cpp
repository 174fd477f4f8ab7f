#include "tools/mcap/cursor.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <tuple>
#include <utility>

namespace gannet::mcap {

Cursor::Cursor(std::vector<Source> sources, CursorOptions options)
    : sources_(std::move(sources)), options_(std::move(options)) {
  for (std::size_t index = 0; index < sources_.size(); ++index) {
    const Source& source = sources_[index];
    std::uint64_t wanted = 0;
    for (std::size_t id = 0; id < source.channels.size(); ++id)
      wanted |= source.channels[id] ? channel_bit(static_cast<std::uint16_t>(id)) : 0;
    for (const auto& [id, count] : source.file->counts) {
      if (count == 0 || source.file->channels.contains(id)) continue;
      options_.complain(fmt::format("{}: it is damaged: {} messages have the unknown channel {}",
                                    source.file->path, count, id));
      break;
    }
    for (const Extent& extent : source.file->extents) {
      if ((extent.channels & wanted) != 0 && extent.end >= options_.start &&
          extent.start <= options_.end) {
        plan_.push_back({&extent, index});
      }
    }
  }
  std::ranges::sort(plan_, {}, [](const Planned& planned) {
    return std::tie(planned.extent->start, planned.source, planned.extent->offset);
  });
  prepare_next();
}

void Cursor::load(Loaded& loaded) const {
  const auto& [extent, index] = plan_[loaded.rank];
  const Source& source = sources_[index];
  loaded.messages.clear();
  loaded.position = loaded.size = 0;
  loaded.damage.clear();
  try {
    const Bytes records =
        loaded.buffer.load(File::to_read(source.file->path), *extent, options_.record_limit);
    loaded.size = records.size();
    for (Decoder in(records); !in.empty();) {
      const Record record = in.record();
      if (record.opcode != Opcode::message) continue;
      const Message message = Decoder(record.body).message();
      if (message.channel < source.channels.size() && source.channels[message.channel] &&
          message.log_time >= options_.start && message.log_time <= options_.end) {
        loaded.messages.push_back(message);
      }
    }
  } catch (const FormatError& error) {
    loaded.damage = describe_damage(source.file->path, *extent, error);
  }
  if (std::ranges::is_sorted(loaded.messages, {}, &Message::log_time)) return;
  std::ranges::sort(loaded.messages, {}, [](const Message& message) {
    return std::pair(message.log_time, message.data.data());
  });
}

void Cursor::prepare_next() {
  if (opened_ == plan_.size()) return;
  Pointer loaded = spent_ != nullptr ? std::move(spent_) : std::make_unique<Loaded>();
  loaded->rank = opened_;
  ahead_ = std::async(options_.read_ahead ? std::launch::async : std::launch::deferred,
                      [this, loaded = std::move(loaded)]() mutable {
                        load(*loaded);
                        return std::move(loaded);
                      });
}

void Cursor::open_next() {
  Pointer loaded = ahead_.get();
  ++opened_;
  if (!loaded->damage.empty()) options_.complain(loaded->damage);
  if (loaded->messages.empty()) {
    spent_ = std::move(loaded);
  } else {
    open_bytes_ += loaded->size;
    open_.push_back(std::move(loaded));
    std::ranges::push_heap(open_, comes_later);
  }
  prepare_next();
}

bool Cursor::comes_later(const Pointer& one, const Pointer& other) noexcept {
  return std::tie(one->messages[one->position].log_time, one->rank) >
         std::tie(other->messages[other->position].log_time, other->rank);
}

const Cursor::Entry* Cursor::next() {
  while (opened_ != plan_.size()) {
    const auto& [extent, source] = plan_[opened_];
    if (!open_.empty()) {
      if (extent->start >= open_.front()->messages[open_.front()->position].log_time) break;
      if (open_bytes_ > options_.record_limit) {
        if (std::exchange(warned_of_order_, true)) break;
        options_.complain(sources_[source].file->path +
                          ": too many of its chunks overlap in time, so messages are out of order");
        break;
      }
    }
    open_next();
  }
  if (open_.empty()) return nullptr;

  std::ranges::pop_heap(open_, comes_later);
  Loaded& loaded = *open_.back();
  entry_ = {plan_[loaded.rank].source, loaded.messages[loaded.position]};
  if (++loaded.position != loaded.messages.size()) {
    std::ranges::push_heap(open_, comes_later);
  } else {
    open_bytes_ -= loaded.size;
    spent_ = std::move(open_.back());
    open_.pop_back();
  }
  return &entry_;
}

}  // namespace gannet::mcap
