// Discovery has several writers and readers, which often have something for one peer at the same
// time. This holds their messages until `flush`, and gives each peer as few datagrams as its path
// allows. One thread at a time owns it.
#pragma once

#include <map>
#include <memory>
#include <vector>

#include "core/base/datagram.hpp"
#include "core/base/guid.hpp"

namespace gannet::core {

// A destination that finds no room loses its datagram; those behind it still get theirs.
void send_to_each(DatagramSender& network, std::span<const Datagram> datagrams) noexcept;

class Bundler final : public DatagramSender {
 public:
  explicit Bundler(DatagramSender& network);

  // Messages for a peer are joined only while its path is known.
  void set_path(const GuidPrefix& peer, const Path& path) { paths_[peer] = path; }
  void forget(const GuidPrefix& peer) { paths_.erase(peer); }

  // Segment batches and messages that name no participant go at once, after all that is held.
  std::size_t send(std::span<const Datagram> datagrams) noexcept override;
  // What the network has no room for is lost.
  void flush() noexcept;

  bool empty() const noexcept { return held_.empty(); }
  // How many it has taken, held or not.
  std::uint64_t messages() const noexcept { return messages_; }

 private:
  struct Held {
    GuidPrefix peer;
    Locator destination;
    Bytes bytes;
  };

  bool hold(const Datagram& datagram) noexcept;
  std::size_t room_for(const Held& first) const noexcept;

  DatagramSender& network_;
  std::map<GuidPrefix, Path> paths_;
  std::unique_ptr<std::byte[]> storage_;
  std::size_t stored_ = 0;
  std::vector<Held> held_;
  std::uint64_t messages_ = 0;
};

}  // namespace gannet::core
