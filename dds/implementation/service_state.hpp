// The entities under a requester or replier, and its channel.
#pragma once

#include "dds/calls/channel.hpp"
#include "dds/entities/states.hpp"
#include "dds/rpc/ServiceOptions.hpp"

namespace gannet::detail {

class ServiceState : public std::enable_shared_from_this<ServiceState> {
 public:
  ServiceState(const ServiceState&) = delete;
  ServiceState& operator=(const ServiceState&) = delete;
  virtual ~ServiceState();

  // The pointer that the application's handles share. Its end closes the service. In a forked
  // child the state is left as it is, for ever.
  static std::shared_ptr<ServiceState> handle_of(std::shared_ptr<ServiceState> state);

  virtual void close() noexcept;
  dds::core::cond::Condition condition();
  bool inherited() const noexcept { return origin_.inherited(); }

  // Calls `send(message)` with the serialized form, and uses up a loan if that succeeds.
  Error send(const Outgoing& outgoing, core::FunctionRef<Error(calls::Message&)> send) noexcept;
  [[noreturn]] void raise(Error error, const char* operation, const std::string& detail = {}) const;

  const std::string name;
  dds::pub::AnyDataWriter writer;
  dds::sub::AnyDataReader reader;

 protected:
  ServiceState(const dds::domain::DomainParticipant& participant, std::string service,
               const TopicTypes& types, const ServiceOptions& options, engine::ServiceSide side);

  calls::Ends ends() const;
  const Config& config() const noexcept { return channel_->ends().participant->config(); }
  // Without threads: has the participant's `poll` call `errand`, which returns whether it did work.
  void run_in_poll(std::function<bool()> errand) const;

  std::shared_ptr<calls::Channel> channel_;

 private:
  const core::Origin origin_;
  std::mutex condition_mutex_;
  dds::core::cond::Condition condition_;
};

}  // namespace gannet::detail
