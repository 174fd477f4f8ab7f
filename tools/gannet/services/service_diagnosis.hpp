// Why a call gets no answer.
#pragma once

#include "tools/gannet/diagnosis.hpp"

namespace gannet::tools {

// As `diagnose_topics`, but it judges a service's two topics together. `only` may name a service.
std::vector<Finding> diagnose_topics_and_services(const Survey& survey, const std::string& only);

}  // namespace gannet::tools
