// What travels with a sample's bytes, on every transport.
#pragma once

#include <cstdint>

#include "common/sample.hpp"
#include "core/base/guid.hpp"
#include "core/base/time.hpp"
#include "xtypes/support/payload.hpp"
#include "xtypes/support/type_support.hpp"

namespace gannet::core {

// The first four are the bits of PID_STATUS_INFO (RTPS 9.6.4.9).
enum class ChangeKind : std::uint8_t {
  alive = 0,
  disposed = 1,
  unregistered = 2,
  disposed_unregistered = 3,
  marker = 4,  // no payload and no instance: it ends a coherent set
};

constexpr bool disposes(ChangeKind kind) noexcept { return (static_cast<int>(kind) & 1) != 0; }
constexpr bool unregisters(ChangeKind kind) noexcept { return (static_cast<int>(kind) & 2) != 0; }

using gannet::detail::ChangeExtras;

struct ChangeHeader {
  SequenceNumber sequence = 0;
  Timestamp source_timestamp = no_timestamp;
  std::uint32_t size = 0;  // of the body, without the encapsulation header
  xtypes::Encapsulation encapsulation = xtypes::Encapsulation::cdr_little;
  ChangeKind kind = ChangeKind::alive;
  bool key_only = false;  // the body holds the key members alone
  bool has_key_hash = false;
  xtypes::KeyHash key_hash{};
  const ChangeExtras* extras = nullptr;  // valid as long as the header that it came with

  bool is_bare_sample() const noexcept {
    return kind == ChangeKind::alive && !key_only && extras == nullptr;
  }
};

}  // namespace gannet::core
