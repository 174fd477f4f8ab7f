#include "xrce/agent/domains.hpp"

#include <poll.h>
#include <sys/epoll.h>

#include <system_error>

namespace gannet::xrce {
namespace {

constexpr std::chrono::milliseconds retirement_check{10};
constexpr std::size_t max_retired = 1024;

bool is_unacknowledged(engine::Writer& writer) {
  const Error error = writer.wait_for_acknowledgments({});
  return error == Error::timeout || error == Error::not_kept;
}

}  // namespace

Domain::Domain(const DomainSettings& settings, const Config& config, int poller)
    : settings_(settings), poller_(poller) {
  engine::ParticipantSetup setup{settings.id, config, settings.user_data};
  setup.config.threads = false;
  setup.config.linger = {};
  if (settings.loopback_only) {
    setup.config.interfaces = {"lo"};
    setup.config.peers.clear();
  }
  participant_ = engine::Participant::create(setup);
  epoll_event event{.events = EPOLLIN};
  if (epoll_ctl(poller, EPOLL_CTL_ADD, participant_->descriptor(), &event) != 0) {
    const int error = errno;
    participant_->close();
    throw std::system_error(error, std::generic_category(), "cannot watch a participant");
  }
}

Domain::~Domain() {
  epoll_ctl(poller_, EPOLL_CTL_DEL, participant_->descriptor(), nullptr);
  participant_->close();
}

void Domain::enable() {
  if (std::exchange(enabled_, true)) return;
  participant_->enable();
  participant_->poll({});
}

Domains::Domains(Runtime& runtime) : runtime_(runtime), poller_(epoll_create1(EPOLL_CLOEXEC)) {
  if (!poller_) throw std::system_error(errno, std::generic_category(), "epoll_create1");
}

Domains::~Domains() {
  const Instant end = std::chrono::steady_clock::now() + runtime_.options.dds.linger;
  for (advance(); !retired_.empty(); advance()) {
    pollfd entry{poller_.get(), POLLIN, 0};
    ::poll(&entry, 1, static_cast<int>(retirement_check.count()));
    poll();
    if (std::chrono::steady_clock::now() >= end) runtime_.now = core::never;
  }
}

std::shared_ptr<Domain> Domains::join(const DomainSettings& settings) {
  std::erase_if(domains_, [](const auto& domain) { return domain.expired(); });
  for (const auto& known : domains_) {
    if (auto domain = known.lock(); domain->settings() == settings) return domain;
  }
  if (domains_.size() >= runtime_.options.limits.participants) {
    throw Refusal(Status::resources, "the agent has its limit of " +
                                         std::to_string(domains_.size()) + " DDS participants");
  }
  auto domain = std::make_shared<Domain>(settings, runtime_.options.dds, poller_.get());
  domains_.push_back(domain);
  return domain;
}

std::shared_ptr<Domains::Audience> Domains::audience(const std::string& topic) {
  if (auto known = audiences_[topic].lock()) return known;
  std::erase_if(audiences_, [](const auto& entry) { return entry.second.expired(); });
  auto audience = std::make_shared<Audience>();
  audiences_[topic] = audience;
  return audience;
}

void Domains::retire(std::shared_ptr<Domain> domain, std::shared_ptr<engine::Writer> writer) {
  if (!is_unacknowledged(*writer) || retired_.size() >= max_retired) {
    return writer->close();
  }
  retired_.push_back(
      {std::move(domain), std::move(writer), runtime_.now + runtime_.options.dds.linger});
  runtime_.wake_at(runtime_.now + retirement_check);
}

void Domains::advance() {
  for (Retired& retired : retired_) {
    if (runtime_.now < retired.until && is_unacknowledged(*retired.writer)) {
      continue;
    }
    retired.writer->close();
    retired.writer.reset();
  }
  std::erase_if(retired_, [](const Retired& retired) { return !retired.writer; });
  if (!retired_.empty()) runtime_.wake_at(runtime_.now + retirement_check);
}

void Domains::poll() {
  for (const auto& known : domains_) {
    if (const auto domain = known.lock()) domain->participant().poll({});
  }
}

}  // namespace gannet::xrce
