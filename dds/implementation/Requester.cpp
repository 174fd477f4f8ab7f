#include "dds/rpc/Requester.hpp"

#include <thread>

#include "core/base/signals.hpp"
#include "dds/calls/caller.hpp"
#include "dds/calls/failure.hpp"
#include "dds/implementation/service_state.hpp"

namespace gannet::detail {
namespace {

class RequesterState final : public ServiceState {
 public:
  RequesterState(const dds::domain::DomainParticipant& participant, const std::string& service,
                 const TopicTypes& types, const ServiceOptions& options)
      : ServiceState(participant, service, types, options, engine::ServiceSide::client) {
    channel_ = std::make_shared<calls::Caller>(ends());
    if (!config().threads) {
      run_in_poll([weak = std::weak_ptr(channel_)] {
        if (const auto channel = weak.lock()) channel->triggered();
        return false;
      });
    }
    channel_->enable();
  }

  calls::Caller& caller() const noexcept { return static_cast<calls::Caller&>(*channel_); }

  void close() noexcept override {
    ServiceState::close();
    std::thread last;
    {
      const std::scoped_lock lock(courier_mutex_);
      closed_ = true;
      last.swap(courier_);
    }
    if (last.joinable()) last.join();
  }

  // The courier is a thread that lasts while requests wait to leave, as for a server. If none can
  // be started, they leave when the application next looks.
  void summon_courier() noexcept try {
    if (!config().threads) return;
    const std::scoped_lock lock(courier_mutex_);
    if (closed_ || courier_at_work_) return;
    if (courier_.joinable()) courier_.join();
    courier_ = start_without_signals<std::thread>([this] {
      engine::configure_thread("gannet-courier", config().listener_thread);
      while (is_courier_needed()) caller().wait_until_sent();
    });
    courier_at_work_ = true;
  } catch (const std::exception& error) {
    core::log(LogLevel::warning, error.what());
  }

  // Why no server may have been found.
  std::string first_mismatch() const {
    const calls::Ends& both = channel_->ends();
    for (const auto& mismatches : {both.writer->mismatches(), both.reader->mismatches()}) {
      if (!mismatches.empty()) return "an endpoint does not match: " + mismatches.front().reason;
    }
    return {};
  }

 private:
  bool is_courier_needed() {
    const std::scoped_lock lock(courier_mutex_);
    return courier_at_work_ = !closed_ && caller().has_unsent();
  }

  std::mutex courier_mutex_;  // for these three, and before the caller's
  std::thread courier_;
  bool courier_at_work_ = false;
  bool closed_ = false;
};

RequesterState& requester_of(const std::shared_ptr<ServiceState>& state) noexcept {
  return static_cast<RequesterState&>(*state);
}

}  // namespace

AnyRequester::AnyRequester(const dds::domain::DomainParticipant& participant,
                           const std::string& name, const TopicTypes& types,
                           const ServiceOptions& options) {
  translate_errors([&] {
    state_ = ServiceState::handle_of(
        std::make_shared<RequesterState>(participant, name, types, options));
  });
}

bool AnyRequester::wait_for_server(const dds::core::Duration& timeout) {
  const Error error = state_ == nullptr || state_->inherited()
                          ? Error::closed
                          : requester_of(state_).caller().wait_for_server(timeout.to_chrono());
  if (error != Error::none && error != Error::no_server) check(error, {});
  return error == Error::none;
}

Error AnyRequester::start(const Outgoing& request, const dds::core::Duration& timeout, bool awaited,
                          RawCall& call) noexcept {
  if (state_ == nullptr) return Error::closed;
  RequesterState& state = requester_of(state_);
  bool sent = false;
  const Error error = state.send(request, [&](calls::Message& message) {
    return state.caller().start(message, timeout.to_chrono(), call.call_, sent);
  });
  if (error != Error::none) return error;
  call.state_ = state_;
  if (!sent && !awaited) state.summon_courier();
  return Error::none;
}

void AnyRequester::check(Error error, const Outgoing& request) const {
  if (state_ == nullptr) fail_nil();
  state_->raise(error, "call", request.problem);
}

RawCall::~RawCall() {
  if (call_ != nullptr && !state_->inherited()) requester_of(state_).caller().release(*call_);
}

bool RawCall::done() noexcept {
  return call_ == nullptr || state_->inherited() || requester_of(state_).caller().has_ended(*call_);
}

Error RawCall::wait() noexcept {
  if (call_ == nullptr) return Error::bad_parameter;
  return state_->inherited() ? Error::closed : requester_of(state_).caller().wait(*call_);
}

const xtypes::Payload& RawCall::payload() {
  check(wait());
  return call_->reply.sample().payload;
}

Error RawCall::find_reply(const void*& reply) noexcept {
  if (const Error error = wait(); error != Error::none) return error;
  reply = requester_of(state_).caller().data_of(call_->reply);
  return reply != nullptr ? Error::none : Error::out_of_resources;
}

Error RawCall::copy_reply(void* reply) noexcept try {
  if (const Error error = wait(); error != Error::none) return error;
  const xtypes::TypeSupport& type = *requester_of(state_).caller().ends().read_type;
  return type.deserialize(call_->reply.sample().payload, reply) ? Error::none : Error::bad_sample;
} catch (const std::bad_alloc&) {
  return Error::out_of_resources;
}

void RawCall::check(Error error) const {
  if (error == Error::none) [[likely]]
    return;
  if (call_ == nullptr) fail_nil();
  std::string detail;
  if (error == Error::no_server) detail = requester_of(state_).first_mismatch();
  if (error == Error::handler_failed)
    detail = calls::failure_text(call_->reply.sample().payload.body);
  state_->raise(error, "call", detail);
}

}  // namespace gannet::detail
