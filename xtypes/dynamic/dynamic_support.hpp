// Topic types that were not compiled in.
#pragma once

#include "xtypes/dynamic/dynamic_codec.hpp"
#include "xtypes/support/type_support.hpp"

namespace gannet::xtypes {

// Its samples are DynamicData. Throws TypeError unless the type is a structure or a union.
std::shared_ptr<const TypeSupport> make_dynamic_support(const DynamicType& type);

// Its samples are SerializedSample, and their bytes pass through unread, but for their key. A
// sample in another encapsulation than the writer's is converted.
std::shared_ptr<const TypeSupport> make_serialized_support(std::string name,
                                                           const DynamicType& type);
// The same for a type of which only the name is known. It is keyless, its writers send
// `encapsulation` and refuse samples in any other, and its readers take whatever comes.
std::shared_ptr<const TypeSupport> make_serialized_support(
    std::string name, Encapsulation encapsulation = Encapsulation::cdr_little);

}  // namespace gannet::xtypes
