#include "dds/entities/condition_state.hpp"
#include "dds/entities/dispatcher.hpp"
#include "dds/entities/inheritance.hpp"
#include "dds/implementation/service_state.hpp"

namespace gannet::detail {
namespace {

using dds::core::policy::Durability;
using dds::core::policy::History;
using dds::core::policy::Reliability;

template <class Qos>
void require_lossless(const Qos& qos, const std::string& service) {
  if (qos.template policy<Reliability>().kind() != Reliability::Reliable().kind() ||
      qos.template policy<History>().kind() != History::KeepAll().kind() ||
      qos.template policy<Durability>().kind() != Durability::Volatile().kind()) {
    throw dds::core::InconsistentPolicyError("service '" + service +
                                             "': its QoS must be reliable, volatile and KEEP_ALL");
  }
}

// Its engine's endpoint exists, and is left for the channel to enable.
template <class State, class GroupState, class Group, class Qos>
Link open_service_endpoint(Group group, const std::string& topic_name, const TopicType& type,
                           const Qos& qos) {
  auto& owner = open_state_of<GroupState>(group);
  dds::topic::AnyTopic topic(
      TopicState::open(std::make_shared<TopicState>(owner.participant, topic_name, type,
                                                    dds::topic::qos::TopicQos()),
                       {}));
  topic.enable();
  group.enable();
  const auto state = std::make_shared<State>(owner, open_state_of<TopicState>(topic), qos);
  state->of_service = true;
  dds::core::Entity endpoint(State::open(state, {}));
  endpoint.enable();
  return endpoint.link();
}

ServiceState& service_state_of(const std::shared_ptr<ServiceState>& state) {
  if (state == nullptr) fail_nil();
  return *state;
}

}  // namespace

ServiceState::ServiceState(const dds::domain::DomainParticipant& participant, std::string service,
                           const TopicTypes& types, const ServiceOptions& options,
                           engine::ServiceSide side)
    : name(std::move(service)) {
  if (name.empty()) throw dds::core::InvalidArgumentError("a service needs a name");
  require_lossless(options.writer_qos, name);
  require_lossless(options.reader_qos, name);
  const std::string requests =
      options.request_topic.empty() ? name + "_Request" : options.request_topic;
  const std::string replies = options.reply_topic.empty() ? name + "_Reply" : options.reply_topic;
  const bool client = side == engine::ServiceSide::client;
  dds::pub::qos::DataWriterQos writer_qos = options.writer_qos;
  writer_qos << dds::core::policy::WriterDataLifecycle::ManuallyDisposeUnregisteredInstances();
  if (client) writer_qos << Reliability::Reliable(dds::core::Duration::zero());

  reader = dds::sub::AnyDataReader(open_service_endpoint<ReaderState, SubscriberState>(
      dds::sub::Subscriber(participant, dds::sub::qos::SubscriberQos() << options.partition),
      client ? replies : requests, client ? types.reply : types.request, options.reader_qos));
  writer = dds::pub::AnyDataWriter(open_service_endpoint<WriterState, PublisherState>(
      dds::pub::Publisher(participant, dds::pub::qos::PublisherQos() << options.partition),
      client ? requests : replies, client ? types.request : types.reply, writer_qos));
}

ServiceState::~ServiceState() {
  if (channel_) channel_->on_change({});
}

std::shared_ptr<ServiceState> ServiceState::handle_of(std::shared_ptr<ServiceState> state) {
  ServiceState* const address = state.get();
  return {address, [held = std::move(state)](ServiceState*) mutable {
            std::shared_ptr<ServiceState> last = std::move(held);
            last->inherited() ? abandon(last) : last->close();
          }};
}

calls::Ends ServiceState::ends() const {
  const auto& writing = state_of<WriterState>(writer);
  const auto& reading = state_of<ReaderState>(reader);
  return {writing.participant.engine, std::static_pointer_cast<engine::Writer>(writing.endpoint),
          std::static_pointer_cast<engine::Reader>(reading.endpoint), writing.topic.support,
          reading.topic.support};
}

void ServiceState::run_in_poll(std::function<bool()> errand) const {
  auto& state = state_of<ReaderState>(reader);
  const GraphLock lock;
  state.errand = std::move(errand);
  state.participant.dispatcher->routes_changed();
}

void ServiceState::close() noexcept {
  state_of<EntityState>(reader).close();
  state_of<EntityState>(writer).close();
}

dds::core::cond::Condition ServiceState::condition() {
  auto& subject = open_state_of<ReaderState>(reader);
  const std::scoped_lock once(condition_mutex_);
  if (!condition_.is_nil()) return condition_;
  const auto made = std::make_shared<ConditionState>(0, reader.link());
  made->channel = channel_;
  {
    const GraphLock lock;
    subject.conditions.push_back(made.get());
  }
  channel_->on_change([woken = made.get()] { woken->wake_watchers(); });
  return condition_ = dds::core::cond::Condition(Link{made});
}

Error ServiceState::send(const Outgoing& outgoing,
                         core::FunctionRef<Error(calls::Message&)> send) noexcept {
  if (inherited()) return Error::closed;
  RawLoan* const loan = outgoing.loan;
  if (loan != nullptr && loan->held_.writer != channel_->ends().writer.get()) {
    return Error::bad_parameter;
  }
  if (!outgoing.problem.empty()) return Error::bad_sample;
  calls::Message message;
  if (loan == nullptr || !loan->in_place()) {
    Error error = channel_->serialize(loan != nullptr ? loan->object() : outgoing.sample, message);
    if (error == Error::none) error = send(message);
    channel_->discard(message);
    if (error == Error::none && loan != nullptr) loan->reset();
    return error;
  }
  message = {static_cast<core::Chunk*>(loan->held_.chunk), outgoing.built_size.value_or(0),
             outgoing.encapsulation};
  if (!outgoing.built_size) channel_->complete_plain(message);
  const Error error = send(message);
  if (error == Error::none) loan->held_ = {};
  return error;
}

void ServiceState::raise(Error error, const char* operation, const std::string& detail) const {
  const std::string subject = std::string(operation) + " '" + name + "'";
  const std::string text =
      subject + ": " + std::string(to_string(error)) + (detail.empty() ? "" : ": " + detail);
  if (error == Error::no_server) throw NoServerError(text);
  if (error == Error::server_died) throw ServerDiedError(text);
  if (error == Error::handler_failed) throw HandlerError(text);
  if (error == Error::bad_sample && !detail.empty()) {
    throw dds::core::InvalidDataError(subject + ": " + detail);
  }
  fail(error, subject.c_str());
}

const std::string& Service::name() const { return service_state_of(state_).name; }

dds::core::cond::Condition Service::condition() const {
  return service_state_of(state_).condition();
}

const dds::pub::AnyDataWriter& Service::writer() const { return service_state_of(state_).writer; }

const dds::sub::AnyDataReader& Service::reader() const { return service_state_of(state_).reader; }

void Service::close() {
  if (ServiceState& state = service_state_of(state_); !state.inherited()) state.close();
}

Link Service::borrowed_writer(const ServiceState* state) noexcept {
  return state != nullptr ? borrow(*state->writer.object()) : Link{};
}

}  // namespace gannet::detail
