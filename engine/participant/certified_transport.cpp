#include "engine/participant/certified_transport.hpp"

#include "engine/participant/layered_transport.hpp"
#include "security/crypto/message_checker.hpp"
#include "security/crypto/message_protector.hpp"

namespace gannet::engine {
namespace {

using security::MessageChecker;
using security::MessageProtector;

class CertifiedTransport final : public LayeredTransport {
 public:
  CertifiedTransport(std::unique_ptr<Transport> plain, const security::CertifiedGuard& guard)
      : LayeredTransport(std::move(plain), security::protection_overhead(guard.rule())),
        keyring_(guard.keyring()),
        lanes_([this](unsigned number) {
          return std::make_unique<MessageProtector>(*keyring_, remainder, checkers + number,
                                                    overhead);
        }),
        discovery_(*keyring_, MessageChecker::Channel::discovery),
        data_(*keyring_, MessageChecker::Channel::data) {}

  std::size_t send(std::span<const core::Datagram> datagrams) noexcept override {
    return lanes_.send([&](MessageProtector& protector) {
      return protector.send(datagrams, least_path_.load(std::memory_order_relaxed), *lower,
                            failures);
    });
  }

  std::vector<core::Path> paths_to(std::span<const core::Locator> offered) const override {
    std::vector<core::Path> paths = LayeredTransport::paths_to(offered);
    for (const core::Path& path : paths)
      least_path_.store(std::min(least_path_.load(), path.max_datagram + overhead));
    return paths;
  }

 private:
  static constexpr std::size_t checkers = 2;
  static_assert(checkers + Lanes<MessageProtector>::most <= security::Reclaimer::readers);

  core::Bytes open(net::Channel channel, core::Bytes datagram) noexcept override {
    const auto [message, refused] =
        (channel == net::Channel::data ? data_ : discovery_).check(datagram);
    if (refused) unauthenticated.fetch_add(1, std::memory_order_relaxed);
    return message;
  }

  const std::shared_ptr<security::Keyring> keyring_;
  Lanes<MessageProtector> lanes_;
  mutable std::atomic<std::uint32_t> least_path_{core::Path{}.max_datagram};
  MessageChecker discovery_;
  MessageChecker data_;
};

}  // namespace

std::unique_ptr<net::Transport> certify_transport(std::unique_ptr<net::Transport> plain,
                                                  const security::CertifiedGuard* guard) {
  if (guard == nullptr) return plain;
  return std::make_unique<CertifiedTransport>(std::move(plain), *guard);
}

}  // namespace gannet::engine
