// Whether a writer and a reader of one topic name match (DDS 2.2.3, XTypes 7.6.2.4).
#pragma once

#include <optional>
#include <span>
#include <string>

#include "core/discovery/records.hpp"
#include "xtypes/model/type.hpp"

namespace gannet::core {

// An empty list is the default partition, "". A name with wildcards matches as in fnmatch, but
// never another such name.
bool partitions_match(std::span<const std::string> offered, std::span<const std::string> requested);

// The partitions, and then every request/offer rule.
std::optional<Refusal> check_qos(const Qos& writer, const Qos& reader);

// By assignability where both types are given, and otherwise by name; then keyedness.
std::optional<Refusal> check_types(const EndpointRecord& writer, const EndpointRecord& reader,
                                   const xtypes::Type* writer_type,
                                   const xtypes::Type* reader_type);

// Nothing if they match; else the first of the two checks above that refuses.
std::optional<Refusal> check_match(const EndpointRecord& writer, const EndpointRecord& reader,
                                   const xtypes::Type* writer_type = nullptr,
                                   const xtypes::Type* reader_type = nullptr);

}  // namespace gannet::core
