#include "tests/system/limits/mock_peer.hpp"

#include <arpa/inet.h>
#include <linux/sock_diag.h>
#include <sys/mman.h>
#include <sys/socket.h>

#include <cstring>
#include <fstream>
#include <sstream>
#include <thread>

#include "core/discovery/builtin_topic.hpp"
#include "core/discovery/record_codec.hpp"
#include "tests/support/process.hpp"

namespace gannet::testing {
namespace {

constexpr unsigned discovery_port = 7410;
constexpr unsigned data_port = 7411;

bool subject_has_unread_datagrams() {
  std::ifstream sockets("/proc/thread-self/net/udp");
  for (std::string line; std::getline(sockets, line);) {
    std::istringstream fields(line);
    std::string local;
    std::string queues;
    fields >> local >> local >> queues >> queues >> queues;
    if (local.find(':') == std::string::npos) continue;
    const auto after_colon = [](const std::string& text) {
      return std::stoul(text.substr(text.find(':') + 1), nullptr, 16);
    };
    const auto port = after_colon(local);
    if ((port == discovery_port || port == data_port) && after_colon(queues) != 0) return true;
  }
  return false;
}

}  // namespace

MockPeer::MockPeer()
    : socket_(::socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0), "opening the mock's socket"),
      buffer_(core::max_datagram_size) {
  sockaddr_in address{AF_INET, 0, {htonl(INADDR_LOOPBACK)}};
  socklen_t size = sizeof address;
  if (bind(socket_.get(), reinterpret_cast<sockaddr*>(&address), size) != 0 ||
      getsockname(socket_.get(), reinterpret_cast<sockaddr*>(&address), &size) != 0) {
    throw_system_error("binding the mock's socket");
  }
  port_ = ntohs(address.sin_port);
}

core::GuidPrefix MockPeer::prefix(std::uint32_t number) {
  core::GuidPrefix result{'m', 'o', 'c', 'k'};
  std::memcpy(&result[8], &number, sizeof number);
  return result;
}

core::ParticipantRecord MockPeer::participant(std::uint32_t number) const {
  const auto address = core::Locator::v4({127, 0, 0, 1}, port_);
  return {.prefix = prefix(number),
          .discovery_unicast = {address},
          .data_unicast = {address},
          .lease = std::chrono::hours(1),
          .builtin_endpoints = 0xfc3f};
}

void MockPeer::announce(const core::ParticipantRecord& record) {
  send_change(record.prefix, core::builtin::participants.writer,
              {.sequence = 1, .encapsulation = core::record_encapsulation},
              core::encode_record(record));
}

void MockPeer::leave(std::uint32_t number) {
  send_change(prefix(number), core::builtin::participants.writer,
              {.sequence = 2,
               .encapsulation = core::record_encapsulation,
               .kind = core::ChangeKind::disposed_unregistered,
               .key_only = true},
              core::encode_record_key({prefix(number), core::EntityId::participant}));
}

core::EndpointRecord MockPeer::writer(std::uint32_t number, const std::string& topic) {
  core::EndpointRecord record{.guid = {prefix(0), core::EntityId{(number + 1) << 8 | 2}},
                              .topic = topic,
                              .type_name = "Load"};
  record.qos.reliability =
      topic == "load" ? core::Reliability::reliable : core::Reliability::best_effort;
  if (topic == "sets") record.qos.presentation = {core::AccessScope::topic, true};
  return record;
}

void MockPeer::announce(const core::EndpointRecord& record) {
  send(core::builtin::publications.writer, core::encode_record(record), core::record_encapsulation);
}

void MockPeer::send(core::EntityId writer, core::Bytes body, xtypes::Encapsulation encapsulation,
                    core::SequenceNumber sequence) {
  const auto set = sets_.find(writer);
  send_change(prefix(0), writer,
              {.sequence = sequence != 0 ? sequence : ++last_[writer],
               .encapsulation = encapsulation,
               .extras = set != sets_.end() ? &set->second : nullptr},
              body);
}

void MockPeer::send_load(core::EntityId writer, const std::string& name, std::size_t size,
                         core::SequenceNumber sequence) {
  const std::size_t bytes_at = 4 + core::padded(name.size() + 1);
  std::vector<std::byte> body(bytes_at + 4 + size);
  core::ByteCursor(body.data(), std::endian::little)
      .u32(static_cast<std::uint32_t>(name.size() + 1));
  std::memcpy(&body[4], name.data(), name.size());
  core::ByteCursor(&body[bytes_at], std::endian::little).u32(static_cast<std::uint32_t>(size));
  send(writer, body, xtypes::Encapsulation::cdr_little, sequence);
}

void MockPeer::begin(core::EntityId writer, std::size_t size, core::SequenceNumber sequence) {
  // Address space alone: only the first fragment is read.
  static const void* const zeros =
      mmap(nullptr, std::size_t{4} << 30, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  const core::ChangeHeader header{.sequence = sequence, .size = static_cast<std::uint32_t>(size)};
  const core::DataEncoder change(header, {static_cast<const std::byte*>(zeros), size}, {});
  core::MessageBuilder message(buffer_, prefix(0));
  message.add_fragment({core::EntityId::unknown, writer}, change, 0, 1024);
  transmit(writer, message.finish());
}

void MockPeer::send_heartbeat(const core::GuidPrefix& source, core::EntityId writer) {
  core::MessageBuilder message(buffer_, source);
  message.add({core::EntityId::unknown, writer},
              core::Heartbeat{.last = 1, .count = 1, .final = false});
  transmit(writer, message.finish());
}

void MockPeer::send_change(const core::GuidPrefix& source, core::EntityId writer,
                           const core::ChangeHeader& header, core::Bytes body) {
  core::MessageBuilder message(buffer_, source);
  if (!message.add_data({core::EntityId::unknown, writer}, header, body)) {
    throw std::length_error("the mock's change does not fit a datagram");
  }
  transmit(writer, message.finish());
}

void MockPeer::transmit(core::EntityId writer, core::Bytes message) {
  // Within the smallest socket buffer that Linux gives, which charges about a kilobyte a datagram.
  unsettled_ += message.size() + 1024;
  if (unsettled_ > 150'000) {
    settle();
    unsettled_ = message.size() + 1024;
  }
  const auto port =
      static_cast<std::uint16_t>(core::is_builtin(writer) ? discovery_port : data_port);
  const sockaddr_in address{AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}};
  if (sendto(socket_.get(), message.data(), message.size(), 0,
             reinterpret_cast<const sockaddr*>(&address), sizeof address) < 0) {
    throw_system_error("sending from the mock");
  }
}

void MockPeer::settle() {
  const auto end = std::chrono::steady_clock::now() + patience;
  while (subject_has_unread_datagrams()) {
    if (std::chrono::steady_clock::now() > end)
      throw std::runtime_error("the subject is not reading");
    std::this_thread::sleep_for(std::chrono::microseconds(500));
  }
}

std::size_t MockPeer::replies() const {
  while (recv(socket_.get(), nullptr, 0, MSG_DONTWAIT) >= 0) ++replies_read_;
  std::array<std::uint32_t, SK_MEMINFO_VARS> memory{};
  socklen_t size = sizeof memory;
  if (getsockopt(socket_.get(), SOL_SOCKET, SO_MEMINFO, memory.data(), &size) != 0) {
    throw_system_error("asking for the mock's drops");
  }
  return replies_read_ + memory[SK_MEMINFO_DROPS];
}

}  // namespace gannet::testing
