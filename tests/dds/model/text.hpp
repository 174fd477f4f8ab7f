// Histories and results as text, for the report of a failure.
#pragma once

#include "tests/dds/model/reader_model.hpp"

namespace model {

// In ticks.
std::string time_text(Seconds time);
std::string status_names(unsigned mask);
// All but its steps.
std::string to_text(const History& history);
std::string to_text(const History& history, const Step& step, Seconds now);
std::string to_text(const Selection& selection);
std::string to_text(const Samples& samples);
std::string to_text(const Statuses& statuses);

}  // namespace model
