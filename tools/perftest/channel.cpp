#include "tools/perftest/channel.hpp"

#include <dds/core/xtypes/DynamicData.hpp>
#include <fmt/core.h>

#include <bit>

#include "perftest.views.hpp"

namespace gannet::perftest {
namespace {

using dds::core::xtypes::DynamicData;

constexpr std::chrono::milliseconds batch_delay{2};

struct Setup {
  const Session& session;
  std::uint32_t size;
  std::string outgoing;
  std::string incoming;
  dds::pub::qos::DataWriterQos writer_qos;
  dds::sub::qos::DataReaderQos reader_qos;
  xtypes::DynamicType dynamic_type{};
};

// The flags decide these policies, whatever a QoS file says. Its history and limits hold if they
// are not the standard's defaults, under which no test could run.
template <class Qos>
Qos queue_qos(Qos qos, const wire::Plan& plan, std::optional<std::uint32_t> given, bool budgeted) {
  using namespace dds::core::policy;
  const auto samples = static_cast<std::int32_t>(given.value_or(default_queue_size(plan.size)));
  qos << (plan.best_effort ? Reliability::BestEffort(tick) : Reliability::Reliable(tick))
      << Durability(static_cast<DurabilityKind::Type>(plan.durability))
      << LatencyBudget(budgeted ? batch_delay : batch_delay.zero());
  if (qos.template policy<History>() == History()) qos << History::KeepAll();
  const bool keeps_all = qos.template policy<History>().kind() == HistoryKind::KEEP_ALL;
  if (given || (keeps_all && qos.template policy<ResourceLimits>() == ResourceLimits())) {
    qos << ResourceLimits(samples, dds::core::LENGTH_UNLIMITED, samples);
  }
  return qos;
}

// Member by member: a wide copy would wait for the narrow stores that have just filled `from`.
void copy_header(const volatile Header& from, Header& to) noexcept {
  to = {from.stamp, from.number, from.publisher, from.responder, from.run};
}

template <class T>
const Header& header_of(const T& sample) noexcept {
  return sample.header;
}

template <class T>
Header header_of(const View<T>& view) noexcept {
  const auto header = view.header();
  return {header.stamp(), header.number(), header.publisher(), header.responder(), header.run()};
}

Header header_of(const DynamicData& sample) {
  return {sample.get<std::int64_t>("header.stamp"), sample.get<std::uint32_t>("header.number"),
          sample.get<std::uint32_t>("header.publisher"),
          sample.get<std::uint32_t>("header.responder"), sample.get<std::uint32_t>("header.run")};
}

template <wire::Access access, class T>
std::uint32_t instance_of(const T& sample) {
  if constexpr (access == wire::Access::copied) return sample.instance;
  if constexpr (access == wire::Access::built) return sample.instance();
  if constexpr (access == wire::Access::dynamic)
    return sample.template get<std::uint32_t>("instance");
  return 0;
}

template <class T, wire::Access access>
class TypedChannel final : public Channel {
 public:
  TypedChannel(const Setup& setup, const dds::pub::DataWriter<T>& writer,
               const dds::sub::DataReader<T>& reader)
      : Channel(writer, reader, setup.session.options.waiting == Waiting::spin),
        size_(setup.size),
        writer_(writer),
        reader_(reader) {
    if constexpr (access == wire::Access::copied) {
      sample_ = std::make_unique<T>();
      sample_->payload.resize(size_ - min_sample_size);
    } else if constexpr (access == wire::Access::dynamic) {
      sample_ = std::make_unique<T>(setup.dynamic_type);
      sample_->resize("payload", size_ - min_sample_size);
    }
  }

  bool receive(Visitor visit) override {
    const auto taken = take();
    if (!taken) fail("take", taken.error());
    for (const auto& sample : *taken) {
      if (sample.info().valid())
        visit(header_of(sample.data()), instance_of<access>(sample.data()));
    }
    return !taken->empty();
  }

 private:
  auto take() noexcept {
    if constexpr (access == wire::Access::built) {
      return reader_.try_take_views();
    } else {
      return reader_.try_take();
    }
  }

  Error write(const Header& header, std::uint32_t instance) noexcept override {
    if constexpr (access == wire::Access::copied) {
      copy_header(header, sample_->header);
      sample_->instance = instance;
      return writer_.try_write(*sample_);
    } else if constexpr (access == wire::Access::dynamic) {
      sample_->set("header.stamp", header.stamp)
          .set("header.number", header.number)
          .set("header.publisher", header.publisher)
          .set("header.responder", header.responder)
          .set("header.run", header.run)
          .set("instance", instance);
      return writer_.try_write(*sample_);
    } else if constexpr (access == wire::Access::built) {
      auto loan = writer_.try_build(size_);
      if (!loan) return loan.error();
      (*loan)->header(header).instance(instance).build_payload(size_ - min_sample_size);
      return writer_.try_write(std::move(*loan));
    } else {
      auto loan = writer_.try_loan();
      if (!loan) return loan.error();
      copy_header(header, (*loan)->header);
      return writer_.try_write(std::move(*loan));
    }
  }

  const std::uint32_t size_;
  dds::pub::DataWriter<T> writer_;
  dds::sub::DataReader<T> reader_;
  std::unique_ptr<T> sample_;
};

// A ping passes the filter of the subscriber that is to answer it, whatever its instance.
template <class T>
dds::sub::DataReader<T> open_reader(const Setup& setup, const dds::topic::Topic<T>& topic) {
  const Session& session = setup.session;
  const std::optional<InstanceRange>& range = session.options.filter;
  if (!range || session.side == Side::publisher)
    return {session.subscriber, topic, setup.reader_qos};
  const dds::topic::Filter filter(fmt::format("instance BETWEEN {} AND {} OR header.responder = {}",
                                              range->first, range->last, session.id));
  return {session.subscriber,
          dds::topic::ContentFilteredTopic<T>(topic, topic.name() + "Filtered", filter),
          setup.reader_qos};
}

template <class T, wire::Access access, class... Type>
std::unique_ptr<Channel> open_typed(const Setup& setup, const Type&... type) {
  const Session& session = setup.session;
  return std::make_unique<TypedChannel<T, access>>(
      setup,
      dds::pub::DataWriter<T>(session.publisher, open_topic<T>(session, setup.outgoing, type...),
                              setup.writer_qos),
      open_reader(setup, open_topic<T>(session, setup.incoming, type...)));
}

template <class T>
std::unique_ptr<Channel> open_variable(Setup& setup, wire::Access access) {
  if (access == wire::Access::dynamic) {
    setup.dynamic_type = dds::core::xtypes::create_dynamic_sample(T{}).type();
    return open_typed<DynamicData, wire::Access::dynamic>(setup, setup.dynamic_type);
  }
  return access == wire::Access::built ? open_typed<T, wire::Access::built>(setup)
                                       : open_typed<T, wire::Access::copied>(setup);
}

template <class... Types>
std::unique_ptr<Channel> open_fixed(const Setup& setup) {
  std::unique_ptr<Channel> channel;
  ((sizeof(Types) == std::bit_ceil(setup.size) &&
    (channel = open_typed<Types, wire::Access::fixed_size>(setup))) ||
   ...);
  return channel;
}

}  // namespace

std::unique_ptr<Channel> Channel::open(const Session& session, const wire::Plan& plan,
                                       bool batching) {
  using namespace wire;
  const bool fixed = plan.access == Access::fixed_size;
  // A topic has one type.
  const std::string name = "GannetPerftest" + (fixed ? std::to_string(std::bit_ceil(plan.size))
                                               : plan.keyed ? "Keyed"
                                                            : "");
  const bool publishes = session.side == Side::publisher;
  Setup setup{session,
              plan.size,
              session.has_rti_names() ? "Throughput" : name + "Data",
              session.has_rti_names() ? "Latency" : name + "Echo",
              {},
              {}};
  if (!publishes) std::swap(setup.outgoing, setup.incoming);
  if (session.profiles) {
    const std::string data = session.profile("ThroughputQos");
    const std::string echo = session.profile("LatencyQos");
    setup.writer_qos = session.profiles->datawriter_qos(publishes ? data : echo,
                                                        publishes ? "Throughput" : "Latency");
    setup.reader_qos = session.profiles->datareader_qos(publishes ? echo : data,
                                                        publishes ? "Latency" : "Throughput");
  }
  const Options& options = session.options;
  setup.writer_qos = queue_qos(setup.writer_qos, plan, options.send_queue, batching);
  setup.reader_qos = queue_qos(setup.reader_qos, plan, options.receive_queue, true);
  setup.writer_qos
      << dds::core::policy::WriterDataLifecycle::ManuallyDisposeUnregisteredInstances();
  if (options.multicast) setup.reader_qos << policy::Multicast::Enabled();
  if (!fixed) {
    return plan.keyed ? open_variable<KeyedSample>(setup, plan.access)
                      : open_variable<Sample>(setup, plan.access);
  }
  return open_fixed<Fixed32, Fixed64, Fixed128, Fixed256, Fixed512, Fixed1024, Fixed2048, Fixed4096,
                    Fixed8192, Fixed16384, Fixed32768, Fixed65536, Fixed131072, Fixed262144,
                    Fixed524288, Fixed1048576, Fixed2097152, Fixed4194304, Fixed8388608,
                    Fixed16777216, Fixed33554432, Fixed67108864>(setup);
}

Channel::Channel(const dds::pub::AnyDataWriter& writer, const dds::sub::AnyDataReader& reader,
                 bool spins)
    : any_writer_(writer), any_reader_(reader), spins_(spins) {
  if (!spins_)
    arrivals_ += dds::sub::cond::ReadCondition(reader, dds::sub::status::DataState::any());
}

void Channel::fail(const char* call, Error error) {
  throw std::runtime_error(call + (": " + std::string(to_string(error))));
}

}  // namespace gannet::perftest
