#include "tools/perftest/channel.hpp"

#include <bit>

#include "perftest.views.hpp"

namespace gannet::perftest {
namespace {

constexpr std::chrono::milliseconds batch_delay{2};

struct Setup {
  const Session& session;
  std::uint32_t size;
  std::string outgoing;
  std::string incoming;
  dds::pub::qos::DataWriterQos writer_qos;
  dds::sub::qos::DataReaderQos reader_qos;
};

template <class Qos>
Qos queue_qos(const wire::Plan& plan, std::optional<std::uint32_t> given, bool budgeted) {
  using namespace dds::core::policy;
  const auto samples = static_cast<std::int32_t>(given.value_or(default_queue_size(plan.size)));
  Qos qos;
  qos << (plan.best_effort ? Reliability::BestEffort(tick) : Reliability::Reliable(tick))
      << History::KeepAll() << ResourceLimits(samples, dds::core::LENGTH_UNLIMITED, samples)
      << LatencyBudget(budgeted ? batch_delay : batch_delay.zero());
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
    }
  }

  bool receive(Visitor visit) override {
    const auto taken = take();
    if (!taken) fail("take", taken.error());
    for (const auto& sample : *taken) {
      if (sample.info().valid()) visit(header_of(sample.data()));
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

template <class T, wire::Access access>
std::unique_ptr<Channel> open_typed(const Setup& setup) {
  const Session& session = setup.session;
  return std::make_unique<TypedChannel<T, access>>(
      setup,
      dds::pub::DataWriter<T>(session.publisher, open_topic<T>(session, setup.outgoing),
                              setup.writer_qos),
      dds::sub::DataReader<T>(session.subscriber, open_topic<T>(session, setup.incoming),
                              setup.reader_qos));
}

template <class T>
std::unique_ptr<Channel> open_variable(const Setup& setup, wire::Access access) {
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

std::unique_ptr<Channel> Channel::open(const Session& session, const wire::Plan& plan, Side side,
                                       bool batching) {
  using namespace wire;
  const bool fixed = plan.access == Access::fixed_size;
  // A topic has one type.
  const std::string name = "GannetPerftest" + (fixed ? std::to_string(std::bit_ceil(plan.size))
                                               : plan.keyed ? "Keyed"
                                                            : "");
  Setup setup{session,
              plan.size,
              name + "Data",
              name + "Echo",
              queue_qos<dds::pub::qos::DataWriterQos>(plan, session.options.send_queue, batching),
              queue_qos<dds::sub::qos::DataReaderQos>(plan, session.options.receive_queue, true)};
  setup.writer_qos
      << dds::core::policy::WriterDataLifecycle::ManuallyDisposeUnregisteredInstances();
  if (side == Side::subscriber) std::swap(setup.outgoing, setup.incoming);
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
