// All of dds::topic.
#pragma once

#include "dds/topic/ContentFilteredTopic.hpp"
#include "dds/topic/TopicInstance.hpp"
#include "dds/topic/discovery.hpp"
