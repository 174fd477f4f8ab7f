// Shorthands for the tests of generated code.
#pragma once

#include <string>

#include "xtypes/support/generated_support.hpp"

namespace gannet::xtypes::testing {

inline constexpr Representation xcdr1 = Representation::xcdr1;
inline constexpr Representation xcdr2 = Representation::xcdr2;

using Bytes = std::vector<std::byte>;

// Without spaces. `unhex` passes over them.
std::string hex(std::span<const std::byte> bytes);
Bytes unhex(std::string_view text);

struct Encoded {
  Bytes body;
  Encapsulation encapsulation{};
  Dialect dialect = Dialect::standard;

  operator Payload() const { return {body, encapsulation, dialect}; }
};

// Into a dirty buffer of `size_bound` bytes. Nothing if the sample is refused.
std::optional<Encoded> try_encode(const GeneratedSupport& support, const void* sample,
                                  Representation representation, std::endian order);

template <class T>
std::optional<Encoded> try_encode(const T& sample, Representation representation,
                                  std::endian order = std::endian::native) {
  return try_encode(generated_support<T>(), &sample, representation, order);
}

template <class T>
Encoded encoded(const T& sample, Representation representation,
                std::endian order = std::endian::native) {
  return try_encode(sample, representation, order).value();
}

// Into `reused`, to show that every member is overwritten.
template <class T>
std::optional<T> decoded(const Payload& payload, T reused = {}) {
  return TopicTraits<T>::support().deserialize(payload, &reused) ? std::optional(reused)
                                                                 : std::nullopt;
}

struct Encoding {
  Representation representation;
  std::endian order;
};
inline constexpr std::array<Encoding, 4> every_encoding{{{xcdr1, std::endian::little},
                                                         {xcdr1, std::endian::big},
                                                         {xcdr2, std::endian::little},
                                                         {xcdr2, std::endian::big}}};

// How often this thread has called operator new.
std::size_t allocations() noexcept;

}  // namespace gannet::xtypes::testing
