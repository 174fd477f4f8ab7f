#include "net/transport/peer_names.hpp"

#include <netdb.h>

#include <algorithm>
#include <condition_variable>
#include <mutex>
#include <thread>
#include <utility>

#include "core/base/log.hpp"
#include "core/base/signals.hpp"
#include "net/transport/address.hpp"
#include "net/transport/peers.hpp"

namespace gannet::net {

struct PeerNames::Shared {
  struct Peer {
    HostAndPort given;
    std::string address;  // as text; empty while there is none
    bool is_sought = false;
  };

  void seek(Peer& peer, const std::function<void()>& changed);

  core::LocatorKind kind = core::LocatorKind::invalid;
  std::mutex mutex;  // guards the rest, but for what was given
  std::condition_variable stopping;
  bool stopped = false;
  std::vector<Peer> peers;
};

void PeerNames::Shared::seek(Peer& peer, const std::function<void()>& changed) {
  using namespace std::chrono_literals;
  constexpr std::chrono::milliseconds first_pause = 500ms;
  for (auto pause = first_pause;; pause = std::min(2 * pause, 16 * first_pause)) {
    const addrinfo hints{.ai_family = address_family(kind), .ai_socktype = SOCK_DGRAM};
    addrinfo* found = nullptr;
    const int error = getaddrinfo(peer.given.host.c_str(), nullptr, &hints, &found);
    const std::unique_ptr<addrinfo, decltype(&freeaddrinfo)> owner(found, freeaddrinfo);
    std::unique_lock lock(mutex);
    if (stopped) return;
    if (error == 0) {
      peer.is_sought = false;
      const std::string address = address_text(to_locator(*found->ai_addr));
      if (std::exchange(peer.address, address) != address) changed();
      return;
    }
    if (pause == first_pause) {
      core::log(LogLevel::warning,
                "peer '" + peer.given.host + "': " + gai_strerror(error) + "; trying on");
    }
    if (stopping.wait_for(lock, pause, [this] { return stopped; })) return;
  }
}

PeerNames::PeerNames(const std::vector<std::string>& peers, core::LocatorKind kind)
    : shared_(std::make_shared<Shared>()) {
  shared_->kind = kind;
  for (const std::string& text : peers) {
    const HostAndPort given = parse_host("peer", text, kind);
    shared_->peers.push_back({given, given.address ? given.host : ""});
  }
}

void PeerNames::look_up(const std::function<void()>& changed) {
  const std::scoped_lock lock(shared_->mutex);
  for (Shared::Peer& peer : shared_->peers) {
    if (peer.given.address || peer.is_sought || shared_->stopped) continue;
    start_without_signals<std::thread>([shared = shared_, &peer, changed] {
      pthread_setname_np(pthread_self(), "gannet-names");
      try {
        shared->seek(peer, changed);
      } catch (const std::bad_alloc&) {
        const std::scoped_lock failed(shared->mutex);
        peer.is_sought = false;
      }
    }).detach();
    peer.is_sought = true;
  }
}

void PeerNames::stop() noexcept {
  const std::scoped_lock lock(shared_->mutex);
  shared_->stopped = true;
  shared_->stopping.notify_all();
}

std::vector<std::string> PeerNames::addresses() const {
  const std::scoped_lock lock(shared_->mutex);
  std::vector<std::string> found;
  for (const Shared::Peer& peer : shared_->peers) {
    if (!parse_address(peer.address)) continue;  // also while its zone's interface is away
    const std::optional<std::uint16_t> port = peer.given.port;
    found.push_back(port ? '[' + peer.address + "]:" + std::to_string(*port) : peer.address);
  }
  return found;
}

}  // namespace gannet::net
