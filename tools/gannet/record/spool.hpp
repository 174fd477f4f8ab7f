// The way from the recorder's readers to its files. Any thread fills blocks of a bounded memory,
// and the spool's own thread compresses and writes them. No call but `finish` waits for the disk.
#pragma once

#include <condition_variable>
#include <deque>
#include <exception>
#include <mutex>
#include <set>
#include <thread>

#include "tools/gannet/archive/channels.hpp"
#include "tools/gannet/record/series.hpp"

namespace gannet::tools {

class Spool {
 public:
  struct Tally {
    std::uint64_t samples = 0;
    std::uint64_t bytes = 0;
    std::uint64_t lost = 0;
    std::string failure;
  };

  // Creates the first file, or throws.
  Spool(const SeriesOptions& options, std::size_t capacity);
  ~Spool();

  // What is added to a channel waits in memory until that is declared. Once MCAP's channels are
  // used up, all that is added to a further one is lost.
  std::size_t open_channel(const std::string& topic, bool shares_clock);
  void declare(std::size_t channel, Declaration declaration);

  // What finds no room counts as lost. `key_hash` may be null.
  void add_sample(std::size_t channel, const core::ChangeHeader& header,
                  const xtypes::Payload& payload, const xtypes::KeyHash* key_hash) noexcept;
  void add_event(std::size_t channel, const core::ChangeHeader& header, Event event) noexcept;
  void count_lost(const std::string& topic, std::uint64_t count);
  void note_failure(const std::string& topic, const std::string& cause);

  std::map<std::string, Tally> tallies() const;
  bool has_failed() const;
  // Writes the rest, and returns the files' paths. `rethrow_failure` then tells what the disk
  // refused.
  std::vector<std::string> finish();
  void rethrow_failure() const;

 private:
  struct Block {
    std::vector<std::byte> records;
    std::set<std::uint16_t> channels;
    mcap::Time start = 0;
  };

  struct Lane {
    Tally* tally = nullptr;
    bool shares_clock = false;  // its writer is on this host
    mcap::Time last_arrival = 0;
    bool declared = false;
    std::vector<Block> held;
  };

  // These need the mutex.
  mcap::Time now() const noexcept;
  mcap::Time arrival_of(Lane& lane, const core::ChangeHeader& header) const noexcept;
  Block* block_for(std::size_t channel, std::size_t size, mcap::Time time);
  bool take_block(std::size_t size, Block& block);
  void recycle(Block block);
  void seal();
  void write_off(const Block& block);
  std::vector<mcap::Metadata> unreported_news();

  void write_all();
  void write_round(std::unique_lock<std::mutex>& lock);

  const std::size_t capacity_;
  const std::size_t block_size_;
  const core::Duration longest_wait_;
  // Times follow the monotonic clock, so that setting the other does not disturb a replay.
  const core::Duration clock_offset_;
  Series series_;  // the thread's

  mutable std::mutex mutex_;
  std::condition_variable has_work_;
  std::deque<Lane> lanes_;  // by channel
  std::map<std::string, Tally> tallies_;
  std::map<std::string, Tally> reported_;
  mcap::Time next_report_ = 0;
  std::vector<Declaration> declarations_;  // they go before any block
  Block open_;
  std::deque<Block> full_;
  std::vector<Block> idle_;
  std::size_t allocated_ = 0;
  bool finishing_ = false;
  std::exception_ptr failure_;

  std::thread thread_;
};

}  // namespace gannet::tools
