// One side's writer and reader for one run: data out and answers in, or the reverse.
#pragma once

#include <memory>

#include "core/base/function_ref.hpp"
#include "tools/perftest/session.hpp"

namespace gannet::perftest {

using wire::Header;

class Channel {
 public:
  using Visitor = core::FunctionRef<void(const Header&, std::uint32_t instance)>;

  static std::unique_ptr<Channel> open(const Session& session, const wire::Plan& plan,
                                       bool batching);
  virtual ~Channel() = default;

  dds::pub::AnyDataWriter& writer() noexcept { return any_writer_; }
  dds::sub::AnyDataReader& reader() noexcept { return any_reader_; }
  bool spins() const noexcept { return spins_; }

  // While the writer is full it asks `keep_trying` each tick, and returns false if that gives up.
  bool send(const Header& header, std::uint32_t instance, core::FunctionRef<bool()> keep_trying) {
    for (;;) {
      const Error error = write(header, instance);
      if (error == Error::none) [[likely]]
        return true;
      if (error != Error::timeout) fail("write", error);
      if (!keep_trying()) return false;
    }
  }

  // Shows `visit` the header and instance of each sample that has come. Returns whether there was
  // any.
  virtual bool receive(Visitor visit) = 0;

  // The same, but first waits for a sample as -wait says. It may give up before `most` has passed.
  bool await(Visitor visit, std::chrono::nanoseconds most = tick) {
    if (!spins_) return arrivals_.try_wait(most) && receive(visit);
    for (int polls = 0; polls < 256; ++polls) {
      if (receive(visit)) return true;
    }
    return false;
  }

 protected:
  Channel(const dds::pub::AnyDataWriter& writer, const dds::sub::AnyDataReader& reader, bool spins);

  virtual Error write(const Header& header, std::uint32_t instance) noexcept = 0;
  [[noreturn]] static void fail(const char* call, Error error);

 private:
  dds::pub::AnyDataWriter any_writer_;
  dds::sub::AnyDataReader any_reader_;
  dds::core::cond::WaitSet arrivals_;
  bool spins_;
};

}  // namespace gannet::perftest
