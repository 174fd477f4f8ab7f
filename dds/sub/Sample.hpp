// A sample with its information: a copy of both, or a reference into a loan.
#pragma once

#include "dds/sub/SampleInfo.hpp"

namespace gannet {
// Reads a serialized `T` where it lies. NAME.views.hpp defines it for each generated type.
template <class T>
class View;
}  // namespace gannet

namespace dds::sub {

template <class T>
class Sample {
 public:
  using DataType = T;

  Sample() = default;
  Sample(const T& data, const SampleInfo& info) : data_(data), info_(info) {}

  const T& data() const noexcept { return data_; }
  void data(const T& value) { data_ = value; }
  const SampleInfo& info() const noexcept { return info_; }
  void info(const SampleInfo& value) noexcept { info_ = value; }

 private:
  T data_{};
  SampleInfo info_;
};

// Valid as long as the LoanedSamples that it came from.
template <class T>
class SampleRef {
 public:
  using DataType = T;

  explicit SampleRef(const gannet::detail::Sample& sample) noexcept : sample_(&sample) {}

  const T& data() const noexcept { return *static_cast<const T*>(sample_->data); }
  // A constant value, so that `auto&` binds to it as it does to other vendors' reference.
  const SampleInfo info() const noexcept { return SampleInfo(*sample_); }
  operator Sample<T>() const { return {data(), info()}; }

  // Gannet's addition: the serialized bytes, or none if the sample is not valid.
  const gannet::xtypes::Payload& payload() const noexcept { return sample_->payload; }

 private:
  const gannet::detail::Sample* sample_;
};

}  // namespace dds::sub

namespace gannet {

// A sample that is read where it lies. It needs the type's generated NAME.views.hpp.
template <class T>
class SampleView {
 public:
  explicit SampleView(const detail::Sample& sample) noexcept : sample_(&sample) {}

  // False for a sample that is not valid, or whose bytes are malformed.
  View<T> data() const noexcept {
    // No view reads XML, whereas an empty XCDR body can be a whole sample.
    return View<T>(sample_->info.valid ? sample_->payload
                                       : xtypes::Payload{{}, xtypes::Encapsulation::xml});
  }
  // As of any sample.
  dds::sub::SampleInfo info() const noexcept { return dds::sub::SampleInfo(*sample_); }
  // The serialized bytes, or none if the sample is not valid.
  const xtypes::Payload& payload() const noexcept { return sample_->payload; }

 private:
  const detail::Sample* sample_;
};

}  // namespace gannet
