// The translators of the pairs whose other end needs other bytes than Gannet has.
#pragma once

#include <memory>
#include <string>

#include "core/discovery/terms.hpp"
#include "core/reliability/writer_protocol.hpp"
#include "xtypes/dynamic/translator.hpp"

namespace gannet::engine {

// Null if the reader can have the history's own bytes.
std::shared_ptr<core::ChangeRewriter> make_rewriter(const xtypes::Encoding& own,
                                                    const xtypes::Encoding& reader,
                                                    const std::string& topic);

// Says so if the other end's `long double` depends on its processor.
void warn_of_long_double(const xtypes::Encoding& encoding, const core::EndpointRecord& other);

}  // namespace gannet::engine
