// An agent and its clients in one thread, on a link that can lose messages and a clock that leaps.
#pragma once

#include <gtest/gtest.h>

#include <deque>
#include <functional>
#include <map>
#include <random>

#include "engine/api/engine.hpp"
#include "readings.xrce.hpp"
#include "tests/xrce/bytes.hpp"
#include "xrce/agent/agent.hpp"
#include "xrce/client/client.hpp"

namespace gannet::xrce::test {

inline constexpr ObjectId participant = object_id(1, ObjectKind::participant);
inline constexpr ObjectId topic = object_id(1, ObjectKind::topic);
inline constexpr ObjectId publisher = object_id(1, ObjectKind::publisher);
inline constexpr ObjectId subscriber = object_id(1, ObjectKind::subscriber);
inline constexpr ObjectId writer = object_id(1, ObjectKind::writer);
inline constexpr ObjectId reader = object_id(1, ObjectKind::reader);
inline constexpr EndpointQos lossless{.reliable = true, .keep_all = true};

// Keeps the agent off the network, in a domain that is this process's own.
AgentOptions local_options();
std::int16_t test_domain();

// A file that goes when this does.
class TemporaryFile {
 public:
  explicit TemporaryFile(std::string_view content);
  TemporaryFile(const TemporaryFile&) = delete;
  ~TemporaryFile();
  const std::string& path() const { return path_; }

 private:
  std::string path_;
};

class Rig final : public Link {
 public:
  explicit Rig(AgentOptions options = local_options());

  void restart();
  void send(const Address& to, Bytes message) override;
  Locators locators(const Address& from) const override;
  std::string describe(const Address& address) const override;

  void to_agent(std::uint16_t port, Bytes message);
  std::deque<Buffer>& inbox(std::uint16_t port) { return inboxes_[port]; }
  // Lets that much of the agent's time pass, or less if a message comes for the port.
  void pass(std::chrono::microseconds time, std::optional<std::uint16_t> port = {});
  // Serves DDS, in real time, until the condition holds.
  [[nodiscard]] bool until(const std::function<bool()>& condition);
  static core::Instant now();
  static std::uint64_t clock();

  std::optional<Agent> agent;
  double loss = 0;  // each way
  std::size_t lost = 0;
  std::size_t wraps_under_loss = 0;  // directions whose reliable stream has reached 65535

 private:
  bool loses(Bytes message, bool& has_wrapped);

  AgentOptions options_;
  std::map<std::uint16_t, std::deque<Buffer>> inboxes_;
  std::mt19937 random_{1};
  std::array<bool, 2> wrapped_{};
};

// Records all that a client hears.
struct Recorder : Listener {
  void on_samples(ObjectId from, Samples& samples) override;
  void on_failure(ObjectId /*object*/, Status status) override { failures.push_back(status); }
  void on_info(const Info& info) override;
  std::vector<int> indices() const;

  std::vector<plant::Reading> readings;
  std::vector<SampleInfo> infos;
  std::vector<plant::Command> commands;  // from readers numbered 2
  std::size_t submessages = 0;
  std::vector<Status> failures;
  std::optional<Activity> activity;
  std::string configuration;  // text, or a binary topic's name

 protected:
  ~Recorder() = default;
};

// Creates the objects above, for Readings. False at the first refusal.
bool create_writer(Client& client, std::string_view name, const EndpointQos& qos = lossless);
bool create_reader(Client& client, std::string_view name, const EndpointQos& qos = lossless);

class Device final : public Recorder, private Transport {
 public:
  Device(Rig& rig, ClientKey key, SessionId session = 1, std::uint32_t sleep_ms = 0);

  std::uint16_t port;  // its address
  Client* operator->() { return &client_; }
  Client& operator*() { return client_; }
  // Runs the client for that much of the rig's time.
  void run(std::uint32_t ms);

 private:
  void send(Bytes message) override;
  Bytes receive(std::uint32_t timeout_ms) override;

  Rig& rig_;
  Buffer received_;
  ClientStorage<128, 4096, 1500, 4> storage_;
  Client client_;
};

// Another DDS participant in the agent's domain, which sees samples as bytes.
class Peer {
 public:
  explicit Peer(Rig& rig);
  Peer(const Peer&) = delete;
  ~Peer();

  core::EndpointRecord await(const std::string& topic_name, bool is_writer);
  // Both wait until they have matched.
  engine::Reader& reader(const std::string& topic_name, const std::string& type,
                         const core::Qos& qos = {});
  engine::Writer& writer(const std::string& topic_name, const std::string& type);
  void write(engine::Writer& to, const Buffer& body, const core::ChangeExtras* extras = nullptr);
  struct Taken {
    Buffer body;
    xtypes::Encapsulation encapsulation{};
    core::ChangeExtras extras;
  };
  Taken take(engine::Reader& from);

  std::shared_ptr<engine::Participant> dds;

 private:
  void match(const std::shared_ptr<engine::Endpoint>& endpoint);

  Rig& rig_;
  std::vector<std::shared_ptr<engine::Endpoint>> endpoints_;
};

}  // namespace gannet::xrce::test
