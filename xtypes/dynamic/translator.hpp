// Rewrites payloads between this library's encoding of a type and another vendor's.
#pragma once

#include <memory>
#include <vector>

#include "xtypes/dynamic/dynamic_type.hpp"
#include "xtypes/dynamic/long_double.hpp"
#include "xtypes/dynamic/node.hpp"
#include "xtypes/support/type_support.hpp"

namespace gannet::xtypes {

// How one side has a topic's samples. The two sides' types have the same members.
struct Encoding {
  std::shared_ptr<const Type> type;
  Dialect dialect = Dialect::standard;
  Representation representation = Representation::xcdr2;
};

// Whether that dialect has other bytes for some value of the type than the standard does.
bool differs_in(const Type& type, Dialect dialect, Representation representation);
// Whether the type has a `long double`, which that dialect has in the format of its processor.
bool has_native_long_double(const Type& type, Dialect dialect);

// One thread at a time owns it. Once its buffers have grown it allocates nothing.
class Translator {
 public:
  // Both return null if the bytes can stay as they are, and throw TypeError as DynamicType does.
  static std::unique_ptr<Translator> to_peer(const Encoding& own, const Encoding& peer);
  static std::unique_ptr<Translator> from_peer(const Encoding& peer, const Encoding& own);

  Translator(const Encoding& from, const Encoding& to);

  // The result lasts until the next call. Nothing if the payload is no value of the type.
  std::optional<Payload> translate(std::span<const std::byte> body, Encapsulation encapsulation,
                                   bool key_only);

 private:
  const Encoding from_;
  const Encoding to_;
  const DynamicType from_type_;
  const DynamicType to_type_;
  const std::shared_ptr<const TypeSupport> from_keys_;
  const std::shared_ptr<const TypeSupport> to_keys_;
  LongDoubleSource long_doubles_;
  Node node_;
  Key key_;
  std::vector<std::byte> body_;
};

}  // namespace gannet::xtypes
