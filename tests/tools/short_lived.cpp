// short_lived ID [wait]: writes one PERSISTENT sample with default QoS otherwise, and exits at
// once. With `wait`, it first waits for acknowledgments, and then exits without closing anything.
#include <cstdlib>
#include <string>

#include "behaviour.hpp"
#include "dds/dds.hpp"

int main(int count, char** arguments) {
  const dds::domain::DomainParticipant participant(0);
  dds::pub::DataWriter<behaviour::Reading> writer(
      dds::pub::Publisher(participant), dds::topic::Topic<behaviour::Reading>(participant, "kept"),
      dds::pub::qos::DataWriterQos() << dds::core::policy::Durability::Persistent());
  const int id = std::stoi(arguments[1]);
  writer.write(behaviour::Reading{.id = id, .value = id});
  if (count == 2) return 0;
  writer.wait_for_acknowledgments(std::chrono::seconds(60));
  std::_Exit(0);
}
