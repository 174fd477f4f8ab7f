// The TypeSupport of every generated type. Samples go through generated code; what follows from the
// type alone is worked out here from its model.
#pragma once

#include <mutex>

#include "xtypes/cdr/keys.hpp"
#include "xtypes/support/generated_source.hpp"

namespace gannet::xtypes {

class DynamicType;
struct SerializedSample;

// Dynamic types borrow one, without functions, for the calls that take no sample.
class GeneratedSupport final : public TypeSupport {
 public:
  GeneratedSupport(std::shared_ptr<const Type> type, const SampleFunctions& functions);

  const cdr::Shape& shape() const noexcept { return shape_; }
  // What `serialize` writes.
  const cdr::Format& format(Representation representation) const noexcept {
    return facts(representation).format;
  }
  // False if the payload's encapsulation is no XCDR that this type can have.
  bool find_format(const Payload& payload, cdr::Format& format) const noexcept {
    const Facts& known = facts(payload.encapsulation);
    if (payload.encapsulation != known.encapsulation) return find_foreign_format(payload, format);
    format = known.format;
    if (payload.dialect != Dialect::standard && format.dialect == Dialect::standard)
      format.dialect = payload.dialect;
    return true;
  }
  // `serialize` in either byte order, and never by copying the object.
  std::optional<std::size_t> encode(const void* sample, Representation representation,
                                    std::endian order, std::span<std::byte> body) const noexcept;

  std::string_view name() const noexcept override { return type_->name; }
  std::shared_ptr<const Type> type() const override { return type_; }
  bool keyed() const noexcept override { return keys_.keyed(); }
  Representation default_representation() const noexcept override {
    return default_representation_;
  }
  Encapsulation encapsulation(Representation representation) const noexcept override {
    return facts(representation).encapsulation;
  }
  std::optional<std::size_t> max_size(Representation representation) const noexcept override {
    return facts(representation).max_size;
  }
  std::optional<PlainLayout> plain_layout(Representation representation) const noexcept override {
    return facts(representation).plain;
  }
  bool valid_in_place(const void* object) const noexcept override;

  void* create_sample() const override { return functions_.create(); }
  void destroy_sample(void* sample) const noexcept override { functions_.destroy(sample); }
  void reset_sample(void* sample) const override { functions_.reset(sample); }

  std::size_t size_bound(const void* sample, Representation representation) const noexcept override;
  std::optional<std::size_t> encode_sample(const void* sample, Representation representation,
                                           std::span<std::byte> body) const noexcept override;
  bool decode_sample(const Payload& payload, void* sample) const override;
  bool is_valid(const Payload& payload) const noexcept override;

  void key_of_sample(const void* sample, Key& key) const override;
  bool key_of_payload(const Payload& payload, Key& key) const override;
  bool key_of_key_payload(const Payload& payload, Key& key) const override {
    return keys_.from_key_payload(payload, key);
  }
  Encapsulation key_payload(std::span<const std::byte> key, Representation representation,
                            std::vector<std::byte>& body) const override {
    return keys_.to_payload(Dialect::standard, key, representation, body);
  }
  Encapsulation key_payload_for(Dialect reader, std::span<const std::byte> key,
                                Representation representation,
                                std::vector<std::byte>& body) const override {
    return keys_.to_payload(reader, key, representation, body);
  }
  bool key_to_sample(std::span<const std::byte> key, void* sample) const override;
  KeyHash key_hash(std::span<const std::byte> key) const noexcept override {
    return keys_.hash(key);
  }

 private:
  struct alignas(64) Facts {
    cdr::Format format;
    Encapsulation encapsulation = Encapsulation::xml;
    std::optional<std::size_t> max_size;
    std::optional<PlainLayout> plain;
  };

  const Facts& facts(Representation representation) const noexcept {
    return facts_[static_cast<std::size_t>(representation) % facts_.size()];
  }
  const Facts& facts(Encapsulation encapsulation) const noexcept {
    return facts(encapsulation > Encapsulation::xml ? Representation::xcdr2
                                                    : Representation::xcdr1);
  }
  bool find_foreign_format(const Payload& payload, cdr::Format& format) const noexcept;
  std::size_t write(const void* sample, const cdr::Format& format,
                    std::span<std::byte> body) const noexcept;
  std::size_t write_any(const Facts& known, const void* sample,
                        std::span<std::byte> body) const noexcept;
  bool decode_any(const Payload& payload, void* sample) const;
  bool is_valid_xml(const Payload& payload) const noexcept;
  bool copy_in(const PlainLayout& layout, std::span<const std::byte> body,
               void* sample) const noexcept;

  // XML goes through XCDR2 and the dynamic codec, and so allocates.
  std::optional<SerializedSample> convert(const Payload& payload,
                                          Representation representation) const;
  std::optional<SerializedSample> to_xml(const void* sample) const noexcept;

  std::shared_ptr<const Type> type_;
  SampleFunctions functions_;
  cdr::Shapes shapes_;
  const cdr::Shape& shape_;
  cdr::Keys keys_;
  bool ros2_;
  Representation default_representation_;
  std::array<Facts, 4> facts_;  // by Representation
  mutable std::once_flag dynamic_type_made_;
  mutable std::shared_ptr<const DynamicType> dynamic_type_;
};

template <class T>
const GeneratedSupport& generated_support() {
  return static_cast<const GeneratedSupport&>(TopicTraits<T>::support());
}

}  // namespace gannet::xtypes
