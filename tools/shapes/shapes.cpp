#include "tools/shapes/shapes.hpp"

#include <algorithm>
#include <cctype>
#include <cstdio>
#include <random>
#include <thread>

#include "ShapeType.hpp"
#include "dds/dds.hpp"

namespace gannet::shapes {
namespace {

namespace qos = dds::core::policy;
namespace status = dds::core::status;
using dds::core::Duration;
using dds::pub::AnyDataWriter;
using dds::sub::AnyDataReader;
using Topics = std::vector<dds::topic::Topic<ShapeType>>;

class Reporter final : public dds::domain::NoOpDomainParticipantListener {
 public:
  static status::StatusMask mask() {
    return status::StatusMask::all() &
           ~(status::StatusMask::data_available() | status::StatusMask::data_on_readers());
  }

 private:
  template <class Source>
  static void report(const char* event, const Source& source, const std::string& detail) {
    std::printf("%s() topic: '%s'  type: '%s' : %s\n", event, source.topic_name().c_str(),
                source.type_name().c_str(), detail.c_str());
  }
  template <class Status>
  static std::string totals(const Status& now) {
    return "(total = " + std::to_string(now.total_count()) +
           ", change = " + std::to_string(now.total_count_change()) + ")";
  }
  template <class Status>
  static std::string matches(const std::string& others, const Status& now) {
    return "matched " + others + " " + std::to_string(now.current_count()) +
           " (change = " + std::to_string(now.current_count_change()) + ")";
  }
  static std::string policy_of(qos::QosPolicyId id) {
    std::string name;
    const auto compare = [&](const auto& policy) {
      if (policy.traits.id == id) name = policy.traits.name;
    };
    dds::sub::qos::DataReaderQos().for_each_policy(compare);
    dds::sub::qos::SubscriberQos().for_each_policy(compare);
    for (char& letter : name) letter = static_cast<char>(std::toupper(letter));
    return std::to_string(id) + " (" + name + ")";
  }

  void on_inconsistent_topic(dds::topic::AnyTopic& topic,
                             const status::InconsistentTopicStatus&) override {
    std::printf("%s() topic: '%s'  type: '%s'\n", __func__, topic.name().c_str(),
                topic.type_name().c_str());
  }
  void on_offered_incompatible_qos(AnyDataWriter& writer,
                                   const status::OfferedIncompatibleQosStatus& now) override {
    report(__func__, writer, policy_of(now.last_policy_id()));
  }
  void on_requested_incompatible_qos(AnyDataReader& reader,
                                     const status::RequestedIncompatibleQosStatus& now) override {
    report(__func__, reader, policy_of(now.last_policy_id()));
  }
  void on_publication_matched(AnyDataWriter& writer,
                              const status::PublicationMatchedStatus& now) override {
    report(__func__, writer, matches("readers", now));
  }
  void on_subscription_matched(AnyDataReader& reader,
                               const status::SubscriptionMatchedStatus& now) override {
    report(__func__, reader, matches("writers", now));
  }
  void on_offered_deadline_missed(AnyDataWriter& writer,
                                  const status::OfferedDeadlineMissedStatus& now) override {
    report(__func__, writer, totals(now));
  }
  void on_requested_deadline_missed(AnyDataReader& reader,
                                    const status::RequestedDeadlineMissedStatus& now) override {
    report(__func__, reader, totals(now));
  }
  void on_liveliness_lost(AnyDataWriter& writer, const status::LivelinessLostStatus& now) override {
    report(__func__, writer, totals(now));
  }
  void on_liveliness_changed(AnyDataReader& reader,
                             const status::LivelinessChangedStatus& now) override {
    report(__func__, reader,
           "(alive = " + std::to_string(now.alive_count()) +
               ", not_alive = " + std::to_string(now.not_alive_count()) + ")");
  }
};

std::string numbered(const std::string& name, std::uint32_t number) {
  return number == 0 ? name : name + std::to_string(number);
}

Duration or_infinite(std::uint32_t milliseconds) {
  return milliseconds == 0 ? Duration::infinite() : Duration::from_millisecs(milliseconds);
}

// The letters are in the order of the kinds.
template <class Kind>
Kind kind_from(std::string_view letters, char letter) {
  return static_cast<typename Kind::Type>(letters.find(letter));
}

template <class GroupQos>
GroupQos group_qos(const Options& options) {
  GroupQos policies;
  if (!options.partition.empty()) policies << qos::Partition(options.partition);
  if (options.coherent || options.ordered) {
    policies << qos::Presentation(
        kind_from<qos::PresentationAccessScopeKind>("itg", options.access_scope), options.coherent,
        options.ordered);
  }
  return policies;
}

template <class EndpointQos>
EndpointQos endpoint_qos(const Options& options) {
  EndpointQos policies;
  policies << (options.best_effort ? qos::Reliability::BestEffort() : qos::Reliability::Reliable())
           << qos::Durability(kind_from<qos::DurabilityKind>("vltp", options.durability))
           << qos::Deadline(or_infinite(options.deadline))
           << qos::DataRepresentation({options.representation == 1
                                           ? qos::DataRepresentationId::XCDR1
                                           : qos::DataRepresentationId::XCDR2});
  if (options.strength >= 0) policies << qos::Ownership::Exclusive();
  if (options.depth == 0) policies << qos::History::KeepAll();
  if (options.depth > 0) policies << qos::History::KeepLast(options.depth);
  return policies;
}

void print_shape(const std::string& topic, const ShapeType& shape) {
  const auto& payload = shape.additional_payload_size;
  const std::string last = payload.empty() ? "" : " {" + std::to_string(payload.back()) + "}";
  std::printf("%-10s %-10s %03d %03d [%d]%s\n", topic.c_str(), shape.color.c_str(), shape.x,
              shape.y, shape.shapesize, last.c_str());
}

template <class Step>
void iterate(const Options& options, std::uint32_t period, const std::atomic<bool>& stop,
             Step step) {
  using Clock = std::chrono::steady_clock;
  for (std::uint32_t done = 0; !stop && (options.iterations == 0 || done < options.iterations);
       ++done) {
    step(done);
    const Clock::time_point next = Clock::now() + std::chrono::milliseconds(period);
    while (!stop && Clock::now() < next) {
      std::this_thread::sleep_until(std::min(next, Clock::now() + std::chrono::milliseconds(100)));
    }
  }
}

// One coordinate of a shape that bounces between 0 and `limit`.
class Axis {
 public:
  Axis(int limit, std::random_device& random)
      : limit_(limit),
        travelled_(std::uniform_int_distribution(0, 2 * limit - 1)(random)),
        speed_(std::uniform_int_distribution(1, 5)(random)) {}

  int advance() {
    travelled_ = (travelled_ + speed_) % (2 * limit_);
    return limit_ - std::abs(limit_ - travelled_);
  }

 private:
  int limit_;
  int travelled_;
  int speed_;
};

void publish(const Options& options, const Topics& topics, const std::atomic<bool>& stop) {
  dds::pub::Publisher publisher(topics.front().domain_participant(),
                                group_qos<dds::pub::qos::PublisherQos>(options));
  auto policies = endpoint_qos<dds::pub::qos::DataWriterQos>(options);
  policies << qos::OwnershipStrength(std::max(options.strength, 0))
           << qos::Lifespan(or_infinite(options.lifespan))
           << qos::WriterDataLifecycle(false);  // only --final-instance-state disposes
  std::vector<dds::pub::DataWriter<ShapeType>> writers;
  for (const auto& topic : topics) {
    std::printf("Create writer for topic: %s color: %s\n", topic.name().c_str(),
                options.color.c_str());
    writers.emplace_back(publisher, topic, policies);
  }

  ShapeType shape;
  shape.shapesize = options.size;
  shape.additional_payload_size.assign(options.payload_size, 255);
  const auto for_each_instance = [&](auto action) {
    for (auto& writer : writers) {
      for (std::uint32_t instance = 0; instance < options.instances; ++instance) {
        shape.color = numbered(options.color, instance);
        action(writer);
      }
    }
  };

  std::random_device random;
  Axis across(240, random);
  Axis down(270, random);
  const std::uint32_t set_length = options.coherent || options.ordered ? options.set_length : 0;
  std::optional<dds::pub::CoherentSet> set;
  iterate(options, options.write_period, stop, [&](std::uint32_t iteration) {
    shape.x = across.advance();
    shape.y = down.advance();
    if (options.size == 0) {
      shape.shapesize =
          shape.shapesize % (options.size_modulo > 0 ? options.size_modulo : INT32_MAX) + 1;
    }
    if (set_length != 0 && !set) {
      std::puts("Started Coherent Set");
      set.emplace(publisher);
    }
    for_each_instance([&](auto& writer) {
      const Error error = writer.try_write(shape);
      if (error == Error::timeout) return;  // a reader is holding it back: try the next sample
      if (error != Error::none) throw dds::core::Error("write: " + std::string(to_string(error)));
      if (options.print_written) print_shape(writer.topic_name(), shape);
    });
    if (set && (iteration + 1) % set_length == 0) {
      std::puts("Finished Coherent Set");
      set.reset();
    }
  });
  set.reset();
  if (options.final_state == 'u')
    for_each_instance([&](auto& writer) { writer.unregister_instance(shape); });
  if (options.final_state == 'd')
    for_each_instance([&](auto& writer) { writer.dispose_instance(shape); });
}

dds::sub::DataReader<ShapeType> make_reader(const Options& options,
                                            const dds::sub::Subscriber& subscriber,
                                            const dds::topic::Topic<ShapeType>& topic) {
  auto policies = endpoint_qos<dds::sub::qos::DataReaderQos>(options);
  policies << qos::TimeBasedFilter(Duration::from_millisecs(options.time_filter));
  if (options.filter.empty() && options.color.empty()) {
    std::printf("Create reader for topic: %s\n", topic.name().c_str());
    return {subscriber, topic, policies};
  }
  dds::topic::ContentFilteredTopic<ShapeType> filtered;
  try {
    filtered = {topic, topic.name() + "_filtered",
                options.filter.empty()
                    ? dds::topic::Filter("color = %0", {"'" + options.color + "'"})
                    : dds::topic::Filter(options.filter)};
  } catch (const dds::core::InvalidArgumentError&) {
    std::puts("failed to create content filtered topic");
    throw;
  }
  std::printf("Create reader for topic: %s\n", filtered.name().c_str());
  return {subscriber, filtered, policies};
}

void print_cache(const Options& options, dds::sub::DataReader<ShapeType>& reader) {
  using dds::sub::status::InstanceState;
  dds::core::InstanceHandle previous;
  do {
    auto selector = reader.select();
    if (!options.whole_cache) selector.next_instance(previous);
    const auto samples = options.read ? selector.read() : selector.take();
    if (samples.empty()) return;
    for (const auto& sample : samples) {
      if (sample.info().valid()) print_shape(reader.topic_name(), sample.data());
      const InstanceState state = sample.info().state().instance_state();
      if (state == InstanceState::alive()) continue;
      std::printf("%-10s %-10s NOT_ALIVE_%s_INSTANCE_STATE\n", reader.topic_name().c_str(),
                  sample.data().color.c_str(),
                  state == InstanceState::not_alive_disposed() ? "DISPOSED" : "NO_WRITERS");
    }
    previous = samples[0].info().instance_handle();
  } while (!options.whole_cache);
}

void subscribe(const Options& options, const Topics& topics, const std::atomic<bool>& stop) {
  const dds::sub::Subscriber subscriber(topics.front().domain_participant(),
                                        group_qos<dds::sub::qos::SubscriberQos>(options));
  std::vector<dds::sub::DataReader<ShapeType>> readers;
  for (const auto& topic : topics) readers.push_back(make_reader(options, subscriber, topic));
  iterate(options, options.read_period, stop, [&](std::uint32_t iteration) {
    if (options.coherent) std::printf("Reading coherent sets, iteration %u\n", iteration);
    if (options.ordered) std::printf("Reading with ordered access, iteration %u\n", iteration);
    std::optional<dds::sub::CoherentAccess> access;
    if (options.coherent || options.ordered) access.emplace(subscriber);
    for (auto& reader : readers) print_cache(options, reader);
  });
}

}  // namespace

void run(const Options& options, const std::atomic<bool>& stop) {
  Config config = Config::from_environment();
  if (options.verbose) config.log = LogLevel::debug;
  if (options.announcement_period != 0) {
    // A participant announces itself several times a lease.
    config.lease = std::min<std::chrono::nanoseconds>(
        config.lease, 2 * std::chrono::milliseconds(options.announcement_period));
  }
  Reporter reporter;
  const dds::domain::DomainParticipant participant(options.domain, {}, config, &reporter,
                                                   Reporter::mask());
  Topics topics;
  for (std::uint32_t number = 0; number < options.topics; ++number) {
    topics.emplace_back(participant, numbered(options.topic, number));
    std::printf("Create topic: %s\n", topics.back().name().c_str());
  }
  (options.publish ? publish : subscribe)(options, topics, stop);
}

}  // namespace gannet::shapes
