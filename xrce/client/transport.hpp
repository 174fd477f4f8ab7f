// What the client needs from the device: a way to exchange messages with an agent, and a clock.
#pragma once

#include "xrce/wire/framing.hpp"

namespace gannet::xrce {

// Microseconds since any fixed moment. It must not go back.
using Clock = std::uint64_t (*)();

// May lose, repeat and reorder messages, but not damage them.
class Transport {
 public:
  // One whole message.
  virtual void send(Bytes message) = 0;
  // Waits up to the timeout for a message, which lasts until the next call. Empty if none came.
  virtual Bytes receive(std::uint32_t timeout_ms) = 0;

 protected:
  ~Transport() = default;
};

// A UART, or any other stream of bytes.
class SerialPort {
 public:
  // All of them.
  virtual void write(Bytes bytes) = 0;
  // Waits up to the timeout for the first byte, and returns how many it stored.
  virtual std::size_t read(std::span<std::byte> buffer, std::uint32_t timeout_ms) = 0;

 protected:
  ~SerialPort() = default;
};

// Carries messages over a serial port in the frames of annex C.
class FramedTransport final : public Transport {
 public:
  // `buffer` holds one incoming message, so it has the size of the client's MTU. The addresses
  // matter only where several devices share a line.
  FramedTransport(SerialPort& port, std::span<std::byte> buffer, std::uint8_t address = 1,
                  std::uint8_t agent_address = 0)
      : port_(&port), decoder_(buffer), address_(address), agent_address_(agent_address) {}
  FramedTransport(const FramedTransport&) = delete;
  FramedTransport& operator=(const FramedTransport&) = delete;

  void send(Bytes message) override;
  Bytes receive(std::uint32_t timeout_ms) override;

 private:
  SerialPort* port_;
  FrameDecoder decoder_;
  std::array<std::byte, 64> chunk_{};
  Bytes unread_;  // of `chunk_`
  std::uint8_t address_;
  std::uint8_t agent_address_;
};

}  // namespace gannet::xrce
