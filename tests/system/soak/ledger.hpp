// What one reader has had of each writer, and whether that is what was promised.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <map>
#include <set>
#include <stdexcept>
#include <string>
#include <utility>

namespace gannet::testing {

// The numbers [from, to) of one writer: those that it wrote after it reported a match.
struct Promise {
  std::uint64_t from = 0;
  std::uint64_t to = 0;
};

// Each member throws std::runtime_error at the first broken promise.
class Ledger {
 public:
  explicit Ledger(std::string topic) : topic_(std::move(topic)) {}

  // With best effort, or after a stop past a lease, samples may be missing if they are counted.
  // A durable writer that is matched again also repeats its latest.
  void excuse(std::uint64_t writer) { excused_.insert(writer); }
  void excuse_all() { all_excused_ = true; }

  void check_counted(std::uint64_t lost_or_rejected) const {
    if (missed_ <= lost_or_rejected) return;
    throw std::runtime_error("'" + topic_ + "' missed " + std::to_string(missed_) +
                             " samples, but counted only " + std::to_string(lost_or_rejected));
  }

  // For a topic that keeps all, where each number must follow the one before.
  void enter_next(std::uint64_t writer, std::uint64_t number) {
    Promise& had = accounts_.try_emplace(writer, Account{{number, number}}).first->second.had;
    if (number > had.to && is_excused(writer)) {
      missed_ += number - had.to;
      had.to = number;
    }
    if (number != had.to) {
      fail(writer, std::string(number > had.to ? "lost samples: " : "repeated a sample: ") +
                       std::to_string(number) + " came in place of " + std::to_string(had.to));
    }
    ++had.to;
  }

  bool has_all(std::uint64_t writer, Promise promise) const {
    const auto account = accounts_.find(writer);
    if (account == accounts_.end()) return promise.from == promise.to;
    const Promise had = account->second.had;
    if (had.from > promise.from) {
      fail(writer, "lost its first samples: it began with " + std::to_string(had.from) +
                       ", but was matched before " + std::to_string(promise.from));
    }
    return had.to >= promise.to;
  }

  // A topic that keeps the last sample has these keys. The first is written only once, so a late
  // reader can have it from the writer's history alone.
  static constexpr std::uint32_t lots = 4;
  static std::uint32_t lot_of(std::uint64_t number) {
    return number == 0 ? 0 : static_cast<std::uint32_t>(1 + number % (lots - 1));
  }

  void enter_latest(std::uint64_t writer, std::uint64_t number) {
    std::uint64_t& beyond = accounts_[writer].beyond.at(lot_of(number));
    if (number + (is_excused(writer) ? 1 : 0) < beyond)
      fail(writer, "went back to " + std::to_string(number));
    beyond = number + 1;
  }

  bool has_latest(std::uint64_t writer, Promise promise) const {
    const auto account = accounts_.find(writer);
    if (account == accounts_.end() || account->second.beyond[0] == 0) return promise.to == 0;
    for (std::uint64_t back = 1; back < lots && back < promise.to; ++back) {
      const std::uint64_t number = promise.to - back;
      if (account->second.beyond.at(lot_of(number)) <= number) return false;
    }
    return true;
  }

  void forget_from(std::uint64_t writer) {
    accounts_.erase(accounts_.lower_bound(writer), accounts_.end());
    excused_.erase(excused_.lower_bound(writer), excused_.end());
  }

  [[noreturn]] void fail(std::uint64_t writer, const std::string& what) const {
    throw std::runtime_error("'" + topic_ + "' of peer " + std::to_string(writer) + ' ' + what);
  }

 private:
  struct Account {
    Promise had;
    std::array<std::uint64_t, lots> beyond{};
  };

  bool is_excused(std::uint64_t writer) const { return all_excused_ || excused_.contains(writer); }

  std::string topic_;
  std::set<std::uint64_t> excused_;
  bool all_excused_ = false;
  std::uint64_t missed_ = 0;
  std::map<std::uint64_t, Account> accounts_;
};

}  // namespace gannet::testing
