#include "dds/core/xtypes/DynamicData.hpp"

#include "dds/core/Exception.hpp"
#include "dds/entities/entity_state.hpp"
#include "xtypes/assignability/assignability.hpp"
#include "xtypes/model/type.hpp"

namespace gannet::detail {

using dds::core::InvalidArgumentError;

void from_dynamic(const xtypes::DynamicData& source, const xtypes::TypeSupport& support,
                  void* sample) {
  if (!source.type()) throw InvalidArgumentError("the DynamicData has no type");
  const std::string name(support.name());
  if (const auto mismatch = xtypes::check_assignable(*support.type(), *source.type())) {
    throw InvalidArgumentError("the DynamicData is no " + name + ": " + mismatch->message());
  }
  xtypes::SerializedSample bytes;
  translate_errors([&] { bytes = xtypes::encode(source, xtypes::Representation::xcdr2); });
  if (!support.deserialize(bytes.payload(), sample)) {
    throw InvalidArgumentError("the DynamicData has a value that " + name + " cannot hold");
  }
}

xtypes::DynamicData to_dynamic(const xtypes::TypeSupport& support, const void* sample) {
  constexpr auto representation = xtypes::Representation::xcdr2;
  std::vector<std::byte> body(support.size_bound(sample, representation));
  const std::optional<std::size_t> size = support.serialize(sample, representation, body);
  if (!size)
    throw InvalidArgumentError("the sample breaks a bound of " + std::string(support.name()));
  body.resize(*size);
  xtypes::DynamicData data;
  const xtypes::DecodeResult result =
      xtypes::decode(support.type(), {body, support.encapsulation(representation)}, data);
  if (!result) throw InvalidArgumentError(result.message());
  return data;
}

}  // namespace gannet::detail
