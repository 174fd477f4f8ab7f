// A whole Cortex-M4 program that publishes reliably over a UART, built to be measured. The client's
// sources are included so that one call graph covers it all.
#include "readings.xrce.hpp"
#include "xrce/client/client.cpp"
#include "xrce/client/transport.cpp"
#include "xrce/stream/input.cpp"
#include "xrce/stream/output.cpp"
#include "xrce/wire/cdr.cpp"
#include "xrce/wire/framing.cpp"
#include "xrce/wire/message.cpp"
#include "xrce/wire/payloads.cpp"
#include "xrce/wire/samples.cpp"

namespace xrce = gannet::xrce;

// The test leaves this one symbol out of its count.
struct {
  xrce::ClientStorage<256, 1024> client;
  std::array<std::byte, 256> frame;
} buffers;

namespace {

struct Registers {
  std::uint32_t readable;
  std::uint32_t data;
  std::uint64_t microseconds;
};

volatile Registers& device() { return *reinterpret_cast<volatile Registers*>(0x40000000); }
std::uint64_t now() { return device().microseconds; }

struct Uart final : xrce::SerialPort {
  void write(xrce::Bytes bytes) override {
    for (const std::byte byte : bytes) device().data = std::to_integer<std::uint32_t>(byte);
  }
  std::size_t read(std::span<std::byte> buffer, std::uint32_t timeout_ms) override {
    const std::uint64_t end = now() + std::uint64_t{timeout_ms} * 1000;
    while (device().readable == 0) {
      if (now() >= end) return 0;
    }
    buffer[0] = static_cast<std::byte>(device().data);
    return 1;
  }
};

constexpr auto participant = xrce::object_id(1, xrce::ObjectKind::participant);
constexpr auto topic = xrce::object_id(1, xrce::ObjectKind::topic);
constexpr auto publisher = xrce::object_id(1, xrce::ObjectKind::publisher);
constexpr auto writer = xrce::object_id(1, xrce::ObjectKind::writer);

}  // namespace

int main() {
  Uart uart;
  xrce::FramedTransport transport(uart, buffers.frame);
  xrce::Client client(transport, now, buffers.client, {.key = 0x00c0ffee});
  for (plant::Command command{0, "turn"};;) {
    const bool ready =
        succeeded(client.connect()) && succeeded(client.create_participant(participant, 0)) &&
        succeeded(client.create_topic<plant::Command>(topic, participant, "commands")) &&
        succeeded(client.create_publisher(publisher, participant)) &&
        succeeded(client.create_writer(writer, publisher, "commands"));
    for (; ready && client.connected(); ++command.index) {
      client.write(writer, command);
      client.run(100);
    }
  }
}
