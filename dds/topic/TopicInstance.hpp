// A sample together with the handle of its instance.
#pragma once

#include "dds/core/InstanceHandle.hpp"

namespace dds::topic {

template <class T>
class TopicInstance {
 public:
  TopicInstance() = default;
  explicit TopicInstance(const core::InstanceHandle& handle) : handle_(handle) {}
  TopicInstance(const core::InstanceHandle& handle, const T& sample)
      : handle_(handle), sample_(sample) {}

  operator core::InstanceHandle() const noexcept { return handle_; }
  core::InstanceHandle handle() const noexcept { return handle_; }
  void handle(const core::InstanceHandle& value) noexcept { handle_ = value; }
  const T& sample() const noexcept { return sample_; }
  T& sample() noexcept { return sample_; }
  void sample(const T& value) { sample_ = value; }

 private:
  core::InstanceHandle handle_;
  T sample_{};
};

}  // namespace dds::topic
