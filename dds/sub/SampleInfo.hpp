// What a reader knows about a sample.
#pragma once

#include "common/sample.hpp"
#include "dds/core/InstanceHandle.hpp"
#include "dds/gannet/WriteOptions.hpp"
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
  explicit SampleInfo(const gannet::detail::Sample& sample) noexcept : values_(sample.info) {
    if (sample.extras == nullptr) return;
    original_ = {sample.extras->original_writer, sample.extras->original_sequence};
    related_ = {sample.extras->related_writer, sample.extras->related_sequence};
  }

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

  // Gannet's additions: its number among its writer's changes, and what WriteOptions said of it.
  std::int64_t sequence_number() const noexcept { return values_.sequence; }
  std::optional<gannet::SampleIdentity> original() const noexcept { return original_.identity(); }
  std::optional<gannet::SampleIdentity> related() const noexcept { return related_.identity(); }

 private:
  struct Change {
    std::optional<gannet::SampleIdentity> identity() const noexcept {
      if (sequence == 0) return {};
      return gannet::SampleIdentity{topic::BuiltinTopicKey(writer), sequence};
    }

    gannet::detail::Guid writer;
    gannet::detail::SequenceNumber sequence = 0;
  };

  gannet::detail::SampleInfo values_;
  Change original_;
  Change related_;
};

}  // namespace dds::sub
