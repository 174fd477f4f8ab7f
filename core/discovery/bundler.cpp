#include "core/discovery/bundler.hpp"

#include <algorithm>
#include <array>
#include <cstring>
#include <tuple>

#include "core/wire/framing.hpp"

namespace gannet::core {
namespace {

// A message header and an INFO_DST, which the later messages of a bundle do without.
constexpr std::size_t address_size = message_header_size + info_destination_size;
constexpr std::size_t bundler_storage = 65'536;
constexpr std::size_t most_held = max_datagram_parts;

}  // namespace

void send_to_each(DatagramSender& network, std::span<const Datagram> datagrams) noexcept {
  for (std::size_t done = 0; done < datagrams.size(); ++done)
    done += network.send(datagrams.subspan(done));
}

Bundler::Bundler(DatagramSender& network)
    : network_(network), storage_(std::make_unique_for_overwrite<std::byte[]>(bundler_storage)) {
  held_.reserve(most_held);
}

std::size_t Bundler::send(std::span<const Datagram> datagrams) noexcept {
  std::size_t done = 0;
  while (done < datagrams.size() && hold(datagrams[done])) ++done;
  if (done < datagrams.size()) {
    flush();
    done += network_.send(datagrams.subspan(done));
  }
  messages_ += done;
  return done;
}

bool Bundler::hold(const Datagram& datagram) noexcept {
  const Bytes head = datagram.parts.front();
  std::size_t size = 0;
  for (const Bytes part : datagram.parts) size += part.size();
  if (datagram.segment_size != 0 || size > bundler_storage || head.size() < address_size ||
      static_cast<SubmessageKind>(head[message_header_size]) != SubmessageKind::info_destination) {
    return false;
  }
  if (held_.size() == most_held || stored_ + size > bundler_storage) flush();

  Held held{.destination = datagram.destination, .bytes = {&storage_[stored_], size}};
  std::memcpy(held.peer.data(), &head[address_size - held.peer.size()], held.peer.size());
  held_.push_back(held);
  for (const Bytes part : datagram.parts) {
    std::ranges::copy(part, storage_.get() + stored_);
    stored_ += part.size();
  }
  return true;
}

std::size_t Bundler::room_for(const Held& first) const noexcept {
  const auto path = paths_.find(first.peer);
  if (path == paths_.end() || path->second.locator != first.destination) return 0;
  return std::min<std::size_t>(path->second.max_datagram, max_datagram_size);
}

void Bundler::flush() noexcept {
  if (held_.empty()) return;
  // Their places in the storage keep one peer's messages in order.
  std::ranges::sort(held_, {},
                    [](const Held& held) { return std::tuple(held.peer, held.bytes.data()); });
  std::array<Bytes, most_held> parts;
  std::array<Datagram, most_held> bundles;
  std::size_t count = 0;
  for (std::size_t next = 0; next < held_.size();) {
    const std::size_t start = next;
    const Held& first = held_[next++];
    const std::size_t room = room_for(first);
    parts[start] = first.bytes;
    for (std::size_t size = first.bytes.size(); next < held_.size(); ++next) {
      const Held& held = held_[next];
      parts[next] = held.bytes.subspan(address_size);
      size += parts[next].size();
      if (held.peer != first.peer || held.destination != first.destination || size > room) break;
    }
    bundles[count++] = {first.destination, {&parts[start], next - start}};
  }
  send_to_each(network_, std::span(bundles).first(count));
  held_.clear();
  stored_ = 0;
}

}  // namespace gannet::core
