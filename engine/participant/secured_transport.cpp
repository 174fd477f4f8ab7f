#include "engine/participant/secured_transport.hpp"

#include <algorithm>

#include "common/config.hpp"
#include "core/base/log.hpp"
#include "core/wire/bytes.hpp"
#include "engine/participant/layered_transport.hpp"
#include "engine/participant/refused_sources.hpp"
#include "engine/runtime/clock.hpp"
#include "net/transport/address.hpp"
#include "net/transport/parts.hpp"
#include "security/message_opener.hpp"
#include "security/message_sealer.hpp"

namespace gannet::engine {
namespace {

using security::MessageSealer;
using security::Opening;

// What one thread needs to send.
class SealedBatch {
 public:
  // As DatagramSender::send. What cannot be sealed is counted in `failures`, like any other loss.
  std::size_t send(std::span<const core::Datagram> datagrams, MessageSealer& sealer,
                   core::DatagramSender& sender, security::Remainder& remainder,
                   std::atomic<std::uint64_t>& failures) noexcept {
    if (!remainder.drain(sender)) return 0;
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
      if (sent < count_) {
        const bool is_begun = sent != 0 && origins_[sent - 1] == origins_[sent];
        return origins_[sent] + (is_begun && remainder.keep({&sealed_[sent], 1}) ? 1 : 0);
      }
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

  MessageSealer::Lane lane_;
  std::vector<std::byte> bytes_ = std::vector<std::byte>(core::max_datagram_size + 2 * growth);
  std::size_t used_ = 0;
  std::size_t count_ = 0;
  std::array<core::Datagram, most_entries> sealed_;
  std::array<core::Bytes, most_entries> parts_{};
  std::array<std::size_t, most_entries> origins_{};
};

class SecuredTransport final : public LayeredTransport {
 public:
  SecuredTransport(std::unique_ptr<Transport> plain,
                   std::shared_ptr<const security::SharedSecret> secret,
                   const core::GuidPrefix& self, std::size_t most_senders)
      : LayeredTransport(std::move(plain), core::padded(security::sealing_overhead)),
        secret_(std::move(secret)),
        sealer_(*secret_, self),
        batches_([](unsigned /*number*/) { return std::make_unique<SealedBatch>(); }),
        recent_(most_senders),
        discovery_(*secret_, self, recent_, most_senders),
        data_(*secret_, self, recent_, most_senders) {}

  std::size_t send(std::span<const core::Datagram> datagrams) noexcept override {
    return batches_.send([&](SealedBatch& batch) {
      return batch.send(datagrams, sealer_, *lower, remainder, failures);
    });
  }

 private:
  core::Bytes open(net::Channel channel, core::Bytes datagram) noexcept override {
    const bool is_data = channel == net::Channel::data;
    const auto [verdict, message] = (is_data ? data_ : discovery_).open(datagram);
    // Networks repeat datagrams too, and a back end may wake itself with an empty one.
    if ((verdict == Opening::unprotected || verdict == Opening::other_secret) &&
        !datagram.empty()) {
      unauthenticated.fetch_add(1, std::memory_order_relaxed);
      if (!is_data) warn_of_source(verdict);
    }
    return message;
  }

  void warn_of_source(Opening verdict) noexcept try {
    const core::Locator from = source();
    if (!refused_.is_news(from, monotonic_now(), static_cast<int>(verdict))) return;
    core::log(LogLevel::warning,
              "refused a participant at " + net::address_text(from) +
                  (verdict == Opening::unprotected ? ", which has no secret"
                                                   : ", which has another secret"));
  } catch (const std::bad_alloc&) {
    return;  // the datagram has been counted
  }

  const std::shared_ptr<const security::SharedSecret> secret_;
  MessageSealer sealer_;
  Lanes<SealedBatch> batches_;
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
