#include "tests/xtypes/corpus/cyclone_codec.hpp"

#include <dds/ddsi/ddsi_cdrstream.h>

#include <algorithm>

#include "xtypes/dynamic/dynamic_codec.hpp"
#include "xtypes/dynamic/random_sample.hpp"
#include "xtypes/representation/data_text.hpp"
#include "xtypes/support/generated_support.hpp"

namespace gannet::testing {
namespace {

using xtypes::Representation;

class CycloneCodec {
 public:
  explicit CycloneCodec(const dds_topic_descriptor_t& descriptor) : sample_(descriptor.m_size) {
    for (const dds_key_descriptor_t& key : std::span(descriptor.m_keys, descriptor.m_nkeys))
      keys_.push_back({key.m_offset, key.m_idx});
    type_.type.size = descriptor.m_size;
    type_.type.ops.ops = const_cast<std::uint32_t*>(descriptor.m_ops);
    type_.type.keys = {descriptor.m_nkeys, keys_.data()};
  }
  ~CycloneCodec() { clear(); }
  CycloneCodec(const CycloneCodec&) = delete;
  CycloneCodec& operator=(const CycloneCodec&) = delete;

  std::uint32_t lowest_version() const {
    return dds_stream_minimum_xcdr_version(type_.type.ops.ops);
  }

  bool read(std::vector<std::byte> body, std::uint32_t version, bool swapped) {
    clear();
    std::uint32_t used = 0;
    const auto size = static_cast<std::uint32_t>(body.size());
    if (!dds_stream_normalize(body.data(), size, swapped, version, &type_, false, &used) ||
        used != size)
      return false;
    dds_istream_t in{reinterpret_cast<const unsigned char*>(body.data()), size, 0, version};
    dds_stream_read_sample(&in, sample_.data(), &type_);
    return true;
  }

  std::vector<std::byte> write(std::uint32_t version, bool key_only) {
    dds_ostream_t out{};
    dds_ostream_init(&out, 0, version);
    key_only ? dds_stream_write_key(&out, sample_.data(), &type_)
             : void(dds_stream_write_sample(&out, sample_.data(), &type_));
    const auto* const start = reinterpret_cast<const std::byte*>(out.m_buffer);
    std::vector<std::byte> body(start, start + out.m_index);
    dds_ostream_fini(&out);
    return body;
  }

 private:
  void clear() {
    dds_stream_free_sample(sample_.data(), type_.type.ops.ops);
    std::ranges::fill(sample_, 0);
  }

  ddsi_sertype_default type_{};
  std::vector<ddsi_sertype_default_desc_key_t> keys_;
  std::vector<char> sample_;
};

const char* compare_with_cyclone(const xtypes::GeneratedSupport& ours, const void* sample,
                                 CycloneCodec& theirs, std::uint32_t version) {
  const Representation representation =
      version == 1 ? Representation::xcdr1 : Representation::xcdr2;
  const auto bytes = [&](std::endian order) {
    std::vector<std::byte> body(ours.size_bound(sample, representation));
    body.resize(ours.encode(sample, representation, order, body).value());
    return body;
  };
  for (const std::endian order : {std::endian::little, std::endian::big}) {
    if (!theirs.read(bytes(order), version, order != std::endian::native))
      return "Cyclone refuses our bytes";
    if (theirs.write(version, false) != bytes(std::endian::native)) return "the bytes differ";
  }
  xtypes::Key key;
  std::vector<std::byte> payload;
  ours.key_of_sample(sample, key);
  ours.key_payload_for(xtypes::Dialect::cyclone_0_10, key, representation, payload);
  return !ours.keyed() || theirs.write(version, true) == payload ? nullptr
                                                                 : "the key payloads differ";
}

}  // namespace

std::string cyclone_disagreement(const xtypes::TypeSupport& generated, const void* descriptor,
                                 unsigned seeds) {
  CycloneCodec theirs(*static_cast<const dds_topic_descriptor_t*>(descriptor));
  const xtypes::DynamicType type(generated.type());
  const auto destroy = [&](void* sample) { generated.destroy_sample(sample); };
  const std::unique_ptr<void, decltype(destroy)> sample(generated.create_sample(), destroy);
  for (unsigned seed = 0; seed < seeds; ++seed) {
    const xtypes::DynamicData data = xtypes::random_sample(type, seed);
    if (!generated.deserialize(encode(data, Representation::xcdr2).payload(), sample.get()))
      return "no sample was made";
    for (std::uint32_t version = theirs.lowest_version(); version <= 2; ++version) {
      const char* cause = compare_with_cyclone(
          static_cast<const xtypes::GeneratedSupport&>(generated), sample.get(), theirs, version);
      if (cause)
        return type.name() + ", XCDR" + std::to_string(version) + ": " + cause + ": " +
               to_json(data).substr(0, 2000);
    }
  }
  return {};
}

}  // namespace gannet::testing
