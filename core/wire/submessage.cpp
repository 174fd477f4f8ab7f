#include "core/wire/submessage.hpp"

#include "core/wire/control.hpp"
#include "core/wire/data.hpp"
#include "core/wire/header_extension.hpp"
#include "core/wire/probe.hpp"

namespace gannet::core {
namespace {

constexpr unsigned multicast_flag = 0x02;

template <class Control>
bool is_valid(const Submessage& submessage) noexcept {
  Control control;
  return decode(submessage, control);
}

// Only the fixed part. The rest is checked as it is decoded, by a reader that wants it.
bool starts_like_data(Bytes body, std::endian order, std::size_t fixed_size) noexcept {
  if (body.size() < fixed_size) return false;
  ByteReader in(body, order);
  in.skip(2);
  const std::size_t start = in.u16() + std::size_t{4};
  in.skip(8);
  return in.sequence() > 0 && start >= fixed_size && start <= body.size();
}

// The state of the receiver of one message (8.3.4).
class MessageReceiver {
 public:
  MessageReceiver(const GuidPrefix& local, FunctionRef<void(const Submessage&)> visit) noexcept
      : local_(local), visit_(visit) {}

  bool parse(Bytes message) noexcept {
    ByteReader header(message, std::endian::big);
    if (header.raw<std::array<char, 4>>() != protocol_name || !read_source(header)) return false;

    message_ = message;
    rest_ = header.rest();
    while (!rest_.empty()) {
      if (rest_.size() < submessage_header_size) return false;
      current_.kind = static_cast<SubmessageKind>(rest_[0]);
      current_.flags = static_cast<std::uint8_t>(rest_[1]);
      const bool valid = current_.order() == std::endian::little ? take<std::endian::little>()
                                                                 : take<std::endian::big>();
      if (!valid) return false;
    }
    return true;
  }

 private:
  template <std::endian order>
  bool take() noexcept {
    std::size_t length = ByteReader(rest_.subspan(2, 2), order).u16();
    rest_ = rest_.subspan(submessage_header_size);
    if (length == 0 && !may_be_empty()) length = rest_.size();
    if (length > rest_.size()) return false;
    const Bytes body = current_.body = rest_.first(length);
    rest_ = rest_.subspan(length);
    // A jump table would cost these two, which are nearly all, more than the comparisons do.
    if (current_.kind == SubmessageKind::data) {
      return starts_like_data(body, order, data_fixed_size) && deliver(4);
    }
    if (current_.kind != SubmessageKind::info_timestamp) return interpret();
    ByteReader in(body, order);
    current_.timestamp = (current_.flags & invalidate_flag) != 0 ? no_timestamp : in.timestamp();
    return in.ok();
  }

  bool verify_extension() noexcept {
    const std::byte* const start = current_.body.data() - submessage_header_size;
    if (start != message_.data() + message_header_size || !verify_message(message_, current_)) {
      return false;
    }
    rest_ = message_.subspan(rest_.data() - message_.data());
    return true;
  }

  // For the others a length of zero means "to the end of the message" (9.4.5.1.3).
  bool may_be_empty() const noexcept {
    return current_.kind == SubmessageKind::pad ||
           current_.kind == SubmessageKind::info_timestamp ||
           (current_.kind == SubmessageKind::header_extension && current_.flags <= 1);
  }

  bool read_source(ByteReader& in) noexcept {
    const auto version = in.raw<std::array<std::uint8_t, 2>>();
    current_.vendor = in.raw<VendorId>();
    current_.source = in.raw<GuidPrefix>();
    current_.timestamp = no_timestamp;
    return in.ok() && version[0] == own_version[0];
  }

  [[gnu::noinline]] bool interpret() noexcept {
    ByteReader in(current_.body, current_.order());
    const int locator_lists = (current_.flags & multicast_flag) != 0 ? 2 : 1;
    switch (current_.kind) {
      case SubmessageKind::header_extension:
        return verify_extension();
      case SubmessageKind::data_fragment:
        return starts_like_data(current_.body, in.order(), data_fragment_fixed_size) && deliver(4);
      case SubmessageKind::heartbeat:
        return is_valid<Heartbeat>(current_) && deliver(0);
      case SubmessageKind::heartbeat_fragment:
        return is_valid<HeartbeatFragment>(current_) && deliver(0);
      case SubmessageKind::gap:
        return is_valid<Gap>(current_) && deliver(0);
      case SubmessageKind::acknack:
        return is_valid<AckNack>(current_) && deliver(0);
      case SubmessageKind::nack_fragment:
        return is_valid<NackFragment>(current_) && deliver(0);
      // Whoever takes these knows whether they are a Gannet's.
      case SubmessageKind::further_nack:
        return !is_valid<FurtherNack>(current_) || deliver(0);
      case SubmessageKind::probe:
      case SubmessageKind::returned_probe:
        return !is_valid<Probe>(current_) || deliver(0);
      case SubmessageKind::info_destination: {
        const auto destination = in.raw<GuidPrefix>();
        for_us_ = same_prefix(destination, local_) || same_prefix(destination, GuidPrefix{});
        break;
      }
      case SubmessageKind::info_source:
        in.skip(4);
        return read_source(in);
      // Replies go to the locators that discovery gave, so that no datagram can redirect them.
      case SubmessageKind::info_reply:
        for (int list = 0; list < locator_lists; ++list) in.skip(std::size_t{in.u32()} * 24);
        break;
      case SubmessageKind::info_reply_ip4:
        in.skip(locator_lists * std::size_t{8});
        break;
      default:
        break;
    }
    return in.ok();
  }

  bool deliver(std::size_t entities_offset) noexcept {
    if (!for_us_) return true;
    ByteReader in(current_.body.subspan(entities_offset, 8), std::endian::big);
    current_.reader = in.entity();
    current_.writer = in.entity();
    visit_(current_);
    return true;
  }

  const GuidPrefix& local_;
  FunctionRef<void(const Submessage&)> visit_;
  Bytes message_;
  Bytes rest_;
  Submessage current_;
  bool for_us_ = true;
};

}  // namespace

[[gnu::flatten]] bool parse_message(Bytes message, const GuidPrefix& local,
                                    FunctionRef<void(const Submessage&)> visit) noexcept {
  return MessageReceiver(local, visit).parse(message);
}

}  // namespace gannet::core
