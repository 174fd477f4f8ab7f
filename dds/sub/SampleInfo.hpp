// What a reader knows about a sample.
#pragma once

#include "dds/core/InstanceHandle.hpp"
#include "dds/core/Time.hpp"
#include "dds/sub/status/DataState.hpp"

namespace dds::sub {

class GenerationCount {
 public:
  GenerationCount() = default;
  GenerationCount(std::int32_t disposed, std::int32_t no_writers)
      : disposed_(disposed), no_writers_(no_writers) {}

  std::int32_t disposed() const noexcept { return disposed_; }
  std::int32_t no_writers() const noexcept { return no_writers_; }
  bool operator==(const GenerationCount&) const = default;

 private:
  std::int32_t disposed_ = 0;
  std::int32_t no_writers_ = 0;
};

class Rank {
 public:
  Rank() = default;
  Rank(std::int32_t sample, std::int32_t generation, std::int32_t absolute_generation)
      : sample_(sample), generation_(generation), absolute_generation_(absolute_generation) {}

  std::int32_t sample() const noexcept { return sample_; }
  std::int32_t generation() const noexcept { return generation_; }
  std::int32_t absolute_generation() const noexcept { return absolute_generation_; }
  bool operator==(const Rank&) const = default;

 private:
  std::int32_t sample_ = 0;
  std::int32_t generation_ = 0;
  std::int32_t absolute_generation_ = 0;
};

class SampleInfo {
 public:
  SampleInfo() = default;
  explicit SampleInfo(const gannet::core::SampleInfo& values) noexcept : values_(values) {}

  // False for a change of state alone, whose data has only its key members set.
  bool valid() const noexcept { return values_.valid; }
  core::Time timestamp() const noexcept { return values_.source_timestamp; }
  core::Time source_timestamp() const noexcept { return timestamp(); }
  status::DataState state() const noexcept {
    return {status::SampleState(values_.sample_state), status::ViewState(values_.view_state),
            status::InstanceState(values_.instance_state)};
  }
  GenerationCount generation_count() const noexcept {
    return {values_.disposed_generation, values_.no_writers_generation};
  }
  Rank rank() const noexcept {
    return {values_.sample_rank, values_.generation_rank, values_.absolute_generation_rank};
  }
  core::InstanceHandle instance_handle() const noexcept {
    return core::InstanceHandle(values_.instance);
  }
  core::InstanceHandle publication_handle() const noexcept {
    return core::InstanceHandle(values_.publication);
  }

  // Gannet's addition: its number among its writer's changes, from 1.
  std::int64_t sequence_number() const noexcept { return values_.sequence; }

 private:
  gannet::core::SampleInfo values_;
};

}  // namespace dds::sub
