#include "security/identity/random.hpp"

#include <openssl/rand.h>

#include "security/identity/openssl.hpp"

namespace gannet::security {

void random_bytes(std::span<std::byte> bytes) {
  openssl::need(RAND_bytes_ex(nullptr, openssl::octets(bytes.data()), bytes.size(), 0) == 1,
                "there are no random numbers");
}

}  // namespace gannet::security
