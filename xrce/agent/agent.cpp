#include "xrce/agent/agent.hpp"

#include <algorithm>
#include <charconv>

#include "xrce/agent/proxy.hpp"

namespace gannet::xrce {
namespace {

std::optional<std::uint32_t> numeric_property(const CreateClient& client, std::string_view name) {
  for (const Property& property : client.properties.value_or(Properties{})) {
    std::uint32_t number = 0;
    const char* first = property.value.data();
    const auto error = std::from_chars(first, first + property.value.size(), number).ec;
    if (property.name == name) return error == std::errc() ? number : 0;
  }
  return std::nullopt;
}

SessionSetup setup_of(const CreateClient& client, const AgentOptions& options) {
  SessionSetup setup{client.key, client.session, dialect_of(client.vendor)};
  const bool standard = setup.dialect == Dialect::standard;
  setup.mtu = standard ? numeric_property(client, property::mtu).value_or(setup.mtu) : client.mtu;
  // What one UDP datagram holds.
  setup.mtu = std::min<std::size_t>(setup.mtu, 65507);
  setup.quiet_writes = !standard || numeric_property(client, property::quiet_writes);
  const std::uint32_t timeout =
      numeric_property(client, standard ? property::timeout : property::eprosima_timeout)
          .value_or(0);
  setup.timeout = timeout != 0 ? std::chrono::milliseconds(timeout) : options.client_timeout;
  return setup;
}

// Outside a session no vendor id tells the dialect, but eProsima's client always numbers its search
// for agents 9 and its ping 10.
Dialect dialect_of(const GetInfo& get) {
  return get.request.id == 9 || get.request.id == 10 ? Dialect::eprosima : Dialect::standard;
}

}  // namespace

class Agent::State {
 public:
  State(AgentOptions options, Link& link)
      : runtime(std::move(options), link), domains(runtime), presets(runtime, domains, catalog) {
    for (const std::string& path : runtime.options.reference_files) presets.load(path);
  }

  void receive(const Address& from, Bytes bytes);
  std::optional<Bytes> answer_stranger(const Message& message, const Locators& locators,
                                       bool known);
  void drop(Proxy& client, std::string_view reason);

  Runtime runtime;
  Catalog catalog;
  Domains domains;
  Presets presets;
  std::map<ClientKey, Proxy> clients;
  // Each client has one entry. Only those whose messages carry a key can share an address.
  std::multimap<Address, Proxy*> by_address;
  std::vector<Proxy*> to_acknowledge;

 private:
  Proxy* find(const Header& header, const Address& from);
  Proxy* find_keyless(const Address& address);
  void move(Proxy& client, const Address& address);
  void unlist(Proxy& client);
  void admit(const Address& from, const Message& message, const Submessage& submessage);
  std::pair<Status, const char*> judge(const CreateClient& hello, const SessionSetup& setup,
                                       const Address& from);
  template <class Payload>
  Bytes compose(const Header& header, Dialect dialect, const Payload& payload);

  Instant quiet_until_;  // strangers get one line of the log a second
};

template <class Payload>
Bytes Agent::State::compose(const Header& header, Dialect dialect, const Payload& payload) {
  const auto submessage =
      runtime.outgoing.submessage(Payload::id, 0, {dialect}, max_mtu - header.size(),
                                  [&](Encoder& encoder) { encode_payload(encoder, payload); });
  return runtime.envelop({header.session, no_stream, 0, header.key}, submessage.value_or(Bytes{}));
}

Proxy* Agent::State::find_keyless(const Address& address) {
  for (auto [entry, end] = by_address.equal_range(address); entry != end; ++entry) {
    if (!carries_key(entry->second->session().setup().id)) return entry->second;
  }
  return nullptr;
}

Proxy* Agent::State::find(const Header& header, const Address& from) {
  Proxy* client = nullptr;
  if (!carries_key(header.session)) {
    client = find_keyless(from);
  } else if (const auto found = clients.find(header.key); found != clients.end()) {
    client = &found->second;
  }
  return client != nullptr && client->session().setup().id == header.session ? client : nullptr;
}

void Agent::State::unlist(Proxy& client) {
  auto entry = by_address.lower_bound(client.session().address);
  while (entry->second != &client) ++entry;
  by_address.erase(entry);
}

void Agent::State::move(Proxy& client, const Address& address) {
  if (client.session().address == address) return;
  unlist(client);
  client.session().address = address;
  by_address.emplace(address, &client);
  runtime.wake_at(runtime.now);  // the old way may have been congested
}

void Agent::State::drop(Proxy& client, std::string_view reason) {
  const ClientKey key = client.session().setup().key;
  core::log(LogLevel::info, client_name(key) + ": " + std::string(reason));
  unlist(client);
  std::erase(to_acknowledge, &client);
  clients.erase(key);
}

void Agent::State::receive(const Address& from, Bytes bytes) {
  const auto message = parse_message(bytes);
  if (!message) {
    ++runtime.statistics.messages_ignored;
    return;
  }
  std::size_t offset = 0;
  const auto first = next_submessage(message->body, offset);
  if (first && first->id == CreateClient::id && message->header.stream == no_stream) {
    return admit(from, *message, *first);
  }

  Proxy* client = find(message->header, from);
  if (client == nullptr) {
    // eProsima's client may ping with no session in the header while it has one.
    Proxy* pinger = is_session(message->header.session) ? nullptr : find_keyless(from);
    if (pinger != nullptr) pinger->heard();
    const bool asks = first && first->id == GetInfo::id;
    const auto answer = answer_stranger(*message, asks ? runtime.link.locators(from) : Locators{},
                                        pinger != nullptr);
    if (answer) return runtime.link.send(from, *answer);
    if (Delete removal; first && first->id == Delete::id &&
                        decode_payload(*first, Dialect::standard, removal) &&
                        kind_of(removal.request.object) == ObjectKind::client) {
      const StatusReply status{removal.request, {Status::unknown_reference}};
      return runtime.link.send(from, compose(message->header, Dialect::standard, status));
    }
    ++runtime.statistics.messages_ignored;
    return;
  }

  move(*client, from);
  client->heard();
  client->receive(*message);
  if (!client->end().empty()) return drop(*client, client->end());
  if (message->header.stream == no_stream || is_reliable(message->header.stream)) {
    if (!std::exchange(client->owes_acknowledgement, true)) to_acknowledge.push_back(client);
  }
}

std::optional<Bytes> Agent::State::answer_stranger(const Message& message, const Locators& locators,
                                                   bool known) {
  std::size_t offset = 0;
  const auto submessage = next_submessage(message.body, offset);
  GetInfo get;
  if (!submessage || submessage->id != GetInfo::id ||
      !decode_payload(*submessage, Dialect::standard, get) ||
      kind_of(get.request.object) != ObjectKind::agent) {
    return std::nullopt;
  }
  const Dialect dialect = dialect_of(get);
  Info info = agent_info(get, dialect, locators);
  info.result.detail = known ? 1 : 0;
  // This is how a client learns that its session is gone.
  if (dialect == Dialect::standard && is_session(message.header.session)) {
    info.result.status = Status::unknown_reference;
  }
  return compose(message.header, dialect, info);
}

std::pair<Status, const char*> Agent::State::judge(const CreateClient& hello,
                                                   const SessionSetup& setup, const Address& from) {
  const AgentOptions& options = runtime.options;
  if (hello.cookie != xrce_cookie) return {Status::invalid_data, "its cookie is not XRCE"};
  if (hello.version >> 8 != xrce_version >> 8) return {Status::incompatible, "it is not version 1"};
  if (hello.key == 0) return {Status::invalid_data, "0 is no key"};
  if (!is_session(hello.session)) return {Status::invalid_data, "its session id is reserved"};
  if (setup.mtu < min_mtu - 8) return {Status::invalid_data, "its MTU is too small"};
  if (!options.allowed_keys.empty() &&
      std::ranges::find(options.allowed_keys, hello.key) == options.allowed_keys.end()) {
    return {Status::denied, "its key is not listed"};
  }
  const bool displaces = !carries_key(hello.session) && find_keyless(from) != nullptr;
  if (clients.size() >= options.limits.clients && !clients.contains(hello.key) && !displaces) {
    return {Status::resources, "the agent has its limit of clients"};
  }
  return {Status::ok, ""};
}

// XRCE 7.8.2.1.
void Agent::State::admit(const Address& from, const Message& message,
                         const Submessage& submessage) {
  Submessage whole = submessage;
  whole.payload = submessage.payload_and_rest;
  CreateClient hello;
  if (!decode_payload(whole, Dialect::standard, hello)) {
    ++runtime.statistics.messages_ignored;
    return;
  }
  const SessionSetup setup = setup_of(hello, runtime.options);
  const Header header{hello.session, no_stream, 0, hello.key};
  if (const auto [status, cause] = judge(hello, setup, from); status != Status::ok) {
    if (runtime.now >= quiet_until_) {
      quiet_until_ = runtime.now + std::chrono::seconds(1);
      core::log(LogLevel::warning, "refused " + client_name(hello.key) + " at " +
                                       runtime.link.describe(from) + ": " + cause);
    }
    // The standard's STATUS_AGENT has no place for a status.
    return runtime.link.send(
        from, setup.dialect == Dialect::eprosima
                  ? compose(header, setup.dialect, StatusAgent{{status}})
                  : compose(header, setup.dialect, StatusReply{{0, ObjectId::client}, {status}}));
  }

  // A device that restarts with a new key leaves a session that nothing can reach any more.
  if (Proxy* other = carries_key(hello.session) ? nullptr : find_keyless(from);
      other != nullptr && other->session().setup().key != hello.key) {
    drop(*other, "replaced by another client at its address");
  }
  if (const auto old = clients.find(hello.key); old != clients.end()) {
    const SessionSetup& before = old->second.session().setup();
    if (before.id != setup.id || before.dialect != setup.dialect) {
      drop(old->second, "began a new session");
    }
  }
  const auto [entry, added] =
      clients.try_emplace(hello.key, Commons{runtime, domains, catalog, presets}, setup, from);
  Proxy& client = entry->second;
  if (added) by_address.emplace(from, &client);
  move(client, from);
  core::log(LogLevel::info, client_name(hello.key) + (added ? ": joined from " : ": back from ") +
                                runtime.link.describe(from));

  // The standard leaves a resumed session as it is, unless a RESET follows.
  std::size_t offset = 0;
  next_submessage(message.body, offset);
  const auto second = next_submessage(message.body, offset);
  if (setup.dialect == Dialect::eprosima || (second && second->id == SubmessageId::reset)) {
    client.restart(setup);
  }
  client.heard();
  client.session().send(no_stream, StatusAgent{});
}

Agent::Agent(AgentOptions options, Link& link)
    : state_(std::make_unique<State>(std::move(options), link)) {}

Agent::~Agent() = default;

void Agent::receive(const Address& from, Bytes bytes, core::Instant now) {
  state_->runtime.now = now;
  state_->receive(from, bytes);
}

void Agent::acknowledge() {
  for (Proxy* client : state_->to_acknowledge) {
    client->owes_acknowledgement = false;
    client->session().acknowledge();
  }
  state_->to_acknowledge.clear();
}

std::optional<Bytes> Agent::answer_discovery(Bytes bytes, const Locators& locators) {
  const auto message = parse_message(bytes);
  if (!message || is_session(message->header.session)) return std::nullopt;
  return state_->answer_stranger(*message, locators, false);
}

core::Instant Agent::deadline() const noexcept { return state_->runtime.deadline; }

void Agent::advance(core::Instant now) {
  Runtime& runtime = state_->runtime;
  runtime.now = now;
  if (now < runtime.deadline) return;
  runtime.deadline = core::never;
  for (auto entry = state_->clients.begin(); entry != state_->clients.end();) {
    Proxy& client = (entry++)->second;
    client.advance();
    if (!client.end().empty()) state_->drop(client, client.end());
  }
  state_->domains.advance();
}

int Agent::descriptor() const noexcept { return state_->domains.descriptor(); }

void Agent::poll(core::Instant now) {
  state_->domains.poll();
  deliver(now);
}

void Agent::deliver(core::Instant now) {
  state_->runtime.now = now;
  for (auto& [key, client] : state_->clients) client.deliver();
}

bool Agent::has_client_at(const Address& address) const {
  return state_->by_address.contains(address);
}

AgentStatistics Agent::statistics() const noexcept {
  AgentStatistics statistics = state_->runtime.statistics;
  statistics.clients = state_->clients.size();
  return statistics;
}

}  // namespace gannet::xrce
