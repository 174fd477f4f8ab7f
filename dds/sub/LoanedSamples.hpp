// The result of a read or take. The samples never change, and stay valid until the last copy goes,
// even if their reader or writer has gone before.
#pragma once

#include <atomic>
#include <iterator>
#include <utility>

#include "dds/sub/Sample.hpp"

namespace dds::sub {
class AnyDataReader;
}

namespace gannet::engine {
class Reader;
struct Batch;
}  // namespace gannet::engine

namespace gannet::detail {

class RawSamples {
 public:
  RawSamples() = default;
  // The first copy allocates a count.
  RawSamples(const RawSamples& other);
  RawSamples(RawSamples&& other) noexcept { take_over(other); }
  RawSamples& operator=(RawSamples other) noexcept {
    return_loan();
    take_over(other);
    return *this;
  }
  ~RawSamples() { return_loan(); }

  // The number of samples, by the standard's name.
  std::uint32_t length() const noexcept { return static_cast<std::uint32_t>(held_.size); }
  // The number of samples.
  std::size_t size() const noexcept { return held_.size; }
  // Whether there is none.
  bool empty() const noexcept { return held_.size == 0; }
  // Gives them back before this ends.
  void return_loan() noexcept {
    if (held_.batch != nullptr) give_back();
  }

 protected:
  const Sample* samples() const noexcept { return held_.samples; }

 private:
  friend class dds::sub::AnyDataReader;
  using Count = std::atomic<std::size_t>;

  struct Held {
    engine::Reader* reader = nullptr;
    engine::Batch* batch = nullptr;
    const Sample* samples = nullptr;
    std::size_t size = 0;
  };

  void take_over(RawSamples& other) noexcept {
    held_ = std::exchange(other.held_, {});
    holders_.store(other.holders_.load(std::memory_order_relaxed), std::memory_order_relaxed);
    other.holders_.store(nullptr, std::memory_order_relaxed);
  }
  void give_back() noexcept;
  void give_back_shared() noexcept;

  Held held_;
  mutable std::atomic<Count*> holders_{nullptr};  // null for the only holder
};

template <class Element>
class SampleIterator {
 public:
  struct Arrow {
    Element element;
    const Element* operator->() const noexcept { return &element; }
  };

  using iterator_category = std::random_access_iterator_tag;
  using value_type = Element;
  using difference_type = std::ptrdiff_t;
  using pointer = Arrow;
  using reference = const Element;  // constant, so that `auto&` binds to it

  SampleIterator() = default;
  explicit SampleIterator(const Sample* position) noexcept : position_(position) {}

  reference operator*() const noexcept { return Element(*position_); }
  Arrow operator->() const noexcept { return {**this}; }
  reference operator[](difference_type index) const noexcept { return *(*this + index); }

  SampleIterator& operator+=(difference_type count) noexcept {
    position_ += count;
    return *this;
  }
  SampleIterator& operator-=(difference_type count) noexcept { return *this += -count; }
  SampleIterator& operator++() noexcept { return *this += 1; }
  SampleIterator& operator--() noexcept { return *this -= 1; }
  SampleIterator operator++(int) noexcept { return SampleIterator(position_++); }
  SampleIterator operator--(int) noexcept { return SampleIterator(position_--); }
  friend SampleIterator operator+(SampleIterator from, difference_type count) noexcept {
    return from += count;
  }
  friend SampleIterator operator+(difference_type count, SampleIterator from) noexcept {
    return from += count;
  }
  friend SampleIterator operator-(SampleIterator from, difference_type count) noexcept {
    return from -= count;
  }
  difference_type operator-(const SampleIterator& other) const noexcept {
    return position_ - other.position_;
  }
  auto operator<=>(const SampleIterator&) const = default;

 private:
  const Sample* position_ = nullptr;
};

template <class Element>
class Samples : public RawSamples {
 public:
  using value_type = Element;
  using const_iterator = SampleIterator<Element>;
  using iterator = const_iterator;

  const_iterator begin() const noexcept { return const_iterator(samples()); }
  const_iterator end() const noexcept { return const_iterator(samples() + size()); }
  typename const_iterator::reference operator[](std::size_t index) const noexcept {
    return Element(samples()[index]);
  }
};

}  // namespace gannet::detail

namespace dds::sub {

template <class T>
class LoanedSamples : public gannet::detail::Samples<SampleRef<T>> {
 public:
  using DataType = T;
};

template <class T>
using SharedSamples = LoanedSamples<T>;

template <class T>
LoanedSamples<T> move(LoanedSamples<T>& samples) noexcept {
  return std::move(samples);
}

}  // namespace dds::sub

namespace gannet {

// What `take_views` and `read_views` return: samples that stay with the reader while it lasts.
template <class T>
class LoanedViews : public detail::Samples<SampleView<T>> {};

}  // namespace gannet
