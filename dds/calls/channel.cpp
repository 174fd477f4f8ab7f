#include "dds/calls/channel.hpp"

#include <algorithm>
#include <new>

namespace gannet::calls {

Channel::Channel(Ends ends, engine::ServiceSide side)
    : ends_(std::move(ends)),
      keyed_(ends_.written_type->keyed()),
      plain_(ends_.written_type->plain_layout(ends_.writer->representation())
                 .value_or(xtypes::PlainLayout{})),
      key_sample_(keyed_ ? ends_.written_type->create_sample() : nullptr,
                  {ends_.written_type.get()}) {
  ends_.writer->relate(ends_.reader->guid(), side);
  ends_.reader->relate(ends_.writer->guid(), side);
}

// The reader first, so that a peer that learns of the writer is likely to know it already.
void Channel::enable() const {
  ends_.reader->enable();
  ends_.writer->enable();
}

Error Channel::serialize(const void* sample, Message& message) const noexcept {
  const xtypes::TypeSupport& type = *ends_.written_type;
  const xtypes::Representation representation = ends_.writer->representation();
  const Error error = ends_.writer->loan(type.size_bound(sample, representation), message.chunk);
  if (error != Error::none) return error;
  const auto size =
      type.serialize(sample, representation, {message.chunk->data, message.chunk->capacity});
  if (!size) {
    discard(message);
    return Error::bad_sample;
  }
  message.size = *size;
  message.encapsulation = type.encapsulation(representation);
  return Error::none;
}

Error Channel::copy(const xtypes::Payload& payload, Message& message) const noexcept {
  const Error error = ends_.writer->loan(payload.body.size(), message.chunk);
  if (error != Error::none) return error;
  std::ranges::copy(payload.body, message.chunk->data);
  message.size = payload.body.size();
  message.encapsulation = payload.encapsulation;
  return Error::none;
}

void Channel::complete_plain(Message& message) const noexcept {
  const std::uint32_t length = plain_.body_size - plain_.prefix_size;
  std::memcpy(message.chunk->data, &length, plain_.prefix_size);
  message.size = plain_.body_size;
  message.encapsulation = ends_.written_type->encapsulation(ends_.writer->representation());
}

void Channel::discard(Message& message) const noexcept {
  if (message.chunk != nullptr) ends_.writer->return_loan(*std::exchange(message.chunk, nullptr));
}

const void* Channel::data_of(Received& received) const noexcept try {
  const core::Sample& sample = received.sample();
  if (sample.data != nullptr) return sample.data;
  const xtypes::TypeSupport& type = *ends_.read_type;
  if (!received.object) received.object = {type.create_sample(), {&type}};
  received.decoded = received.decoded || type.deserialize(sample.payload, received.object.get());
  return received.decoded ? received.object.get() : nullptr;
} catch (const std::bad_alloc&) {
  return nullptr;
}

void Channel::on_change(std::function<void()> wake) {
  const std::scoped_lock lock(mutex_);
  wake_.swap(wake);
}

bool Channel::belong_together(const Peer& writer, const Peer& reader) noexcept {
  if (writer.guid.prefix != reader.guid.prefix) return false;
  if (writer.related != core::Guid{}) return writer.related == reader.guid;
  if (reader.related != core::Guid{}) return reader.related == writer.guid;
  return writer.mark == reader.mark;
}

bool Channel::survey() noexcept {
  const std::uint32_t version = ends_.writer->match_version() + ends_.reader->match_version();
  if (version == surveyed_) [[likely]]
    return false;
  try {
    survey(*ends_.reader, writers_);
    survey(*ends_.writer, readers_);
  } catch (const std::bad_alloc&) {
    return false;  // the next look tries again
  }
  surveyed_ = version;
  return true;
}

void Channel::survey(engine::Endpoint& own, Peers& peers) const {
  Peers present;
  for (const Connection& connection : own.connections()) {
    if (const auto known = peers.find(connection.handle); known != peers.end()) {
      present.insert(*known);
    } else if (const auto record = ends_.participant->find_endpoint(connection.handle)) {
      present[connection.handle] = {record->guid, record->related,
                                    std::string(engine::header_mark(*record))};
    } else {
      continue;  // it is on its way out
    }
    present[connection.handle].near = connection.route == Route::shared_memory;
  }
  peers.swap(present);
}

Error Channel::take(Received& received) const noexcept {
  static constexpr core::Selection next{.take = true, .decode = false, .max_samples = 1};
  for (;; give_back(received)) {
    const Error error = ends_.reader->access(next, received.batch);
    if (received.batch == nullptr || received.sample().info.valid) return error;
  }
}

void Channel::give_back(Received& received) const noexcept {
  if (received.batch != nullptr) ends_.reader->give_back(std::exchange(received.batch, nullptr));
  received.decoded = false;
}

void Channel::set_due(Instant time) noexcept {
  const Instant former = due_.load(std::memory_order_relaxed);
  if (time == former) return;
  due_.store(time, std::memory_order_release);
  if (time < former) wake_all();
}

void Channel::wake_all() const noexcept {
  if (wake_) wake_();
  if (idle_waiters_.size() == waiters_.size()) return;
  for (const auto& waiter : waiters_) waiter->wake();
}

Error Channel::send(Message& message, const core::ChangeExtras& extras,
                    const std::optional<engine::CallHeader>& header) noexcept {
  if (!header) [[likely]]
    return write(message, extras);
  // Its size is a multiple of eight, so the body keeps its alignment.
  const engine::CallHeader words = engine::in_order_of(message.encapsulation, *header);
  Message whole{nullptr, sizeof words + message.size, message.encapsulation};
  Error error = ends_.writer->loan(whole.size, whole.chunk);
  if (error != Error::none) return error;
  std::memcpy(whole.chunk->data, &words, sizeof words);
  std::copy_n(message.chunk->data, message.size, whole.chunk->data + sizeof words);
  error = write(whole, {.directed_to = extras.directed_to});
  discard(error == Error::none ? message : whole);
  return error;
}

Error Channel::write(Message& message, const core::ChangeExtras& extras) noexcept try {
  engine::Writer& writer = *ends_.writer;
  std::unique_lock lock(key_mutex_, std::defer_lock);
  if (keyed_) {
    lock.lock();
    const xtypes::Payload payload{{message.chunk->data, message.size}, message.encapsulation};
    if (!ends_.written_type->key_of_payload(payload, key_)) return Error::bad_sample;
    ends_.written_type->key_to_sample(key_, key_sample_.get());
  }
  const Error error =
      writer.write_loan(*message.chunk, message.size, message.encapsulation, {.extras = &extras});
  if (error != Error::none) return error;
  message.chunk = nullptr;
  if (keyed_) {
    // Or both sides would remember every key that was ever used.
    const core::ChangeExtras to_same{.directed_to = extras.directed_to};
    writer.end_instance(core::ChangeKind::unregistered, key_sample_.get(), {.extras = &to_same});
  }
  return Error::none;
} catch (const std::bad_alloc&) {
  return Error::out_of_resources;
}

engine::Waiter* Channel::borrow_waiter() noexcept try {
  const std::scoped_lock lock(mutex_);
  if (!idle_waiters_.empty()) {
    engine::Waiter* const waiter = idle_waiters_.back();
    idle_waiters_.pop_back();
    return waiter;
  }
  idle_waiters_.reserve(waiters_.size() + 1);
  std::unique_ptr<engine::Waiter> waiter = engine::Waiter::create();
  waiter->watch(ends_.reader, true);
  waiter->watch(ends_.writer, false);
  return waiters_.emplace_back(std::move(waiter)).get();
} catch (const std::exception&) {
  return nullptr;
}

Error Channel::await(core::FunctionRef<bool(bool)> done, Instant deadline) noexcept {
  engine::Waiter* const waiter = borrow_waiter();
  if (waiter == nullptr) return Error::out_of_resources;
  bool finished = false;
  for (Instant time = now();;) {
    const Instant planned = due();
    const Instant until = std::min(planned, deadline);
    waiter->wait([&] { return (finished = done(false)) || due() < planned; },
                 until == core::never ? core::forever : std::max(until - time, core::Duration{}));
    if (finished) break;
    time = now();
    finished = done(true);
    if (finished || time >= deadline) break;
  }
  const std::scoped_lock lock(mutex_);
  idle_waiters_.push_back(waiter);
  return finished ? Error::none : Error::timeout;
}

}  // namespace gannet::calls
