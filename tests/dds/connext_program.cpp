// A program in Connext's manner. It prints the history depth that its writer got.
#include <rti/config/Logger.hpp>
#include <rti/util/util.hpp>

#include "behaviour.hpp"

int main() try {
  rti::config::Logger::instance().verbosity(rti::config::Verbosity::EXCEPTION);
  {
    const dds::domain::DomainParticipant participant(0);
    const dds::topic::Topic<behaviour::Reading> topic(participant, "ported");
    const dds::pub::DataWriter<behaviour::Reading> writer(dds::pub::Publisher(participant), topic);
    dds::core::cond::WaitSet().dispatch(dds::core::Duration::zero());
    rti::util::sleep(dds::core::Duration::zero());
    std::cout << writer.qos().policy<dds::core::policy::History>().depth() << '\n';
  }
  dds::domain::DomainParticipant::finalize_participant_factory();
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
