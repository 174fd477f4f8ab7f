#include "tools/gannet/record/spool.hpp"

#include <algorithm>
#include <utility>

namespace gannet::tools {
namespace {

constexpr std::size_t usual_block_size = std::size_t{1} << 20;
constexpr std::size_t held_block_size = std::size_t{16} << 10;
constexpr core::Duration usual_longest_wait = std::chrono::milliseconds(400);
constexpr mcap::Time report_interval = 500'000'000;
constexpr mcap::Time longest_pickup = 10'000'000;

mcap::Time stamp_of(const core::ChangeHeader& header, mcap::Time otherwise) {
  const std::int64_t stamp = header.source_timestamp.time_since_epoch().count();
  const bool stamped = header.source_timestamp != core::no_timestamp && stamp >= 0;
  return stamped ? static_cast<mcap::Time>(stamp) : otherwise;
}

// What MCAP has of a change's header.
mcap::Message message_of(std::size_t channel, const core::ChangeHeader& header, mcap::Time now,
                         mcap::Bytes data) {
  return {static_cast<std::uint16_t>(channel), static_cast<std::uint32_t>(header.sequence), now,
          stamp_of(header, now), data};
}

}  // namespace

Spool::Spool(const SeriesOptions& options, std::size_t capacity)
    : capacity_(capacity),
      block_size_(std::min({usual_block_size, capacity / 8, options.split_size / 8})),
      longest_wait_(std::min(usual_longest_wait, options.split_time / 4)),
      clock_offset_(std::chrono::system_clock::now().time_since_epoch() -
                    std::chrono::steady_clock::now().time_since_epoch()),
      series_(options),
      lanes_(Series::event_channel + 1),
      thread_([this] { write_all(); }) {}

Spool::~Spool() {
  if (thread_.joinable()) finish();
}

mcap::Time Spool::now() const noexcept {
  return static_cast<mcap::Time>(
      (std::chrono::steady_clock::now().time_since_epoch() + clock_offset_).count());
}

// Changes may lie in shared memory for a moment, so their timestamps tell better when they came. An
// application may give any timestamp, though.
mcap::Time Spool::arrival_of(Lane& lane, const core::ChangeHeader& header) const noexcept {
  mcap::Time time = now();
  if (lane.shares_clock)
    time = std::clamp(stamp_of(header, time), time - std::min(time, longest_pickup), time);
  return lane.last_arrival = std::max(lane.last_arrival, time);
}

std::size_t Spool::open_channel(const std::string& topic, bool shares_clock) {
  const std::lock_guard lock(mutex_);
  Tally& tally = tallies_[topic];
  if (lanes_.size() > UINT16_MAX) tally.failure = "the limit of 65,534 writers is reached";
  lanes_.push_back({&tally, shares_clock});
  return lanes_.size() - 1;
}

void Spool::declare(std::size_t channel, Declaration declaration) {
  const std::lock_guard lock(mutex_);
  if (channel > UINT16_MAX) return;
  declaration.channel.id = static_cast<std::uint16_t>(channel);
  declarations_.push_back(std::move(declaration));
  lanes_[channel].declared = true;
  for (Block& block : std::exchange(lanes_[channel].held, {})) full_.push_back(std::move(block));
  has_work_.notify_one();
}

// Null if there is no room.
Spool::Block* Spool::block_for(std::size_t channel, std::size_t size, mcap::Time time) {
  if (channel > UINT16_MAX || failure_) return nullptr;
  Lane& lane = lanes_[channel];
  Block* block = lane.declared ? &open_ : lane.held.empty() ? nullptr : &lane.held.back();
  if (block == nullptr || block->records.capacity() - block->records.size() < size) {
    // A sample that is larger than a block has one of its own, with room for some small ones.
    Block fresh;
    const std::size_t usual = lane.declared ? block_size_ : held_block_size;
    if (!take_block(size > usual ? size + size / 16 : usual, fresh)) {
      if (open_.records.size() > open_.records.capacity() / 2) seal();
      return nullptr;
    }
    if (lane.declared) seal();
    block = &(lane.declared ? open_ : lane.held.emplace_back());
    *block = std::move(fresh);
    block->start = time;
  }
  block->channels.insert(static_cast<std::uint16_t>(channel));
  return block;
}

bool Spool::take_block(std::size_t size, Block& block) {
  const auto fitting = std::ranges::find_if(idle_, [&](const Block& idle) {
    return idle.records.capacity() >= size && idle.records.capacity() / 2 < size;
  });
  if (fitting != idle_.end()) {
    block = std::move(*fitting);
    idle_.erase(fitting);
    return true;
  }
  for (; allocated_ + size > capacity_ && !idle_.empty(); idle_.pop_back())
    allocated_ -= idle_.back().records.capacity();
  // A sample beyond the capacity passes while nothing else waits.
  const bool alone = size > capacity_ - block_size_ && allocated_ <= 2 * block_size_;
  if (allocated_ + size > capacity_ && !alone) return false;
  block.records.reserve(size);
  allocated_ += block.records.capacity();
  return true;
}

void Spool::recycle(Block block) {
  if (allocated_ > capacity_ || block.records.capacity() < block_size_) {
    allocated_ -= block.records.capacity();
    return;
  }
  block.records.clear();
  idle_.push_back({std::move(block.records)});
}

void Spool::seal() {
  if (open_.records.empty()) return;
  full_.push_back(std::move(open_));
  open_ = {};
  has_work_.notify_one();
}

void Spool::add_sample(std::size_t channel, const core::ChangeHeader& header,
                       const xtypes::Payload& payload, const xtypes::KeyHash* key_hash) noexcept {
  const std::lock_guard lock(mutex_);
  Tally& tally = *lanes_[channel].tally;
  try {
    mcap::Encoder key;
    std::size_t size =
        mcap::message_prefix_size + sizeof(EncapsulationHeader) + payload.body.size();
    if (key_hash != nullptr) {
      key = event_head({static_cast<std::uint16_t>(channel), Event::Kind::key_of_next, *key_hash});
      size += mcap::message_prefix_size + key.size();
    }
    const mcap::Time time = arrival_of(lanes_[channel], header);
    if (Block* const block = block_for(channel, size, time)) {
      if (key_hash != nullptr) {
        block->channels.insert(Series::event_channel);
        append_message(block->records,
                       message_of(Series::event_channel, header, time, key.bytes()));
      }
      append_message(block->records, message_of(channel, header, time, payload.body),
                     header_of(payload.encapsulation));
      ++tally.samples;
      tally.bytes += payload.body.size();
    } else {
      ++tally.lost;
    }
  } catch (const std::bad_alloc&) {
    ++tally.lost;
  }
}

void Spool::add_event(std::size_t channel, const core::ChangeHeader& header, Event event) noexcept {
  const std::lock_guard lock(mutex_);
  try {
    event.channel = static_cast<std::uint16_t>(channel);
    const mcap::Encoder head = event_head(event);
    const mcap::Message message = message_of(
        Series::event_channel, header, arrival_of(lanes_[channel], header), event.payload.body);
    const std::size_t size = mcap::message_prefix_size + head.size() + message.data.size();
    if (Block* const block = block_for(channel, size, message.log_time)) {
      block->channels.insert(Series::event_channel);
      append_message(block->records, message, head.bytes());
    } else {
      ++lanes_[channel].tally->lost;
    }
  } catch (const std::bad_alloc&) {
    ++lanes_[channel].tally->lost;
  }
}

void Spool::count_lost(const std::string& topic, std::uint64_t count) {
  const std::lock_guard lock(mutex_);
  tallies_[topic].lost += count;
}

void Spool::note_failure(const std::string& topic, const std::string& cause) {
  const std::lock_guard lock(mutex_);
  tallies_[topic].failure = cause;
}

std::map<std::string, Spool::Tally> Spool::tallies() const {
  const std::lock_guard lock(mutex_);
  return tallies_;
}

bool Spool::has_failed() const {
  const std::lock_guard lock(mutex_);
  return failure_ != nullptr;
}

void Spool::rethrow_failure() const {
  if (failure_) std::rethrow_exception(failure_);
}

// Its changes were counted as recorded.
void Spool::write_off(const Block& block) {
  for (mcap::Decoder in(block.records); !in.empty();) {
    const mcap::Message message = mcap::Decoder(in.record().body).message();
    if (message.channel != Series::event_channel) {
      Tally& tally = *lanes_[message.channel].tally;
      --tally.samples;
      tally.bytes -= message.data.size() - sizeof(EncapsulationHeader);
      ++tally.lost;
    } else if (const Event event = event_in(message.data); event.kind != Event::Kind::key_of_next) {
      ++lanes_[event.channel].tally->lost;
    }
  }
}

// The caller updates `reported_` once they are written.
std::vector<mcap::Metadata> Spool::unreported_news() {
  std::vector<mcap::Metadata> news{{losses_record}, {failures_record}};
  for (const auto& [topic, tally] : tallies_) {
    const Tally& reported = reported_[topic];
    if (tally.lost != reported.lost)
      news[0].values[topic] = std::to_string(tally.lost - reported.lost);
    if (tally.failure != reported.failure) news[1].values[topic] = tally.failure;
  }
  std::erase_if(news, [](const mcap::Metadata& record) { return record.values.empty(); });
  return news;
}

void Spool::write_round(std::unique_lock<std::mutex>& lock) {
  const auto unlocked = [&](auto&& write) {
    lock.unlock();
    write();
    lock.lock();
  };
  const bool is_old = core::Duration(now() - open_.start) >= longest_wait_;
  if (finishing_ || (full_.empty() && is_old)) seal();
  while (!declarations_.empty()) {
    unlocked([&, declarations = std::exchange(declarations_, {})]() mutable {
      for (Declaration& declaration : declarations) series_.declare(std::move(declaration));
    });
  }
  if (!full_.empty()) {
    const Block& block = full_.front();  // others only add to the back, which leaves it in place
    unlocked([&] { series_.add_chunk(block.records, block.channels, block.start); });
    recycle(std::move(full_.front()));
    full_.pop_front();
  }
  if (now() < next_report_ && !(finishing_ && full_.empty())) return;
  next_report_ = now() + report_interval;
  const std::vector<mcap::Metadata> news = unreported_news();
  if (news.empty()) return;
  std::map<std::string, Tally> told = tallies_;
  unlocked([&] { series_.add(news); });
  reported_ = std::move(told);
}

void Spool::write_all() {
  std::unique_lock lock(mutex_);
  const auto is_done = [&] { return finishing_ && full_.empty() && open_.records.empty(); };
  for (bool last = false; !last;) {
    has_work_.wait_for(lock, longest_wait_ / 4,
                       [&] { return finishing_ || !full_.empty() || !declarations_.empty(); });
    last = is_done();
    try {
      if (!failure_ || last) write_round(lock);
    } catch (const std::exception&) {
      if (!lock.owns_lock()) lock.lock();
      if (!failure_) failure_ = std::current_exception();
    }
    if (!failure_) continue;
    seal();
    for (const Block& block : std::exchange(full_, {})) write_off(block);
    declarations_.clear();
  }
}

std::vector<std::string> Spool::finish() {
  {
    const std::lock_guard lock(mutex_);
    for (Lane& lane : lanes_) {
      for (const Block& block : std::exchange(lane.held, {})) write_off(block);
    }
    finishing_ = true;
  }
  has_work_.notify_one();
  thread_.join();
  try {
    series_.finish();
  } catch (const std::exception&) {
    if (!failure_) failure_ = std::current_exception();
  }
  return series_.paths();
}

}  // namespace gannet::tools
