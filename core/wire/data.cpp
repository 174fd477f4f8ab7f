#include "core/wire/data.hpp"

#include <algorithm>

#include "core/wire/checksum.hpp"
#include "core/wire/parameter_list.hpp"

namespace gannet::core {
namespace {

// DATA_FRAG has no data flag, so the two above it lie one bit lower.
constexpr unsigned fragment_key_flag = key_flag >> 1;
constexpr unsigned fragment_non_standard_flag = non_standard_flag >> 1;

constexpr std::uint8_t status_kind_bits = 0x03;
constexpr std::uint8_t status_filtered_bit = 0x04;

// Zero, which means absent, for SEQUENCENUMBER_UNKNOWN and any other that names no change.
SequenceNumber read_optional_sequence(ByteReader& in) noexcept {
  const SequenceNumber sequence = in.sequence();
  return sequence > 0 && sequence <= max_sequence ? sequence : 0;
}

// False if the parameter is none of the extras.
bool read_extra(ParameterId id, ByteReader& value, VendorId vendor, ChangeExtras& extras) noexcept {
  switch (id) {
    case ParameterId::coherent_set:
      extras.coherent_set = read_optional_sequence(value);
      return true;
    case ParameterId::group_sequence_number:
      extras.group_sequence = read_optional_sequence(value);
      return true;
    case ParameterId::group_coherent_set:
      extras.group_coherent_set = read_optional_sequence(value);
      return true;
    case ParameterId::writer_group_info:
      extras.writer_group_digest = in_order(value.raw<std::uint32_t>(), std::endian::big);
      return true;
    case ParameterId::directed_write:
      // Before RTPS 2.4 it was a sequence, which is to be ignored (9.6.4).
      if (value.left() == sizeof(Guid)) extras.directed_to = value.guid();
      return true;
    case ParameterId::original_writer_info:
      extras.original_writer = value.guid();
      extras.original_sequence = read_optional_sequence(value);
      return true;
    case ParameterId::fast_dds_related_sample_identity:
      if (vendor != fast_dds_vendor) return false;
      [[fallthrough]];
    case ParameterId::related_sample_identity:
      extras.related_writer = value.guid();
      extras.related_sequence = read_optional_sequence(value);
      return true;
    default:
      return false;
  }
}

// Calls `put(id, size, write)` for each parameter, so that measuring and writing cannot differ.
template <class Put>
void for_each_inline_parameter(const ChangeHeader& header, const FilterSignature* passed,
                               Put put) noexcept {
  const auto put_sequence = [&](ParameterId id, SequenceNumber sequence) {
    if (sequence != 0) put(id, 8, [&](ByteCursor& out) { out.sequence(sequence); });
  };
  if (header.has_key_hash) {
    put(ParameterId::key_hash, 16, [&](ByteCursor& out) { out.raw(header.key_hash); });
  }
  if (const auto status = static_cast<std::uint32_t>(header.kind) & status_kind_bits; status != 0) {
    put(ParameterId::status_info, 4,
        [&](ByteCursor& out) { out.raw(in_order(status, std::endian::big)); });
  }
  if (passed != nullptr) {
    put(ParameterId::content_filter_info, 28, [&](ByteCursor& out) {
      for (const std::uint32_t word : {1U, 0x8000'0000U, 1U}) out.u32(word);
      out.raw(*passed);
    });
  }
  const ChangeExtras* const extras = header.extras;
  if (header.kind == ChangeKind::marker && (extras == nullptr || extras->coherent_set == 0)) {
    put_sequence(ParameterId::coherent_set, unknown_sequence);
  }
  if (extras == nullptr) return;
  put_sequence(ParameterId::coherent_set, extras->coherent_set);
  put_sequence(ParameterId::group_sequence_number, extras->group_sequence);
  put_sequence(ParameterId::group_coherent_set, extras->group_coherent_set);
  if (extras->writer_group_digest != 0) {
    put(ParameterId::writer_group_info, 4,
        [&](ByteCursor& out) { out.raw(in_order(extras->writer_group_digest, std::endian::big)); });
  }
  if (extras->directed_to != Guid{}) {
    put(ParameterId::directed_write, 16, [&](ByteCursor& out) { out.guid(extras->directed_to); });
  }
  if (extras->original_writer != Guid{}) {
    put(ParameterId::original_writer_info, 24, [&](ByteCursor& out) {
      out.guid(extras->original_writer);
      out.sequence(extras->original_sequence);
    });
  }
  if (extras->related_writer == Guid{}) return;
  // From another vendor Fast DDS 3 reads only the first, and Fast DDS 2 only the second.
  for (const ParameterId id :
       {ParameterId::related_sample_identity, ParameterId::fast_dds_related_sample_identity}) {
    put(id, 24, [&](ByteCursor& out) {
      out.guid(extras->related_writer);
      out.sequence(extras->related_sequence != 0 ? extras->related_sequence : unknown_sequence);
    });
  }
}

}  // namespace

bool read_inline_qos(Bytes& rest, const Submessage& submessage, Data& data) noexcept {
  ParameterListReader list(rest, submessage.order());
  while (auto parameter = list.next()) {
    auto& [id, value] = *parameter;
    if (id == ParameterId::key_hash) {
      data.header.key_hash = value.raw<xtypes::KeyHash>();
      data.header.has_key_hash = true;
    } else if (id == ParameterId::status_info) {
      const std::uint8_t status = value.raw<std::array<std::uint8_t, 4>>()[3];
      data.header.kind = static_cast<ChangeKind>(status & status_kind_bits);
      data.filtered = (status & (status_kind_bits | status_filtered_bit)) == status_filtered_bit;
    } else if (id == ParameterId::content_filter_info) {
      data.content_filter_info = value.rest();
    } else if (read_extra(id, value, submessage.vendor,
                          data.extras ? *data.extras : data.extras.emplace())) {
      data.header.extras = &*data.extras;
    } else if (must_understand(id) && !is_vendor_specific(id)) {
      data.understood = false;
    }
    if (!value.ok()) return false;
  }
  data.inline_qos = rest.first(rest.size() - list.rest().size());
  rest = list.rest();
  return list.complete();
}

bool read_fragments(unsigned flags, Bytes slice, std::uint64_t payload_size, Data& data) noexcept {
  if ((flags & fragment_non_standard_flag) != 0) data.understood = false;
  data.header.key_only = (flags & fragment_key_flag) != 0;
  const std::uint64_t begin = std::uint64_t{data.first_fragment} * data.fragment_size;
  const std::uint64_t size = std::uint64_t{data.fragment_count} * data.fragment_size;
  if (data.fragment_size < encapsulation_size || payload_size < encapsulation_size || size == 0 ||
      begin + size - data.fragment_size >= payload_size) {
    return false;
  }
  const std::uint64_t present = std::min(size, payload_size - begin);
  if (slice.size() < present) return false;
  data.header.size = static_cast<std::uint32_t>(payload_size - encapsulation_size);
  data.body = slice.first(present);
  return true;
}

FilterSignature filter_signature(const std::string& name, const std::string& topic,
                                 const std::string& expression,
                                 std::span<const std::string> parameters) {
  std::vector<Bytes> parts;
  const auto add = [&](const char* text, std::size_t size) {
    parts.push_back(std::as_bytes(std::span(text, size + 1)));
  };
  add(name.c_str(), name.size());
  add(topic.c_str(), topic.size());
  add("DDSSQL", 6);
  add(expression.c_str(), expression.size());
  for (const std::string& parameter : parameters) add(parameter.c_str(), parameter.size());
  return compute_checksum(ChecksumKind::md5, parts);
}

bool fails_filter(const Data& data, std::endian order, const FilterSignature& signature) noexcept {
  ByteReader in(data.content_filter_info, order);
  const std::size_t words = in.u32();
  ByteReader results(in.bytes(words * 4), order);
  const std::size_t signatures = in.u32();
  if (words != (signatures + 31) / 32) return false;
  std::uint32_t word = 0;
  for (std::size_t index = 0; index < signatures && in.ok(); ++index) {
    word = index % 32 == 0 ? results.u32() : word << 1;
    if (in.raw<FilterSignature>() == signature) return in.ok() && (word >> 31) == 0;
  }
  return false;
}

DataEncoder::Slice DataEncoder::put_head(ByteCursor& cursor, EntityPair entities,
                                         std::uint32_t fragment,
                                         std::size_t fragment_size) const noexcept {
  ByteCursor out = cursor;
  const unsigned flags =
      (qos_size_ != 0 ? inline_qos_flag : 0) | (header_.key_only ? fragment_key_flag : 0);
  put_submessage_header(out, SubmessageKind::data_fragment, flags, size(fragment, fragment_size));
  out.u16(0);
  out.u16(28);
  put_entities(out, entities);
  out.sequence(header_.sequence);
  out.u32(fragment + 1);
  out.u16(1);
  out.u16(static_cast<std::uint16_t>(fragment_size));
  out.u32(static_cast<std::uint32_t>(payload_size_));
  // Every fragment repeats the in-line QoS: peers differ in which one they take it from.
  if (qos_size_ != 0) put_qos(ByteCursor(out.claim(qos_size_), out.order()));
  if (fragment == 0) put_encapsulation(out);
  cursor = out;

  const std::size_t begin = fragment == 0 ? 0 : fragment * fragment_size - encapsulation_size;
  const std::size_t end =
      std::min((fragment + std::size_t{1}) * fragment_size, payload_size_) - encapsulation_size;
  const std::size_t present = std::min(end, body_.size()) - begin;
  return {body_.subspan(begin, present), end - begin - present};
}

std::size_t DataEncoder::measure_qos() const noexcept {
  std::size_t total = parameters_.size();
  for_each_inline_parameter(header_, passed_filter_,
                            [&](ParameterId, std::size_t size, auto) { total += 4 + size; });
  return total != 0 ? total + 4 : 0;
}

void DataEncoder::put_qos(ByteCursor out) const noexcept {
  const auto put = [&](ParameterId id, std::uint16_t size, auto write) {
    out.u16(static_cast<std::uint16_t>(id));
    out.u16(size);
    write(out);
  };
  for_each_inline_parameter(header_, passed_filter_, put);
  out.bytes(parameters_);
  put(ParameterId::sentinel, 0, [](ByteCursor&) {});
}

}  // namespace gannet::core
