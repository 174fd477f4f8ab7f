#include "xrce/agent/service.hpp"

#include <algorithm>
#include <deque>

#include "dds/calls/caller.hpp"

namespace gannet::xrce {
namespace {

// XRCE has no timeout for a request, and no way to abandon one.
constexpr std::size_t most_open_calls = 256;
constexpr std::chrono::seconds patience_for_server{5};

// The agent's clock need not be the channel's.
void wake_when_due(Runtime& runtime, const calls::Channel& channel) {
  if (channel.due() == core::never) return;
  runtime.wake_at(runtime.now +
                  std::max<core::Duration>(channel.due() - std::chrono::steady_clock::now(), {}));
}

class RequesterService final : public Service {
 public:
  RequesterService(Runtime& runtime, calls::Ends ends)
      : runtime_(runtime), caller_(std::move(ends)) {}
  ~RequesterService() override {
    for (const Open& open : open_) drop(open);
    drop(taken_);
  }

  void advance() override {
    expire();
    caller_.triggered();
    wake_when_due(runtime_, caller_);
  }

  void decode_prefix(Decoder& /*decoder*/, const Request& write) override { write_ = write; }

  Error send(const xtypes::Payload& payload) override {
    expire();
    if (open_.size() == most_open_calls) {
      drop(open_.front());
      open_.pop_front();
    }
    Open& open = open_.emplace_back(Open{write_, runtime_.now + patience_for_server});
    calls::Message message;
    bool sent = false;
    Error error = caller_.copy(payload, message);
    if (error == Error::none) error = caller_.start(message, core::forever, open.call, sent);
    caller_.discard(message);
    if (error != Error::none) open_.pop_back();
    if (!sent) runtime_.wake_at(runtime_.now);
    return error;
  }

  engine::Batch* take(Failed failed) override {
    for (;; release()) {
      // One that has expired has no call.
      auto ended = std::ranges::find(open_, nullptr, &Open::call);
      if (ended == open_.end()) ended = std::ranges::find(open_, caller_.next_ended(), &Open::call);
      if (ended == open_.end()) return nullptr;
      taken_ = *ended;
      open_.erase(ended);
      const Error error = taken_.call != nullptr ? taken_.call->error : Error::no_server;
      if (error == Error::none) return taken_.call->reply.batch;
      failed(taken_.write, error);
    }
  }

  void encode_prefix(Encoder& encoder) const override { encode_payload(encoder, taken_.write); }
  void release() override { drop(std::exchange(taken_, {})); }

 private:
  struct Open {
    Request write{};
    Instant send_by{};
    calls::Call* call = nullptr;
  };

  void drop(const Open& open) noexcept {
    if (open.call != nullptr) caller_.release(*open.call);
  }

  // Or a server that starts much later would run what the device has long given up.
  void expire() {
    for (Open& open : open_) {
      if (open.call == nullptr || open.call->stage != calls::Call::Stage::unsent) continue;
      if (runtime_.now < open.send_by) return runtime_.wake_at(open.send_by);
      caller_.release(*std::exchange(open.call, nullptr));
    }
  }

  Runtime& runtime_;
  calls::Caller caller_;
  std::deque<Open> open_;  // the oldest first
  Open taken_;
  Request write_{};
};

class ReplierService final : public Service {
 public:
  ReplierService(Runtime& runtime, calls::Ends ends)
      : runtime_(runtime), responder_(std::move(ends)) {}
  ~ReplierService() override { release(); }

  void advance() override {
    responder_.triggered();
    wake_when_due(runtime_, responder_);
  }

  void decode_prefix(Decoder& decoder, const Request& /*write*/) override {
    core::Guid& client = answered_.client;
    decoder.scalars(client.prefix.data(), 1, client.prefix.size());
    Decoder(decoder.bytes(4), {.little_endian = false}).field(client.entity);
    answered_.sequence = std::int64_t{decoder.read<std::int32_t>()} << 32;
    answered_.sequence |= decoder.read<std::uint32_t>();
  }

  Error send(const xtypes::Payload& payload) override {
    calls::Message message;
    Error error = responder_.copy(payload, message);
    if (error == Error::none) error = responder_.reply(answered_, message);
    responder_.discard(message);
    return error;
  }

  engine::Batch* take(Failed /*failed*/) override {
    responder_.take_request(taken_);
    return taken_ != nullptr ? taken_->content.batch : nullptr;
  }

  void encode_prefix(Encoder& encoder) const override {
    const auto& [client, sequence] = taken_->id;
    encoder.scalars(client.prefix.data(), 1, client.prefix.size());
    std::array<std::byte, 4> entity{};
    Encoder(entity, {.little_endian = false}).field(client.entity);
    encoder.bytes(entity);
    encoder.field(static_cast<std::int32_t>(sequence >> 32));
    encoder.field(static_cast<std::uint32_t>(sequence));
  }

  void release() override {
    if (taken_ != nullptr) responder_.release(*std::exchange(taken_, nullptr));
  }

 private:
  Runtime& runtime_;
  calls::Responder responder_;
  calls::Request* taken_ = nullptr;
  calls::RequestId answered_;
};

}  // namespace

std::unique_ptr<Service> Service::create(ObjectKind kind, Runtime& runtime, calls::Ends ends) {
  if (kind == ObjectKind::replier)
    return std::make_unique<ReplierService>(runtime, std::move(ends));
  return std::make_unique<RequesterService>(runtime, std::move(ends));
}

}  // namespace gannet::xrce
