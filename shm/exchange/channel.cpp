#include "shm/exchange/channel.hpp"

#include <sys/socket.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <stdexcept>
#include <system_error>

namespace gannet::shm {
namespace {

constexpr std::size_t max_files = 3;

struct Envelope {
  explicit Envelope(const Message& message)
      : content{const_cast<Message*>(&message), sizeof message} {
    header.msg_iov = &content;
    header.msg_iovlen = 1;
  }

  void make_room_for(std::size_t files) {
    header.msg_control = control.data();
    header.msg_controllen = CMSG_SPACE(files * sizeof(int));
  }

  iovec content;
  msghdr header{};
  alignas(cmsghdr) std::array<char, CMSG_SPACE(max_files * sizeof(int))> control{};
};

}  // namespace

void Channel::send(Parcel parcel) {
  if (parcel.files.size() > max_files) throw std::length_error("a parcel has too many files");
  backlog_.push_back(std::move(parcel));
  flush();
}

void Channel::flush() {
  while (!backlog_.empty() && try_send(backlog_.front())) backlog_.pop_front();
}

std::vector<Message> Channel::give_up_offers() {
  std::vector<Message> offers;
  if (refusal_ == 0 ||
      std::chrono::steady_clock::now() - refused_since_ < std::chrono::seconds(1)) {
    return offers;
  }
  for (Parcel& parcel : backlog_) {
    parcel.files.clear();  // a hello does without
    if (parcel.message.kind == Message::Kind::offer)
      offers.emplace_back(parcel.message).error = refusal_;
  }
  std::erase_if(backlog_,
                [](const Parcel& parcel) { return parcel.message.kind == Message::Kind::offer; });
  refusal_ = 0;
  return offers;
}

// True unless trying again later could help.
bool Channel::try_send(const Parcel& parcel) noexcept {
  Envelope envelope(parcel.message);
  if (!parcel.files.empty()) {
    const std::size_t count = std::min(parcel.files.size(), max_files);  // send() checked it
    envelope.make_room_for(count);
    cmsghdr* const rights = CMSG_FIRSTHDR(&envelope.header);
    rights->cmsg_level = SOL_SOCKET;
    rights->cmsg_type = SCM_RIGHTS;
    rights->cmsg_len = CMSG_LEN(count * sizeof(int));
    for (std::size_t index = 0; index < count; ++index) {
      const int number = parcel.files[index].get();
      std::memcpy(CMSG_DATA(rights) + index * sizeof number, &number, sizeof number);
    }
  }
  const auto attempt = [&] {
    return sendmsg(socket_.get(), &envelope.header, MSG_DONTWAIT | MSG_NOSIGNAL) >= 0 ? 0 : errno;
  };
  int error = attempt();
  if (error == ETOOMANYREFS && raise_descriptor_limit()) error = attempt();
  const bool done = error == 0 || error == EPIPE || error == ECONNRESET;
  if (refusal_ == 0) refused_since_ = std::chrono::steady_clock::now();
  refusal_ = done || error == EAGAIN || parcel.files.empty() ? 0 : error;
  return done;
}

Channel::Reading Channel::receive(Parcel& parcel) {
  parcel.files.clear();
  Envelope envelope(parcel.message);
  envelope.make_room_for(max_files);
  const core::ForkDelay delay;
  const auto attempt = [&] {
    return recvmsg(socket_.get(), &envelope.header, MSG_DONTWAIT | MSG_CMSG_CLOEXEC);
  };
  ssize_t size = attempt();
  if (size < 0 && errno == ECONNRESET) size = attempt();  // its last words come after that
  if (size < 0 && (errno == EAGAIN || errno == EINTR || errno == ENOMEM)) return Reading::nothing;
  if (size <= 0) return Reading::closed;

  const cmsghdr* const rights = CMSG_FIRSTHDR(&envelope.header);
  if (rights != nullptr && rights->cmsg_level == SOL_SOCKET && rights->cmsg_type == SCM_RIGHTS) {
    for (std::size_t offset = 0; CMSG_LEN(offset) < rights->cmsg_len; offset += sizeof(int)) {
      int number = -1;
      std::memcpy(&number, CMSG_DATA(rights) + offset, sizeof number);
      parcel.files.emplace_back(number);
    }
  }
  if ((envelope.header.msg_flags & MSG_CTRUNC) != 0) parcel.files.clear();
  if (size != sizeof(Message) || (envelope.header.msg_flags & MSG_TRUNC) != 0) {
    parcel.message.version = 0;
  }
  return Reading::parcel;
}

void Channel::adopt_doorbells(std::vector<Descriptor> files) {
  if (files.size() != 2) return;
  try {
    doorbells_.emplace(files[0]);
    poller_.emplace(std::move(files[1]));
  } catch (const std::system_error&) {
    doorbells_.reset();  // the peer's own thread will wake its sleepers instead
  }
}

void Channel::ring(WakeTarget target, const Message& notification) const noexcept {
  if (target < doorbell_count && doorbells_) {
    doorbells_->ring(target);
  } else if (target == wake_poller && poller_) {
    poller_->signal();
  } else {
    // If the socket is full, the peer finds so many messages that it looks at every link.
    const auto send_on = [&](const Descriptor& socket) {
      return ::send(socket.get(), &notification, sizeof notification,
                    MSG_DONTWAIT | MSG_NOSIGNAL) >= 0 ||
             errno == EAGAIN;
    };
    if (notifications_ == nullptr || !send_on(*notifications_)) send_on(socket_);
  }
}

}  // namespace gannet::shm
