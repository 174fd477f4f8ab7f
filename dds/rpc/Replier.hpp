// The server of a service. Several threads may share one.
#pragma once

#include <functional>
#include <string_view>

#include "dds/rpc/ServiceOptions.hpp"

namespace gannet {

namespace calls {
struct Request;
}

namespace detail {

class RawRequest {
 public:
  RawRequest() = default;
  RawRequest(RawRequest&& other) noexcept
      : state_(std::move(other.state_)),
        request_(std::exchange(other.request_, nullptr)),
        answered_(other.answered_) {}
  RawRequest& operator=(RawRequest other) noexcept {
    state_.swap(other.state_);
    std::swap(request_, other.request_);
    std::swap(answered_, other.answered_);
    return *this;
  }
  ~RawRequest();

  explicit operator bool() const noexcept { return request_ != nullptr; }
  // The request's bytes.
  const xtypes::Payload& payload() const;
  // As of any sample.
  dds::sub::SampleInfo info() const;
  // Ends its call in a HandlerError with this text, unless it has been answered.
  void fail(std::string_view text) noexcept;

 protected:
  const void* object() const;
  Error answer(const Outgoing& reply) noexcept;
  void check(Error error, const Outgoing& reply) const;
  Link borrowed_writer() const noexcept { return Service::borrowed_writer(state_.get()); }

 private:
  friend class ReplierState;

  std::shared_ptr<ServiceState> state_;
  calls::Request* request_ = nullptr;
  bool answered_ = false;
};

class AnyReplier : public Service {
 protected:
  using Handler = std::function<void(RawRequest&)>;

  AnyReplier() = default;
  AnyReplier(const dds::domain::DomainParticipant& participant, const std::string& name,
             const TopicTypes& types, const ServiceOptions& options, Handler handler);

  Error take_raw(const dds::core::Duration& timeout, RawRequest& request) noexcept;
  void check(Error error) const;
};

}  // namespace detail

// A request that has been taken. Any thread may answer it, once. Dropping it unanswered fails it.
template <class Request, class Reply>
class PendingRequest : public detail::RawRequest {
  using Lent = detail::Lent<Reply>;

 public:
  PendingRequest() = default;
  explicit PendingRequest(RawRequest&& raw) noexcept : RawRequest(std::move(raw)) {}

  // It lasts as long as this.
  const Request& data() const { return *static_cast<const Request*>(object()); }
  // Reads the request where it lies, while this lasts. It needs the generated NAME.views.hpp.
  View<Request> view() const { return View<Request>(payload()); }

  // After an error it is still unanswered. A client that has gone is no error.
  void reply(const Reply& reply) { send({&reply}); }
  void reply(const Lent& reply) { send(reply); }
  // As `reply`, but returns its error.
  [[nodiscard]] Error try_reply(const Reply& reply) noexcept { return answer({&reply}); }
  [[nodiscard]] Error try_reply(const Lent& reply) noexcept { return answer(reply); }

  // For the reply, as those of a DataWriter.
  Loan<Reply> loan() { return lender().loan(); }
  // As `loan`, but returns its error.
  Result<Loan<Reply>> try_loan() noexcept { return lender().try_loan(); }
  // Lends a builder over that many bytes, as a DataWriter does.
  auto build(std::size_t capacity) { return lender().build(capacity); }
  // As `build`, but returns its error.
  auto try_build(std::size_t capacity) noexcept { return lender().try_build(capacity); }

 private:
  void send(const detail::Outgoing& reply) {
    if (const Error error = answer(reply); error != Error::none) check(error, reply);
  }
  dds::pub::DataWriter<Reply> lender() const noexcept {
    return dds::pub::DataWriter<Reply>(borrowed_writer());
  }
};

// Its `condition` is triggered while there is a request to take.
template <class Request, class Reply>
class Replier : public detail::AnyReplier {
  using Duration = dds::core::Duration;
  using Participant = dds::domain::DomainParticipant;

 public:
  // A request that waits for its answer.
  using Pending = PendingRequest<Request, Reply>;

  // A function from `const Request&` to `Reply`, or one that takes a `Pending&` and answers it or
  // moves it elsewhere. It is called for one request at a time: on a thread of the replier's own,
  // or without threads from the participant's `poll`. What it throws fails the call.
  class Handler {
   public:
    template <class Function>
      requires std::invocable<Function&, const Request&> || std::invocable<Function&, Pending&>
    Handler(Function function)
        : erased_(
              [call = std::make_shared<Function>(std::move(function))](detail::RawRequest& raw) {
                Pending pending(std::move(raw));
                try {
                  if constexpr (std::invocable<Function&, const Request&>) {
                    pending.reply((*call)(pending.data()));
                  } else {
                    (*call)(pending);
                  }
                } catch (...) {
                  raw = std::move(pending);
                  throw;
                }
              }) {}

   private:
    friend Replier;
    AnyReplier::Handler erased_;
  };

  Replier() = default;
  Replier(const Participant& participant, const std::string& name, Handler handler,
          const ServiceOptions& options = {})
      : AnyReplier(participant, name, detail::TopicTypes::of<Request, Reply>(), options,
                   std::move(handler.erased_)) {}
  Replier(const Participant& participant, const std::string& name, const ServiceTypes& types,
          Handler handler, const ServiceOptions& options = {})
      : AnyReplier(participant, name, detail::TopicTypes::of<Request, Reply>(types), options,
                   std::move(handler.erased_)) {}
  // Without a handler, the application takes the requests.
  Replier(const Participant& participant, const std::string& name,
          const ServiceOptions& options = {})
      : AnyReplier(participant, name, detail::TopicTypes::of<Request, Reply>(), options, {}) {}
  Replier(const Participant& participant, const std::string& name, const ServiceTypes& types,
          const ServiceOptions& options = {})
      : AnyReplier(participant, name, detail::TopicTypes::of<Request, Reply>(types), options, {}) {}

  // The next request, or an empty one if none comes in that time.
  Pending take(const Duration& timeout = Duration::zero()) {
    Pending request;
    if (const Error error = take_raw(timeout, request); error != Error::none) check(error);
    return request;
  }
  // As `take`, but returns its error.
  Result<Pending> try_take(const Duration& timeout = Duration::zero()) noexcept {
    Pending request;
    const Error error = take_raw(timeout, request);
    return {std::move(request), error};
  }
};

}  // namespace gannet
