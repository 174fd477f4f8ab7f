// A keyed type of which only the name is known. Its instances are told apart by the key hashes that
// came with their changes.
#pragma once

#include "xtypes/support/type_support.hpp"

namespace gannet::tools {

struct HashedSample {
  xtypes::Payload payload;
  xtypes::KeyHash key_hash{};
  bool key_only = false;  // a dispose or an unregister then carries the payload too
};

// Its writers take HashedSample in that encapsulation, and its readers need a journal.
std::shared_ptr<const xtypes::TypeSupport> make_hashed_support(
    std::string name, xtypes::Encapsulation encapsulation = xtypes::Encapsulation::cdr_little);

}  // namespace gannet::tools
