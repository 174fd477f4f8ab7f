// Gannet's ping-pong latency through the public API, interleaved with its floor.
//
//   --variant shapes   loans over shared memory: every size, an image, keys, and more endpoints
//   --variant small    only the loan of 32 B
//   --variant udp      copies of 32 B over UDP, on the default back end and on io_uring
#include "bench/floors/bare_socket.hpp"
#include "bench/floors/shared_line.hpp"
#include "bench/gannet/channels.hpp"
#include "samples.views.hpp"

namespace gannet::bench {
namespace {

using dds::domain::DomainParticipant;

// An 8 MB camera image through builder and view, with the pixels untouched.
class Images : private Duplex<Image> {
 public:
  using Duplex::Duplex;

  void send(Message message) {
    BuilderLoan<Image> frame = writer_.build(size + 256);
    frame->build_header().stamp(Time{0, static_cast<std::uint32_t>(message)}).frame_id("camera");
    frame->height(size / width).width(width).encoding("mono8").step(width);
    frame->build_data(size);
    writer_.write(std::move(frame));
  }

  template <class Visit>
  void receive(Visit visit) {
    for (;;) {
      await_arrival();
      for (const auto& sample : reader_.take_views()) {
        if (!sample.info().valid()) continue;
        const View<Image> frame = sample.data();
        if (frame.data().size() != size) throw std::runtime_error("pixels are missing");
        return visit(frame.header().stamp().nanosec());
      }
    }
  }

 private:
  static constexpr std::uint32_t size = 8 << 20;
  static constexpr std::uint32_t width = 4096;
};

// Each topic has a second reader, in another participant. It needs no core of its own: it takes
// while the next message is on its way.
class TwoReaders : public Duplex<Bytes32> {
 public:
  TwoReaders(const Options& options, const DomainParticipant& first, const DomainParticipant& other)
      : Duplex(options, first, "two_readers"),
        second_(reliable_reader<Bytes32>(other, incoming(options, "two_readers"))) {
    await_readers(writer_, 2);
    await_writers(second_, 1);
  }

  void send(Message message) {
    lend(writer_, message);
    for (const auto& sample : second_.take()) {
      if (sample.info().valid()) seen_ = sample.data().count;
    }
  }

 private:
  dds::sub::DataReader<Bytes32> second_;
  volatile Message seen_ = 0;
};

// Each topic has a second writer, in another participant, and the two write in turn.
class TwoWriters : public Duplex<Bytes32> {
 public:
  TwoWriters(const Options& options, const DomainParticipant& first, const DomainParticipant& other)
      : Duplex(options, first, "two_writers"),
        second_(reliable_writer<Bytes32>(other, outgoing(options, "two_writers"))) {
    await_readers(second_, 1);
    await_writers(reader_, 2);
  }

  void send(Message message) { lend(value_of(message) % 2 == 0 ? writer_ : second_, message); }

 private:
  dds::pub::DataWriter<Bytes32> second_;
};

void shapes(const Options& options) {
  SharedLine floor(options);
  const DomainParticipant participant(0, config_for(options));
  const DomainParticipant other(0, config_for(options));
  Loans<Bytes32> tiny(options, participant, "tiny");
  Loans<Kilobytes64> medium(options, participant, "medium");
  Loans<Megabytes4> large(options, participant, "large");
  Loans<Megabytes64> huge(options, participant, "huge");
  Images images(options, participant, "images");
  Loans<Keyed32> keyed(options, participant, "keyed");
  TwoReaders two_readers(options, participant, other);
  TwoWriters two_writers(options, participant, other);
  interleave(options,
             {ping_pong(options, "floor", floor), ping_pong(options, "32 B", tiny),
              ping_pong(options, "64 kB", medium), ping_pong(options, "4 MB", large),
              ping_pong(options, "64 MB", huge), ping_pong(options, "8 MB image", images),
              ping_pong(options, "100 keys", keyed), ping_pong(options, "two readers", two_readers),
              ping_pong(options, "two writers", two_writers)});
}

void small(const Options& options) {
  SharedLine floor(options);
  const DomainParticipant participant(0, config_for(options));
  Loans<Bytes32> tiny(options, participant, "tiny");
  interleave(options, {ping_pong(options, "floor", floor), ping_pong(options, "32 B", tiny)});
}

void udp(const Options& options) {
  BareSocket floor(options);  // before discovery, which then shows that the other side has one too
  Config config = config_for(options);
  config.transport = TransportKind::udp;
  Copies<Bytes32> automatic(options, DomainParticipant(0, config), "tiny");
  config.udp = UdpBackend::io_uring;
  Copies<Bytes32> io_uring(options, DomainParticipant(1, config), "tiny");
  interleave(options, {ping_pong(options, "floor", floor), ping_pong(options, "auto", automatic),
                       ping_pong(options, "io_uring", io_uring)});
}

void run(const Options& options) {
  if (options.role != Role::ping && options.role != Role::pong) {
    throw std::invalid_argument("use ping and pong; gannet-perftest measures throughput");
  }
  if (options.variant == "shapes") return shapes(options);
  if (options.variant == "small") return small(options);
  if (options.variant == "udp") return udp(options);
  throw std::invalid_argument("--variant must be shapes, small or udp");
}

}  // namespace
}  // namespace gannet::bench

int main(int argc, char** argv) {
  return gannet::bench::run_program(argc, argv, gannet::bench::run);
}
