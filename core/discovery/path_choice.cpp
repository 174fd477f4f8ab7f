#include "core/discovery/path_choice.hpp"

#include <algorithm>
#include <utility>

namespace gannet::core {
namespace {

using namespace std::chrono_literals;

constexpr Duration longest_quiet = 200ms;
constexpr Duration between_questions = 100ms;
constexpr Duration time_to_answer = 3 * between_questions;

}  // namespace

void PathChoice::offer(std::vector<Path> paths) {
  if (paths == paths_) return;
  const auto kept =
      proven_ ? std::ranges::find(paths, paths_[current_].locator, &Path::locator) : paths.end();
  proven_ = kept != paths.end();
  current_ = proven_ ? static_cast<std::size_t>(kept - paths.begin()) : 0;
  other_.reset();
  paths_ = std::move(paths);
}

std::optional<Path> PathChoice::current() const noexcept {
  return paths_.empty() ? std::nullopt : std::optional(paths_[current_]);
}

void PathChoice::hear(const Locator& source, bool is_announcement, Instant now) noexcept {
  const auto found = std::ranges::find_if(
      paths_, [&](const Path& path) { return path.locator.same_address(source); });
  if (found != paths_.end()) {
    const auto index = static_cast<std::size_t>(found - paths_.begin());
    if (!std::exchange(proven_, true)) current_ = index;
    if (!paths_[current_].locator.same_address(source)) {
      other_ = index;
      return;
    }
  } else if (is_announcement) {
    return;
  }
  heard_ = now;
  other_.reset();
  asking_since_ = never;
}

Instant PathChoice::deadline() const noexcept {
  if (paths_.size() < 2) return never;
  if (asking_since_ != never) return asked_ + between_questions;
  return watched_ || other_ ? heard_ + longest_quiet : never;
}

std::span<const Path> PathChoice::on_timer(Instant now) noexcept {
  asked_ = now;
  if (asking_since_ == never) {
    asking_since_ = now;
    other_.reset();  // only what is heard from now on counts
    return all().subspan(current_, 1);
  }
  if (!other_ || now - asking_since_ < time_to_answer) return all();
  current_ = *other_;
  other_.reset();
  heard_ = now;
  asking_since_ = never;
  return all().subspan(current_, 1);  // so that the peer hears of it too
}

}  // namespace gannet::core
