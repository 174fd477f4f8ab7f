#include "dds/calls/caller.hpp"

#include "dds/calls/failure.hpp"

namespace gannet::calls {

using Stage = Call::Stage;

Error Caller::start(Message& request, core::Duration timeout, Call*& call, bool& sent) noexcept {
  const std::scoped_lock lock(mutex_);
  follow_servers();
  if (closed_) return Error::closed;
  if (!deadlines_.reserve(records_.in_use() + 1)) return Error::out_of_resources;
  Call* const record = records_.take();
  if (record == nullptr) return Error::out_of_resources;
  record->request = request;
  record->error = Error::none;

  const Error error = server_ && unsent_.empty() ? send_request(*record) : Error::timeout;
  if (error != Error::none && error != Error::timeout) {
    record->request = {};
    records_.give_back(record);
    return error;
  }
  request = {};
  call = record;
  // After the write, so that reading the clock overlaps with the server's work.
  deadlines_.set(record, core::after(now(), timeout));
  if (error != Error::none) {
    record->stage = Stage::unsent;
    unsent_.push_back(record);
    send_waiting();
  }
  sent = record->stage != Stage::unsent;
  update_due();
  return Error::none;
}

bool Caller::has_ended(Call& call) noexcept {
  const std::scoped_lock lock(mutex_);
  if (call.stage < Stage::ended) advance(true, &call);
  return see(call);
}

Error Caller::wait(Call& call) noexcept {
  const Error error = await(
      [&](bool timed) {
        const std::scoped_lock lock(mutex_);
        if (call.stage < Stage::ended) advance(timed, &call);
        return see(call);
      },
      core::never);
  return error != Error::none ? error : call.error;
}

Call* Caller::next_ended() noexcept {
  const std::scoped_lock lock(mutex_);
  if (ended_.empty()) advance(true);
  Call* const call = ended_.front();
  if (call != nullptr) see(*call);
  return call;
}

void Caller::release(Call& call) noexcept {
  const std::scoped_lock lock(mutex_);
  const bool was_unsent = call.stage == Stage::unsent;
  unlink(call);
  give_back(call.reply);
  records_.give_back(&call);
  update_due();
  if (was_unsent && unsent_.empty()) wake_all();
}

bool Caller::triggered() noexcept {
  const std::scoped_lock lock(mutex_);
  advance(true);
  return !ended_.empty();
}

Error Caller::wait_for_server(core::Duration timeout) noexcept {
  bool closed = false;
  const Error error = await(
      [&](bool timed) {
        const std::scoped_lock lock(mutex_);
        advance(timed);
        closed = closed_;
        return closed || server_;
      },
      core::after(now(), timeout));
  if (closed) return Error::closed;
  return error == Error::timeout ? Error::no_server : error;
}

bool Caller::has_unsent() noexcept {
  const std::scoped_lock lock(mutex_);
  return !unsent_.empty();
}

void Caller::wait_until_sent() noexcept {
  await(
      [&](bool timed) {
        const std::scoped_lock lock(mutex_);
        advance(timed);
        return unsent_.empty();
      },
      core::never);
}

void Caller::advance(bool timed, const Call* awaited) noexcept {
  follow_servers();
  const Instant time = timed && due() != core::never ? now() : Instant::min();
  take_replies(time >= due() ? nullptr : awaited);
  while (deadlines_.next_due() <= time) {
    Call& call = *deadlines_.front();
    end(call, call.stage == Stage::unsent && !server_ ? Error::no_server : Error::timeout);
  }
  if (!unsent_.empty() || retry_at_ != core::never) [[unlikely]]
    send_waiting();
  update_due();
}

void Caller::follow_servers() noexcept {
  if (!survey()) [[likely]]
    return;
  take_replies(nullptr);  // all that a server sent before it went
  for (Call* next = sent_.front(); next != nullptr;) {
    Call& call = *std::exchange(next, Calls::next(next));
    if (!writers_.contains(call.server)) end(call, Error::server_died);
  }
  if (server_ && writers_.contains(server_->writer) && readers_.contains(server_->reader)) return;
  choose_server();
}

// One on this host is preferred. Other vendors' servers drop a reply to a reader that they have not
// matched, so they must have been heard from.
void Caller::choose_server() noexcept {
  server_.reset();
  for (const auto& [reader_handle, reader] : readers_) {
    for (const auto& [writer_handle, writer] : writers_) {
      if (!belong_together(writer, reader) || !ends_.reader->has_heard(writer.guid)) continue;
      server_ = {writer_handle, reader_handle, {.directed_to = reader.guid}, !reader.mark.empty()};
      // A server that does not pair endpoints as DDS-RPC does may want to be told the reader.
      if (reader.related == core::Guid{}) server_->extras.related_writer = ends_.reader->guid();
      if (reader.near) return;
    }
  }
}

void Caller::take_replies(const Call* awaited) noexcept {
  while (awaited == nullptr || awaited->stage < Stage::ended) {
    Received reply;
    if (take(reply) == Error::closed) {
      closed_ = true;
      for (const Calls* calls : {&unsent_, &sent_}) {
        while (!calls->empty()) end(*calls->front(), Error::closed);
      }
    }
    if (reply.batch == nullptr) return;
    const core::ChangeExtras* const extras = reply.sample().extras;
    const core::SequenceNumber sequence = extras != nullptr ? extras->related_sequence : 0;
    Call* const call =
        by_sequence_.find(core::hash_word(static_cast<std::uint64_t>(sequence)),
                          [&](const Call& each) { return each.sequence == sequence; });
    if (call == nullptr || extras == nullptr) {
      give_back(reply);  // its call is over
      continue;
    }
    call->reply.batch = reply.batch;
    end(*call, is_failure(*extras) ? Error::handler_failed : Error::none);
  }
}

void Caller::send_waiting() noexcept {
  retry_at_ = core::never;
  if (!server_ || unsent_.empty()) return;
  const Instant time = now();
  while (Call* const call = unsent_.front()) {
    if (call->timer.due < time) {
      end(*call, Error::timeout);
      continue;
    }
    const Error error = send_request(*call);
    if (error == Error::timeout) {
      retry_at_ = time + std::chrono::milliseconds(1);
      return;
    }
    if (error != Error::none) end(*call, error);
  }
  wake_all();
}

Error Caller::send_request(Call& call) noexcept {
  call.sequence = ends_.writer->next_sequence();
  std::optional<engine::CallHeader> header;
  if (server_->uses_headers) header = {core::handle_of(ends_.writer->guid()), call.sequence};
  const Error error = send(call.request, server_->extras, header);
  if (error != Error::none) return error;
  if (unsent_.front() == &call) unsent_.erase(&call);
  call.stage = Stage::sent;
  call.server = server_->writer;
  sent_.push_back(&call);
  by_sequence_.insert(&call, core::hash_word(static_cast<std::uint64_t>(call.sequence)));
  return Error::none;
}

void Caller::unlink(Call& call) noexcept {
  deadlines_.set(&call, core::never);
  discard(call.request);
  if (call.stage == Stage::unsent) unsent_.erase(&call);
  if (call.stage == Stage::ended) ended_.erase(&call);
  if (call.stage != Stage::sent) return;
  sent_.erase(&call);
  by_sequence_.erase(&call);
}

void Caller::end(Call& call, Error error) noexcept {
  unlink(call);
  call.stage = Stage::ended;
  call.error = error;
  ended_.push_back(&call);
  wake_all();
}

bool Caller::see(Call& call) noexcept {
  if (call.stage == Stage::ended) {
    ended_.erase(&call);
    call.stage = Stage::seen;
  }
  return call.stage == Stage::seen;
}

}  // namespace gannet::calls
