#include "core/reliability/transmission.hpp"

#include <algorithm>
#include <new>
#include <utility>

namespace gannet::core {
namespace {

// How long readers that share datagrams wait for one whose window is closed.
constexpr Duration sibling_patience = 10 * timer_tick;
constexpr Duration foreign_heartbeat_interval = 10 * timer_tick;
constexpr std::size_t least_fragment = 256;
// Fast DDS before 3.3 copies a key payload of up to 16 bytes over the key hash.
constexpr std::size_t least_key_payload_for_fast_dds = 20;

// The readers that get a segment batch: `lead`, and if it is shared those in step with it.
template <class Visit>
void for_each_addressee(ReaderProxy& lead, bool shared, Visit visit) noexcept {
  for (ReaderProxy* reader = &lead; reader != nullptr;
       reader = shared ? reader->in_step : nullptr) {
    visit(*reader);
  }
}

// The same, but only one for each path. Readers of one participant are next to each other.
template <class Visit>
void for_each_paced(ReaderProxy& lead, bool shared, Visit visit) noexcept {
  const Pacer* previous = nullptr;
  for_each_addressee(lead, shared, [&](ReaderProxy& reader) {
    const Pacer* const pacer = reader.remote.pacer.get();
    if (reader.flow == nullptr || std::exchange(previous, pacer) == pacer) return;
    if (&reader == &lead || pacer != lead.remote.pacer.get()) visit(reader);
  });
}

std::size_t room_for_change(const ReaderProxy& reader) noexcept {
  return std::min(reader.max_datagram, max_datagram_size - Outbox::tail_size) -
         Outbox::framing_size;
}

void rewind_refused(const Outbox::Mark& mark, std::int64_t cost, std::int64_t bytes) noexcept {
  for_each_paced(*mark.reader, mark.shared,
                 [&](ReaderProxy& reader) { reader.flow->take_back(bytes); });
  for_each_addressee(*mark.reader, mark.shared, [&](ReaderProxy& reader) {
    reader.rewind = std::min(reader.rewind.value_or(mark.position), mark.position);
    reader.window.refund(cost, mark.position);
  });
}

}  // namespace

Transmission::Transmission(WriterStream& stream, Instant now) noexcept
    : stream_(stream),
      now_(now),
      entities_{.writer = stream.options.guid.entity},
      outbox_(stream.sender, stream.options.guid.prefix,
              static_cast<std::uint8_t>(std::clamp(stream.options.priority, 0, 63)),
              rewind_refused) {}

void Transmission::finish() noexcept {
  outbox_.send();
  stream_.statistics.datagrams += outbox_.datagrams_sent();
}

void Transmission::push(ReaderProxy& reader) noexcept {
  if (reader.repairs.any_waiting() && !repair(reader)) [[unlikely]]
    return;
  const SequenceNumber end = stream_.backlog.due_end();
  if (reader.cursor.sequence >= end || reader.held || reader.rewind) return;
  if (reader.sibling != &reader) return push_together(reader);
  burst(reader, false, end, {reader.room(now_), allowance_of(reader)});
}

void Transmission::push_together(ReaderProxy& reader) noexcept {
  const SequenceNumber end = stream_.backlog.due_end();
  while (reader.cursor.sequence < end) {
    // Whoever listens hears a shared datagram, so it must hold nothing from before any match.
    bool shareable = reader.cursor.sequence >= stream_.newest_match && !stream_.history_under_way &&
                     !(stream_.multicast_misleads && reader.remote.multicast);
    for (const ReaderProxy* other = reader.sibling; other != &reader; other = other->sibling) {
      shareable = shareable && !other->held && !other->rewind && other->cursor <= reader.cursor;
    }
    Room room{reader.room(now_), allowance_of(reader)};
    if (!shareable || room.cost == 0) {
      burst(reader, false, end, room);
      return;
    }

    reader.in_step = nullptr;
    for (ReaderProxy* other = reader.sibling; other != &reader; other = other->sibling) {
      if (other->cursor != reader.cursor) continue;
      if (other->repairs.any_waiting()) repair(*other);
      if (const std::int64_t theirs = other->room(now_); theirs != 0) {
        room.cost = std::min(room.cost, theirs);
        other->in_step = std::exchange(reader.in_step, other);
      } else if (now_ < other->closed_since + sibling_patience) {
        reader.resume_at = std::min(reader.resume_at, other->closed_since + sibling_patience);
        return;
      }
    }
    const bool shared = reader.in_step != nullptr;
    for_each_paced(reader, shared,
                   [&](ReaderProxy& each) { room.bytes.limit_to(allowance_of(each)); });
    const Stop stop = burst(reader, shared, end, room);
    if (stop == Stop::directed_change) {
      const SequenceNumber after_it = reader.cursor.sequence + 1;
      for_each_addressee(reader, true, [&](ReaderProxy& each) {
        burst(each, false, after_it, {std::max<std::int64_t>(each.room(now_), 1)});
      });
    }
    // A refusal must find the list of those in step as it is now.
    if (shared) outbox_.send();
    if (!shared || reader.rewind || stop == Stop::paced) return;
  }
}

Flow::Allowance Transmission::allowance_of(const ReaderProxy& reader) const noexcept {
  return reader.flow ? reader.flow->allowance(stream_.options.priority, now_) : Flow::Allowance{};
}

void Transmission::open(ReaderProxy& lead, bool shared, const Room& room) noexcept {
  for_each_paced(lead, shared, [&](ReaderProxy& reader) { reader.flow->begin_burst(now_); });
  address(lead, shared);
  cost_limit_ = outbox_.cost() + room.cost;
  burst_start_ = outbox_.bytes();
  allowance_ = room.bytes;
  all_small_ = true;
}

void Transmission::close(ReaderProxy& lead, bool shared, bool paced) noexcept {
  const std::int64_t bytes = outbox_.bytes() - burst_start_;
  Instant all_ready = bytes != 0 ? now_ : now_ + timer_tick / 10;
  for_each_paced(lead, shared, [&](ReaderProxy& reader) {
    if (bytes != 0) reader.flow->spend(bytes, all_small_, now_);
    if (paced && allowance_of(reader).bulk == 0) {
      all_ready = std::max(all_ready, reader.flow->await_turn(stream_.options.priority, now_));
    }
  });
  if (paced) lead.resume_at = std::min(lead.resume_at, all_ready);
}

Transmission::Stop Transmission::burst(ReaderProxy& lead, bool shared, SequenceNumber end,
                                       const Room& room) noexcept {
  open(lead, shared, room);
  Stop stop = Stop::segments_full;
  while (true) {
    const std::int64_t cost_before = outbox_.cost();
    windowed_ = lead.reliable;
    stop = fill_segments(lead, end);
    const std::int64_t cost = outbox_.cost() - cost_before;
    bool question = false;
    for_each_addressee(lead, shared, [&](ReaderProxy& reader) {
      reader.cursor = lead.cursor;
      if (windowed_) reader.window.charge(cost);
      if (cost != 0) reader.probe_at = never;
      if (stop == Stop::window_closed) reader.room(now_);
      question = question || stream_.needs_question(reader);
    });
    if (lead.reliable && cost != 0) end_with_heartbeat(lead, question, stop);
    if (stop != Stop::segments_full && stop != Stop::question_due) break;
    outbox_.end_batch();
  }
  close(lead, shared, stop == Stop::paced);
  return stop;
}

void Transmission::end_with_heartbeat(ReaderProxy& lead, bool question, Stop stop) noexcept {
  if (question || stop == Stop::window_closed) {
    put_heartbeat(lead, Beat::question);
    if (stop != Stop::window_closed || !lead.lossy(now_)) return;
    // All now hangs on one answer, and a segment batch may be lost as a whole.
    outbox_.end_batch();
    return put_heartbeat(lead, Beat::question);
  }
  if (stop == Stop::paced) return;  // more follows soon, on a link that has no bytes to spare
  if (outbox_.in_first_datagram() && !outbox_.mark.shared && lead.cursor.fragment == 0 &&
      lead.untold_gap == 0 && stream_.group_current == 0 && lead.follows_data(stream_.backlog)) {
    return;
  }
  // One that asks nothing is not worth doubling a lone datagram for.
  const std::size_t size = stream_.group_current != 0
                               ? encoded_size(Heartbeat{.group = Heartbeat::Group{}})
                               : encoded_size(Heartbeat{});
  const bool cheap = !outbox_.in_first_datagram() || outbox_.fits(size);
  if (cheap && (lead.native || now_ >= lead.beaten_at + foreign_heartbeat_interval)) {
    put_heartbeat(lead, Beat::plain);
  }
}

[[gnu::flatten]] Transmission::Stop Transmission::fill_segments(ReaderProxy& lead,
                                                                SequenceNumber end) noexcept {
  Position& cursor = lead.cursor;
  while (cursor.sequence < end) {
    const SequenceNumber from =
        cursor.fragment == 0 ? std::max(cursor.sequence, lead.overdue_below) : cursor.sequence;
    const Change* const change = lead.first_from(stream_.backlog, from);
    const SequenceNumber next = change != nullptr ? std::min(change->header.sequence, end) : end;
    if (next != cursor.sequence) [[unlikely]] {
      tell_gap(lead);
      outbox_.mark.position = cursor;
      if (lead.reliable) {
        put_gap(cursor.sequence, next, false);
      } else {
        for_each_addressee(lead, outbox_.mark.shared,
                           [&](ReaderProxy& reader) { reader.note_lag(now_); });
      }
      cursor = {next};
      continue;
    }
    const ChangeExtras* const extras = change->header.extras;
    if (extras != nullptr && outbox_.mark.shared && extras->directed_to != Guid{}) {
      return Stop::directed_change;
    }
    if (cursor.fragment == 0 && !lead.wants(*change)) {
      if (lead.untold_gap == 0) lead.untold_gap = next;
      cursor = {next + 1};
      continue;
    }
    const Stop stop = put_from_cursor(lead, form_of(lead, *change));
    if (stop != Stop::done) return stop;
    if (!lead.native && lead.reliable && lead.asked.fragment != 0) return Stop::question_due;
  }
  return Stop::done;
}

Transmission::Stop Transmission::put_from_cursor(ReaderProxy& lead, const Form& form) noexcept {
  Position& cursor = lead.cursor;
  // A small best-effort change goes as it is written: to hold it back would be to lose it.
  const bool waits = lead.reliable || form.fragments != 0 || lead.is_sent_history();
  windowed_ = windowed_ || waits;
  if (cursor.fragment >= form.fragments) cursor.fragment = 0;
  do {
    if (waits && outbox_.cost() >= cost_limit_) return Stop::window_closed;
    if (!is_allowed(form)) return Stop::paced;
    const std::size_t size = form.fragments != 0
                                 ? form.encoder.size(cursor.fragment, form.fragment_size)
                                 : form.encoder.size();
    if (outbox_.would_overfill(size)) return Stop::segments_full;
    tell_gap(lead);
    outbox_.mark.position = cursor;
    if (!lead.native && form.fragments != 0 && cursor.fragment == 0) abandon_fragments(lead);
    put(form, cursor.fragment);
  } while (++cursor.fragment < form.fragments);
  cursor = {cursor.sequence + 1};
  return Stop::done;
}

void Transmission::heartbeat(ReaderProxy& reader, Beat beat) noexcept {
  address(reader, false);
  put_heartbeat(reader, beat);
}

Heartbeat Transmission::question_for(ReaderProxy& reader) noexcept {
  const SequenceNumber told_end =
      reader.untold_gap != 0 ? reader.untold_gap : reader.cursor.sequence;
  return {.first = std::min(reader.first_available(stream_.backlog), told_end),
          .last = told_end - 1,
          .count = next_count(reader),
          .final = false};
}

void Transmission::announce_start(ReaderProxy& reader) noexcept {
  if (reader.reliable || !reader.native) return;
  address(reader, false);
  outbox_.put(entities_, Heartbeat{.first = reader.acknowledged,
                                   .last = reader.matched_at - 1,
                                   .count = next_count(reader),
                                   .final = false});
}

void Transmission::announce_end(ReaderProxy& reader) noexcept {
  announce_start(reader);
  address(reader, false);
  tell_gap(reader);
  const SequenceNumber end = stream_.backlog.next_sequence();
  if (reader.cursor.sequence < end) {
    Gap unsent{.start = reader.cursor.sequence, .list = {.base = end}, .filtered = 0};
    for (const Change* change = stream_.backlog.first_from(unsent.start); change != nullptr;
         change = stream_.backlog.first_from(change->header.sequence + 1)) {
      if (!reader.wants(*change)) ++*unsent.filtered;
    }
    outbox_.put(entities_, unsent);
    reader.cursor = {end};
  }
  put_heartbeat(reader, Beat::plain);
}

Transmission::Form Transmission::form_of(const ReaderProxy& reader, const Change& change) noexcept {
  DataEncoder::Options options;
  if (reader.remote.expects_inline_qos) options.parameters = stream_.options.inline_qos;
  if (reader.remote.filter && reader.remote.filter_signature &&
      change.header.kind == ChangeKind::alive) {
    options.passed_filter = &*reader.remote.filter_signature;
  }
  std::optional<Bytes> rewritten;
  if (!reader.native) [[unlikely]] {
    if (change.header.key_only &&
        (reader.remote.vendor == Vendor::fast_dds || reader.remote.multicast)) {
      options.least_payload = least_key_payload_for_fast_dds;
    }
    rewritten = rewrite(reader.remote, change);
  }
  Form form{{rewritten ? rewritten_ : change.header, rewritten.value_or(change.body()), options},
            rewritten.has_value()};

  const std::size_t room = room_for_change(reader);
  const std::size_t payload = form.encoder.payload_size();
  if (form.encoder.size() <= room || payload <= least_fragment) return form;
  const std::size_t overhead = form.encoder.fragment_overhead();
  form.fragment_size = std::max(room, overhead + least_fragment) - overhead;
  form.fragments = static_cast<std::uint32_t>((payload - 1) / form.fragment_size + 1);
  // Equal fragments let a run of such changes share a segment batch. The standard has one size for
  // all of a writer's changes (8.4.14.1.1), and other vendors get that.
  if (reader.native) form.fragment_size = padded((payload - 1) / form.fragments + 1);
  return form;
}

std::optional<Bytes> Transmission::rewrite(const RemoteReader& reader,
                                           const Change& change) noexcept {
  rewritten_ = change.header;
  if (reader.rewriter && change.header.kind != ChangeKind::marker) {
    // `ReaderProxy::wants` has seen that it can be done.
    const xtypes::Payload payload = reader.rewriter->payload_of(change).value_or(xtypes::Payload{});
    rewritten_.encapsulation = payload.encapsulation;
    rewritten_.size = static_cast<std::uint32_t>(payload.body.size());
    return payload.body;
  }
  const xtypes::TypeSupport* const type = stream_.options.type;
  const xtypes::Dialect dialect = reader.dialect;
  if (!change.header.key_only || !rules_of(dialect).bare_keys || type == nullptr)
    return std::nullopt;
  const auto representation = change.header.encapsulation >= xtypes::Encapsulation::cdr2_big
                                  ? xtypes::Representation::xcdr2
                                  : xtypes::Representation::xcdr1;
  try {
    if (!type->key_of_key_payload({change.body(), change.header.encapsulation}, stream_.key)) {
      return std::nullopt;
    }
    rewritten_.encapsulation =
        type->key_payload_for(dialect, stream_.key, representation, stream_.key_payload);
  } catch (const std::bad_alloc&) {
    return std::nullopt;
  }
  return stream_.key_payload;
}

void Transmission::address(ReaderProxy& lead, bool shared) noexcept {
  const bool same = outbox_.mark.reader == &lead && !outbox_.mark.shared && !shared;
  outbox_.mark = {&lead, shared, {lead.untold_gap != 0 ? Position{lead.untold_gap} : lead.cursor}};
  if (same) return;
  const RemoteReader& remote = lead.remote;
  entities_.reader = shared ? EntityId::unknown : remote.guid.entity;
  if (shared && remote.multicast) {
    outbox_.address(remote.multicast->locator, lead.max_datagram, nullptr);
  } else {
    outbox_.address(remote.path.locator, lead.max_datagram, &remote.guid.prefix);
  }
}

void Transmission::put(const Form& form, std::uint32_t fragment) noexcept {
  if (form.fragments == 0) {
    outbox_.put_change(entities_, form.encoder, form.transient);
  } else {
    outbox_.put_change(entities_, form.encoder, form.transient, fragment, form.fragment_size);
  }
}

void Transmission::put_gap(SequenceNumber from, SequenceNumber to, bool filtered) noexcept {
  outbox_.put(entities_,
              Gap{.start = from, .list = {.base = to}, .filtered = filtered ? to - from : 0});
}

// Cyclone DDS waits for the rest of a reliable writer's changes, also for a best-effort reader, and
// with 16 incomplete it takes no more. A GAP there holds for every reader of the process.
void Transmission::abandon_fragments(const ReaderProxy& reader) noexcept {
  if (reader.reliable || !stream_.options.reliable || reader.remote.vendor != Vendor::cyclone)
    return;
  const SequenceNumber end = std::min(stream_.needed_from, reader.cursor.sequence);
  if (end <= 1) return;
  outbox_.put({reader.remote.guid.entity, entities_.writer},
              Gap{.start = 1, .list = {.base = end}});
}

void Transmission::tell_gap(ReaderProxy& reader) noexcept {
  if (reader.untold_gap == 0) return;
  outbox_.mark.position = {reader.untold_gap};
  put_gap(std::exchange(reader.untold_gap, 0), reader.cursor.sequence, true);
}

// None while the heartbeat does not cover every change that the announcement did.
std::optional<Heartbeat::Group> Transmission::group_info(const ReaderProxy& lead,
                                                         SequenceNumber first) const noexcept {
  const SequenceNumber end = lead.cursor.sequence;
  if (stream_.group_current == 0 || end < stream_.group_end) return std::nullopt;
  const auto number_from = [&](SequenceNumber sequence) -> SequenceNumber {
    const Change* const change = lead.first_from(stream_.backlog, sequence);
    const bool numbered =
        change != nullptr && change->header.sequence < end && change->header.extras != nullptr;
    return numbered ? change->header.extras->group_sequence : 0;
  };
  const SequenceNumber oldest = number_from(first);
  if (oldest == 0)
    return Heartbeat::Group{stream_.group_current, stream_.group_current,
                            stream_.group_current - 1};
  const SequenceNumber newest = number_from(end - 1);
  const SequenceNumber current = std::max({stream_.group_current, oldest, newest});
  return Heartbeat::Group{current, oldest, newest != 0 ? newest : current};
}

// Fast DDS ignores heartbeats for good once their count wraps, so the count that other vendors see
// rises only as fast as any one of them needs it to. A Gannet minds only an exact repetition.
std::uint32_t Transmission::next_count(ReaderProxy& lead) noexcept {
  std::uint32_t& count = stream_.heartbeat_count;
  if (outbox_.mark.shared) return stream_.shared_heartbeat_count = ++count;
  if (lead.native) return ++lead.heartbeat_count;
  if (count == lead.heartbeat_count || count == stream_.shared_heartbeat_count) ++count;
  return lead.heartbeat_count = count;
}

void Transmission::put_heartbeat(ReaderProxy& lead, Beat beat) noexcept {
  tell_gap(lead);
  const Position cursor = outbox_.mark.position = lead.cursor;
  const bool shared = outbox_.mark.shared;
  // Readers that are not in step hear a shared one too, so it names all that any may still get.
  const SequenceNumber first =
      shared ? std::min({stream_.backlog.first_sequence(), stream_.first_kept, cursor.sequence})
             : lead.first_available(stream_.backlog);
  if (cursor.fragment != 0 && lead.reliable) {
    outbox_.put(entities_, HeartbeatFragment{cursor.sequence, cursor.fragment, next_count(lead)});
  }
  outbox_.put(entities_, Heartbeat{.first = first,
                                   .last = cursor.sequence - 1,
                                   .count = next_count(lead),
                                   .final = beat != Beat::question,
                                   .liveliness = beat == Beat::liveliness,
                                   .group = group_info(lead, first)});
  lead.beaten_at = now_;
  if (beat != Beat::question) return;
  for_each_addressee(lead, shared, [&](ReaderProxy& reader) {
    reader.note_question(now_);
    reader.probe_at = never;
  });
}

}  // namespace gannet::core
