// Samples that a writer lends to be filled where they will be read.
#pragma once

#include <memory>
#include <new>
#include <utility>

#include "dds/gannet/Error.hpp"
#include "xtypes/support/payload.hpp"

namespace dds::pub {
class AnyDataWriter;
template <class T>
class DataWriter;
}  // namespace dds::pub

namespace gannet {

template <class T>
class Builder;

namespace engine {
class Writer;
struct WriteOptions;
}  // namespace engine

namespace detail {

class SamplePool;
class ServiceState;
class WriterState;
template <class T>
struct Lent;

// Either a chunk of the writer's pool, or an object from its SamplePool.
class RawLoan {
 public:
  RawLoan() = default;
  RawLoan(RawLoan&& other) noexcept
      : held_(std::exchange(other.held_, {})), pool_(std::move(other.pool_)) {}
  RawLoan& operator=(RawLoan&& other) noexcept {
    if (this == &other) return *this;
    reset();
    held_ = std::exchange(other.held_, {});
    pool_ = std::move(other.pool_);
    return *this;
  }
  ~RawLoan() { reset(); }

  void* object() const noexcept { return held_.object; }
  bool in_place() const noexcept { return held_.chunk != nullptr; }
  void reset() noexcept {
    if (held_.object != nullptr) give_back();
  }

 private:
  friend class dds::pub::AnyDataWriter;
  friend class ServiceState;

  struct Held {
    void* object = nullptr;
    engine::Writer* writer = nullptr;
    void* chunk = nullptr;  // of a type that only the library knows
  };

  void hold(const WriterState& state, engine::Writer& writer, void* chunk) noexcept;
  Error borrow(const WriterState& state, engine::Writer& writer) noexcept;
  Error write_object(const engine::WriteOptions& options) noexcept;
  void give_back() noexcept;

  Held held_;
  std::shared_ptr<SamplePool> pool_;
};

}  // namespace detail

// A sample to fill and write. One that is lent in place is not cleared: set every member. Any other
// has default values. Dropping it returns it.
template <class T>
class Loan {
 public:
  explicit operator bool() const noexcept { return get() != nullptr; }
  // Null once it has been written or returned.
  T* get() const noexcept { return static_cast<T*>(raw_.object()); }
  T& operator*() const noexcept { return *get(); }
  T* operator->() const noexcept { return get(); }
  // Whether it lies in the memory that readers map. If not, writing it serializes it once.
  bool in_place() const noexcept { return raw_.in_place(); }
  // Returns it unwritten.
  void reset() noexcept { raw_.reset(); }

 private:
  friend class dds::pub::DataWriter<T>;
  friend struct detail::Lent<T>;
  detail::RawLoan raw_;
};

// A Builder over a chunk of the writer's pool. It needs the type's generated NAME.views.hpp.
template <class T>
class BuilderLoan {
 public:
  BuilderLoan() noexcept {}
  BuilderLoan(BuilderLoan&& other) noexcept { *this = std::move(other); }
  BuilderLoan& operator=(BuilderLoan&& other) noexcept {
    if (this == &other) return *this;
    raw_ = std::move(other.raw_);
    built_ = other.built_;
    finished_ = other.finished_;
    if (*this) std::construct_at(&builder_, std::move(other.builder_));
    return *this;
  }

  explicit operator bool() const noexcept { return raw_.object() != nullptr; }
  Builder<T>& operator*() noexcept { return builder_; }
  Builder<T>* operator->() noexcept { return &builder_; }

 private:
  friend class dds::pub::DataWriter<T>;
  friend struct detail::Lent<T>;
  using Built = decltype(std::declval<Builder<T>&>().finish());

  // A builder finishes once, and a write that timed out may be tried again.
  const Built& finish() noexcept {
    // In place: a copy of the result would stall on its narrow stores.
    if (!std::exchange(finished_, true)) new (&built_) Built(builder_.finish());
    return built_;
  }

  detail::RawLoan raw_;
  Built built_;
  bool finished_ = false;
  // Made when the loan is. In a std::optional, GCC would clear its kilobytes for every sample.
  union {
    Builder<T> builder_;  // alive while there is a loan
  };
  static_assert(std::is_trivially_destructible_v<Builder<T>>);
};

}  // namespace gannet
