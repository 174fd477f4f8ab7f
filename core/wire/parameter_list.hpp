// Parameter lists, which carry discovery data and in-line QoS (RTPS 9.4.2.11).
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "core/wire/bytes.hpp"
#include "xtypes/support/payload.hpp"

namespace gannet::core {

// RTPS tables 9.18 and 9.20, and XTypes 7.6.2.
enum class ParameterId : std::uint16_t {
  pad = 0x0000,
  sentinel = 0x0001,
  participant_lease_duration = 0x0002,
  time_based_filter = 0x0004,
  topic_name = 0x0005,
  ownership_strength = 0x0006,
  type_name = 0x0007,
  domain_id = 0x000f,
  protocol_version = 0x0015,
  vendor_id = 0x0016,
  reliability = 0x001a,
  liveliness = 0x001b,
  durability = 0x001d,
  durability_service = 0x001e,
  ownership = 0x001f,
  presentation = 0x0021,
  deadline = 0x0023,
  destination_order = 0x0025,
  latency_budget = 0x0027,
  partition = 0x0029,
  lifespan = 0x002b,
  user_data = 0x002c,
  group_data = 0x002d,
  topic_data = 0x002e,
  unicast_locator = 0x002f,
  multicast_locator = 0x0030,
  default_unicast_locator = 0x0031,
  metatraffic_unicast_locator = 0x0032,
  metatraffic_multicast_locator = 0x0033,
  participant_manual_liveliness_count = 0x0034,
  content_filter_property = 0x0035,
  history = 0x0040,
  resource_limits = 0x0041,
  expects_inline_qos = 0x0043,
  default_multicast_locator = 0x0048,
  transport_priority = 0x0049,
  participant_guid = 0x0050,
  group_guid = 0x0052,
  group_entity_id = 0x0053,
  content_filter_info = 0x0055,
  coherent_set = 0x0056,
  directed_write = 0x0057,
  builtin_endpoint_set = 0x0058,
  property_list = 0x0059,
  endpoint_guid = 0x005a,
  type_max_size_serialized = 0x0060,
  original_writer_info = 0x0061,
  entity_name = 0x0062,
  group_coherent_set = 0x0063,
  group_sequence_number = 0x0064,
  writer_group_info = 0x0065,
  secure_writer_group_info = 0x0066,
  key_hash = 0x0070,
  status_info = 0x0071,
  data_representation = 0x0073,
  type_consistency = 0x0074,
  type_information = 0x0075,
  builtin_endpoint_qos = 0x0077,
  related_entity_guid = 0x0081,      // DDS-RPC
  related_sample_identity = 0x0083,  // DDS-RPC
  identity_token = 0x1001,           // this and the next four are DDS Security's
  permissions_token = 0x1002,
  endpoint_security_info = 0x1004,
  participant_security_info = 0x1005,
  further_builtin_endpoint_set = 0x1007,
  domain_tag = 0x4014,
  fast_dds_related_sample_identity = 0x800f,
};

constexpr bool is_vendor_specific(ParameterId id) noexcept {
  return (static_cast<std::uint16_t>(id) & 0x8000) != 0;
}
// Whoever does not know such a parameter must ignore all that it came with (table 9.6).
constexpr bool must_understand(ParameterId id) noexcept {
  return (static_cast<std::uint16_t>(id) & 0x4000) != 0;
}

struct Parameter {
  ParameterId id;
  ByteReader value;
};

// while (auto parameter = list.next()) { ... }, and then check `complete`.
class ParameterListReader {
 public:
  ParameterListReader(Bytes bytes, std::endian order) noexcept : bytes_(bytes, order) {}
  // A payload of another encapsulation has no parameters and is never complete.
  ParameterListReader(Bytes body, xtypes::Encapsulation encapsulation) noexcept
      : bytes_(body, encapsulation == xtypes::Encapsulation::parameter_list_big
                         ? std::endian::big
                         : std::endian::little) {
    if (encapsulation != xtypes::Encapsulation::parameter_list_big &&
        encapsulation != xtypes::Encapsulation::parameter_list_little) {
      bytes_.fail();
    }
  }

  // Skips padding. Nothing at the sentinel, at the end of the bytes or at a fault.
  std::optional<Parameter> next() noexcept {
    while (!complete_ && bytes_.left() != 0) {
      ParameterId id{bytes_.u16()};
      std::size_t length = bytes_.u16();
      complete_ = bytes_.ok() && id == ParameterId::sentinel;
      if (complete_) break;
      if (is_extended(id) && length == 8) [[unlikely]] {
        id = short_form(bytes_.u32());
        length = (std::size_t{bytes_.u32()} + 3) & ~std::size_t{3};
      }
      if (length % 4 != 0) bytes_.fail();
      const Bytes value = bytes_.bytes(length);
      if (bytes_.ok() && id != ParameterId::pad) return Parameter{id, {value, bytes_.order()}};
    }
    return std::nullopt;
  }

  bool complete() const noexcept { return complete_; }  // it has reached the sentinel
  bool ok() const noexcept { return bytes_.ok(); }
  Bytes rest() const noexcept { return bytes_.rest(); }

 private:
  // The header of a value beyond 64 kB, such as Connext's TypeObject (XTypes 7.4.1.2.1).
  static constexpr std::uint16_t extended = 0x3f01;
  static constexpr bool is_extended(ParameterId id) noexcept {
    return (static_cast<std::uint16_t>(id) & ~0x4000) == extended;
  }
  // It keeps the two flags. An id that has no short form is as unknown as `extended`.
  static constexpr ParameterId short_form(std::uint32_t word) noexcept {
    const std::uint32_t id = word & 0x0fff'ffff;
    return static_cast<ParameterId>((word >> 16 & 0xc000) | (id <= UINT16_MAX ? id : extended));
  }

  ByteReader bytes_;
  bool complete_ = false;
};

// list.add(ParameterId::topic_name).string(name); ... list.finish();
class ParameterListWriter {
 public:
  // Appends to `bytes`, whose size is a multiple of four.
  explicit ParameterListWriter(std::vector<std::byte>& bytes,
                               std::endian order = std::endian::native)
      : bytes_(bytes, order) {}

  // Starts a parameter, whose value is all that is written until the next call.
  ByteWriter& add(ParameterId id) {
    close();
    bytes_.u16(static_cast<std::uint16_t>(id));
    bytes_.u16(0);
    value_start_ = bytes_.size();
    return bytes_;
  }

  // Ends the last parameter, with no sentinel. False if any value exceeded 65,532 bytes.
  bool close() {
    if (value_start_ != 0) {
      bytes_.align();
      const std::size_t length = bytes_.size() - value_start_;
      fits_ = fits_ && length <= UINT16_MAX;
      ByteCursor(bytes_.at(value_start_ - 2), bytes_.order())
          .u16(static_cast<std::uint16_t>(length));
      value_start_ = 0;
    }
    return fits_;
  }

  // The same, with the sentinel.
  bool finish() {
    add(ParameterId::sentinel);
    return close();
  }

  xtypes::Encapsulation encapsulation() const noexcept {
    return bytes_.order() == std::endian::big ? xtypes::Encapsulation::parameter_list_big
                                              : xtypes::Encapsulation::parameter_list_little;
  }

 private:
  ByteWriter bytes_;
  std::size_t value_start_ = 0;
  bool fits_ = true;
};

}  // namespace gannet::core
