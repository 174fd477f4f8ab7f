// MCAP files, of `gannet record` or of another program, as the writers and changes that they hold.
#pragma once

#include <set>

#include "tools/gannet/archive/channels.hpp"
#include "tools/mcap/cursor.hpp"
#include "xtypes/support/type_support.hpp"

namespace gannet::tools {

struct ArchivedStream {
  RecordedWriter writer;
  std::uint64_t samples = 0;
};

// Lasts until the next is read.
struct ArchivedChange {
  std::size_t stream = 0;
  core::ChangeKind kind = core::ChangeKind::alive;
  bool departed = false;  // no change, but the writer's going
  mcap::Time time = 0;
  mcap::Time source_time = 0;
  std::uint32_t sequence = 0;
  xtypes::Payload payload;
  bool key_only = false;
  std::optional<xtypes::KeyHash> key_hash;
};

class Archive {
 public:
  // A folder stands for the .mcap files in it. `tell` hears once of each damaged or missing part.
  // Throws for a file that cannot be read at all.
  Archive(const std::vector<std::string>& paths, mcap::Complaint tell,
          std::size_t record_limit = mcap::max_record_size);
  Archive(const Archive&) = delete;
  Archive& operator=(const Archive&) = delete;

  const std::vector<mcap::Contents>& files() const noexcept { return files_; }
  // In order of topic. A writer that is in several files is one stream.
  const std::vector<ArchivedStream>& streams() const noexcept { return streams_; }
  // Both are 0 without a message.
  mcap::Time start() const noexcept { return std::min(start_, end_); }
  mcap::Time end() const noexcept { return end_; }
  // What the recorder missed, by topic.
  const std::map<std::string, std::uint64_t>& losses() const noexcept { return losses_; }
  const std::map<std::string, std::string>& failures() const noexcept { return failures_; }
  bool is_damaged() const noexcept { return !complaints_.empty(); }

  // The changes of the chosen streams between two times, both included, in order.
  class Playback {
   public:
    Playback(Archive& archive, std::vector<bool> chosen, mcap::Time start, mcap::Time end,
             bool read_ahead = false);
    // Null at the end.
    const ArchivedChange* next();

   private:
    bool read(std::size_t file, const mcap::Message& message);

    Archive& archive_;
    const std::vector<bool> chosen_;
    mcap::Cursor cursor_;
    ArchivedChange change_;
    std::map<std::size_t, xtypes::KeyHash> next_hashes_;  // by stream
  };

 private:
  static constexpr std::size_t events = SIZE_MAX;

  void open(const std::string& path);
  void gather_streams();
  void complain(const std::string& message);
  std::vector<mcap::Source> sources_of(const std::vector<bool>& chosen) const;

  const mcap::Complaint tell_;
  const std::size_t record_limit_;
  std::vector<mcap::Contents> files_;
  std::vector<std::map<std::uint16_t, std::size_t>> streams_of_channels_;  // by file; or `events`
  std::vector<ArchivedStream> streams_;
  mcap::Time start_ = UINT64_MAX;
  mcap::Time end_ = 0;
  std::map<std::string, std::uint64_t> losses_;
  std::map<std::string, std::string> failures_;
  std::set<std::string> complaints_;
};

// The keys of one stream's disposes and unregisters, which may carry nothing but a hash.
class KeyFinder {
 public:
  explicit KeyFinder(std::shared_ptr<const xtypes::TypeSupport> type) : type_(std::move(type)) {}

  void note_sample(const ArchivedChange& sample);
  // Nothing for an instance that no sample has shown.
  std::optional<xtypes::Key> key_of_end(const ArchivedChange& end);

 private:
  std::shared_ptr<const xtypes::TypeSupport> type_;
  std::map<xtypes::KeyHash, xtypes::Key> keys_;
};

}  // namespace gannet::tools
