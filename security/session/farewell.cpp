#include "security/session/farewell.hpp"

#include "core/discovery/builtin_topic.hpp"
#include "core/discovery/guard.hpp"
#include "core/discovery/record_codec.hpp"
#include "core/wire/control.hpp"
#include "core/wire/outbox.hpp"
#include "security/crypto/message_protector.hpp"
#include "security/session/key_exchange.hpp"

namespace gannet::security {
namespace {

// Protects what it is sent, and keeps that.
class FarewellSender final : public core::DatagramSender {
 public:
  FarewellSender(Keyring& keyring, const DomainRule& rule)
      : protector_(keyring, remainder_, 0, protection_overhead(rule)) {}

  std::size_t send(std::span<const core::Datagram> datagrams) noexcept override {
    std::atomic<std::uint64_t> failures{0};
    return protector_.send(datagrams, 0, kept, failures);
  }

  struct Kept final : DatagramSender {
    std::size_t send(std::span<const core::Datagram> datagrams) noexcept override try {
      for (const core::Datagram& each : datagrams)
        messages.emplace_back(each.parts.front().begin(), each.parts.front().end());
      return datagrams.size();
    } catch (const std::bad_alloc&) {
      return 0;
    }

    std::vector<Octets> messages;
  } kept;

 private:
  Remainder remainder_;
  MessageProtector protector_;
};

}  // namespace

std::vector<Octets> farewell_to(const core::GuidPrefix& peer, const Agreement& unproved,
                                const core::ParticipantRecord& self, const DomainRule& rule) {
  namespace builtin = core::builtin;
  constexpr core::EntityId participant = core::EntityId::participant;
  Keyring keyring(self.prefix, rule);
  KeyExchange keys(keyring, 2);
  keys.add_own(participant, {rule.rtps_protection});
  keys.add_own(builtin::secure_participants.writer, {rule.discovery_protection});
  keys.add_peer(peer, unproved, core::Vendor::cyclone);

  FarewellSender sender(keyring, rule);
  std::uint32_t heartbeats = 0;
  const auto say = [&](const core::BuiltinTopicIds& topic, const core::ChangeHeader& header,
                       Bytes body) {
    const core::EntityPair entities{topic.reader, topic.writer};
    const core::Locator anywhere;
    core::Outbox outbox(sender, self.prefix);
    outbox.address(anywhere, core::max_datagram_size / 2, &peer);
    if (topic.writer != builtin::participants.writer)
      outbox.put(entities,
                 core::Heartbeat{.first = 1, .last = header.sequence, .count = ++heartbeats});
    outbox.put_change(entities, core::DataEncoder(header, body, {}), true);
    outbox.send();
  };

  core::SequenceNumber sequence = 0;
  for (auto message : {keys.offer(participant, {peer, participant}),
                       keys.offer(builtin::secure_participants.writer,
                                  {peer, builtin::secure_participants.reader})}) {
    if (!message) continue;
    message->identity = {{self.prefix, builtin::key_exchange.writer}, ++sequence};
    say(builtin::key_exchange, {.sequence = sequence, .encapsulation = message_encapsulation},
        encode(*message));
  }
  const core::Guid guid{self.prefix, participant};
  say(builtin::secure_participants,
      {.sequence = 1,
       .encapsulation = core::record_encapsulation,
       .kind = core::ChangeKind::disposed_unregistered,
       .key_only = true,
       .has_key_hash = true,
       .key_hash = core::guid_bytes(guid)},
      core::encode_record_key(guid));
  say(builtin::participants, {.sequence = 1, .encapsulation = core::record_encapsulation},
      core::encode_record(core::public_part(self)));
  return std::move(sender.kept.messages);
}

}  // namespace gannet::security
