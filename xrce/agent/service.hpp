// A client's requester or replier, on the same channels as gannet::Requester and gannet::Replier.
#pragma once

#include "dds/calls/responder.hpp"
#include "xrce/agent/runtime.hpp"
#include "xrce/wire/payloads.hpp"

namespace gannet::xrce {

// What a client sends or gets is a sample behind what names its request: a requester's is the id of
// its WRITE_DATA, and a replier's a writer and a sequence number.
class Service {
 public:
  using Failed = core::FunctionRef<void(const Request& request, Error error)>;

  // Before the endpoints are enabled.
  static std::unique_ptr<Service> create(ObjectKind kind, Runtime& runtime, calls::Ends ends);
  virtual ~Service() = default;

  // Sends the requests that wait for a server, and asks to be woken for what else is due.
  virtual void advance() = 0;

  // The first is called for each sample, before the second.
  virtual void decode_prefix(Decoder& decoder, const Request& write) = 0;
  // `timeout` if the writer's history is full.
  virtual Error send(const xtypes::Payload& payload) = 0;

  // The next reply or request, or null. It must be released before another is taken.
  virtual engine::Batch* take(Failed failed) = 0;
  virtual void encode_prefix(Encoder& encoder) const = 0;
  virtual void release() = 0;
};

}  // namespace gannet::xrce
