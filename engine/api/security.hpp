// Which requests for security a participant can honour.
#pragma once

#include <string_view>

#include "common/config.hpp"

namespace gannet::engine {

// Whether a participant's property is one of DDS Security that Gannet obeys.
bool is_honoured_security_property(std::string_view name, std::string_view value) noexcept;
// Whether participants with these settings will have a secret.
bool has_secret(const Config& config);

}  // namespace gannet::engine
