#include <dds/dds.h>

#include <cstdlib>
#include <map>
#include <stdexcept>

#include "common.h"
#include "evolving.h"
#include "ros2_names.h"
#include "tests/interop/peers/script.hpp"

namespace gannet::interop {
namespace {

dds_return_t check(dds_return_t result) {
  if (result < 0) throw std::runtime_error(dds_strretcode(result));
  return result;
}

void walk_string(Walker& walker, char*& field, bool key = false) {
  std::string value = field != nullptr ? field : "";
  key ? walker.key(value) : walker.text(value);
  if (walker.filling()) field = dds_string_dup(value.c_str());
}

template <class Sequence>
auto elements(const Walker& walker, Sequence& sequence, std::size_t length) {
  if (walker.filling()) {
    sequence._buffer = static_cast<decltype(sequence._buffer)>(
        dds_alloc((length + 1) * sizeof(sequence._buffer[0])));
    sequence._length = sequence._maximum = static_cast<std::uint32_t>(length);
    sequence._release = true;
  }
  return std::span(sequence._buffer, sequence._length);
}

void walk(Walker& walker, interop_Point& point) {
  walker.number(point.x);
  walker.number(point.y);
}

void walk(Walker& walker, interop_Sample& sample) {
  walker.key(sample.id);
  walker.number(sample.flag);
  walker.number(sample.wide);
  walker.number(sample.raw);
  walker.number(sample.narrow);
  walker.number(sample.letter);
  walker.number(sample.unsigned_wide);
  walker.number(sample.unsigned_narrow);
  walker.number(sample.count);
  walker.number(sample.shade);
  walk_string(walker, sample.text);
  for (auto& element : sample.triple) walker.number(element);
  walk(walker, sample.origin);
  for (auto& point : elements(walker, sample.route, walker.length(0))) walk(walker, point);
  for (auto& tag : elements(walker, sample.tags, walker.length(0))) walk_string(walker, tag);

  auto& choice = sample.selected;
  if (walker.filling()) choice._d = walker.serial() % 2 == 0 ? 1 : 2;
  choice._d == 1 ? walker.number(choice._u.number) : walk_string(walker, choice._u.words);
  walker.octets(elements(walker, sample.blob, walker.size()));
}

template <class Named>
void walk(Walker& walker, Named& sample) {
  walk_string(walker, sample.name, true);
  walker.number(sample.value);
  if constexpr (requires { sample.nested; }) walker.number(sample.nested.depth);
  if constexpr (requires { sample.extra; }) {
    walker.extra(sample.extra);
    walker.extra(sample.nested.extra);
  }
}

void walk(Walker& walker, sensor_msgs_msg_dds__Temperature_& sample) {
  walk_string(walker, sample.header.frame_id);
  walker.number(sample.temperature);
  walker.number(sample.variance);
  walker.number(sample.header.stamp.sec);
}

struct CycloneType {
  const dds_topic_descriptor_t* descriptor;
  void (*walk)(Walker& walker, void* sample);
};

template <class T>
CycloneType type_of(const dds_topic_descriptor_t& descriptor) {
  return {&descriptor,
          [](Walker& walker, void* sample) { walk(walker, *static_cast<T*>(sample)); }};
}

dds_duration_t duration_of(int milliseconds) {
  return milliseconds != 0 ? DDS_MSECS(milliseconds) : DDS_INFINITY;
}

class CycloneEndpoint final : public Endpoint {
 public:
  CycloneEndpoint(dds_entity_t participant, const Settings& settings, const CycloneType& type)
      : type_(type),
        writer_(settings.writer),
        topic_(check(dds_create_topic(participant, type.descriptor, settings.topic.c_str(), nullptr,
                                      nullptr))) {
    const std::unique_ptr<dds_qos_t, void (*)(dds_qos_t*)> owner(dds_create_qos(), dds_delete_qos);
    dds_qos_t* const qos = owner.get();
    const auto history = settings.depth != 0 ? DDS_HISTORY_KEEP_LAST : DDS_HISTORY_KEEP_ALL;
    dds_qset_reliability(
        qos, settings.reliable != 0 ? DDS_RELIABILITY_RELIABLE : DDS_RELIABILITY_BEST_EFFORT,
        DDS_SECS(60));
    dds_qset_durability(qos, static_cast<dds_durability_kind_t>(settings.durable));
    dds_qset_history(qos, history, settings.depth);
    // Cyclone keeps what late joiners get under this policy.
    dds_qset_durability_service(qos, 0, history, settings.depth, -1, -1, -1);
    dds_qset_latency_budget(qos, DDS_MSECS(settings.budget));
    dds_qset_deadline(qos, duration_of(settings.deadline));
    dds_qset_liveliness(qos, static_cast<dds_liveliness_kind_t>(settings.liveliness),
                        duration_of(settings.lease));
    dds_qset_ownership(qos,
                       settings.strength != 0 ? DDS_OWNERSHIP_EXCLUSIVE : DDS_OWNERSHIP_SHARED);
    dds_qset_ownership_strength(qos, settings.strength);
    dds_qset_writer_data_lifecycle(qos, false);
    if (!settings.partition.empty()) dds_qset_partition1(qos, settings.partition.c_str());
    entity_ =
        check((writer_ ? dds_create_writer : dds_create_reader)(participant, topic_, qos, nullptr));
    asserted_ = settings.liveliness == 2 ? entity_ : participant;
  }
  ~CycloneEndpoint() override { dds_delete(entity_); }

  Status status() override {
    if (writer_) {
      return {static_cast<int>(get(dds_get_publication_matched_status).current_count), 0,
              static_cast<int>(get(dds_get_offered_incompatible_qos_status).last_policy_id),
              static_cast<int>(get(dds_get_offered_deadline_missed_status).total_count)};
    }
    return {static_cast<int>(get(dds_get_subscription_matched_status).current_count),
            static_cast<int>(get(dds_get_liveliness_changed_status).alive_count),
            static_cast<int>(get(dds_get_requested_incompatible_qos_status).last_policy_id),
            static_cast<int>(get(dds_get_requested_deadline_missed_status).total_count)};
  }

  void act(Action action, Walker& walker) override {
    void* const sample = dds_alloc(type_.descriptor->m_size);
    type_.walk(walker, sample);
    if (action == Action::write) check(dds_write(entity_, sample));
    if (action == Action::dispose) check(dds_dispose(entity_, sample));
    if (action == Action::unregister) check(dds_unregister_instance(entity_, sample));
    dds_sample_free(sample, type_.descriptor, DDS_FREE_ALL);
  }

  void assert_liveliness() override { check(dds_assert_liveliness(asserted_)); }

  void take(const std::function<void(const Taken&)>& each) override {
    dds_sample_info_t info;
    for (void* sample = nullptr; check(dds_take(entity_, &sample, &info, 1, 1)) == 1;
         sample = nullptr) {
      Walker walker;
      if (info.valid_data) type_.walk(walker, sample);
      each({handle_bytes(info.instance_handle),
            info.instance_state == DDS_IST_ALIVE                ? InstanceState::alive
            : info.instance_state == DDS_IST_NOT_ALIVE_DISPOSED ? InstanceState::disposed
                                                                : InstanceState::abandoned,
            walker.printed()});
      check(dds_return_loan(entity_, &sample, 1));
    }
  }

 private:
  template <class Result>
  Result get(dds_return_t (*getter)(dds_entity_t, Result*)) const {
    Result result{};
    check(getter(entity_, &result));
    return result;
  }

  CycloneType type_;
  bool writer_;
  dds_entity_t topic_;
  dds_entity_t entity_ = 0;
  dds_entity_t asserted_ = 0;
};

std::string security_settings() {
  const char* const enclave = std::getenv("GANNET_SECURITY");
  if (enclave == nullptr) return "";
  const auto library = [](const std::string& name, const std::string& job) {
    return "<Library path=\"" CYCLONE_PLUGINS "/libdds_security_" + name +
           ".so\" initFunction=\"init_" + job + "\" finalizeFunction=\"finalize_" + job + "\"/>";
  };
  const auto file = [&](const std::string& tag, const std::string& name) {
    return "<" + tag + ">file:" + enclave + "/" + name + "</" + tag + ">";
  };
  return ",<Security><Authentication>" + library("auth", "authentication") +
         file("IdentityCA", "identity_ca.cert.pem") + file("IdentityCertificate", "cert.pem") +
         file("PrivateKey", "key.pem") + "</Authentication><AccessControl>" +
         library("ac", "access_control") + file("PermissionsCA", "permissions_ca.cert.pem") +
         file("Governance", "governance.p7s") + file("Permissions", "permissions.p7s") +
         "</AccessControl><Cryptographic>" + library("crypto", "crypto") +
         "</Cryptographic></Security>";
}

class CycloneParticipant final : public Participant {
 public:
  explicit CycloneParticipant(int lease) {
    const std::string settings = "<Discovery><LeaseDuration>" + std::to_string(lease) +
                                 "ms</LeaseDuration></Discovery>" + security_settings();
    const char* const more = std::getenv("CYCLONEDDS_URI");
    domain_ =
        check(dds_create_domain(0, (more != nullptr ? settings + "," + more : settings).c_str()));
    participant_ = check(dds_create_participant(0, nullptr, nullptr));
  }
  ~CycloneParticipant() override { dds_delete(domain_); }

  std::unique_ptr<Endpoint> create(const Settings& settings) override {
    static const std::map<std::string, CycloneType> types{
        {"Sample", type_of<interop_Sample>(interop_Sample_desc)},
        {"Named", type_of<interop_Named>(interop_Named_desc)},
        {"OldAppendable", type_of<interop_OldAppendable>(interop_OldAppendable_desc)},
        {"NewAppendable", type_of<interop_NewAppendable>(interop_NewAppendable_desc)},
        {"OldMutable", type_of<interop_OldMutable>(interop_OldMutable_desc)},
        {"NewMutable", type_of<interop_NewMutable>(interop_NewMutable_desc)},
        {"Clashing", type_of<interop_Clashing>(interop_Clashing_desc)},
        {"Temperature",
         type_of<sensor_msgs_msg_dds__Temperature_>(sensor_msgs_msg_dds__Temperature__desc)}};
    return std::make_unique<CycloneEndpoint>(participant_, settings, types.at(settings.type));
  }

 private:
  dds_entity_t domain_ = 0;
  dds_entity_t participant_ = 0;
};

std::unique_ptr<Participant> join(int lease) { return std::make_unique<CycloneParticipant>(lease); }

}  // namespace
}  // namespace gannet::interop

int main(int argc, char** argv) {
  return gannet::interop::run_script(argc, argv, gannet::interop::join);
}
