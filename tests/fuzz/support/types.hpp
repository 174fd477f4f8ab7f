// Types to make seeds of, and what becomes of a type that an input describes.
#pragma once

#include "tests/fuzz/support/fuzzer.hpp"
#include "xtypes/dynamic/dynamic_codec.hpp"

namespace gannet::fuzz {

// The structures and unions of the tests' IDL files, but for the few that are very large.
const std::vector<xtypes::DynamicType>& known_types();

// An encapsulation and a dialect, each in a byte, and then the body as a part.
std::string sample_seed(const xtypes::SerializedSample& sample);
xtypes::SerializedSample take_sample(Input& input);
// A random sample in each representation and byte order.
std::vector<xtypes::SerializedSample> encoded_samples(const xtypes::DynamicType& type);

// Does with a valid type what a participant and its tools would: hashes it, matches it, prints it,
// and sends a sample of it.
void use_type(const std::shared_ptr<const xtypes::Type>& type);
void use_types(const xtypes::TypeLibrary& library);

}  // namespace gannet::fuzz
