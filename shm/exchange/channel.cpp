#include "shm/exchange/channel.hpp"

#include <sys/socket.h>

#include <cerrno>
#include <cstring>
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
  backlog_.push_back(std::move(parcel));
  flush();
}

void Channel::flush() {
  while (!backlog_.empty() && try_send(backlog_.front())) backlog_.pop_front();
}

// True unless trying again later could help.
bool Channel::try_send(const Parcel& parcel) const noexcept {
  Envelope envelope(parcel.message);
  if (!parcel.files.empty()) {
    envelope.make_room_for(parcel.files.size());
    cmsghdr* const rights = CMSG_FIRSTHDR(&envelope.header);
    rights->cmsg_level = SOL_SOCKET;
    rights->cmsg_type = SCM_RIGHTS;
    rights->cmsg_len = CMSG_LEN(parcel.files.size() * sizeof(int));
    for (std::size_t index = 0; index < parcel.files.size(); ++index) {
      const int number = parcel.files[index].get();
      std::memcpy(CMSG_DATA(rights) + index * sizeof number, &number, sizeof number);
    }
  }
  return sendmsg(socket_.get(), &envelope.header, MSG_DONTWAIT | MSG_NOSIGNAL) >= 0 ||
         errno == EPIPE || errno == ECONNRESET;
}

Channel::Reading Channel::receive(Parcel& parcel) {
  parcel.files.clear();
  Envelope envelope(parcel.message);
  envelope.make_room_for(max_files);
  const ssize_t size = recvmsg(socket_.get(), &envelope.header, MSG_DONTWAIT | MSG_CMSG_CLOEXEC);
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

void Channel::adopt_bells(std::vector<Descriptor> files) {
  if (files.size() != 2) return;
  try {
    bells_.emplace(files[0]);
    poller_.emplace(std::move(files[1]));
  } catch (const std::system_error&) {
    bells_.reset();  // the peer's own thread will wake its sleepers instead
  }
}

void Channel::ring(WakeTarget target, const Message& nudge) const noexcept {
  if (target < bell_count && bells_) {
    bells_->ring(target);
  } else if (target == wake_poller && poller_) {
    poller_->signal();
  } else {
    // If the socket is full, the peer finds so many messages that it looks at every link.
    const auto send_on = [&](const Descriptor& socket) {
      return ::send(socket.get(), &nudge, sizeof nudge, MSG_DONTWAIT | MSG_NOSIGNAL) >= 0 ||
             errno == EAGAIN;
    };
    if (nudges_ == nullptr || !send_on(*nudges_)) send_on(socket_);
  }
}

}  // namespace gannet::shm
