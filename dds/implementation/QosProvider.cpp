#include "dds/core/QosProvider.hpp"

#include <cstdlib>
#include <filesystem>

#include "dds/entities/qos_rules.hpp"
#include "dds/entities/states.hpp"
#include "dds/xml/qos_document.hpp"

namespace gannet::detail {
namespace {

struct ProviderState final : Object {
  ProviderState(const std::string& uri, const std::string& profile) : document(uri, profile) {}

  QosDocument document;
  bool needs_marked_default = false;
};

template <class Qos>
Qos provide_qos(const dds::core::Reference& provider, QosKind kind, const std::string& id,
                const std::string& topic = {}) {
  const ProviderState& state = state_of<ProviderState>(provider);
  if (id.empty() && state.needs_marked_default && !state.document.default_is_marked()) return {};
  // Connext's programs ask any provider for what the default file has.
  if (!state.needs_marked_default && ParticipantState::registry().uses_default_file &&
      !(id.empty() ? state.document.has_default() : state.document.has(kind, id))) {
    return provide_qos<Qos>(dds::core::QosProvider::Default(), kind, id, topic);
  }
  QosSettings settings;
  translate_errors([&] { settings = state.document.settings(kind, id, topic); });
  auto qos = load_all<Qos>(settings.qos);
  if constexpr (Qos::template has<dds::core::policy::EntityFactory>) {
    qos << dds::core::policy::EntityFactory(settings.autoenable);
  }
  if constexpr (Qos::template has<policy::Property>) {
    for (const auto& entry : settings.properties)
      qos.template policy<policy::Property>().set(entry);
  }
  return qos;
}

Link open_qos_document(const std::string& uri, const std::string& profile) {
  Link link;
  translate_errors([&] { link.object = std::make_shared<ProviderState>(uri, profile); });
  return link;
}

}  // namespace
}  // namespace gannet::detail

void gannet::use_default_qos_file() {
  detail::ParticipantState::registry().uses_default_file = true;
}

namespace dds::core {

using gannet::detail::provide_qos;
using gannet::detail::QosKind;

QosProvider::QosProvider(const std::string& uri, const std::string& profile)
    : Reference(gannet::detail::open_qos_document(uri, profile)) {}

QosProvider QosProvider::Default() {
  static const QosProvider shared = [] {
    const char* uri = std::getenv("NDDS_QOS_PROFILES");  // NOLINT(concurrency-mt-unsafe)
    if (uri == nullptr || *uri == '\0') {
      uri = "USER_QOS_PROFILES.xml";
      if (!std::filesystem::exists(uri)) uri = "str://<dds/>";
    }
    QosProvider provider(uri);
    gannet::detail::state_of<gannet::detail::ProviderState>(provider).needs_marked_default = true;
    return provider;
  }();
  return shared;
}

domain::qos::DomainParticipantQos QosProvider::participant_qos(const std::string& id) const {
  return provide_qos<domain::qos::DomainParticipantQos>(*this, QosKind::participant, id);
}

pub::qos::PublisherQos QosProvider::publisher_qos(const std::string& id) const {
  return provide_qos<pub::qos::PublisherQos>(*this, QosKind::publisher, id);
}

sub::qos::SubscriberQos QosProvider::subscriber_qos(const std::string& id) const {
  return provide_qos<sub::qos::SubscriberQos>(*this, QosKind::subscriber, id);
}

topic::qos::TopicQos QosProvider::topic_qos(const std::string& id, const std::string& topic) const {
  return provide_qos<topic::qos::TopicQos>(*this, QosKind::topic, id, topic);
}

pub::qos::DataWriterQos QosProvider::datawriter_qos(const std::string& id,
                                                    const std::string& topic) const {
  return provide_qos<pub::qos::DataWriterQos>(*this, QosKind::writer, id, topic);
}

sub::qos::DataReaderQos QosProvider::datareader_qos(const std::string& id,
                                                    const std::string& topic) const {
  return provide_qos<sub::qos::DataReaderQos>(*this, QosKind::reader, id, topic);
}

}  // namespace dds::core
