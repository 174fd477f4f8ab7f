// What `gannet replay` is to publish of an archive: which streams, when, and by which writers.
#pragma once

#include "tools/gannet/replay/outlet.hpp"
#include "tools/gannet/type_files.hpp"

namespace gannet::tools {

struct PlannedWriter {
  OutletSetup setup;
  std::vector<std::size_t> streams;
};

class ReplayPlan {
 public:
  // Says what it leaves out. Throws BadArgument for options that do not fit the archive.
  ReplayPlan(Archive& archive, const ReplayOptions& options);

  const std::vector<bool>& chosen() const noexcept { return chosen_; }
  mcap::Time start() const noexcept { return start_; }
  mcap::Time end() const noexcept { return end_; }
  // By its new name.
  bool has_topic(const std::string& topic) const { return topics_.contains(topic); }
  // False if a topic that was asked for cannot be replayed.
  bool is_whole() const noexcept { return whole_; }

  // The readers in the survey may have a say in the types.
  std::vector<PlannedWriter> writers(const Survey& survey) const;

 private:
  void choose_streams();
  std::string new_name(const std::string& topic) const;
  void choose_types(const RecordedWriter& recorded, const Survey& survey, OutletSetup& setup) const;
  xtypes::Encapsulation encapsulation_of(std::size_t stream, bool must_be_exact) const;

  Archive& archive_;
  const ReplayOptions& options_;
  const TypeFiles files_;
  std::vector<std::pair<std::string, std::string>> renamings_;
  std::vector<bool> chosen_;
  std::set<std::string> topics_;
  mcap::Time start_ = 0;
  mcap::Time end_ = 0;
  bool whole_ = true;
};

}  // namespace gannet::tools
