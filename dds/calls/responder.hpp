// The server's side of a service, for any type.
//
// A request is handed out only once the reader of its reply is matched, or its client has gone.
// Until then it is held here, and the client's later requests behind it.
#pragma once

#include "core/memory/intrusive_list.hpp"
#include "core/memory/object_pool.hpp"
#include "dds/calls/channel.hpp"

namespace gannet::calls {

// All that it takes to answer a request.
struct RequestId {
  core::Guid client;  // its writer, or the reader that it named
  core::SequenceNumber sequence = 0;
};

struct Request {
  Received content;
  RequestId id;
  Instant held_until = core::never;
  core::ListHook<Request> in_line;
};

class Responder final : public Channel {
 public:
  // Every request that was taken must be released before this ends.
  explicit Responder(Ends ends) : Channel(std::move(ends), engine::ServiceSide::server) {}
  ~Responder() override;

  // Both leave `request` null if there is none. The second gives `timeout` then.
  Error take_request(Request*& request) noexcept;
  Error wait_for_request(core::Duration timeout, Request*& request) noexcept;
  void release(Request& request) noexcept;
  // From now on no request is handed out, and a wait for one gives `closed`.
  void stop() noexcept;

  // A reply to a client that has gone is dropped, and that is no error.
  Error reply(const RequestId& id, Message& message) noexcept;
  // False if the client is another vendor's, which cannot be told.
  bool fail(const RequestId& id, std::string_view text) noexcept;

  // While there is a request to take.
  bool triggered() noexcept override;

 private:
  struct Client {
    std::vector<core::Guid> readers;  // one, unless it does not say which of several
    std::optional<std::uint64_t> header_id;
    std::optional<bool> is_gannet;
  };
  using Line = core::IntrusiveList<Request, &Request::in_line>;

  Error advance(bool timed) noexcept;
  void follow_clients() noexcept;
  void identify(Request& request) noexcept;
  bool is_answerable(const Request& request, Instant time) const noexcept;
  void release_held(Instant time) noexcept;
  Error take_ready(bool timed, Request*& request) noexcept;
  bool is_gannet(const core::Guid& client);
  Error send_reply(const RequestId& id, const core::Guid& named, Message& message) noexcept;

  bool stopped_ = false;
  std::unordered_map<core::InstanceHandle, Client> clients_;  // by the handles of `writers_`
  std::vector<core::InstanceHandle> refused_;                 // readers that can never match
  core::ObjectPool<Request> records_;
  Line held_;
  Line ready_;
};

}  // namespace gannet::calls
