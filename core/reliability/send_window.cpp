#include "core/reliability/send_window.hpp"

namespace gannet::core {
namespace {

constexpr std::int64_t stock_receive_buffer = 212'992;  // Linux's default
constexpr std::int64_t least_limit = 8 << 10;
constexpr std::int64_t least_window = 128 << 10;  // that loss alone brings about
constexpr std::int64_t first_window = 512 << 10;
constexpr std::int64_t greatest_window = 4 << 20;

}  // namespace

void SendWindow::fit(std::uint32_t receive_buffer, bool reliable) noexcept {
  // Linux doubles what a socket asks for, to allow for its own overhead.
  const std::int64_t buffer =
      receive_buffer != 0 ? std::int64_t{2} * receive_buffer : stock_receive_buffer;
  // What overflows on the way to a best-effort reader is gone, so it gets the wider margin.
  limit_ = std::clamp(reliable ? buffer * 3 / 4 : buffer / 2, least_limit, greatest_window);
  size_ = reliable ? std::min(limit_, size_ != 0 ? size_ : first_window) : limit_;
}

void SendWindow::refund(std::int64_t cost, Position position) noexcept {
  sent_ = std::max(sent_ - cost, drained_);
  asked_ = std::min(asked_, sent_);
  while (open_ != 0 && questions_[open_ - 1].position > position) --open_;
}

void SendWindow::ask(Position position) noexcept {
  asked_ = sent_;
  if (open_ == questions_.size()) --open_;
  questions_[open_++] = {position, sent_};
}

void SendWindow::answer(Position seen, Position cursor) noexcept {
  std::size_t answered = 0;
  std::int64_t drained = drained_;
  for (; answered != open_ && questions_[answered].position <= seen; ++answered) {
    drained = std::clamp(questions_[answered].sent, drained, sent_);
  }
  std::shift_left(questions_.begin(), questions_.begin() + open_, answered);
  open_ -= answered;
  if (seen >= cursor) drained = sent_;
  size_ = std::min(limit_, size_ + (drained - drained_) / (shrunk_at_ < 0 ? 2 : 32));
  drained_ = drained;
}

void SendWindow::leak(Duration drain_time, Instant now) noexcept {
  const Duration elapsed = std::clamp(now - leaked_, Duration{}, drain_time);
  leaked_ = now;
  drained_ = std::min(sent_, std::max(drained_, sent_ - size()) + size_ * elapsed / drain_time);
}

void SendWindow::overflowed() noexcept {
  if (drained_ <= shrunk_at_) return;  // these were sent under the wider window
  shrunk_at_ = sent_;
  size_ = std::max(size_ * 3 / 4, std::min(limit_, least_window));
}

}  // namespace gannet::core
