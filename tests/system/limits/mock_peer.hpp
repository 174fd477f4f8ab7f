// Participants that follow no rule of moderation. They speak only to the first participant of
// domain 0 on the loopback of the test's own network namespace, and never faster than it reads.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "core/base/descriptor.hpp"
#include "core/discovery/records.hpp"
#include "tests/core/wire/message_builder.hpp"

namespace gannet::testing {

class MockPeer {
 public:
  MockPeer();

  static core::GuidPrefix prefix(std::uint32_t number);
  // With every built-in endpoint, this mock's address, and a lease that outlasts any test.
  core::ParticipantRecord participant(std::uint32_t number) const;
  void announce(const core::ParticipantRecord& record);
  void leave(std::uint32_t number);

  // The rest is done by participant 0. Its writers are of the type Load, and reliable on "load".
  static core::EndpointRecord writer(std::uint32_t number, const std::string& topic);
  void announce(const core::EndpointRecord& record);

  // As the writer's next change, unless a sequence number is given.
  void send(core::EntityId writer, core::Bytes body, xtypes::Encapsulation encapsulation,
            core::SequenceNumber sequence = 0);
  void send_load(core::EntityId writer, const std::string& name, std::size_t size,
                 core::SequenceNumber sequence = 0);
  // The writer's further changes belong to a new coherent set, which ends its last.
  void begin_set(core::EntityId writer) { sets_[writer].coherent_set = last_[writer] + 1; }
  // The first fragment of a change of that size, and no more.
  void begin(core::EntityId writer, std::size_t size, core::SequenceNumber sequence);
  void send_heartbeat(const core::GuidPrefix& source, core::EntityId writer);

  // Returns once the participant has read all that was sent.
  void settle();
  // The datagrams that have come back so far, those that overflowed the socket included.
  std::size_t replies() const;

 private:
  void send_change(const core::GuidPrefix& source, core::EntityId writer,
                   const core::ChangeHeader& header, core::Bytes body);
  void transmit(core::EntityId writer, core::Bytes message);

  Descriptor socket_;
  std::uint16_t port_ = 0;
  std::vector<std::byte> buffer_;
  std::map<core::EntityId, core::SequenceNumber> last_;
  std::map<core::EntityId, core::ChangeExtras> sets_;
  std::size_t unsettled_ = 0;
  mutable std::size_t replies_read_ = 0;
};

}  // namespace gannet::testing
