#include "core/base/limit_log.hpp"

#include <exception>
#include <string>

#include "core/base/log.hpp"

namespace gannet::core {
namespace {

const char* limit_name(Limit limit) {
  switch (limit) {
    case Limit::participants:
      return "participants (GANNET_MAX_PARTICIPANTS)";
    case Limit::stranger_rate:
      return "the rate of new participants";
    case Limit::handshakes:
      return "handshakes, by their number, size or rate";
    case Limit::keys:
      return "peers' keys (GANNET_MAX_ENDPOINTS)";
    case Limit::endpoints:
      return "endpoints (GANNET_MAX_ENDPOINTS)";
    case Limit::locators:
      return "locators (GANNET_MAX_LOCATORS)";
    case Limit::types:
      return "types (GANNET_MAX_TYPES)";
    case Limit::type_request_rate:
      return "the rate of type requests";
    case Limit::participant_announcement:
      return "a participant's announcement, which is one submessage";
    case Limit::announcement_size:
      return "the size of an announcement (1 MB, or a 256th of GANNET_MAX_DISCOVERY_BYTES)";
    case Limit::discovery_bytes:
      return "all announcements and types (GANNET_MAX_DISCOVERY_BYTES)";
    case Limit::sample_size:
      return "the size of a sample (GANNET_MAX_SAMPLE_SIZE)";
    case Limit::pending_bytes:
      return "partial and out-of-order samples (GANNET_MAX_PENDING_BYTES)";
    case Limit::reader_bytes:
      return "a reader's memory (GANNET_MAX_READER_BYTES, its Memory policy or the process's cap)";
    case Limit::instances:
      return "instances (GANNET_MAX_INSTANCES)";
    case Limit::coherent_changes:
      return "unfinished coherent sets (GANNET_MAX_COHERENT_CHANGES, GANNET_MAX_READER_BYTES or "
             "the process's cap)";
    case Limit::inbox:
      return "datagrams that wait for a busy endpoint";
    case Limit::link_offers:
      return "shared memory offered by writers that are not matched";
    case Limit::connections:
      return "connections within the host (twice GANNET_MAX_PARTICIPANTS)";
    case Limit::unreadable_sample:
    case Limit::writer_pool:
      return "a writer's pool (its Memory policy, ulimit -v, ulimit -l or the host's memory)";
    case Limit::file_size:
      return "the size of a file, such as a writer's pool (ulimit -f)";
    case Limit::memory:
      break;
  }
  return "the process's memory";
}

std::string offender_name(const Guid& source) {
  if (source == Guid{}) return "a peer";
  const bool whole = source.entity == EntityId::participant || is_builtin(source.entity);
  return whole ? "participant " + to_string({source.prefix, EntityId::participant})
               : "endpoint " + to_string(source);
}

}  // namespace

void LimitLog::note(Limit limit, const Guid& source) noexcept {
  Entry& entry = entries_[static_cast<std::size_t>(limit)];
  entry.count.fetch_add(1, std::memory_order_relaxed);
  if (entry.claimed.exchange(true)) return;
  entry.source = source;
  entry.named.store(true);
  news_.store(true);
}

void LimitLog::report_news(Instant now) noexcept {
  news_.store(false);
  for (std::size_t index = 0; index < entries_.size(); ++index) {
    Entry& entry = entries_[index];
    if (!entry.named.load()) continue;
    if (now < entry.quiet_until) {
      news_.store(true);
      continue;
    }
    const Guid source = entry.source;
    entry.named.store(false);
    entry.claimed.store(false);
    entry.quiet_until = now + std::chrono::seconds(10);
    const auto limit = static_cast<Limit>(index);
    try {
      if (limit == Limit::unreadable_sample) {
        log(LogLevel::warning,
            offender_name(source) +
                " sends samples that are malformed or do not fit a reader's type: " +
                std::to_string(count(limit)) + " discarded so far");
        continue;
      }
      // An inbox overflows by this process's own delay, and the protocol repairs that.
      log(limit == Limit::inbox ? LogLevel::info : LogLevel::warning,
          offender_name(source) + " exceeds the limit on " + limit_name(limit) + ": " +
              std::to_string(count(limit)) + " refused so far");
    } catch (const std::exception&) {
      note(Limit::memory);
    }
  }
}

}  // namespace gannet::core
