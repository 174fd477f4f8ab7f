#include "tests/core/simulation/scenario.hpp"

#include <algorithm>
#include <array>
#include <set>
#include <stdexcept>

#include "core/base/log.hpp"
#include "core/discovery/builtin_topic.hpp"
#include "tests/core/simulation/participant.hpp"
#include "tests/core/wire/message_builder.hpp"

namespace gannet::simulation {

using namespace core;
using namespace std::chrono_literals;

namespace {

struct Publication {
  Participant* owner;
  Writer* writer;
  std::uint64_t topic;
};

struct Subscription {
  Participant* owner;
  Reader* reader;
  std::uint64_t topic;
  std::map<Guid, SequenceNumber> born_at;  // each writer's next number when it was created
};

void require(bool holds, const char* promise, const Guid& endpoint) {
  if (!holds) throw std::logic_error(std::string(promise) + " at " + to_string(endpoint));
}

class Scenario {
 public:
  Scenario(std::uint64_t seed, Fault fault, SecurityMaker secure)
      : network_(seed), fault_(fault), secure_(std::move(secure)) {}

  void run() {
    const std::uint64_t size = 2 + random_.below(random_.chance(0.04) ? 19 : 4);
    topics_ = 1 + random_.below(2) + size / 3;
    change_weather();
    for (std::uint64_t index = 0; index < size; ++index) participants_.push_back(start(nullptr));
    for (std::uint64_t steps = 20 + random_.below(60); steps != 0; --steps) {
      act();
      network_.run_for(random_.up_to(random_.chance(0.8) ? 2ms : 100ms));
    }
    recover();
    for_each_pair([&](const auto& from, const auto& to) { check_delivery(from, to); });
    for_each_pair([&](const Publication& from, const Subscription& to) {
      check_sum(from.writer->guid(), writers_view(from, to), to,
                from.writer->history.next_sequence());
    });
    for (const Subscription& each : subscriptions_) check_closed_writers(each);
    for (const auto& participant : participants_) stop(*participant);
  }

 private:
  template <class Items>
  auto& pick(Items& items) {
    return items[random_.below(items.size())];
  }

  std::unique_ptr<Participant> start(Host* host) {
    auto participant = std::make_unique<Participant>(network_, ++started_, host,
                                                     secure_ ? secure_(network_) : Security{});
    participant->deaf_to_endpoints = fault_ == Fault::ignore_endpoint_announcements;
    participant->forgets_parted_writers = fault_ == Fault::forget_parted_writers;
    if (random_.chance(0.2)) participant->max_datagram = random_.chance(0.5) ? 1232 : 65'000;
    HostLimits& limits = participant->host.limits = {};
    if (random_.chance(0.3)) limits = {.bits_per_second = 200'000'000, .send_buffer = 60'000};
    if (random_.chance(0.3)) {
      limits.receive_buffer = 100'000;
      limits.receive_time = 20us;
    }
    for (std::uint64_t count = 1 + random_.below(3); count != 0; --count)
      add_endpoint(*participant);
    return participant;
  }

  void add_endpoint(Participant& owner) {
    const std::uint64_t topic = random_.below(topics_);
    const std::string name = std::to_string(topic);
    if (random_.chance(0.45)) {
      WriterSettings settings{.options = {.reliable = random_.chance(0.9)},
                              .durable = random_.chance(0.5)};
      if (random_.chance(0.25)) settings.options.latency_budget = random_.up_to(3ms);
      if (random_.chance(0.25)) settings.depth = 1 + random_.below(8);
      if (random_.chance(0.3)) settings.first = (SequenceNumber{1} << 32) - random_.below(40);
      publications_.push_back({&owner, &owner.publish(name, settings), topic});
      return;
    }
    const ReaderSettings settings{
        .options = {.max_pending_bytes = random_.chance(0.2) ? 20'000U : 64U << 20},
        .reliable = random_.chance(0.8),
        .durable = random_.chance(0.3)};
    Subscription subscription{&owner, &owner.subscribe(name, settings, random_.chance(0.3)), topic};
    for (const Publication& each : publications_) {
      subscription.born_at[each.writer->guid()] = each.writer->history.next_sequence();
    }
    subscriptions_.push_back(std::move(subscription));
  }

  // As a crash does it: nobody is told.
  void stop(Participant& participant) {
    for (const auto& [entity, reader] : participant.readers) check_order(*reader);
    const auto is_theirs = [&](const auto& endpoint) { return endpoint.owner == &participant; };
    std::erase_if(publications_, is_theirs);
    std::erase_if(subscriptions_, is_theirs);
    participant.writers.clear();
    participant.readers.clear();
    const Guid guid{participant.prefix, EntityId::participant};
    require(participant.pool.chunks_in_use() == 0, "the pool does not balance", guid);
    require(participant.malformed == 0, "a datagram was malformed", guid);
    require(participant.discovery_statistics().malformed == 0, "an announcement was malformed",
            guid);
  }

  void change_weather() {
    constexpr std::array losses{0.0, 0.01, 0.1, 0.3};
    network_.conditions = {.loss = pick(losses),
                           .duplication = random_.chance(0.3) ? 0.1 : 0,
                           .latency = 10us + random_.up_to(random_.chance(0.8) ? 200us : 20ms),
                           .jitter = random_.chance(0.4) ? random_.up_to(5ms) : 0ms};
  }

  void act() {
    const std::uint64_t dice = random_.below(100);
    auto& participant = pick(participants_);
    if (dice < 61) {
      if (!publications_.empty()) write_burst(*pick(publications_).writer);
    } else if (dice < 64) {
      participant->host.stop_until(network_.now() + random_.up_to(2 * Participant::lease));
      network_.run_for(random_.up_to(2 * Participant::lease));
    } else if (dice < 70) {
      change_weather();
    } else if (dice < 76) {
      network_.block(participant->host, pick(participants_)->host);
    } else if (dice < 80) {
      network_.heal();
    } else if (dice < 82) {
      network_.run_for(Participant::lease * 3 / 2);
    } else if (dice < 85) {
      participant->clock_offset = random_.up_to(2h) - 1h;
    } else if (dice < 88) {
      if (random_.chance(0.5)) participant->leave();
      stop(*participant);
      Host& host = participant->host;
      participant.reset();
      participant = start(&host);
    } else if (dice < 92) {
      add_endpoint(*participant);
    } else if (dice < 94) {
      random_.chance(0.5) ? withdraw_one(publications_, &Publication::writer)
                          : withdraw_one(subscriptions_, &Subscription::reader);
    } else if (!subscriptions_.empty()) {
      set_room(*pick(subscriptions_).reader, random_.chance(0.5) ? random_.below(5) : 1U << 30);
    }
    plant_fault();
  }

  template <class Endpoints, class Member>
  void withdraw_one(Endpoints& endpoints, Member member) {
    if (endpoints.empty()) return;
    std::swap(pick(endpoints), endpoints.back());
    for (const auto& [entity, reader] : endpoints.back().owner->readers) check_order(*reader);
    const Guid guid = (endpoints.back().*member)->guid();
    closed_[guid] = endpoints.back().owner->relations[guid.entity];
    endpoints.back().owner->withdraw(guid.entity);
    endpoints.pop_back();
  }

  void write_burst(Writer& writer) {
    constexpr std::array<std::uint64_t, 6> sizes{16, 100, 100, 1500, 6000, 200'000};
    const std::uint64_t most = pick(sizes);
    const bool long_run = most <= 100 && random_.chance(0.05);
    for (std::uint64_t count = 1 + random_.below(long_run      ? 600
                                                 : most > 6000 ? 2
                                                               : 12);
         count != 0; --count) {
      writer.write(random_.below(most));
    }
    if (random_.chance(0.1)) writer.protocol.request_acknowledgments(network_.now());
  }

  void set_room(Reader& reader, std::size_t room) {
    for (Inbox& inbox : reader.inboxes) inbox.capacity = inbox.sequences.size() + room;
    reader.protocol.retry(network_.now());
  }

  static bool compatible(const Publication& from, const Subscription& to) {
    const WriterSettings& offered = from.writer->settings;
    const ReaderSettings& requested = to.reader->settings;
    return from.topic == to.topic && (offered.options.reliable || !requested.reliable) &&
           (offered.durable || !requested.durable);
  }

  void for_each_pair(FunctionRef<void(const Publication&, const Subscription&)> visit) const {
    for (const Publication& from : publications_) {
      for (const Subscription& to : subscriptions_) {
        if (compatible(from, to)) visit(from, to);
      }
    }
  }

  static Participant::Relation& writers_view(const Publication& from, const Subscription& to) {
    return from.owner->relations[from.writer->guid().entity][to.reader->guid()];
  }
  static Participant::Relation& readers_view(const Publication& from, const Subscription& to) {
    return to.owner->relations[to.reader->guid().entity][from.writer->guid()];
  }

  // Exactly the compatible pairs of live endpoints are matched, on both sides.
  bool converged() const {
    std::int64_t surplus = 0;
    for (const auto& participant : participants_) {
      for (const auto& [local, relations] : participant->relations) {
        for (const auto& [other, relation] : relations) surplus += relation.matched ? 1 : 0;
      }
    }
    bool all = true;
    for_each_pair([&](const auto& from, const auto& to) {
      all = all && writers_view(from, to).matched && readers_view(from, to).matched;
      surplus -= 2;
    });
    return all && surplus == 0;
  }

  bool idle() const {
    return std::ranges::all_of(
               participants_,
               [](const auto& each) { return each->Process::next_deadline() == never; }) &&
           std::ranges::all_of(publications_,
                               [](const auto& each) { return each.writer->acknowledged(); });
  }

  bool discovery_pools_balance() const {
    return std::ranges::all_of(participants_, [](const auto& each) {
      return each->discovery_statistics().chunks_in_transit == 0;
    });
  }

  void wait_for(bool (Scenario::*done)() const, const char* failure) {
    for (int rounds = 0; !(this->*done)(); ++rounds) {
      if (rounds == 200) throw std::logic_error(failure);
      network_.run_for(100ms);
    }
  }

  void recover() {
    network_.heal();
    network_.conditions = {};
    for (const Subscription& each : subscriptions_) set_room(*each.reader, 1U << 30);
    network_.run_for(
        3 * Participant::lease);  // so that nobody is stopped, and no lease is about to end
    wait_for(&Scenario::converged, "discovery does not converge");
    wait_for(&Scenario::discovery_pools_balance, "discovery's pools do not balance");
    wait_for(&Scenario::idle, "a stream does not come to rest");
    for (const Publication& each : publications_) {
      each.writer->write(8);
      network_.run_for(10ms);
    }
    wait_for(&Scenario::idle, "a stream does not come to rest");
  }

  static void check_order(const Reader& reader) {
    for (const Inbox& inbox : reader.inboxes) {
      require(inbox.damaged == 0, "a sample is damaged", reader.guid());
      require(std::ranges::adjacent_find(inbox.sequences, std::greater_equal()) ==
                  inbox.sequences.end(),
              "a sample came twice or out of order", reader.guid());
    }
  }

  void check_delivery(const Publication& from, const Subscription& to) const {
    const Writer& writer = *from.writer;
    const Reader& reader = *to.reader;
    check_order(reader);
    const std::vector<Inbox*>& inboxes = readers_view(from, to).inboxes;
    const Inbox& latest = *inboxes.back();
    const SequenceNumber end = writer.history.next_sequence();
    require(latest.last.sequence == end - 1, "the last sample is missing", reader.guid());
    if (!reader.settings.reliable) return;
    require(latest.caught_up_at.size() == 1, "a reader has not caught up once", reader.guid());

    std::set<SequenceNumber> had;
    for (const Inbox* inbox : inboxes) {
      if (inbox == &latest || !reader.settings.durable) {
        had.insert(inbox->sequences.begin(), inbox->sequences.end());
      }
    }
    const SequenceNumber matched_at = writers_view(from, to).matched_at;
    SequenceNumber owed_from = reader.settings.durable ? writer.settings.first : matched_at;
    if (writer.settings.depth != SIZE_MAX) {
      owed_from = std::max(owed_from, end - static_cast<SequenceNumber>(writer.settings.depth));
    }
    require(std::distance(had.lower_bound(owed_from), had.end()) == end - owed_from,
            "a reliable sample is missing", reader.guid());

    // A datagram that other readers share may be on its way when this one is created.
    const auto born_at = to.born_at.find(writer.guid());
    if (!reader.settings.durable && born_at != to.born_at.end() &&
        !to.owner->heard_shared.contains(writer.guid())) {
      require(*had.begin() >= born_at->second, "a volatile reader got old data", reader.guid());
    }
  }

  void check_closed_writers(const Subscription& to) {
    for (const auto& [writer, relation] : to.owner->relations[to.reader->guid().entity]) {
      const SequenceNumber last = relation.parting.last_sequence;
      if (last != 0) check_sum(writer, closed_.at(writer)[to.reader->guid()], to, last + 1);
    }
  }

  // From the first new sample that a reader had, each up to `end` is delivered or counted: as lost,
  // or with best effort as rejected.
  static void check_sum(const Guid& writer, const Participant::Relation& sent,
                        const Subscription& to, SequenceNumber end) {
    const Reader& reader = *to.reader;
    const std::vector<Inbox*>& inboxes = to.owner->relations[reader.guid().entity][writer].inboxes;
    const bool durable = reader.settings.durable;
    const bool overheard = to.owner->heard_shared.contains(writer);
    // What it overhears, or is sent as history, may have been written while it was not matched.
    const SequenceNumber matched_at =
        overheard || durable ? sent.matched_at : sent.first_matched_at;
    std::set<SequenceNumber> had;
    SequenceNumber first = end;
    SequenceNumber lost = 0;
    for (const Inbox* const inbox : inboxes) {
      lost += static_cast<SequenceNumber>(inbox->lost_count);
      if (!reader.settings.reliable) lost += static_cast<SequenceNumber>(inbox->refusals);
      std::size_t history = 0;
      if ((durable || overheard) && reader.settings.reliable) {
        history = inbox->caught_up_at.empty() ? SIZE_MAX : inbox->caught_up_at.front();
      }
      for (std::size_t index = 0; index != inbox->sequences.size(); ++index) {
        const SequenceNumber sequence = inbox->sequences[index];
        require(had.insert(sequence).second || durable, "a sample came twice", reader.guid());
        if (index >= history && sequence >= matched_at) first = std::min(first, sequence);
      }
    }
    require(std::distance(had.lower_bound(first), had.end()) + lost >= end - first,
            "a loss is not counted", reader.guid());
    if (durable || overheard || sent.first_matched_at == 0) return;
    // What was counted when a lease ended may still have come afterwards.
    const SequenceNumber counted = lost + (inboxes.size() == 1 ? std::ssize(had) : 0);
    require(counted <= end - matched_at, "too much is counted as lost", reader.guid());
  }

  void plant_fault();

  Network network_;
  Random& random_ = network_.random;
  Fault fault_;
  SecurityMaker secure_;
  std::uint64_t topics_ = 1;
  std::uint32_t started_ = 0;
  std::vector<std::unique_ptr<Participant>> participants_;
  std::vector<Publication> publications_;
  std::vector<Subscription> subscriptions_;
  std::map<Guid, std::map<Guid, Participant::Relation>> closed_;
};

void Scenario::plant_fault() {
  if (fault_ == Fault::none) return;
  for_each_pair([&](const Publication& from, const Subscription& to) {
    const Participant::Relation& relation = readers_view(from, to);
    if (!relation.matched) return;
    const Change* const change = from.writer->history.oldest();
    if (fault_ == Fault::corrupt_payloads && change != nullptr && change->chunk != nullptr) {
      change->chunk->data[0] = ~body_of(change->header.sequence, change->header.size)[0];
    } else if (fault_ == Fault::leak_chunks) {
      to.owner->pool.allocate(1);
    } else if (fault_ == Fault::forget_what_was_delivered) {
      to.reader->protocol.remove_writer(from.writer->guid());
      to.reader->protocol.add_writer(to.reader->describe(*from.writer), *relation.inboxes.back(),
                                     network_.now());
    } else if (fault_ == Fault::forge_acknowledgments) {
      std::array<std::byte, 64> buffer{};
      MessageBuilder message(buffer, to.owner->prefix);
      message.add({to.reader->guid().entity, from.writer->guid().entity},
                  AckNack{{.base = from.writer->history.next_sequence()}, ++started_});
      from.owner->receive(message.finish(), network_.now());
    } else if (fault_ == Fault::strand_announcements) {
      std::array<std::byte, 64> buffer{};
      MessageBuilder message(buffer, from.owner->prefix);
      message.add_data({EntityId::unknown, builtin::messages.writer}, {.sequence = 100},
                       std::array<std::byte, 4>{});
      to.owner->receive(message.finish(), network_.now());
    }
  });
}

}  // namespace

std::string run_scenario(std::uint64_t seed, Fault fault, const SecurityMaker& secure) {
  set_log_level(LogLevel::error);  // many of its endpoints are incompatible on purpose
  try {
    Scenario(seed, fault, secure).run();
  } catch (const std::logic_error& broken) {
    return broken.what();
  }
  return {};
}

}  // namespace gannet::simulation
