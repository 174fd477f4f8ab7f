// Cyclone DDS in the shapes of bench/gannet, with the same types and QoS. It is polled when
// spinning, and behind a waitset when sleeping.
//
//   ping, pong        32 B, keyless and keyed
//   sub, pub          the latency one way at 1 kHz
//   writer, readers   the cost of a write while readers come and go
#include <dds/dds.h>

#include <array>
#include <memory>

#include "bench/floors/shared_line.hpp"
#include "bench/harness/churn.hpp"
#include "samples.h"

namespace gannet::bench {
namespace {

using Keyless = gannet_bench_Bytes32;
using Keyed = gannet_bench_Keyed32;

dds_return_t checked(dds_return_t result) {
  if (result < 0) throw std::runtime_error(std::string("Cyclone DDS: ") + dds_strretcode(result));
  return result;
}

// Makes reliable endpoints.
template <class T>
class Topic {
 public:
  Topic(dds_entity_t participant, const std::string& name, int depth = 1)
      : participant_(participant) {
    dds_qset_reliability(qos_.get(), DDS_RELIABILITY_RELIABLE, DDS_MSECS(100));
    dds_qset_history(qos_.get(), DDS_HISTORY_KEEP_LAST, depth);
    const auto* type =
        std::is_same_v<T, Keyed> ? &gannet_bench_Keyed32_desc : &gannet_bench_Bytes32_desc;
    topic_ = checked(dds_create_topic(participant, type, name.c_str(), qos_.get(), nullptr));
  }

  dds_entity_t writer() const {
    return checked(dds_create_writer(participant_, topic_, qos_.get(), nullptr));
  }
  dds_entity_t reader() const {
    return checked(dds_create_reader(participant_, topic_, qos_.get(), nullptr));
  }

 private:
  dds_entity_t participant_;
  std::unique_ptr<dds_qos_t, void (*)(dds_qos_t*)> qos_{dds_create_qos(), dds_delete_qos};
  dds_entity_t topic_ = 0;
};

template <class T>
class SampleBuffer {
 public:
  SampleBuffer() {
    for (std::size_t index = 0; index < capacity; ++index) pointers_[index] = &samples_[index];
  }

  // Returns whether there was any.
  template <class Visit>
  bool take(dds_entity_t reader, Visit visit) {
    const auto count = static_cast<std::size_t>(
        checked(dds_take(reader, pointers_.data(), infos_.data(), capacity, capacity)));
    bool any = false;
    for (std::size_t index = 0; index < count; ++index) {
      if (!infos_[index].valid_data) continue;
      visit(samples_[index].count);
      any = true;
    }
    return any;
  }

 private:
  static constexpr std::uint32_t capacity = 2 * key_count;

  std::array<T, capacity> samples_{};
  std::array<void*, capacity> pointers_{};
  std::array<dds_sample_info_t, capacity> infos_;
};

dds_publication_matched_status_t matches_of(dds_entity_t writer) {
  dds_publication_matched_status_t status{};
  checked(dds_get_publication_matched_status(writer, &status));
  return status;
}

void await_readers(dds_entity_t writer, std::uint32_t readers) {
  while (matches_of(writer).current_count < readers) usleep(1000);
}

template <class T>
class Channel {
 public:
  Channel(const Options& options, dds_entity_t participant, const std::string& name, int depth = 1)
      : writer_(Topic<T>(participant, name + (options.measures() ? "_there" : "_back"), depth)
                    .writer()),
        reader_(Topic<T>(participant, name + (options.measures() ? "_back" : "_there"), depth)
                    .reader()) {
    if (!options.spin) {
      waitset_ = checked(dds_create_waitset(participant));
      checked(dds_waitset_attach(waitset_,
                                 checked(dds_create_readcondition(reader_, DDS_ANY_STATE)), 0));
    }
    await_readers(writer_, 1);
    while (checked(dds_get_matched_publications(reader_, nullptr, 0)) == 0) usleep(1000);
  }

  void send(Message message) {
    sample_.count = message;
    if constexpr (std::is_same_v<T, Keyed>) sample_.id = (sample_.id + 1) % key_count;
    checked(dds_write(writer_, &sample_));
  }

  template <class Visit>
  void receive(Visit visit) {
    do {
      if (waitset_ != 0) checked(dds_waitset_wait(waitset_, nullptr, 0, DDS_INFINITY));
    } while (!buffer_.take(reader_, visit));
  }

 private:
  dds_entity_t writer_;
  dds_entity_t reader_;
  dds_entity_t waitset_ = 0;
  T sample_{};
  SampleBuffer<T> buffer_;
};

void round_trips(const Options& options, dds_entity_t participant) {
  // The floor goes first, so no ping is sent before the other side's readers have matched.
  SharedLine floor(options);
  Channel<Keyless> keyless(options, participant, "tiny");
  Channel<Keyed> keyed(options, participant, "keyed");
  interleave(options, {ping_pong(options, "floor", floor), ping_pong(options, "32 B", keyless),
                       ping_pong(options, "100 keys", keyed)});
}

void latency(const Options& options, dds_entity_t participant) {
  Channel<Keyed> channel(options, participant, "state", paced_depth);
  interleave(options, {paced(options, "keyed", channel)});
}

void churn_writer(const Options& options, dds_entity_t participant) {
  const dds_entity_t writer = Topic<Keyed>(participant, "state").writer();
  await_readers(writer, 1 + visitor_count);
  Keyed sample{};
  time_writes(
      options,
      [&] {
        sample.id = ++sample.count % key_count;
        checked(dds_write(writer, &sample));
      },
      [&] { return static_cast<int>(matches_of(writer).total_count); });
}

void churn_readers(const Options& options, dds_entity_t participant) {
  const Topic<Keyed> topic(participant, "state");
  std::vector<dds_entity_t> readers;
  const auto replace_visitors = [&] {
    for (; readers.size() > 1; readers.pop_back()) checked(dds_delete(readers.back()));
    while (readers.size() < 1 + visitor_count) readers.push_back(topic.reader());
  };
  replace_visitors();
  SampleBuffer<Keyed> buffer;
  run_readers(
      options,
      [&] {
        for (const dds_entity_t reader : readers) buffer.take(reader, [](Message) {});
      },
      replace_visitors);
}

void run(const Options& options) {
  const dds_entity_t participant = checked(dds_create_participant(0, nullptr, nullptr));
  if (options.role == Role::ping || options.role == Role::pong)
    return round_trips(options, participant);
  if (options.role == Role::sub || options.role == Role::pub) return latency(options, participant);
  if (options.role == Role::writer) return churn_writer(options, participant);
  churn_readers(options, participant);
}

}  // namespace
}  // namespace gannet::bench

int main(int argc, char** argv) {
  return gannet::bench::run_program(argc, argv, gannet::bench::run);
}
