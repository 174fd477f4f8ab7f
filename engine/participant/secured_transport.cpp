#include "engine/participant/secured_transport.hpp"

#include <algorithm>
#include <deque>
#include <thread>

#include "common/config.hpp"
#include "core/base/log.hpp"
#include "core/wire/bytes.hpp"
#include "engine/participant/refused_sources.hpp"
#include "engine/runtime/clock.hpp"
#include "net/transport/address.hpp"
#include "net/transport/parts.hpp"
#include "security/message_opener.hpp"
#include "security/message_sealer.hpp"

namespace gannet::engine {
namespace {

using security::MessageSealer;
using security::Verdict;

// What one thread needs to send.
class SealedBatch {
 public:
  // The acquire pairs with the release in `give_back`.
  bool claim() noexcept { return !claimed_.exchange(true, std::memory_order_acquire); }
  void give_back() noexcept { claimed_.store(false, std::memory_order_release); }

  // As DatagramSender::send. What cannot be sealed is counted in `failures`, like any other loss.
  std::size_t send(std::span<const core::Datagram> datagrams, MessageSealer& sealer,
                   core::DatagramSender& sender, std::atomic<std::uint64_t>& failures) noexcept {
    for (std::size_t done = 0; done < datagrams.size();) {
      count_ = 0;
      used_ = 0;
      std::size_t next = done;
      for (; next < datagrams.size() && has_room_for(datagrams[next]); ++next) {
        if (!add(datagrams[next], next, sealer)) failures.fetch_add(1, std::memory_order_relaxed);
      }
      if (next == done) {  // larger than any datagram may be
        failures.fetch_add(1, std::memory_order_relaxed);
        ++next;
      }
      const std::size_t sent = count_ == 0 ? 0 : sender.send({sealed_.data(), count_});
      if (sent < count_) return origins_[sent];
      done = next;
    }
    return datagrams.size();
  }

 private:
  static constexpr std::size_t most_entries = 32;
  static constexpr std::size_t growth = core::max_segments * MessageSealer::room;

  bool has_room_for(const core::Datagram& datagram) const noexcept {
    const std::size_t size = net::total_size(datagram.parts);
    return count_ + 2 <= most_entries && size <= core::max_datagram_size &&
           used_ + size + growth <= bytes_.size();
  }

  // Sealed, a full segment batch is too long for one entry, and takes two.
  bool add(const core::Datagram& datagram, std::size_t origin, MessageSealer& sealer) noexcept {
    std::size_t left = net::total_size(datagram.parts);
    const std::size_t segment = datagram.segment_size != 0 ? datagram.segment_size : left;
    if (left > segment * core::max_segments) return false;
    net::PartCursor cursor(datagram.parts);
    for (bool first = true; left > 0; first = false) {
      const std::size_t size = std::min(left, segment);
      left -= size;
      std::byte* const place = bytes_.data() + used_;
      cursor.copy(size, place + MessageSealer::offset);
      const std::size_t sealed = sealer.seal(lane_, place, size);
      if (sealed == 0) return false;
      used_ += sealed;
      if (first || parts_[count_ - 1].size() + sealed > core::max_datagram_size) {
        parts_[count_] = {place, sealed};
        origins_[count_] = origin;
        sealed_[count_] = datagram;
        sealed_[count_].parts = {&parts_[count_], 1};
        sealed_[count_++].segment_size = 0;
        continue;
      }
      core::Bytes& part = parts_[count_ - 1];
      std::uint16_t& segment_size = sealed_[count_ - 1].segment_size;
      if (segment_size == 0) segment_size = static_cast<std::uint16_t>(part.size());
      part = {part.data(), part.size() + sealed};
    }
    return true;
  }

  std::atomic<bool> claimed_{false};
  MessageSealer::Lane lane_;
  std::vector<std::byte> bytes_ = std::vector<std::byte>(core::max_datagram_size + 2 * growth);
  std::size_t used_ = 0;
  std::size_t count_ = 0;
  std::array<core::Datagram, most_entries> sealed_;
  std::array<core::Bytes, most_entries> parts_{};
  std::array<std::size_t, most_entries> origins_{};
};

class SecuredTransport final : public net::Transport {
 public:
  SecuredTransport(std::unique_ptr<Transport> plain,
                   std::shared_ptr<const security::SharedSecret> secret,
                   const core::GuidPrefix& self, std::size_t most_senders)
      : plain_(std::move(plain)),
        secret_(std::move(secret)),
        sealer_(*secret_, self),
        batches_(std::clamp(2 * std::thread::hardware_concurrency(), 16U, 64U)),
        recent_(most_senders),
        discovery_(*secret_, self, recent_, most_senders),
        data_(*secret_, self, recent_, most_senders) {}

  std::size_t send(std::span<const core::Datagram> datagrams) noexcept override {
    for (SealedBatch& batch : batches_) {
      if (!batch.claim()) continue;
      const std::size_t done = batch.send(datagrams, sealer_, *plain_, failures_);
      batch.give_back();
      return done;
    }
    return 0;
  }

  std::size_t poll(net::Channel channel, core::DatagramReceiver& receiver) noexcept override {
    Opening opening(*this, channel, receiver);
    return plain_->poll(channel, opening);
  }
  std::size_t wait(core::DatagramReceiver& receiver, int wake_descriptor,
                   core::Instant deadline) noexcept override {
    Opening opening(*this, net::Channel::data, receiver);
    return plain_->wait(opening, wake_descriptor, deadline);
  }

  std::vector<core::Path> paths_to(std::span<const core::Locator> offered) const override {
    std::vector<core::Path> paths = plain_->paths_to(offered);
    constexpr std::uint32_t overhead = core::padded(security::sealing_overhead);
    for (core::Path& path : paths) path.max_datagram -= overhead;
    return paths;
  }
  net::TransportStatistics statistics() const noexcept override {
    net::TransportStatistics counts = plain_->statistics();
    counts.send_failures += failures_.load(std::memory_order_relaxed);
    counts.unauthenticated = unauthenticated_.load(std::memory_order_relaxed);
    return counts;
  }

  void interrupt() noexcept override { plain_->interrupt(); }
  int descriptor(net::Channel channel) const noexcept override {
    return plain_->descriptor(channel);
  }
  void stamp_arrivals() override { plain_->stamp_arrivals(); }
  core::Timestamp arrival() const noexcept override { return plain_->arrival(); }
  core::Locator source() const noexcept override { return plain_->source(); }
  std::vector<core::Locator> unicast_locators(net::Channel channel) const override {
    return plain_->unicast_locators(channel);
  }
  std::vector<core::Locator> multicast_locators(net::Channel channel) const override {
    return plain_->multicast_locators(channel);
  }
  std::vector<core::Locator> announcement_locators(
      std::span<const std::string> peers) const override {
    return plain_->announcement_locators(peers);
  }
  std::vector<core::AddressRange> attached_ranges() const override {
    return plain_->attached_ranges();
  }
  int change_descriptor() const noexcept override { return plain_->change_descriptor(); }
  bool follow_changes() override { return plain_->follow_changes(); }
  net::Backend backend() const noexcept override { return plain_->backend(); }
  std::size_t receive_buffer_size() const noexcept override {
    return plain_->receive_buffer_size();
  }

 private:
  class Opening final : public core::DatagramReceiver {
   public:
    Opening(SecuredTransport& owner, net::Channel channel,
            core::DatagramReceiver& receiver) noexcept
        : owner_(owner), is_data_(channel == net::Channel::data), receiver_(receiver) {}

    void receive(core::Bytes datagram) noexcept override {
      const auto [verdict, message] = (is_data_ ? owner_.data_ : owner_.discovery_).open(datagram);
      if (verdict == Verdict::opened) return receiver_.receive(message);
      // Networks repeat datagrams too, and a back end may wake itself with an empty one.
      if (verdict == Verdict::stale || verdict == Verdict::other_domain || datagram.empty()) return;
      owner_.unauthenticated_.fetch_add(1, std::memory_order_relaxed);
      if (!is_data_) owner_.warn_of_source(verdict);
    }

   private:
    SecuredTransport& owner_;
    const bool is_data_;
    core::DatagramReceiver& receiver_;
  };

  void warn_of_source(Verdict verdict) noexcept try {
    const core::Locator from = source();
    if (!refused_.is_news(from, monotonic_now(), static_cast<int>(verdict))) return;
    core::log(LogLevel::warning,
              "refused a participant at " + net::address_text(from) +
                  (verdict == Verdict::unprotected ? ", which has no secret"
                                                   : ", which has another secret"));
  } catch (const std::bad_alloc&) {
    return;  // the datagram has been counted
  }

  const std::unique_ptr<Transport> plain_;
  const std::shared_ptr<const security::SharedSecret> secret_;
  MessageSealer sealer_;
  std::deque<SealedBatch> batches_;
  std::atomic<std::uint64_t> failures_{0};
  std::atomic<std::uint64_t> unauthenticated_{0};
  security::RecentSenders recent_;
  // Each channel's receiving thread owns its opener, and discovery's the warnings.
  security::MessageOpener discovery_;
  security::MessageOpener data_;
  RefusedSources refused_;
};

}  // namespace

std::unique_ptr<net::Transport> secure_transport(
    std::unique_ptr<net::Transport> plain, std::shared_ptr<const security::SharedSecret> secret,
    const core::GuidPrefix& self, std::size_t max_participants) {
  if (!secret) return plain;
  // Those that have gone are remembered too, or their recordings would pass.
  return std::make_unique<SecuredTransport>(
      std::move(plain), std::move(secret), self,
      4 * std::max(max_participants, Config{}.max_participants));
}

}  // namespace gannet::engine
