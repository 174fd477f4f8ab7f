#pragma once

#include <cstddef>
#include <span>

namespace gannet::security {

// Fit for keys and challenges. Throws Refusal if OpenSSL has none to give.
void random_bytes(std::span<std::byte> bytes);

}  // namespace gannet::security
