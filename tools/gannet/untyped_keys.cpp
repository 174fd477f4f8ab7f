#include "tools/gannet/untyped_keys.hpp"

#include <algorithm>
#include <string>

namespace gannet::tools {
namespace {

// A key is its hash, and then any key-only payload: one byte of encapsulation, and the body.
class HashedSupport final : public xtypes::TypeSupport {
  using Representation = xtypes::Representation;
  using Encapsulation = xtypes::Encapsulation;
  using Payload = xtypes::Payload;
  using Key = xtypes::Key;
  using Bytes = std::span<const std::byte>;

 public:
  HashedSupport(std::string name, Encapsulation encapsulation)
      : name_(std::move(name)), encapsulation_(encapsulation) {}

  std::string_view name() const noexcept override { return name_; }
  std::shared_ptr<const xtypes::Type> type() const override { return nullptr; }
  bool keyed() const noexcept override { return true; }
  Representation default_representation() const noexcept override {
    return encapsulation_ < Encapsulation::xml ? Representation::xcdr1 : Representation::xcdr2;
  }
  Encapsulation encapsulation(Representation) const noexcept override { return encapsulation_; }
  std::optional<std::size_t> max_size(Representation) const noexcept override { return {}; }
  std::optional<xtypes::PlainLayout> plain_layout(Representation) const noexcept override {
    return {};
  }
  bool valid_in_place(const void*) const noexcept override { return false; }

  void* create_sample() const override { return new HashedSample; }
  void destroy_sample(void* sample) const noexcept override { delete &sample_at(sample); }
  void reset_sample(void* sample) const override { *static_cast<HashedSample*>(sample) = {}; }
  std::size_t size_bound(const void* sample, Representation) const noexcept override {
    return sample_at(sample).payload.body.size();
  }
  bool is_valid(const Payload&) const noexcept override { return true; }

  void key_of_sample(const void* sample, Key& key) const override {
    const auto& [payload, hash, key_only] = sample_at(sample);
    key.assign(hash.begin(), hash.end());
    if (!key_only || payload.body.empty()) return;
    key.push_back(static_cast<std::byte>(payload.encapsulation));
    key.insert(key.end(), payload.body.begin(), payload.body.end());
  }
  bool key_of_payload(const Payload&, Key&) const override { return false; }
  bool key_of_key_payload(const Payload&, Key&) const override { return false; }
  bool key_to_sample(Bytes, void*) const override { return false; }
  Encapsulation key_payload(Bytes key, Representation,
                            std::vector<std::byte>& body) const override {
    body.clear();
    if (key.size() <= sizeof(xtypes::KeyHash)) return encapsulation_;
    body.assign(key.begin() + sizeof(xtypes::KeyHash) + 1, key.end());
    return static_cast<Encapsulation>(key[sizeof(xtypes::KeyHash)]);
  }
  xtypes::KeyHash key_hash(Bytes key) const noexcept override {
    xtypes::KeyHash hash{};
    std::copy_n(key.begin(), std::min(key.size(), hash.size()), hash.begin());
    return hash;
  }

 private:
  static const HashedSample& sample_at(const void* sample) {
    return *static_cast<const HashedSample*>(sample);
  }

  std::optional<std::size_t> encode_sample(const void* sample, Representation,
                                           std::span<std::byte> body) const noexcept override {
    const Payload& given = sample_at(sample).payload;
    if (given.encapsulation != encapsulation_ || given.body.size() > body.size()) return {};
    std::ranges::copy(given.body, body.begin());
    return given.body.size();
  }
  bool decode_sample(const Payload&, void*) const override { return false; }

  const std::string name_;
  const Encapsulation encapsulation_;
};

}  // namespace

std::shared_ptr<const xtypes::TypeSupport> make_hashed_support(
    std::string name, xtypes::Encapsulation encapsulation) {
  return std::make_shared<HashedSupport>(std::move(name), encapsulation);
}

}  // namespace gannet::tools
