// Any bytes as a sample, to the generated codec, the dynamic codec and the view of one type, which
// check each other. The input picks the type, and then is a sample.
#include "evolution.views.hpp"
#include "kinds.views.hpp"
#include "tests/fuzz/support/types.hpp"
#include "xtypes/dynamic/dynamic_support.hpp"
#include "xtypes/dynamic/random_sample.hpp"
#include "xtypes/representation/data_text.hpp"

namespace gannet::fuzz {
namespace {

using namespace xtypes;

template <class T>
void compare_members(const View<T>& view, const T& sample);

// Reads all that the view holds, and requires it to be what the codec has decoded.
template <class Viewed, class Value>
void compare(const Viewed& viewed, const Value& decoded) {
  if constexpr (std::is_same_v<Viewed, View<Value>>) {
    compare_members(viewed, decoded);
  } else if constexpr (requires { decoded.allocated(); }) {
    // One that contains itself has no end.
    if (decoded.allocated()) compare(viewed, *decoded);
  } else if constexpr (requires { decoded.has_value(); }) {
    require(viewed.has_value() == decoded.has_value());
    if (viewed && decoded) compare(*viewed, *decoded);
  } else if constexpr (std::is_floating_point_v<Value>) {
    require(viewed == decoded || (__builtin_isnan(viewed) && __builtin_isnan(decoded)));
  } else if constexpr (requires { viewed == decoded; }) {
    require(viewed == decoded);
  } else if constexpr (requires { typename Value::mapped_type; }) {
    std::map<typename Value::key_type, typename Viewed::Iterator> last;
    for (auto at = viewed.begin(); at != viewed.end(); ++at)
      last[typename Value::key_type((*at).first)] = at;
    require(last.size() == decoded.size());
    for (const auto& [key, at] : last) compare((*at).second, decoded.at(key));
  } else if constexpr (requires { std::tuple_size<typename Value::value_type>::value; }) {
    require(std::ranges::equal(
        viewed, std::span(decoded[0].data(), sizeof decoded / sizeof decoded[0][0])));
  } else {
    require(viewed.size() == decoded.size());
    std::size_t index = 0;
    for (const auto& element : viewed)
      compare(element, static_cast<const typename Value::value_type&>(decoded[index++]));
  }
}

// NOLINTBEGIN(bugprone-macro-parentheses): the argument is a member's name.
#define MEMBER(name)                                                  \
  if constexpr (requires { sample.name(); }) {                        \
    if (const auto held = view.name()) compare(*held, sample.name()); \
  } else if constexpr (requires { view.name(); }) {                   \
    compare(view.name(), sample.name);                                \
  }
// NOLINTEND(bugprone-macro-parentheses)

template <class T>
void compare_members(const View<T>& view, const T& sample) {
  if constexpr (requires { view._d(); }) require(view._d() == sample._d());
  // clang-format off
  MEMBER(a) MEMBER(added) MEMBER(b) MEMBER(before) MEMBER(bits) MEMBER(booleans) MEMBER(boxed)
  MEMBER(byte) MEMBER(bytes) MEMBER(c) MEMBER(children) MEMBER(choice) MEMBER(color) MEMBER(colors)
  MEMBER(counts) MEMBER(d) MEMBER(data) MEMBER(e) MEMBER(far) MEMBER(first) MEMBER(flag)
  MEMBER(flags) MEMBER(grid) MEMBER(header) MEMBER(id) MEMBER(inner) MEMBER(label) MEMBER(large)
  MEMBER(last) MEMBER(letter) MEMBER(level) MEMBER(list) MEMBER(masks) MEMBER(maybe) MEMBER(medium)
  MEMBER(modes) MEMBER(name) MEMBER(named) MEMBER(names) MEMBER(next) MEMBER(number) MEMBER(padded)
  MEMBER(pairs) MEMBER(parts) MEMBER(point) MEMBER(points) MEMBER(quad) MEMBER(rank) MEMBER(raw)
  MEMBER(real) MEMBER(reals) MEMBER(rows) MEMBER(shorts) MEMBER(single) MEMBER(small) MEMBER(state)
  MEMBER(sum) MEMBER(terms) MEMBER(text) MEMBER(texts) MEMBER(tiny) MEMBER(value) MEMBER(vital)
  MEMBER(wide) MEMBER(wide_letter) MEMBER(x) MEMBER(y)
  // clang-format on
}

#undef MEMBER

struct Subject {
  const TypeSupport& generated;
  // `sample` is null if the generated codec has refused the payload.
  void (*check_view)(const Payload& payload, const void* sample);
  DynamicType type{generated.type()};
  std::shared_ptr<const TypeSupport> dynamic = make_dynamic_support(type);
};

template <class T>
void check_view(const Payload& payload, const void* sample) {
  const View<T> view(payload);
  require(static_cast<bool>(view) == (sample != nullptr));
  if (sample) compare(view, *static_cast<const T*>(sample));
}

template <class... Types>
std::vector<Subject> subjects_of() {
  return {Subject{TopicTraits<Types>::support(), check_view<Types>}...};
}

const std::vector<Subject>& subjects() {
  using namespace kinds;
  static const auto all =
      subjects_of<Final, Appendable, Mutable, Unions, ByFlag, Derived, kinds::Node, Term, Pose,
                  Padded, Rows, Large, LongKey, NestedKey, KeyedUnion, OddKeys, Image,
                  before::Lenient, before::ByMode, after::Appended, after::Keyed, after::Choice,
                  wire::Maybe, wire::Members>();
  return all;
}

SerializedSample serialized(const TypeSupport& support, const void* sample,
                            Representation representation) {
  SerializedSample result{support.encapsulation(representation)};
  result.body.resize(support.size_bound(sample, representation));
  const std::optional<std::size_t> size = support.serialize(sample, representation, result.body);
  require(size.has_value(), "what was read cannot be written");
  result.body.resize(size.value_or(0));
  return result;
}

// A key is read before its sample, and so from bytes that nothing has checked.
void use_key(const Subject& subject, const Key& key, void* sample) {
  const TypeSupport& generated = subject.generated;
  generated.key_hash(key);
  generated.key_to_sample(key, sample);
  DynamicData data;
  subject.dynamic->key_to_sample(key, &data);
  for (const Representation representation : {Representation::xcdr1, Representation::xcdr2}) {
    std::vector<std::byte> body;
    generated.key_payload_for(Dialect::cyclone_0_10, key, representation, body);
    generated.key_payload(key, representation, body);
  }
}

std::shared_ptr<void> new_sample(const TypeSupport& support) {
  return {support.create_sample(), [&support](void* made) { support.destroy_sample(made); }};
}

// The dynamic codec keeps bits that C++ has no place for, as of a long double, so its bytes pass
// through the generated codec before they are compared.
void check_agreement(const Subject& subject, const DynamicData& data, const void* sample) {
  const TypeSupport& generated = subject.generated;
  const std::shared_ptr<void> again = new_sample(generated);
  to_json(data);
  for (const Representation representation : {Representation::xcdr1, Representation::xcdr2}) {
    require(generated.deserialize(encode(data, representation).payload(), again.get()));
    require(!sample || serialized(generated, again.get(), representation) ==
                           serialized(generated, sample, representation),
            "the values differ");
  }
}

void decode_everywhere(const Subject& subject, const Payload& payload) {
  const TypeSupport& generated = subject.generated;
  const std::shared_ptr<void> sample = new_sample(generated);
  Key key;
  if (generated.key_of_key_payload(payload, key)) use_key(subject, key, sample.get());
  const bool has_key = generated.key_of_payload(payload, key);
  if (has_key) use_key(subject, key, sample.get());

  const bool accepted = generated.deserialize(payload, sample.get());
  require(generated.is_valid(payload) == accepted);
  if (payload.encapsulation != Encapsulation::xml) {
    subject.check_view(payload, accepted ? sample.get() : nullptr);
  }
  DynamicData data;
  // On bytes that no encoder writes, one codec may be the stricter. What both take must be the
  // same.
  const bool decoded = static_cast<bool>(decode(subject.type, payload, data));
  if (decoded) check_agreement(subject, data, accepted ? sample.get() : nullptr);
  if (!accepted) return;

  const SerializedSample written = serialized(generated, sample.get(), Representation::xcdr2);
  require(static_cast<bool>(decode(subject.type, written.payload(), data)));
  require(encode(data, Representation::xcdr2) == written);

  Key expected;
  generated.key_of_sample(sample.get(), expected);
  require(has_key && key == expected, "the payload's key is not the sample's");
}

}  // namespace

Seeds make_seeds() {
  Seeds seeds;
  for (const Subject& subject : subjects()) {
    std::vector<SerializedSample> samples = encoded_samples(subject.type);
    const DynamicData data = random_sample(subject.type, 4, 2);
    samples.push_back(encode(data, Representation::xml));
    samples.push_back(
        encode(data, Representation::xcdr1, std::endian::little, Dialect::fast_dds_2));
    samples.push_back(
        encode(data, Representation::xcdr2, std::endian::little, Dialect::fast_dds_3));
    if (subject.generated.keyed()) {
      Key key;
      subject.dynamic->key_of_sample(&data, key);
      SerializedSample& key_only = samples.emplace_back();
      key_only.encapsulation =
          subject.generated.key_payload(key, Representation::xcdr2, key_only.body);
    }
    for (const SerializedSample& sample : samples) {
      seeds.push_back(choices(&subject - subjects().data()) + sample_seed(sample));
    }
  }
  return seeds;
}

}  // namespace gannet::fuzz

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace gannet::fuzz;
  Input input(data, size);
  const Subject& subject = input.pick(subjects());
  decode_everywhere(subject, take_sample(input).payload());
  return 0;
}
