#include "tests/fuzz/support/types.hpp"

#include "xtypes/assignability/assignability.hpp"
#include "xtypes/dynamic/dynamic_support.hpp"
#include "xtypes/dynamic/random_sample.hpp"
#include "xtypes/dynamic/shape.hpp"
#include "xtypes/representation/data_text.hpp"
#include "xtypes/representation/type_text.hpp"
#include "xtypes/typeobject/type_object.hpp"

namespace gannet::fuzz {
namespace {

using namespace xtypes;

// Whether its samples are quick to make.
bool is_small(const DynamicType& type) {
  return std::ranges::all_of(reachable_types(*type),
                             [&](const Type* part) {
                               return part->kind != TypeKind::array || element_count(*part) <= 8;
                             }) &&
         type.shape().footprint < 20'000;
}

void send_sample(const DynamicType& type, const TypeSupport& support) {
  const DynamicData sent = random_sample(type, 1, 2);
  to_json(sent);
  Key key;
  support.key_of_sample(&sent, key);
  for (const Representation representation : {Representation::xcdr1, Representation::xcdr2}) {
    const SerializedSample bytes = encode(sent, representation);
    require(bytes.body.size() <= support.max_size(representation).value_or(SIZE_MAX));
    DynamicData received;
    const DecodeResult result = decode(type, bytes.payload(), received);
    require(static_cast<bool>(result), result.message());
    require(encode(received, representation) == bytes);
    Key found;
    require(support.key_of_payload(bytes.payload(), found) && found == key);
  }
}

}  // namespace

const std::vector<DynamicType>& known_types() {
  static const auto types = [] {
    std::vector<DynamicType> found;
    for (const char* file :
         {"generated/kinds.idl", "generated/evolution.idl", "corpus/awkward.idl"}) {
      const auto library = parse_idl_file(std::string(GANNET_TEST_IDL) + file);
      for (const Declaration& declaration : library->declarations()) {
        if (!declaration.type || !is_aggregate(declaration.type->kind)) continue;
        const DynamicType type(library->share(*declaration.type));
        if (is_small(type)) found.push_back(type);
      }
    }
    return found;
  }();
  return types;
}

std::string sample_seed(const SerializedSample& sample) {
  return choices(sample.encapsulation, sample.dialect) + part(sample.body);
}

SerializedSample take_sample(Input& input) {
  const auto encapsulation = static_cast<Encapsulation>(input.take() % 13);
  const auto dialect = static_cast<Dialect>(input.take() % 5);
  return {encapsulation, input.part(), dialect};
}

std::vector<SerializedSample> encoded_samples(const DynamicType& type) {
  using enum Representation;
  const auto sample = [&](unsigned seed) { return random_sample(type, seed, 2); };
  return {encode(sample(0), xcdr2, std::endian::little), encode(sample(1), xcdr2, std::endian::big),
          encode(sample(2), xcdr1, std::endian::little),
          encode(sample(3), xcdr1, std::endian::big)};
}

void use_type(const std::shared_ptr<const Type>& type) {
  try {
    to_type_objects(*type, Equivalence::minimal);
    to_type_objects(*type, Equivalence::complete);
    const auto mismatch = check_assignable(*type, *type);
    require(!mismatch, mismatch ? mismatch->message() : "");
    const DynamicType dynamic(type);
    const auto support = make_dynamic_support(dynamic);
    if (is_small(dynamic)) send_sample(dynamic, *support);
  } catch (const TypeError&) {
    return;  // it is no topic's type, or is beyond a limit
  } catch (const DataError&) {
    return;  // the sample nests too deeply
  }
}

void use_types(const TypeLibrary& library) {
  const auto& all = library.declarations();
  const auto last = std::find_if(all.rbegin(), all.rend(), [](const Declaration& declaration) {
    return declaration.type && is_aggregate(declaration.type->kind);
  });
  if (last != all.rend()) use_type(library.share(*last->type));
}

}  // namespace gannet::fuzz
