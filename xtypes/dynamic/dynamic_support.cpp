#include "xtypes/dynamic/dynamic_support.hpp"

#include "xtypes/dynamic/node_codec.hpp"
#include "xtypes/dynamic/translator.hpp"
#include "xtypes/support/generated_support.hpp"

namespace gannet::xtypes {
namespace {

std::optional<std::size_t> copy_body(std::span<const std::byte> from, std::span<std::byte> to) {
  if (from.size() > to.size()) return std::nullopt;
  std::ranges::copy(from, to.begin());
  return from.size();
}

// What holds for any sample that is an object of class `Sample`, and never lies in place.
template <class Sample>
class IndirectSupport : public TypeSupport {
 public:
  std::optional<PlainLayout> plain_layout(Representation) const noexcept override { return {}; }
  bool valid_in_place(const void*) const noexcept override { return false; }
  void* create_sample() const override { return new Sample; }
  void destroy_sample(void* sample) const noexcept override { delete &sample_at(sample); }

 protected:
  static Sample& sample_at(void* sample) { return *static_cast<Sample*>(sample); }
  static const Sample& sample_at(const void* sample) { return *static_cast<const Sample*>(sample); }
};

// Sizes and the keys of payloads follow from the type alone, as they do for a generated one.
template <class Sample>
class DescribedSupport : public IndirectSupport<Sample> {
 public:
  DescribedSupport(std::string name, const DynamicType& type)
      : type_(type), name_(std::move(name)), facts_(topic_type(type), {}) {}

  std::string_view name() const noexcept override { return name_; }
  std::shared_ptr<const Type> type() const override { return facts_.type(); }
  bool keyed() const noexcept override { return facts_.keyed(); }
  Representation default_representation() const noexcept override {
    return facts_.default_representation();
  }
  Encapsulation encapsulation(Representation representation) const noexcept override {
    return facts_.encapsulation(representation);
  }
  std::optional<std::size_t> max_size(Representation representation) const noexcept override {
    return facts_.max_size(representation);
  }

  bool key_of_payload(const Payload& payload, Key& key) const override {
    if (payload.encapsulation != Encapsulation::xml) return facts_.key_of_payload(payload, key);
    const auto binary = transcode(type_, payload, Representation::xcdr2);
    return binary && facts_.key_of_payload(binary->payload(), key);
  }
  bool key_of_key_payload(const Payload& payload, Key& key) const override {
    return facts_.key_of_key_payload(payload, key);
  }
  Encapsulation key_payload(std::span<const std::byte> key, Representation representation,
                            std::vector<std::byte>& body) const override {
    return facts_.key_payload(key, representation, body);
  }
  Encapsulation key_payload_for(Dialect reader, std::span<const std::byte> key,
                                Representation representation,
                                std::vector<std::byte>& body) const override {
    return facts_.key_payload_for(reader, key, representation, body);
  }
  KeyHash key_hash(std::span<const std::byte> key) const noexcept override {
    return facts_.key_hash(key);
  }

 protected:
  bool has_our_type(const DynamicData& data) const {
    return data.type() && (data.type().shape().type == type_.shape().type ||
                           !find_difference(resolve(*data.type()), resolve(*type_)));
  }

  bool key_to_data(std::span<const std::byte> key, DynamicData& data) const {
    if (!has_our_type(data)) data = DynamicData(type_);
    if (!keyed()) return true;

    const bool decoded = static_cast<bool>(
        decode_node({key, key_stream_format}, type_.shape(), data.begin_filling(), Content::key));
    if (decoded) data.end_filling(type_);
    return decoded;
  }

  DynamicType type_;

 private:
  static std::shared_ptr<const Type> topic_type(const DynamicType& type) {
    if (!is_aggregate(type.kind())) {
      throw TypeError("a topic's type must be a structure or a union, which '" + type.name() +
                      "' is not");
    }
    return {type.share(), &resolve(*type)};
  }

  std::string name_;
  GeneratedSupport facts_;
};

class DynamicSupport final : public DescribedSupport<DynamicData> {
 public:
  explicit DynamicSupport(const DynamicType& type) : DescribedSupport(type.name(), type) {}

  void* create_sample() const override { return new DynamicData(type_); }
  void reset_sample(void* sample) const override {
    DynamicData& data = sample_at(sample);
    reset_value(type_.shape().self, data.begin_filling());
    data.end_filling(type_);
  }

  std::size_t size_bound(const void* sample,
                         Representation representation) const noexcept override {
    return write(sample_at(sample), representation, {}).value_or(0);
  }

  std::optional<std::size_t> encode_sample(const void* sample, Representation representation,
                                           std::span<std::byte> body) const noexcept override {
    const std::optional<std::size_t> size = write(sample_at(sample), representation, body);
    return size <= body.size() ? size : std::nullopt;
  }

  bool decode_sample(const Payload& payload, void* sample) const override {
    return static_cast<bool>(decode(type_, payload, sample_at(sample)));
  }

  bool is_valid(const Payload& payload) const noexcept override {
    const Shape& shape = type_.shape();
    if (payload.encapsulation != Encapsulation::xml) {
      return fits_encapsulation(shape, payload.encapsulation) &&
             check_node({payload.body, format_for(shape, StreamFormat::of(payload))}, shape);
    }
    try {
      DynamicData data;
      return decode_sample(payload, &data);
    } catch (const std::exception&) {
      return false;
    }
  }

  void key_of_sample(const void* sample, Key& key) const override {
    StreamWriter out(key, key_stream_format);
    const DynamicData& data = sample_at(sample);
    if (keyed() && has_our_type(data)) encode_node(out, type_.shape(), data.node(), Content::key);
  }

  bool key_to_sample(std::span<const std::byte> key, void* sample) const override {
    return key_to_data(key, sample_at(sample));
  }

 private:
  // Gives the size that the body needs, and fills it if it is that large.
  std::optional<std::size_t> write(const DynamicData& data, Representation representation,
                                   std::span<std::byte> body) const noexcept {
    const Shape& shape = type_.shape();
    StreamWriter out(
        body, format_for(shape, {representation == Representation::xcdr2, std::endian::native}));
    try {
      if (!has_our_type(data)) return std::nullopt;
      if (representation == Representation::xml) {
        out.bytes(encode(data, representation).body);
      } else if (encode_node(out, shape, data.node())) {
        return std::nullopt;
      }
    } catch (const std::exception&) {
      return std::nullopt;
    }
    return out.size();
  }
};

bool keep_payload(const Payload& payload, SerializedSample& sample) {
  sample.encapsulation = payload.encapsulation;
  sample.dialect = payload.dialect;
  sample.body.assign(payload.body.begin(), payload.body.end());
  return true;
}

void empty_serialized(SerializedSample& sample) {
  std::vector<std::byte> body = std::move(sample.body);
  body.clear();
  sample = {.body = std::move(body)};
}

class SerializedSupport final : public DescribedSupport<SerializedSample> {
 public:
  using DescribedSupport::DescribedSupport;

  // Bytes that pass through may be of a later, larger version of the type, or padded.
  std::optional<std::size_t> max_size(Representation) const noexcept override { return {}; }

  std::size_t size_bound(const void* sample,
                         Representation representation) const noexcept override {
    const SerializedSample& given = sample_at(sample);
    if (passes_through(given, representation)) return given.body.size();
    const auto converted = transcode(type_, given.payload(), representation);
    return converted ? converted->body.size() : 0;
  }

  std::optional<std::size_t> encode_sample(const void* sample, Representation representation,
                                           std::span<std::byte> body) const noexcept override {
    const SerializedSample& given = sample_at(sample);
    if (passes_through(given, representation)) return copy_body(given.body, body);
    const auto converted = transcode(type_, given.payload(), representation);
    return converted ? copy_body(converted->body, body) : std::nullopt;
  }

  bool decode_sample(const Payload& payload, void* sample) const override {
    return keep_payload(payload, sample_at(sample));
  }
  bool is_valid(const Payload&) const noexcept override { return true; }
  void reset_sample(void* sample) const override { empty_serialized(sample_at(sample)); }

  void key_of_sample(const void* sample, Key& key) const override {
    if (!key_of_payload(sample_at(sample).payload(), key)) key.clear();
  }

  bool key_to_sample(std::span<const std::byte> key, void* sample) const override {
    SerializedSample& target = sample_at(sample);
    DynamicData data;
    decode(type_, target.payload(), data);
    if (!key_to_data(key, data)) return false;
    try {
      target = encode(data, default_representation());
    } catch (const DataError&) {
      return false;
    }
    return true;
  }

 private:
  // Readers take the dialect from the sender's vendor, which is now ours.
  bool passes_through(const SerializedSample& sample,
                      Representation representation) const noexcept {
    return sample.encapsulation == encapsulation(representation) &&
           (sample.dialect == Dialect::standard ||
            !differs_in(*type_, sample.dialect, representation));
  }
};

class OpaqueSupport final : public IndirectSupport<SerializedSample> {
 public:
  OpaqueSupport(std::string name, Encapsulation encapsulation)
      : name_(std::move(name)), encapsulation_(encapsulation) {}

  std::string_view name() const noexcept override { return name_; }
  std::shared_ptr<const Type> type() const override { return nullptr; }
  bool keyed() const noexcept override { return false; }
  Representation default_representation() const noexcept override {
    if (encapsulation_ == Encapsulation::xml) return Representation::xml;
    return encapsulation_ < Encapsulation::xml ? Representation::xcdr1 : Representation::xcdr2;
  }
  Encapsulation encapsulation(Representation) const noexcept override { return encapsulation_; }
  std::optional<std::size_t> max_size(Representation) const noexcept override { return {}; }

  std::size_t size_bound(const void* sample, Representation) const noexcept override {
    return sample_at(sample).body.size();
  }
  std::optional<std::size_t> encode_sample(const void* sample, Representation,
                                           std::span<std::byte> body) const noexcept override {
    const SerializedSample& given = sample_at(sample);
    return given.encapsulation == encapsulation_ ? copy_body(given.body, body) : std::nullopt;
  }
  bool decode_sample(const Payload& payload, void* sample) const override {
    return keep_payload(payload, sample_at(sample));
  }
  bool is_valid(const Payload&) const noexcept override { return true; }
  void reset_sample(void* sample) const override { empty_serialized(sample_at(sample)); }

  // Its one instance has the empty key.
  void key_of_sample(const void*, Key& key) const override { key.clear(); }
  bool key_of_payload(const Payload&, Key& key) const override {
    key.clear();
    return true;
  }
  bool key_of_key_payload(const Payload& payload, Key& key) const override {
    return key_of_payload(payload, key);
  }
  Encapsulation key_payload(std::span<const std::byte>, Representation,
                            std::vector<std::byte>& body) const override {
    body.clear();
    return encapsulation_;
  }
  bool key_to_sample(std::span<const std::byte>, void*) const override { return true; }
  KeyHash key_hash(std::span<const std::byte>) const noexcept override { return {}; }

 private:
  std::string name_;
  Encapsulation encapsulation_;
};

}  // namespace

std::shared_ptr<const TypeSupport> make_dynamic_support(const DynamicType& type) {
  return std::make_shared<DynamicSupport>(type);
}

std::shared_ptr<const TypeSupport> make_serialized_support(std::string name,
                                                           const DynamicType& type) {
  return std::make_shared<SerializedSupport>(std::move(name), type);
}

std::shared_ptr<const TypeSupport> make_serialized_support(std::string name,
                                                           Encapsulation encapsulation) {
  return std::make_shared<OpaqueSupport>(std::move(name), encapsulation);
}

}  // namespace gannet::xtypes
