// The built-in topics: readers that discovery feeds with the other participants' entities.
#pragma once

#include "dds/entities/states.hpp"

namespace gannet::detail {

Link open_builtin_subscriber(ParticipantState& participant);
// Makes the topic and its reader, if this is the built-in subscriber and the name is of a built-in
// topic that has none yet.
void provide_builtin_reader(SubscriberState& subscriber, const std::string& topic_name);

}  // namespace gannet::detail
