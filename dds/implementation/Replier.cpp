#include "dds/rpc/Replier.hpp"

#include <thread>

#include "core/base/signals.hpp"
#include "dds/calls/responder.hpp"
#include "dds/implementation/service_state.hpp"

namespace gannet::detail {

class ReplierState final : public ServiceState {
 public:
  using Handler = std::function<void(RawRequest&)>;

  ReplierState(const dds::domain::DomainParticipant& participant, const std::string& service,
               const TopicTypes& types, const ServiceOptions& options)
      : ServiceState(participant, service, types, options, engine::ServiceSide::server) {
    channel_ = std::make_shared<calls::Responder>(ends());
  }

  calls::Responder& responder() const noexcept { return static_cast<calls::Responder&>(*channel_); }

  void start(Handler handler) {
    if (handler) serve_with(std::move(handler));
    channel_->enable();
  }

  // A handler that is running first sends its reply, unless this is its own doing.
  void close() noexcept override {
    responder().stop();
    std::shared_ptr<const Handler> handler;
    std::thread thread;
    bool from_handler = false;
    {
      const std::scoped_lock lock(handling_);
      handler.swap(handler_);
      thread.swap(thread_);
      from_handler = thread.get_id() == std::this_thread::get_id();
    }
    if (thread.joinable()) from_handler ? thread.detach() : thread.join();
    ServiceState::close();
  }

  Error take(core::Duration timeout, RawRequest& taken) noexcept {
    if (inherited()) return Error::closed;
    const Error error = timeout > core::Duration::zero()
                            ? responder().wait_for_request(timeout, taken.request_)
                            : responder().take_request(taken.request_);
    if (taken.request_ != nullptr) taken.state_ = shared_from_this();
    return error == Error::timeout ? Error::none : error;
  }

 private:
  void serve_with(Handler handler) {
    const auto self = std::static_pointer_cast<ReplierState>(shared_from_this());
    const std::scoped_lock lock(handling_);
    handler_ = std::make_shared<const Handler>(std::move(handler));
    if (config().threads) {
      thread_ = start_without_signals<std::thread>([self] {
        engine::configure_thread("gannet-replier", self->config().listener_thread);
        self->serve_for_ever();
      });
    } else {
      run_in_poll([weak = std::weak_ptr(self)] {
        const auto state = weak.lock();
        return state != nullptr && state->serve_waiting();
      });
    }
  }

  void serve_for_ever() noexcept {
    for (;;) {
      RawRequest request;
      const Error error = take(core::forever, request);
      if (error == Error::closed) return;
      // Memory may come free.
      if (error != Error::none) std::this_thread::sleep_for(std::chrono::milliseconds(1));
      if (request) handle(request);
    }
  }

  // Not without end, or a busy client would keep `poll` from all else.
  bool serve_waiting() noexcept {
    constexpr int most_at_once = 256;
    int served = 0;
    for (; served < most_at_once; ++served) {
      RawRequest request;
      if (take({}, request) != Error::none || !request) break;
      handle(request);
    }
    return served != 0;
  }

  void handle(RawRequest& request) noexcept {
    std::shared_ptr<const Handler> handler;  // it may close the replier
    const std::scoped_lock lock(handling_);
    handler = handler_;
    if (handler == nullptr) return request.fail("the replier has closed");
    try {
      (*handler)(request);
    } catch (const std::exception& error) {
      report(request, error.what());
    } catch (...) {
      report(request, "it threw what is no std::exception");
    }
  }

  // The log gets what no client can be told.
  void report(RawRequest& request, const char* text) const noexcept try {
    if (request && !request.answered_) return request.fail(text);
    core::log(LogLevel::error, "service '" + name + "': the handler threw: " + text);
  } catch (const std::bad_alloc&) {
    return;
  }

  std::recursive_mutex handling_;  // held during the handler, and for these two
  std::shared_ptr<const Handler> handler_;
  std::thread thread_;
};

namespace {

calls::Responder& responder_of(const std::shared_ptr<ServiceState>& state) noexcept {
  return static_cast<ReplierState&>(*state).responder();
}

}  // namespace

AnyReplier::AnyReplier(const dds::domain::DomainParticipant& participant, const std::string& name,
                       const TopicTypes& types, const ServiceOptions& options, Handler handler) {
  translate_errors([&] {
    const auto state = std::make_shared<ReplierState>(participant, name, types, options);
    state_ = ServiceState::handle_of(state);
    state->start(std::move(handler));
  });
}

Error AnyReplier::take_raw(const dds::core::Duration& timeout, RawRequest& request) noexcept {
  if (state_ == nullptr) return Error::closed;
  return static_cast<ReplierState&>(*state_).take(timeout.to_chrono(), request);
}

void AnyReplier::check(Error error) const {
  if (state_ == nullptr) fail_nil();
  state_->raise(error, "take from");
}

RawRequest::~RawRequest() {
  if (request_ == nullptr) return;
  if (state_->inherited()) return;
  fail("the request was dropped unanswered");
  responder_of(state_).release(*request_);
}

const xtypes::Payload& RawRequest::payload() const {
  if (request_ == nullptr) fail_nil();
  return request_->content.sample().payload;
}

dds::sub::SampleInfo RawRequest::info() const {
  if (request_ == nullptr) fail_nil();
  return dds::sub::SampleInfo(request_->content.sample());
}

const void* RawRequest::object() const {
  if (request_ == nullptr) fail_nil();
  const void* const found = responder_of(state_).data_of(request_->content);
  if (found == nullptr) state_->raise(Error::out_of_resources, "read a request of");
  return found;
}

void RawRequest::fail(std::string_view text) noexcept try {
  if (request_ == nullptr || std::exchange(answered_, true) || state_->inherited()) return;
  if (responder_of(state_).fail(request_->id, text) || state_->writer.closed()) return;
  core::log(LogLevel::warning,
            "service '" + state_->name +
                "': a request failed, and its client cannot be told: " + std::string(text));
} catch (const std::exception&) {
  return;
}

Error RawRequest::answer(const Outgoing& reply) noexcept {
  if (request_ == nullptr) return Error::bad_parameter;
  if (answered_) return Error::precondition_not_met;
  const Error error = state_->send(reply, [&](calls::Message& message) {
    return responder_of(state_).reply(request_->id, message);
  });
  answered_ = error == Error::none;
  return error;
}

void RawRequest::check(Error error, const Outgoing& reply) const {
  if (request_ == nullptr) fail_nil();
  state_->raise(error, "reply of", reply.problem);
}

}  // namespace gannet::detail
