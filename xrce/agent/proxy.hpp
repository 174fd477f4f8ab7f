// One client as the agent knows it: the ProxyClient of XRCE 7.8.3.
#pragma once

#include "xrce/agent/objects.hpp"

namespace gannet::xrce {

class Proxy final : private Session::Handler {
 public:
  Proxy(const Commons& commons, const SessionSetup& setup, const Address& address);
  Proxy(const Proxy&) = delete;
  Proxy& operator=(const Proxy&) = delete;

  Session& session() noexcept { return session_; }
  // For a client that has restarted, and perhaps with other settings. Its objects stay.
  void restart(const SessionSetup& setup);
  // Any bytes from the client show that it lives.
  void heard() noexcept;
  void receive(const Message& message);
  // Does what is due, and asks to be woken for the rest.
  void advance();
  void deliver();
  // Why the agent should drop the client; empty while it should not.
  std::string_view end() const noexcept { return end_; }

  bool owes_acknowledgement = false;  // the agent's mark for its own list

 private:
  Session::Outcome handle(const Submessage& submessage, Session::Origin& origin) override;
  void refuse(const Request& request) override;
  void acknowledged() override { deliver(); }

  Session::Outcome write(const Submessage& submessage, Session::Origin& origin,
                         StreamId reply_stream);
  void create(const Submessage& submessage, StreamId reply_stream);
  Session::Outcome remove(const Submessage& submessage, StreamId reply_stream);
  void read(const Submessage& submessage, StreamId reply_stream);
  void inform(const Submessage& submessage, StreamId reply_stream);
  void inform_of_object(const GetInfo& get, StreamId reply_stream);
  void tell_time(const Submessage& submessage);
  // Turns what the action throws into a status, and logs its cause.
  Status attempt(std::string_view verb, ObjectId object, core::FunctionRef<Status()> action);
  void settle();
  void check_silence();

  Runtime& runtime_;
  Session session_;
  ObjectTable objects_;  // after the session, which its reads point at
  core::Timestamp started_;
  Instant silence_check_ = core::never;
  int probes_ = 0;
  // A client that fails at the same thing again and again does not fill the log.
  int complaints_ = 0;
  bool reset_requested_ = false;
  std::string_view end_;
};

// The answer to GET_INFO about the agent itself.
Info agent_info(const GetInfo& get, Dialect dialect, const Locators& locators);

}  // namespace gannet::xrce
