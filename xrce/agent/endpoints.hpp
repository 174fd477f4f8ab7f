// The DDS writers and readers behind a client's objects. Creation throws, and announces nothing
// before `enable`.
#pragma once

#include "xrce/agent/domains.hpp"
#include "xrce/agent/sample_codec.hpp"
#include "xrce/agent/service.hpp"
#include "xrce/agent/session.hpp"
#include "xrce/wire/samples.hpp"

namespace gannet::xrce {

// The part of WRITE_DATA behind its request.
struct Write {
  Decoder& decoder;
  DataFormat format;
  Request request;
  core::Timestamp session_start;
  Session::Origin& origin;
};

class Publication {
 public:
  Publication(Runtime& runtime, Domains& domains, std::shared_ptr<Domain> domain,
              const Description& description);
  Publication(const Publication&) = delete;
  Publication& operator=(const Publication&) = delete;
  ~Publication();

  // Fills in its half. From `join` on, its samples go through the service.
  void lend_to(calls::Ends& ends) const;
  void join(Service& service) noexcept { service_ = &service; }
  void enable() { writer_->enable(); }
  // `busy` if the writer's history is full. The same write may then be offered again.
  Status write(const Write& write);
  Activity activity() const;

 private:
  Status publish(const xtypes::Payload& payload, const SampleInfo& info,
                 const engine::WriteOptions& options);

  Runtime& runtime_;
  Domains& domains_;
  std::shared_ptr<Domain> domain_;
  std::shared_ptr<Domains::Audience> audience_;
  Service* service_ = nullptr;
  SampleCodec codec_;
  std::shared_ptr<const xtypes::TypeSupport> support_;
  std::shared_ptr<engine::Writer> writer_;
  std::uint64_t written_ = 0;
  Sequence last_message_ = 0;
};

// Samples leave the DDS reader only as the client's stream can take them, so those for a sleeping
// or slow client wait in the reader's history, under its QoS.
class Subscription {
 public:
  Subscription(Runtime& runtime, Domains& domains, std::shared_ptr<Domain> domain,
               const Description& description);
  Subscription(const Subscription&) = delete;
  Subscription& operator=(const Subscription&) = delete;
  ~Subscription();

  // As those of a Publication.
  void lend_to(calls::Ends& ends) const;
  void join(Service& service) noexcept { service_ = &service; }
  void enable() { reader_->enable(); }
  // Replaces the earlier read, or throws and leaves it. The session must outlive the read.
  void start(Session& session, const ReadData& request, core::Timestamp session_start);
  void stop() { read_.reset(); }
  // Sends what the read and the stream allow now, and asks to be woken for the rest.
  void deliver();
  Activity activity() const;

 private:
  struct Read {
    Session* session;
    Request request;
    StreamId stream;
    DataFormat format;
    core::Timestamp session_start;
    DeliveryControl control;
    bool once;  // it ends when the reader has no more
    std::shared_ptr<const core::PayloadFilter> filter;
    Instant ends = core::never;
    Instant not_before;
  };

  bool refill(const Read& read);
  void report(const Read& read, const Request& call, Error error);
  bool wanted(const core::Sample& sample, const Read& read) const;
  bool send_next(Read& read);
  std::size_t compose(Encoder& encoder, const Read& read, std::size_t most);
  void encode_sample(Encoder& encoder, const core::Sample& sample);
  void release();

  Runtime& runtime_;
  std::shared_ptr<Domain> domain_;
  std::shared_ptr<Domains::Audience> audience_;
  Service* service_ = nullptr;
  NamedType type_;
  SampleCodec codec_;
  std::shared_ptr<const xtypes::TypeSupport> support_;
  std::shared_ptr<engine::Reader> reader_;
  std::optional<Read> read_;
  // Taken from the reader, and from `next_` on not yet sent.
  engine::Batch* batch_ = nullptr;
  std::size_t next_ = 0;
  bool has_warned_ = false;
};

// What both kinds of endpoint are created from, within the agent's limits.
engine::EndpointSetup endpoint_setup(const Description& description, const TopicDescription& topic,
                                     const AgentLimits& limits);

}  // namespace gannet::xrce
