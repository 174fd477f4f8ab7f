// How a requester or replier is set up, and how a call can fail.
#pragma once

#include "dds/pub/DataWriter.hpp"
#include "dds/sub/DataReader.hpp"

namespace gannet {

// The topics and QoS of a requester or replier.
struct ServiceOptions {
  // Empty for DDS-RPC's names, NAME_Request and NAME_Reply.
  std::string request_topic{};
  std::string reply_topic{};                 // likewise
  dds::core::policy::Partition partition{};  // of both endpoints
  // Both must stay reliable, volatile and KEEP_ALL. A reply waits for room as the writer's
  // max_blocking_time says, which outlasts the default lease, and a request as its call may.
  dds::pub::qos::DataWriterQos writer_qos =
      dds::pub::qos::DataWriterQos()
      << dds::core::policy::Reliability::Reliable(std::chrono::seconds(15))
      << dds::core::policy::History::KeepAll();
  // Under the same rule as the writer's.
  dds::sub::qos::DataReaderQos reader_qos = dds::sub::qos::DataReaderQos()
                                            << dds::core::policy::Reliability::Reliable()
                                            << dds::core::policy::History::KeepAll();
};

// The types of a service whose samples are DynamicData or SerializedSample.
struct ServiceTypes {
  const xtypes::DynamicType& request;  // of what a client sends
  const xtypes::DynamicType& reply;    // of what a server answers
};

// The time ran out before a server was found. The request was not sent.
struct NoServerError : dds::core::TimeoutError {
  using TimeoutError::TimeoutError;
};
// The request may or may not have been run.
struct ServerDiedError : detail::Failure<std::runtime_error> {
  using Failure::Failure;
};
// It has the text of the server's exception.
struct HandlerError : detail::Failure<std::runtime_error> {
  using Failure::Failure;
};

namespace detail {

class ServiceState;

struct TopicTypes {
  template <class Request, class Reply>
  static TopicTypes of() {
    return {named_type(static_cast<const Request*>(nullptr), {}),
            named_type(static_cast<const Reply*>(nullptr), {})};
  }
  template <class Request, class Reply>
  static TopicTypes of(const ServiceTypes& types) {
    return {run_time_type(static_cast<const Request*>(nullptr), types.request, {}),
            run_time_type(static_cast<const Reply*>(nullptr), types.reply, {})};
  }

  TopicType request;
  TopicType reply;
};

// A request or reply in any of its forms: an object, a loan of one, or a builder's bytes.
struct Outgoing {
  const void* sample = nullptr;
  RawLoan* loan = nullptr;
  std::optional<std::size_t> built_size{};
  xtypes::Encapsulation encapsulation{};
  std::string problem{};  // of a builder that was misused
};

// A parameter that takes either kind of loan. The loan is used up only if it is sent.
template <class T>
struct Lent : Outgoing {
  Lent(Loan<T>&& lent) noexcept : Outgoing{.loan = &lent.raw_} {}
  template <std::same_as<T> Same>
  Lent(BuilderLoan<Same>&& lent) : Outgoing{.loan = &lent.raw_} {
    if (!lent) return;
    const auto& built = lent.finish();
    built_size = built.size;
    encapsulation = built.encapsulation;
    if (!built) problem = built.message();
  }
};

// What requesters and repliers have in common. Copies of one share it, and it closes with the last.
class Service {
 public:
  // Whether it was made by default, or moved from.
  bool is_nil() const noexcept { return state_ == nullptr; }
  // The service's.
  const std::string& name() const;
  // For a WaitSet.
  dds::core::cond::Condition condition() const;
  // For their keys, statistics, connections and mismatches. Nothing else should write or take.
  const dds::pub::AnyDataWriter& writer() const;
  // The same for what it receives.
  const dds::sub::AnyDataReader& reader() const;
  // Ends it, also for its copies.
  void close();

 protected:
  // The writer, for its loans. It costs no reference count, and is nil if this is.
  template <class T>
  dds::pub::DataWriter<T> lender() const noexcept {
    return dds::pub::DataWriter<T>(borrowed_writer(state_.get()));
  }
  static Link borrowed_writer(const ServiceState* state) noexcept;

  std::shared_ptr<ServiceState> state_;

 private:
  friend class RawRequest;
};

}  // namespace detail
}  // namespace gannet
