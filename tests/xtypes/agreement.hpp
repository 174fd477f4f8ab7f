// Checks a generated codec against the dynamic one.
#pragma once

#include <string>

#include "xtypes/dynamic/dynamic_support.hpp"
#include "xtypes/dynamic/random_sample.hpp"
#include "xtypes/representation/data_text.hpp"

namespace gannet::testing {

// Null if `generated` reads the sample in either byte order, and writes the same bytes and key.
inline const char* disagreement_on(const xtypes::TypeSupport& generated,
                                   const xtypes::TypeSupport& dynamic,
                                   const xtypes::DynamicData& data, void* sample,
                                   xtypes::Representation representation) {
  using namespace xtypes;
  const SerializedSample native = encode(data, representation);
  if (generated.encapsulation(representation) != native.encapsulation)
    return "encapsulations differ";
  if (native.body.size() > generated.max_size(representation).value_or(SIZE_MAX)) {
    return "the sample exceeds the largest size";
  }
  Key expected_key;
  dynamic.key_of_sample(&data, expected_key);
  for (const std::endian order : {std::endian::little, std::endian::big}) {
    const SerializedSample sent = encode(data, representation, order);
    if (DynamicData back; !decode(data.type(), sent.payload(), back) || back != data) {
      return "the dynamic codec does not read its own bytes";
    }
    if (!generated.deserialize(sent.payload(), sample)) return "the generated codec refuses it";
    if (!generated.is_valid(sent.payload()) || !dynamic.is_valid(sent.payload()))
      return "it is not held valid";
    std::vector<std::byte> body(generated.size_bound(sample, representation));
    const std::optional<std::size_t> size = generated.serialize(sample, representation, body);
    if (!size) return "the generated codec cannot write it";
    body.resize(*size);
    if (body != native.body) return "the bytes differ";
    Key key;
    generated.key_of_sample(sample, key);
    if (key != expected_key) return "the samples' keys differ";
    if (!generated.key_of_payload(sent.payload(), key) || key != expected_key) {
      return "the payload's key differs";
    }
  }
  return nullptr;
}

// Empty if the codecs agree on so many random samples in both encodings; else the first that fails.
inline std::string disagreement(const xtypes::TypeSupport& generated, unsigned seeds) {
  using namespace xtypes;
  const DynamicType type(generated.type());
  const auto dynamic = make_dynamic_support(type);
  const auto destroy = [&](void* sample) { generated.destroy_sample(sample); };
  const std::unique_ptr<void, decltype(destroy)> sample(generated.create_sample(), destroy);
  for (unsigned seed = 0; seed < seeds; ++seed) {
    const DynamicData data = random_sample(type, seed);
    for (const Representation representation : {Representation::xcdr1, Representation::xcdr2}) {
      std::string cause;
      try {
        const char* found =
            disagreement_on(generated, *dynamic, data, sample.get(), representation);
        if (!found) continue;
        cause = found;
      } catch (const DataError& error) {
        cause = error.what();
      }
      return type.name() + (representation == Representation::xcdr1 ? ", XCDR1" : ", XCDR2") +
             ", seed " + std::to_string(seed) + ": " + cause + ": " + to_json(data).substr(0, 2000);
    }
  }
  return {};
}

}  // namespace gannet::testing
