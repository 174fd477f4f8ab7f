#include "tests/xrce/rig.hpp"

#include <poll.h>
#include <unistd.h>

#include "tests/support/process.hpp"
#include "xtypes/dynamic/dynamic_support.hpp"

namespace gannet::xrce::test {
namespace {

core::Instant rig_time{std::chrono::hours(1)};

bool create_topic(Client& client, std::string_view name) {
  return succeeded(client.create_participant(participant, test_domain())) &&
         succeeded(client.create_topic<plant::Reading>(topic, participant, name));
}

}  // namespace

std::int16_t test_domain() { return static_cast<std::int16_t>(1 + getpid() % 100); }

AgentOptions local_options() {
  AgentOptions options;
  options.default_domain = static_cast<std::uint32_t>(test_domain());
  options.dds.interfaces = {"lo"};
  options.dds.linger = std::chrono::milliseconds(50);
  set_log_level(std::getenv("GANNET_LOG") != nullptr ? options.dds.log : LogLevel::error);
  return options;
}

TemporaryFile::TemporaryFile(std::string_view content)
    : path_(::testing::TempDir() + "xrceXXXXXX") {
  const int file = mkstemp(path_.data());
  EXPECT_EQ(::write(file, content.data(), content.size()), static_cast<ssize_t>(content.size()));
  close(file);
}

TemporaryFile::~TemporaryFile() { unlink(path_.c_str()); }

Rig::Rig(AgentOptions options) : options_(std::move(options)) { restart(); }

void Rig::restart() { agent.emplace(options_, *this); }

bool Rig::loses(Bytes message, bool& has_wrapped) {
  if (loss == 0) return false;
  const Header header = parse_message(message).value().header;
  if (is_reliable(header.stream) && header.sequence == 65535 && !std::exchange(has_wrapped, true)) {
    ++wraps_under_loss;
  }
  const bool loses = std::bernoulli_distribution(loss)(random_);
  lost += loses ? 1 : 0;
  return loses;
}

void Rig::send(const Address& to, Bytes message) {
  if (!loses(message, wrapped_[0])) inboxes_[to.port].push_back(copy(message));
}

Locators Rig::locators(const Address& /*from*/) const {
  return {Locator{Locator::Format::ipv4, {10, 0, 0, 1}, 8888}};
}

std::string Rig::describe(const Address& address) const { return std::to_string(address.port); }

void Rig::to_agent(std::uint16_t port, Bytes message) {
  if (loses(message, wrapped_[1])) return;
  agent->receive({.port = port}, message, rig_time);
  agent->acknowledge();
}

void Rig::pass(std::chrono::microseconds time, std::optional<std::uint16_t> port) {
  const core::Instant end = rig_time + time;
  while (!port || inbox(*port).empty()) {
    rig_time = std::clamp(agent->deadline(), rig_time, end);
    agent->advance(rig_time);
    if (rig_time == end) return;
  }
}

bool Rig::until(const std::function<bool()>& condition) {
  const auto end = std::chrono::steady_clock::now() + testing::patience;
  while (!condition()) {
    if (std::chrono::steady_clock::now() > end) return false;
    pollfd entry{agent->descriptor(), POLLIN, 0};
    if (poll(&entry, 1, 1) > 0) agent->poll(rig_time);
    agent->advance(rig_time);
  }
  return true;
}

core::Instant Rig::now() { return rig_time; }

std::uint64_t Rig::clock() {
  return static_cast<std::uint64_t>(rig_time.time_since_epoch().count() / 1000);
}

void Recorder::on_samples(ObjectId from, Samples& samples) {
  ++submessages;
  if (number_of(from) == 2) {
    for (plant::Command command; samples.next(command);) commands.push_back(command);
  } else {
    for (plant::Reading reading; samples.next(reading);) {
      readings.push_back(reading);
      infos.push_back(samples.info());
    }
  }
  EXPECT_FALSE(samples.failed());
}

void Recorder::on_info(const Info& info) {
  activity = info.activity;
  configuration.clear();
  if (!info.configuration) return;
  const auto& content = info.configuration->content;
  if (const auto* text = std::get_if<std::string_view>(&content)) configuration = *text;
  if (const auto* binary = std::get_if<TopicBinary>(&content)) configuration = binary->name;
}

std::vector<int> Recorder::indices() const {
  std::vector<int> result;
  result.reserve(readings.size());
  for (const plant::Reading& reading : readings) result.push_back(reading.index);
  return result;
}

bool create_writer(Client& client, std::string_view name, const EndpointQos& qos) {
  return create_topic(client, name) && succeeded(client.create_publisher(publisher, participant)) &&
         succeeded(client.create_writer(writer, publisher, name, qos));
}

bool create_reader(Client& client, std::string_view name, const EndpointQos& qos) {
  return create_topic(client, name) &&
         succeeded(client.create_subscriber(subscriber, participant)) &&
         succeeded(client.create_reader(reader, subscriber, name, qos));
}

Device::Device(Rig& rig, ClientKey key, SessionId session, std::uint32_t sleep_ms)
    : port(static_cast<std::uint16_t>(key)),
      rig_(rig),
      client_(*this, Rig::clock, storage_,
              {.key = key, .session = session, .timeout_ms = 60'000, .sleep_ms = sleep_ms}, this) {}

void Device::run(std::uint32_t ms) {
  const std::uint64_t end = Rig::clock() + std::uint64_t{ms} * 1000;
  while (Rig::clock() < end || !rig_.inbox(port).empty()) {
    client_.run(static_cast<std::uint32_t>((end - std::min(end, Rig::clock()) + 999) / 1000));
  }
}

void Device::send(Bytes message) {
  EXPECT_LE(message.size(), 128U);
  rig_.to_agent(port, message);
}

Bytes Device::receive(std::uint32_t timeout_ms) {
  rig_.pass(std::chrono::milliseconds(timeout_ms), port);
  std::deque<Buffer>& inbox = rig_.inbox(port);
  if (inbox.empty()) return {};
  received_ = std::move(inbox.front());
  inbox.pop_front();
  EXPECT_LE(received_.size(), 128U);
  return received_;
}

Peer::Peer(Rig& rig)
    : dds(engine::Participant::create(
          {static_cast<std::uint32_t>(test_domain()), local_options().dds})),
      rig_(rig) {
  dds->enable();
}

Peer::~Peer() {
  for (const auto& endpoint : endpoints_) endpoint->close();
  dds->close();
}

core::EndpointRecord Peer::await(const std::string& topic_name, bool is_writer) {
  core::EndpointRecord found;
  EXPECT_TRUE(rig_.until([&] {
    for (const core::EndpointRecord& record : dds->endpoints()) {
      if (record.topic == topic_name && record.is_writer() == is_writer) found = record;
    }
    return !found.topic.empty();
  })) << topic_name;
  return found;
}

void Peer::match(const std::shared_ptr<engine::Endpoint>& endpoint) {
  endpoints_.push_back(endpoint);
  endpoint->enable();
  EXPECT_TRUE(rig_.until([&] { return endpoint->take_matched_status().current > 0; }));
}

engine::Reader& Peer::reader(const std::string& topic_name, const std::string& type,
                             const core::Qos& qos) {
  const auto created = dds->create_reader(
      {topic_name, type, xtypes::make_serialized_support(type), qos, dds->create_subscriber({})});
  match(created);
  return *created;
}

engine::Writer& Peer::writer(const std::string& topic_name, const std::string& type) {
  const auto created =
      dds->create_writer({topic_name, type, xtypes::make_serialized_support(type),
                          core::Qos::writer_defaults(), dds->create_publisher({})});
  match(created);
  return *created;
}

void Peer::write(engine::Writer& to, const Buffer& body, const core::ChangeExtras* extras) {
  const xtypes::SerializedSample sample{xtypes::Encapsulation::cdr_little, body};
  EXPECT_EQ(to.write(&sample, {.extras = extras}), Error::none);
}

Peer::Taken Peer::take(engine::Reader& from) {
  Taken taken;
  EXPECT_TRUE(rig_.until([&] {
    engine::Batch* batch = nullptr;
    from.access({.take = true, .decode = false, .max_samples = 1}, batch);
    if (batch == nullptr) return false;
    const core::Sample& sample = batch->samples.front();
    taken = {copy(sample.payload.body), sample.payload.encapsulation,
             sample.extras != nullptr ? *sample.extras : core::ChangeExtras{}};
    from.give_back(batch);
    return true;
  }));
  return taken;
}

}  // namespace gannet::xrce::test
