// QoS from a file of OMG DDS-XML.
#pragma once

#include "dds/core/Reference.hpp"
#include "dds/core/qos/DataReaderQos.hpp"
#include "dds/core/qos/DataWriterQos.hpp"
#include "dds/core/qos/DomainParticipantQos.hpp"
#include "dds/core/qos/PublisherQos.hpp"
#include "dds/core/qos/SubscriberQos.hpp"

namespace dds::core {

// An `id` is `Library::Profile`, or `Library::Profile::Name` for a named QoS in it; what the
// default profile supplies may be left out, and an empty one is the default profile itself. A
// `topic` is matched against `topic_filter` attributes. An unknown id throws InvalidArgumentError.
class QosProvider : public Reference {
 public:
  using Reference::Reference;

  // `uri` is a path, `file://` and a path, or `str://` and the XML itself. The whole document is
  // checked here: any fault throws InvalidArgumentError with the file, the line and the cause.
  // Without a `profile`, the default is the one marked `is_default_qos`, or the only one.
  explicit QosProvider(const std::string& uri, const std::string& profile = {});
  // As in Connext: the file that NDDS_QOS_PROFILES names, or else USER_QOS_PROFILES.xml in the
  // working directory, read once. With no file or no `is_default_qos`, it gives the standard's QoS.
  static QosProvider Default();

  domain::qos::DomainParticipantQos participant_qos(const std::string& id = {}) const;
  pub::qos::PublisherQos publisher_qos(const std::string& id = {}) const;
  sub::qos::SubscriberQos subscriber_qos(const std::string& id = {}) const;
  topic::qos::TopicQos topic_qos(const std::string& id = {}, const std::string& topic = {}) const;
  pub::qos::DataWriterQos datawriter_qos(const std::string& id = {},
                                         const std::string& topic = {}) const;
  sub::qos::DataReaderQos datareader_qos(const std::string& id = {},
                                         const std::string& topic = {}) const;
};

}  // namespace dds::core

namespace gannet {

// From now on, new participants and their entities take their default QoS from
// QosProvider::Default().
void use_default_qos_file();

}  // namespace gannet
