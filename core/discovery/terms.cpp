#include "core/discovery/terms.hpp"

#include <algorithm>

#include "core/discovery/matching.hpp"
#include "xtypes/assignability/peer_type.hpp"

namespace gannet::core {
namespace {

using xtypes::Dialect;

// A type that was looked up no longer says which of its parts the IDL left unannotated.
bool assumes_somewhere(const EndpointRecord& record, const xtypes::Type* type) {
  return record.assumes_extensibility && (type == nullptr || !has_assumed_extensibility(*type));
}

bool withholds_type(Dialect dialect, const EndpointRecord& record, const xtypes::Type* type) {
  return (record.assumes_extensibility && rules_of(dialect).final_by_default) ||
         (type != nullptr && is_disputed(*type, dialect));
}

xtypes::Representation representation_between(const Party& writer, const Party& reader) {
  using enum xtypes::Representation;
  const std::vector<xtypes::Representation>& offered = writer.record.qos.representations;
  const std::vector<xtypes::Representation>& accepted = reader.record.qos.representations;
  const Dialect dialect = dialect_of(reader.owner);
  if (!writer.record.any_representation || !rules_of(dialect).reads_xcdr1_by_default) {
    return offered.empty() ? xcdr1 : offered.front();
  }
  // Fast DDS matches an offer of XCDR1 with a reader of either.
  const bool needs_xcdr2 =
      dialect == Dialect::fast_dds_3 && std::ranges::count(accepted, xcdr1) == 0;
  return needs_xcdr2 ? xcdr2 : xcdr1;
}

std::shared_ptr<const xtypes::Type> type_as_at(const Party& other, const Party& own) {
  if (!own.owner.is_gannet) return own.type;
  return type_at_peer(own.type, dialect_of(other.owner), other.type.get(),
                      assumes_somewhere(own.record, own.type.get()));
}

EndpointRecord offer_of(const Party& writer, const Party& reader) {
  EndpointRecord offer = writer.record;
  offer.qos.representations = {representation_between(writer, reader)};
  return offer;
}

}  // namespace

Vendor vendor_of(const ParticipantRecord& participant) noexcept {
  if (participant.is_gannet) return Vendor::gannet;
  if (participant.vendor == connext_vendor) return Vendor::connext;
  if (participant.vendor == opendds_vendor) return Vendor::opendds;
  if (participant.vendor == fast_dds_vendor) return Vendor::fast_dds;
  return participant.vendor == cyclone_vendor ? Vendor::cyclone : Vendor::other;
}

Dialect dialect_of(const ParticipantRecord& participant) noexcept {
  switch (vendor_of(participant)) {
    case Vendor::cyclone:
      return participant.version[1] <= 1 ? Dialect::cyclone_0_10 : Dialect::cyclone;
    case Vendor::fast_dds:
      return participant.is_fast_dds_3 ? Dialect::fast_dds_3 : Dialect::fast_dds_2;
    case Vendor::connext:
      return Dialect::connext;
    default:
      return Dialect::standard;
  }
}

EndpointRecord as_announced_to(Dialect dialect, EndpointRecord record, const xtypes::Type* type) {
  if (record.any_representation && rules_of(dialect).reads_xcdr1_by_default) {
    record.qos.representations = {xtypes::Representation::xcdr1};
  }
  // It then sends the hash with each sample, by which its disposes are known.
  if (rules_of(dialect).own_key_hashes && record.is_reader() && record.keyed())
    record.expects_inline_qos = true;
  if (withholds_type(dialect, record, type)) record.type_information.clear();
  return record;
}

xtypes::Encoding encoding_at(const Party& other, const Party& own) {
  return {type_as_at(other, own), dialect_of(other.owner),
          own.record.is_writer() ? representation_between(own, other)
                                 : representation_between(other, own)};
}

std::optional<Refusal> check_policies(const Party& writer, const Party& reader) {
  for (const Party* const party : {&writer, &reader}) {
    if (!party->record.objection.empty())
      return Refusal{Refusal::Cause::security, {}, party->record.objection};
  }
  if (reader.owner.is_gannet) return check_qos(writer.record.qos, reader.record.qos);
  return check_qos(offer_of(writer, reader).qos, reader.record.qos);
}

std::optional<Refusal> check_types(const Party& writer, const Party& reader) {
  if (writer.owner.is_gannet == reader.owner.is_gannet) {
    return check_types(writer.record, reader.record, writer.type.get(), reader.type.get());
  }
  if (auto refusal =
          check_types(offer_of(writer, reader), reader.record, type_as_at(reader, writer).get(),
                      type_as_at(writer, reader).get())) {
    return refusal;
  }
  const Party& own = writer.owner.is_gannet ? writer : reader;
  const Dialect dialect = dialect_of((writer.owner.is_gannet ? reader : writer).owner);
  const bool by_vendor = rules_of(dialect).matches_by_name;
  if (writer.record.type_name == reader.record.type_name ||
      !(by_vendor || withholds_type(dialect, own.record, own.type.get()))) {
    return std::nullopt;
  }
  return Refusal{Refusal::Cause::type,
                 {PolicyId::type_consistency},
                 "the type names '" + writer.record.type_name + "' and '" +
                     reader.record.type_name + "' differ, and " +
                     (by_vendor ? "Fast DDS matches other vendors' types by name"
                                : "Cyclone DDS matches this type by name, since it would describe "
                                  "the same IDL differently")};
}

}  // namespace gannet::core
