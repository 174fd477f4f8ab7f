// The client of a service. Several threads may share one.
#pragma once

#include "dds/rpc/ServiceOptions.hpp"

namespace gannet {

namespace calls {
struct Call;
}

namespace detail {

class RawCall {
 public:
  RawCall() = default;
  RawCall(RawCall&& other) noexcept
      : state_(std::move(other.state_)), call_(std::exchange(other.call_, nullptr)) {}
  RawCall& operator=(RawCall other) noexcept {
    state_.swap(other.state_);
    std::swap(call_, other.call_);
    return *this;
  }
  ~RawCall();

  explicit operator bool() const noexcept { return call_ != nullptr; }
  // Whether it has ended, in its reply or an error. It never waits.
  bool done() noexcept;
  // Waits for its end, which comes by the time that it was given.
  [[nodiscard]] Error wait() noexcept;
  // The reply's bytes. It waits, and throws, as `get` does.
  const xtypes::Payload& payload();

 protected:
  Error find_reply(const void*& reply) noexcept;
  Error copy_reply(void* reply) noexcept;
  void check(Error error) const;

 private:
  friend class AnyRequester;

  std::shared_ptr<ServiceState> state_;
  calls::Call* call_ = nullptr;
};

class AnyRequester : public Service {
 public:
  // A call needs no such wait. False if there is none by then.
  bool wait_for_server(const dds::core::Duration& timeout);

 protected:
  AnyRequester() = default;
  AnyRequester(const dds::domain::DomainParticipant& participant, const std::string& name,
               const TopicTypes& types, const ServiceOptions& options);

  // Unless the call is `awaited` at once, a thread sends its request when a server comes.
  Error start(const Outgoing& request, const dds::core::Duration& timeout, bool awaited,
              RawCall& call) noexcept;
  void check(Error error, const Outgoing& request) const;
};

}  // namespace detail

// A call in progress, and then its reply. Dropping it abandons the call.
template <class Reply>
class [[nodiscard]] Call : public detail::RawCall {
 public:
  // These wait for its end, and throw as `Requester::call` does. The reply lies where it was
  // received, and lasts as long as this.
  const Reply& get() & {
    const void* reply = nullptr;
    check(find_reply(reply));
    return *static_cast<const Reply*>(reply);
  }
  Reply get() && {
    Reply reply{};
    check(copy_reply(&reply));
    return reply;
  }
  // It needs the type's generated NAME.views.hpp.
  View<Reply> view() & { return View<Reply>(payload()); }

  // As `get`, but returns its error.
  Result<const Reply*> try_get() & noexcept {
    const void* reply = nullptr;
    const Error error = find_reply(reply);
    return {static_cast<const Reply*>(reply), error};
  }
  Result<Reply> try_get() && noexcept {
    Reply reply{};
    const Error error = copy_reply(&reply);
    return {std::move(reply), error};
  }
};

// Its `condition` is triggered while a call has ended that has not been asked about since.
template <class Request, class Reply>
class Requester : public detail::AnyRequester {
  using Duration = dds::core::Duration;
  using Lent = detail::Lent<Request>;
  using Participant = dds::domain::DomainParticipant;

 public:
  Requester() = default;
  Requester(const Participant& participant, const std::string& name,
            const ServiceOptions& options = {})
      : AnyRequester(participant, name, detail::TopicTypes::of<Request, Reply>(), options) {}
  Requester(const Participant& participant, const std::string& name, const ServiceTypes& types,
            const ServiceOptions& options = {})
      : AnyRequester(participant, name, detail::TopicTypes::of<Request, Reply>(types), options) {}

  // Throws NoServerError, ServerDiedError, HandlerError or dds::core::TimeoutError.
  Reply call(const Request& request, const Duration& timeout) {
    return begin({&request}, timeout, true).get();
  }
  Reply call(const Lent& request, const Duration& timeout) {
    return begin(request, timeout, true).get();
  }
  // As `call`, but returns its error.
  Result<Reply> try_call(const Request& request, const Duration& timeout) noexcept {
    return try_whole({&request}, timeout);
  }
  Result<Reply> try_call(const Lent& request, const Duration& timeout) noexcept {
    return try_whole(request, timeout);
  }

  // These never wait. `timeout` is for the whole call.
  Call<Reply> send(const Request& request, const Duration& timeout) {
    return begin({&request}, timeout, false);
  }
  Call<Reply> send(const Lent& request, const Duration& timeout) {
    return begin(request, timeout, false);
  }
  // As `send`, but returns its error.
  Result<Call<Reply>> try_send(const Request& request, const Duration& timeout) noexcept {
    return try_begin({&request}, timeout, false);
  }
  Result<Call<Reply>> try_send(const Lent& request, const Duration& timeout) noexcept {
    return try_begin(request, timeout, false);
  }

  // As those of a DataWriter.
  Loan<Request> loan() { return lender<Request>().loan(); }
  // As `loan`, but returns its error.
  Result<Loan<Request>> try_loan() noexcept { return lender<Request>().try_loan(); }
  // Lends a builder over that many bytes, as a DataWriter does.
  auto build(std::size_t capacity) { return lender<Request>().build(capacity); }
  // As `build`, but returns its error.
  auto try_build(std::size_t capacity) noexcept { return lender<Request>().try_build(capacity); }

 private:
  Call<Reply> begin(const detail::Outgoing& request, const Duration& timeout, bool awaited) {
    Call<Reply> call;
    if (const Error error = start(request, timeout, awaited, call); error != Error::none) {
      check(error, request);
    }
    return call;
  }
  Result<Call<Reply>> try_begin(const detail::Outgoing& request, const Duration& timeout,
                                bool awaited) noexcept {
    Call<Reply> call;
    const Error error = start(request, timeout, awaited, call);
    return {std::move(call), error};
  }
  Result<Reply> try_whole(const detail::Outgoing& request, const Duration& timeout) noexcept {
    Result<Call<Reply>> call = try_begin(request, timeout, true);
    return call ? std::move(*call).try_get() : Result<Reply>(Reply{}, call.error());
  }
};

}  // namespace gannet
