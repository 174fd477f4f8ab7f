// A serial line, on which each frame address is one client.
#include <fcntl.h>

#include <cstdlib>
#include <system_error>

#include "core/base/log.hpp"
#include "xrce/server/port.hpp"

namespace gannet::xrce {
namespace {

constexpr std::uint8_t agent_frame_address = 0;
constexpr std::chrono::milliseconds reopen_period{250};

class LinePort final : public Port {
 public:
  LinePort(const ServerOptions& options, Poller& poller)
      : poller_(poller), path_(options.device), baud_(options.baud), frame_(max_mtu) {
    if (options.transport == ServerTransport::pseudoterminal) {
      open_pseudoterminal();
    } else if (const int error = open_device();
               error == ENOENT || error == ENXIO || error == ENODEV) {
      core::log(LogLevel::warning, "waiting for " + path_ + " to appear");
    } else if (error != 0) {
      throw std::system_error(error, std::generic_category(),
                              "cannot use " + path_ + " as a serial line");
    }
  }

  void send(const Address& to, Bytes message) override {
    if (!line_ || backlog_.full()) return;
    const bool was_empty = backlog_.empty();
    const auto client = static_cast<std::uint8_t>(to.channel);
    FrameEncoder encoder({agent_frame_address, client, dialects_[client], message});
    std::array<std::byte, 512> chunk{};
    for (Bytes bytes = encoder.next(chunk); !bytes.empty(); bytes = encoder.next(chunk)) {
      backlog_.append(bytes);
    }
    if (was_empty) backlog_.flush(line_.get(), false, poller_);
  }
  bool congested(const Address& /*to*/) const override { return !line_ || !backlog_.empty(); }
  std::string describe(const Address& address) const override {
    return path_ + " address " + std::to_string(address.channel);
  }
  std::string name() const override { return path_; }

  core::Instant deadline() const override { return reopen_at_; }
  void advance(core::Instant now) override {
    if (now >= reopen_at_ && open_device() == 0) core::log(LogLevel::info, path_ + " is there");
  }

  void ready(int descriptor, std::uint32_t events, Agent& agent) override {
    if (descriptor != line_.get()) return;
    if ((events & EPOLLOUT) != 0) {
      backlog_.flush(descriptor, false, poller_);
      if (backlog_.empty()) agent.deliver(steady_now());
    }
    std::array<std::byte, 4096> chunk{};
    const ssize_t size = ::read(descriptor, chunk.data(), chunk.size());
    if (size <= 0) {
      if (size == 0 || errno != EAGAIN || (events & (EPOLLHUP | EPOLLERR)) != 0) lose_device();
      return;
    }
    Bytes unread = Bytes(chunk).first(static_cast<std::size_t>(size));
    while (const auto frame = decoder_.next(unread)) {
      if (frame->destination != agent_frame_address) continue;
      dialects_[frame->source] = frame->dialect;
      agent.receive({.channel = frame->source}, frame->payload, steady_now());
    }
  }

 private:
  void open_pseudoterminal() {
    line_ = Descriptor(posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC));
    std::array<char, 64> name{};
    if (!line_ || grantpt(line_.get()) != 0 || unlockpt(line_.get()) != 0 ||
        ptsname_r(line_.get(), name.data(), name.size()) != 0) {
      throw_system_error("cannot open a pseudo-terminal");
    }
    path_ = name.data();
    // Holding the client's end open keeps it raw, and keeps ours from hanging up between clients.
    errno = open_serial(path_.c_str(), baud_, client_end_);
    if (errno != 0) throw_system_error("cannot open " + path_);
    poller_.watch(line_.get());
  }

  int open_device() {
    const int error = open_serial(path_.c_str(), baud_, line_);
    reopen_at_ = error == 0 ? core::never : steady_now() + reopen_period;
    // Writable at once, which delivers the samples that have waited.
    if (error == 0) backlog_.await(line_.get(), poller_);
    return error;
  }

  void lose_device() {
    core::log(LogLevel::warning, path_ + " has gone; waiting for it to come back");
    line_ = Descriptor();
    backlog_ = {};
    decoder_.reset();
    reopen_at_ = steady_now() + reopen_period;
  }

  Poller& poller_;
  std::string path_;
  std::uint32_t baud_;
  Descriptor line_;
  Descriptor client_end_;
  core::Instant reopen_at_ = core::never;
  std::vector<std::byte> frame_;
  FrameDecoder decoder_{frame_};
  std::array<Dialect, 256> dialects_{};
  Backlog backlog_;
};

}  // namespace

std::unique_ptr<Port> open_serial_port(const ServerOptions& options, Poller& poller) {
  return std::make_unique<LinePort>(options, poller);
}

}  // namespace gannet::xrce
