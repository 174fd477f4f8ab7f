// One side's writer and reader for one run: data out and answers in, or the reverse.
#pragma once

#include <type_traits>

#include "perftest.views.hpp"
#include "tools/perftest/session.hpp"

namespace gannet::perftest {

using wire::Header;

enum class Side { publisher, subscriber };

template <class T>
class Channel {
 public:
  Channel(const Session& session, const wire::Plan& plan, Side side, bool batching)
      : size_(plan.size),
        zero_copy_(plan.zero_copy),
        spins_(session.options.waiting == Waiting::spin),
        writer_(
            session.publisher, topic(session, side == Side::publisher),
            queue_qos<dds::pub::qos::DataWriterQos>(plan, session.options.send_queue)
                << dds::core::policy::LatencyBudget(batching ? batch_delay : batch_delay * 0)
                << dds::core::policy::WriterDataLifecycle::ManuallyDisposeUnregisteredInstances()),
        reader_(session.subscriber, topic(session, side == Side::subscriber),
                queue_qos<dds::sub::qos::DataReaderQos>(plan, session.options.receive_queue)
                    << dds::core::policy::LatencyBudget(batch_delay)) {
    if (!zero_copy_) sample_.payload.resize(size_ - min_sample_size);
    if (!spins_) {
      arrivals_ += dds::sub::cond::ReadCondition(reader_, dds::sub::status::DataState::any());
    }
  }
  Channel(const Channel&) = delete;
  Channel& operator=(const Channel&) = delete;

  dds::pub::DataWriter<T>& writer() noexcept { return writer_; }
  dds::sub::DataReader<T>& reader() noexcept { return reader_; }

  // While the writer is full it asks `keep_trying` each tick, and returns false if that gives up.
  template <class Persistence>
  bool send(const Header& header, std::uint32_t instance, const Persistence& keep_trying) {
    for (Error error = attempt(header, instance); error != Error::none;
         error = attempt(header, instance)) [[unlikely]] {
      if (error != Error::timeout) fail("write", error);
      if (!keep_trying()) return false;
    }
    return true;
  }

  // Shows `visit` the header of each sample that has come. Returns whether there was any.
  template <class Visitor>
  bool receive(const Visitor& visit) {
    return zero_copy_ ? visit_all(reader_.try_take_views(), visit)
                      : visit_all(reader_.try_take(), visit);
  }

  // The same, but first waits for a sample as -wait says. It may give up before `most` has passed,
  // and never reads the clock.
  template <class Visitor>
  bool await(const Visitor& visit, std::chrono::nanoseconds most = tick) {
    if (!spins_) return arrivals_.try_wait(most) && receive(visit);
    for (int polls = 0; polls < 256; ++polls) {
      if (receive(visit)) return true;
    }
    return false;
  }

  bool spins() const noexcept { return spins_; }

 private:
  static constexpr std::chrono::milliseconds batch_delay{2};

  static dds::topic::Topic<T> topic(const Session& session, bool of_data) {
    const std::string kind = std::is_same_v<T, wire::KeyedSample> ? "Keyed" : "";
    return open_topic<T>(session, "GannetPerftest" + kind + (of_data ? "Data" : "Echo"));
  }

  template <class Qos>
  static Qos queue_qos(const wire::Plan& plan, std::optional<std::uint32_t> given) {
    using namespace dds::core::policy;
    const auto samples = static_cast<std::int32_t>(given.value_or(default_queue_size(plan.size)));
    Qos qos;
    qos << (plan.best_effort ? Reliability::BestEffort(tick) : Reliability::Reliable(tick))
        << History::KeepAll() << ResourceLimits(samples, dds::core::LENGTH_UNLIMITED, samples);
    return qos;
  }

  [[noreturn]] static void fail(const char* call, Error error) {
    throw std::runtime_error(call + (": " + std::string(to_string(error))));
  }

  Error attempt(const Header& header, std::uint32_t instance) noexcept {
    if (!zero_copy_) {
      sample_.header = header;
      sample_.instance = instance;
      return writer_.try_write(sample_);
    }
    auto loan = writer_.try_build(size_);
    if (!loan) return loan.error();
    (*loan)->header(header).instance(instance).build_payload(size_ - min_sample_size);
    return writer_.try_write(std::move(*loan));
  }

  static const Header& header_of(const T& sample) noexcept { return sample.header; }

  static Header header_of(const View<T>& view) noexcept {
    const auto header = view.header();
    return {header.stamp(), header.number(), header.publisher(), header.responder(), header.run()};
  }

  template <class Samples, class Visitor>
  static bool visit_all(const gannet::Result<Samples>& taken, const Visitor& visit) {
    if (!taken) fail("take", taken.error());
    for (const auto& sample : *taken) {
      if (sample.info().valid()) visit(header_of(sample.data()));
    }
    return !taken->empty();
  }

  const std::uint32_t size_;
  const bool zero_copy_;
  const bool spins_;
  dds::pub::DataWriter<T> writer_;
  dds::sub::DataReader<T> reader_;
  dds::core::cond::WaitSet arrivals_;
  T sample_;
};

}  // namespace gannet::perftest
