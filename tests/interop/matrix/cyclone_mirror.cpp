#include <dds/dds.h>

#include <set>

#include "matrix.h"
#include "tests/interop/matrix/mirror.hpp"

namespace gannet::interop {
namespace {

dds_entity_t checked(dds_entity_t result) {
  if (result < 0) throw std::runtime_error(dds_strretcode(result));
  return result;
}

template <class Sample>
Reflector reflector_of(dds_entity_t participant, const dds_topic_descriptor_t& type,
                       const std::string& name) {
  const auto topic = [&](const std::string& topic_name) {
    return checked(dds_create_topic(participant, &type, topic_name.c_str(), nullptr, nullptr));
  };
  dds_qos_t* const qos = dds_create_qos();
  dds_qset_reliability(qos, DDS_RELIABILITY_RELIABLE, DDS_SECS(60));
  dds_qset_history(qos, DDS_HISTORY_KEEP_ALL, 0);
  dds_qset_durability(qos, DDS_DURABILITY_TRANSIENT_LOCAL);
  dds_qset_durability_service(qos, 0, DDS_HISTORY_KEEP_ALL, 0, DDS_LENGTH_UNLIMITED,
                              DDS_LENGTH_UNLIMITED, DDS_LENGTH_UNLIMITED);
  const dds_entity_t writer =
      checked(dds_create_writer(participant, topic("from_" + name), qos, nullptr));
  const dds_entity_t reader =
      checked(dds_create_reader(participant, topic("to_" + name), qos, nullptr));
  dds_delete_qos(qos);
  return [=, written = std::set<dds_instance_handle_t>()]() mutable {
    dds_sample_info_t info;
    for (void* loan = nullptr; dds_take(reader, &loan, &info, 1, 1) == 1; loan = nullptr) {
      if (info.valid_data) {
        written.insert(info.instance_handle);
        change_in_mirror(*static_cast<Sample*>(loan));
        checked(dds_write(writer, loan));
      } else if (info.instance_state == DDS_IST_NOT_ALIVE_DISPOSED &&
                 written.contains(info.instance_handle)) {
        checked(dds_dispose(writer, loan));
      }
      dds_return_loan(reader, &loan, 1);
    }
  };
}

}  // namespace
}  // namespace gannet::interop

int main() {
  using namespace gannet::interop;
  const dds_entity_t participant = dds_create_participant(0, nullptr, nullptr);
  Mirror mirror(true);
#define MATRIX_TYPE(name) \
  mirror.add(#name,       \
             [&] { return reflector_of<name##_Sample>(participant, name##_Sample_desc, #name); });
#include "matrix.inc"
  mirror.run();
  return dds_delete(participant);
}
