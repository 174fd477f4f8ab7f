#include "dds/calls/responder.hpp"

#include <algorithm>
#include <new>

#include "dds/calls/failure.hpp"

namespace gannet::calls {
namespace {

// How long a reader is waited for that nobody has spoken of. It may not exist.
constexpr core::Duration patience_for_unnamed_reader = std::chrono::seconds(3);

bool names_a_reader(const core::Guid& guid) noexcept {
  const std::uint32_t kind = static_cast<std::uint32_t>(guid.entity) & 0x3f;
  return kind == 4 || kind == 7;  // RTPS table 9.1
}

}  // namespace

Responder::~Responder() {
  for (const Line* line : {&held_, &ready_}) {
    for (Request* each = line->front(); each != nullptr; each = Line::next(each)) {
      give_back(each->content);
    }
  }
}

Error Responder::take_request(Request*& request) noexcept { return take_ready(true, request); }

Error Responder::wait_for_request(core::Duration timeout, Request*& request) noexcept {
  Error taken = Error::none;
  const Error error = await(
      [&](bool timed) {
        taken = take_ready(timed, request);
        return request != nullptr || taken != Error::none;
      },
      core::after(now(), timeout));
  return error != Error::none ? error : taken;
}

Error Responder::take_ready(bool timed, Request*& request) noexcept {
  const std::scoped_lock lock(mutex_);
  request = nullptr;
  if (const Error error = advance(timed); error != Error::none) return error;
  request = ready_.front();
  if (request != nullptr) ready_.erase(request);
  return Error::none;
}

void Responder::release(Request& request) noexcept {
  give_back(request.content);
  const std::scoped_lock lock(mutex_);
  records_.give_back(&request);
}

void Responder::stop() noexcept {
  const std::scoped_lock lock(mutex_);
  stopped_ = true;
  wake_all();
}

bool Responder::triggered() noexcept {
  const std::scoped_lock lock(mutex_);
  return advance(true) == Error::none && !ready_.empty();
}

// Until a request is ready. The others stay in the reader, under its limits.
Error Responder::advance(bool timed) noexcept {
  if (stopped_) return Error::closed;
  follow_clients();
  if (timed && due() != core::never) release_held(now());
  while (ready_.empty()) {
    Request* const request = records_.take();
    if (request == nullptr) return Error::out_of_resources;
    const Error error = take(request->content);
    if (request->content.batch == nullptr) {
      records_.give_back(request);
      return error;
    }
    follow_clients();  // a writer is matched before any sample of it comes
    identify(*request);
    if (is_answerable(*request, Instant::min())) [[likely]] {
      ready_.push_back(request);
    } else {
      held_.push_back(request);
      set_due(std::min(due(), request->held_until));
    }
  }
  return Error::none;
}

void Responder::follow_clients() noexcept try {
  if (!survey()) [[likely]]
    return;
  std::unordered_multimap<core::Guid, const Peer*> by_participant;
  for (const auto& [handle, reader] : readers_)
    by_participant.emplace(core::Guid{reader.guid.prefix}, &reader);
  std::erase_if(clients_, [&](const auto& client) { return !writers_.contains(client.first); });
  for (const auto& [handle, writer] : writers_) {
    std::vector<core::Guid>& readers = clients_[handle].readers;
    readers.clear();
    for (auto [each, end] = by_participant.equal_range({writer.guid.prefix}); each != end; ++each) {
      if (belong_together(writer, *each->second)) readers.push_back(each->second->guid);
    }
  }
  refused_.clear();
  for (const Mismatch& mismatch : ends_.writer->mismatches()) refused_.push_back(mismatch.handle);
  if (!held_.empty()) release_held(now());
} catch (const std::bad_alloc&) {
  core::log(LogLevel::error, "a replier has no memory for its clients");
}

void Responder::identify(Request& request) noexcept {
  const core::Sample& sample = request.content.sample();
  request.id = {{}, sample.info.sequence};
  request.held_until = core::never;
  const auto writer = writers_.find(sample.info.publication);
  const auto client = clients_.find(sample.info.publication);
  if (writer == writers_.end() || client == clients_.end()) return;
  const Peer& peer = writer->second;
  const core::ChangeExtras* const extras = sample.extras;
  request.id.client = peer.guid;
  if (extras != nullptr && !peer.mark.empty()) {
    client->second.header_id = engine::client_of_guid(extras->related_writer);
    request.id.sequence = extras->related_sequence;
  } else if (extras != nullptr && names_a_reader(extras->related_writer)) {
    request.id.client = extras->related_writer;
  } else if (peer.related == core::Guid{} && client->second.readers.empty()) {
    request.held_until = now() + patience_for_unnamed_reader;
  }
}

bool Responder::is_answerable(const Request& request, Instant time) const noexcept {
  const core::InstanceHandle writer = request.content.sample().info.publication;
  const auto client = clients_.find(writer);
  if (client == clients_.end() || request.held_until <= time) return true;
  const bool named = names_a_reader(request.id.client);
  if (named ? readers_.contains(core::handle_of(request.id.client))
            : !client->second.readers.empty()) {
    return true;
  }
  const auto peer = writers_.find(writer);
  if (peer == writers_.end()) return true;
  const core::Guid& reader = named ? request.id.client : peer->second.related;
  return std::ranges::count(refused_, core::handle_of(reader)) != 0;
}

void Responder::release_held(Instant time) noexcept {
  Instant next_due = core::never;
  const bool had_none = ready_.empty();
  for (Request* next = held_.front(); next != nullptr;) {
    Request* const request = std::exchange(next, Line::next(next));
    if (is_answerable(*request, time)) {
      held_.erase(request);
      ready_.push_back(request);
    } else {
      next_due = std::min(next_due, request->held_until);
    }
  }
  set_due(next_due);
  if (had_none && !ready_.empty()) wake_all();
}

Error Responder::reply(const RequestId& id, Message& message) noexcept {
  return send_reply(id, id.client, message);
}

Error Responder::send_reply(const RequestId& id, const core::Guid& named, Message& message) noexcept
    try {
  core::ChangeExtras extras{.related_writer = named, .related_sequence = id.sequence};
  std::optional<engine::CallHeader> header;
  std::vector<core::Guid> further_readers;
  {
    const std::scoped_lock lock(mutex_);
    follow_clients();
    const core::InstanceHandle handle = core::handle_of(id.client);
    const auto client = clients_.find(handle);
    if (client != clients_.end() && !client->second.readers.empty()) {
      const auto& [readers, header_id, from_gannet] = client->second;
      extras.directed_to = readers.front();
      further_readers.assign(readers.begin() + 1, readers.end());
      if (header_id) header = {*header_id, id.sequence};
    } else if (readers_.contains(handle)) {
      extras.directed_to = id.client;
    } else {
      discard(message);
      return Error::none;
    }
  }
  // Without the lock, since the writer may wait for room.
  for (const core::Guid& reader : further_readers) {
    core::ChangeExtras to_other = extras;
    to_other.directed_to = reader;
    Message twin;
    Error error = copy({{message.chunk->data, message.size}, message.encapsulation}, twin);
    if (error == Error::none) error = send(twin, to_other, header);
    discard(twin);
    if (error != Error::none) return error;
  }
  return send(message, extras, header);
} catch (const std::bad_alloc&) {
  return Error::out_of_resources;
}

// Also true for one that has gone, which needs no telling.
bool Responder::is_gannet(const core::Guid& client) {
  const std::scoped_lock lock(mutex_);
  const auto known = clients_.find(core::handle_of(client));
  if (known == clients_.end()) return !names_a_reader(client);
  std::optional<bool>& verdict = known->second.is_gannet;
  if (!verdict) {
    const auto writer = writers_.find(known->first);
    verdict = writer != writers_.end() && writer->second.related != core::Guid{} &&
              std::ranges::any_of(ends_.participant->participants(), [&](const auto& record) {
                return record.prefix == client.prefix && record.is_gannet;
              });
  }
  return *verdict;
}

bool Responder::fail(const RequestId& id, std::string_view text) noexcept try {
  if (!is_gannet(id.client)) return false;
  const xtypes::TypeSupport& type = *ends_.written_type;
  const std::unique_ptr<void, Received::Destroy> sample(type.create_sample(), {&type});
  type.reset_sample(sample.get());
  Message message;
  if (serialize(sample.get(), message) != Error::none) return false;
  std::vector<std::byte> body(message.chunk->data, message.chunk->data + message.size);
  discard(message);
  append_failure_text(body, text);
  if (copy({body, message.encapsulation}, message) != Error::none) return false;
  const Error error = send_reply(id, {id.client.prefix, core::EntityId::participant}, message);
  discard(message);
  return error == Error::none;
} catch (const std::bad_alloc&) {
  return false;
}

}  // namespace gannet::calls
