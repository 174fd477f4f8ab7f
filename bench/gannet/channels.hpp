// Channels for bench/harness/interleave.hpp, on the public API. Constructing one waits for the
// other side's.
#pragma once

#include "bench/gannet/endpoints.hpp"
#include "bench/harness/interleave.hpp"
#include "samples.hpp"

namespace gannet::bench {

inline Config config_for(const Options& options) {
  Config config = Config::from_environment();
  config.wait = options.spin ? WaitPolicy::spin : WaitPolicy::sleep;
  return config;
}

inline std::string outgoing(const Options& options, const std::string& name) {
  return name + (options.measures() ? "_there" : "_back");
}

inline std::string incoming(const Options& options, const std::string& name) {
  return name + (options.measures() ? "_back" : "_there");
}

template <class T>
class Duplex {
 public:
  Duplex(const Options& options, const dds::domain::DomainParticipant& participant,
         const std::string& name, int depth = 1)
      : writer_(reliable_writer<T>(participant, outgoing(options, name), depth)),
        reader_(reliable_reader<T>(participant, incoming(options, name), depth)),
        spins_(options.spin) {
    if (!spins_) {
      arrivals_ += dds::sub::cond::ReadCondition(reader_, dds::sub::status::DataState::any());
    }
    await_readers(writer_, 1);
    await_writers(reader_, 1);
  }

  template <class Visit>
  void receive(Visit visit) {
    for (bool received = false; !received;) {
      await_arrival();
      for (const auto& sample : reader_.take()) {
        if (!sample.info().valid()) continue;
        visit(sample.data().count);
        received = true;
      }
    }
  }

 protected:
  void await_arrival() {
    if (!spins_) arrivals_.try_wait(std::chrono::seconds(10));
  }

  void fill(T& sample, Message message) {
    sample.count = message;
    if constexpr (requires { sample.id; }) sample.id = written_++ % key_count;
  }

  // Only the count and the key are touched.
  void lend(dds::pub::DataWriter<T>& writer, Message message) {
    Loan<T> sample = writer.loan();
    fill(*sample, message);
    writer.write(std::move(sample));
  }

  dds::pub::DataWriter<T> writer_;
  dds::sub::DataReader<T> reader_;

 private:
  dds::core::cond::WaitSet arrivals_;
  bool spins_;
  std::uint64_t written_ = 0;
};

template <class T>
class Copies : public Duplex<T> {
 public:
  using Duplex<T>::Duplex;

  void send(Message message) {
    this->fill(sample_, message);
    this->writer_.write(sample_);
  }

 private:
  T sample_{};
};

template <class T>
class Loans : public Duplex<T> {
 public:
  using Duplex<T>::Duplex;

  void send(Message message) { this->lend(this->writer_, message); }
};

}  // namespace gannet::bench
