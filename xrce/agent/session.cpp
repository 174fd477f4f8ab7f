#include "xrce/agent/session.hpp"

namespace gannet::xrce {
namespace {

// How soon a stream that waits for room in a DDS writer tries again.
constexpr std::chrono::milliseconds blocked_retry{2};
// What a submessage may spend beside its sample: headers, sample information, a request's identity.
constexpr std::size_t sample_envelope = 64;
constexpr std::size_t status_size = 12;

}  // namespace

void Session::reset(const SessionSetup& setup) {
  setup_ = setup;
  best_effort_inputs_.clear();
  best_effort_outputs_.clear();
  inputs_.clear();
  outputs_.clear();
  buffered_ = 0;
}

void Session::receive(const Message& message) {
  const StreamId stream = message.header.stream;
  if (is_reliable(stream)) return receive_reliable(message);
  if (stream == no_stream || best_effort_inputs_[stream].accept(message.header.sequence)) {
    receive_unreliable(message);
  }
}

void Session::receive_unreliable(const Message& message) {
  std::size_t offset = 0;
  while (const auto submessage = next_submessage(message.body, offset)) {
    Origin origin{message.header.stream, message.header.sequence};
    if (dispatch(*submessage, origin) == Outcome::stop) return;
  }
}

void Session::receive_reliable(const Message& message) {
  const StreamId stream = message.header.stream;
  Input& input = inputs_[stream];
  input.owes_acknowledgement = true;
  const auto distance = input.window.arrive(message.header.sequence);
  if (!distance) return;
  if (*distance == 0) {
    const Outcome outcome = consume(stream, input, message.body);
    if (outcome == Outcome::done) drain(stream, input);
    if (outcome != Outcome::blocked) return;
  }
  // Without room it is left unacknowledged, and so comes again.
  Buffer& slot = input.held[message.header.sequence % stream_window];
  if (!grow(slot, message.body.size())) return;
  slot.assign(message.body.begin(), message.body.end());
  input.window.hold(*distance);
}

void Session::drain(StreamId stream, Input& input) {
  while (input.window.holds_expected()) {
    Buffer& slot = input.held[input.window.expected() % stream_window];
    const Outcome outcome = consume(stream, input, slot);
    if (outcome == Outcome::blocked) return;
    slot.clear();
    if (outcome == Outcome::stop) return;
  }
}

// A message is acknowledged only once all of it has been acted on.
Session::Outcome Session::consume(StreamId stream, Input& input, Bytes body) {
  Outcome outcome = consume_assembly(stream, input);
  for (std::size_t next = input.offset; outcome == Outcome::done;) {
    const auto submessage = next_submessage(body, next);
    if (!submessage) break;
    if (submessage->id == SubmessageId::fragment) {
      input.offset = next;
      add_fragment(input, submessage->payload);
      if ((submessage->flags & flag::last_fragment) != 0) input.assembly_offset = 0;
      outcome = consume_assembly(stream, input);
    } else if (outcome = offer(stream, input, *submessage); outcome == Outcome::done) {
      input.offset = next;
    }
  }
  input.blocked = outcome == Outcome::blocked;
  if (input.blocked) {
    runtime_.wake_at(runtime_.now + blocked_retry);
    return outcome;
  }
  input.offset = 0;
  input.window.advance();
  input.owes_acknowledgement = true;
  return outcome;
}

Session::Outcome Session::consume_assembly(StreamId stream, Input& input) {
  if (!input.assembly_offset) return Outcome::done;
  Outcome outcome = Outcome::done;
  if (input.oversized) handler_.refuse(*input.oversized);
  for (std::size_t next = *input.assembly_offset; outcome == Outcome::done;) {
    const auto submessage = next_submessage(input.assembly, next);
    if (!submessage) break;
    outcome = offer(stream, input, *submessage);
    if (outcome == Outcome::blocked) return outcome;
    input.assembly_offset = next;
    // eProsima's client fragments one submessage, and may fill the fragment up with stale bytes.
    if (setup_.dialect == Dialect::eprosima) break;
  }
  input.assembly.clear();
  input.assembly_offset.reset();
  input.oversized.reset();
  return outcome;
}

Session::Outcome Session::offer(StreamId stream, Input& input, const Submessage& submessage) {
  // A client that does not take its answers is not listened to, so that no answer is lost.
  if (in_flight(reliable_stream) && reserve(output(reliable_stream), status_size).empty()) {
    return Outcome::blocked;
  }
  Origin origin{stream, input.window.expected(), input.samples_done};
  const Outcome outcome = dispatch(submessage, origin);
  input.samples_done = outcome == Outcome::blocked ? origin.samples_done : 0;
  return outcome;
}

void Session::add_fragment(Input& input, Bytes fragment) {
  if (input.oversized) return;
  const std::size_t size = input.assembly.size() + fragment.size();
  if (size <= runtime_.options.limits.sample_bytes + sample_envelope &&
      grow(input.assembly, size)) {
    input.assembly.insert(input.assembly.end(), fragment.begin(), fragment.end());
    return;
  }
  Decoder start(input.assembly.empty() ? fragment : Bytes(input.assembly));
  start.bytes(submessage_header_size);
  input.oversized = Request{};
  decode_payload(start, *input.oversized);
  input.assembly.clear();
}

Session::Outcome Session::dispatch(const Submessage& submessage, Origin& origin) {
  // These belong to no stream (8.3.5.11), and on one they could change it under its reader.
  const bool streamless = origin.stream == no_stream;
  if (Heartbeat heartbeat; submessage.id == Heartbeat::id) {
    if (streamless && decode_payload(submessage, setup_.dialect, heartbeat)) hear(heartbeat);
  } else if (AckNack acknack; submessage.id == AckNack::id) {
    if (streamless && decode_payload(submessage, setup_.dialect, acknack)) hear(acknack);
  } else {
    return handler_.handle(submessage, origin);
  }
  return Outcome::done;
}

void Session::hear(const Heartbeat& heartbeat) {
  if (!is_reliable(heartbeat.stream)) return;
  Input& input = inputs_[heartbeat.stream];
  if (input.window.hear(heartbeat)) {
    for (const Buffer& slot : input.held) buffered_ -= slot.capacity();
    buffered_ -= input.assembly.capacity();
    input = Input{.window = input.window};
  }
  input.owes_acknowledgement = true;
}

void Session::hear(const AckNack& acknack) {
  const auto found = outputs_.find(acknack.stream);
  if (found == outputs_.end() || !found->second.queue.hear(acknack)) return;
  transmit(found->second);
  arm_heartbeat(found->second);
  handler_.acknowledged();
}

void Session::acknowledge() {
  for (auto& [stream, input] : inputs_) {
    if (!std::exchange(input.owes_acknowledgement, false)) continue;
    send(no_stream, input.window.acknack(stream));
  }
}

void Session::advance() {
  for (auto& [stream, input] : inputs_) {
    if (input.blocked) drain(stream, input);
  }
  acknowledge();
  for (auto& [stream, output] : outputs_) {
    if (output.heartbeat_at <= runtime_.now) {
      // Behind a backlog it would only ask about what is still on its way.
      const Heartbeat heartbeat = output.queue.heartbeat();
      if (!runtime_.link.congested(address)) send(no_stream, heartbeat);
      arm_heartbeat(output);
    }
    runtime_.wake_at(output.heartbeat_at);
  }
}

std::size_t Session::capacity(StreamId stream) const noexcept {
  if (!is_reliable(stream)) return room();
  const std::size_t allowed = runtime_.options.limits.sample_bytes + sample_envelope;
  if (setup_.dialect == Dialect::standard) return allowed;
  // eProsima's client can send longer samples, but counts those that it receives in 16 bits.
  return std::min(allowed, submessage_header_size + 0xffff);
}

bool Session::ready(StreamId stream) const {
  const auto found = outputs_.find(stream);
  return (found == outputs_.end() || found->second.queue.window_open()) &&
         !runtime_.link.congested(address);
}

bool Session::in_flight(StreamId stream) const {
  const auto found = outputs_.find(stream);
  return found != outputs_.end() && !found->second.queue.empty();
}

Sequence Session::last_acknowledged(StreamId stream) const {
  const auto found = outputs_.find(stream);
  const int first = found == outputs_.end() ? 0 : found->second.queue.first_unacknowledged();
  return static_cast<Sequence>(first - 1);
}

bool Session::send_submessage(StreamId stream, Bytes submessage) {
  if (submessage.size() > capacity(stream)) return false;
  if (!is_reliable(stream)) {
    Header next = header(stream);
    if (stream != no_stream) next.sequence = best_effort_outputs_[stream]++;
    runtime_.link.send(address, runtime_.envelop(next, submessage));
    return true;
  }
  Output& target = output(stream);
  const bool was_idle = target.queue.empty();
  const std::span<std::byte> place = reserve(target, submessage.size());
  if (place.empty()) return false;
  std::ranges::copy(submessage, place.begin());
  target.queue.commit(submessage.size());
  transmit(target);
  if (was_idle) arm_heartbeat(target);
  return true;
}

Session::Output& Session::output(StreamId stream) {
  const auto [entry, added] = outputs_.try_emplace(stream);
  if (added) entry->second.queue = ReliableOutput(header(stream), setup_.mtu, {});
  return entry->second;
}

std::span<std::byte> Session::reserve(Output& output, std::size_t size) {
  const std::size_t needed = output.queue.bytes_queued() + ReliableOutput::overhead + size;
  if (needed > output.storage.size()) {
    Buffer larger(affordable(output.storage, needed));
    if (larger.empty()) return {};
    output.queue.move_to(larger);
    buffered_ += larger.capacity() - output.storage.capacity();
    output.storage = std::move(larger);
  }
  return output.queue.reserve(size);
}

void Session::transmit(Output& output) {
  for (Bytes message; !(message = output.queue.next_message(runtime_.message)).empty();) {
    runtime_.link.send(address, message);
  }
}

void Session::arm_heartbeat(Output& output) {
  const std::chrono::milliseconds delay(output.queue.heartbeat_delay_ms());
  output.heartbeat_at = output.queue.empty() ? core::never : runtime_.now + delay;
  runtime_.wake_at(output.heartbeat_at);
}

bool Session::grow(Buffer& buffer, std::size_t size) {
  if (size <= buffer.capacity()) return true;
  const std::size_t allowed = affordable(buffer, size);
  buffered_ -= buffer.capacity();
  buffer.reserve(allowed);
  buffered_ += buffer.capacity();
  return allowed != 0;
}

// The capacity that a buffer may take to hold `size` bytes, or 0. Buffers keep their memory when
// they empty, so that a warm session does not allocate, until the limit calls for it.
std::size_t Session::affordable(const Buffer& buffer, std::size_t size) {
  const auto fits = [&](std::size_t capacity) {
    return buffered_ - buffer.capacity() + capacity <= runtime_.options.limits.buffered_bytes;
  };
  if (const std::size_t doubled = std::max(size, 2 * buffer.capacity()); fits(doubled)) {
    return doubled;
  }
  const auto release = [&](Buffer& idle) {
    buffered_ -= idle.capacity();
    idle = Buffer();
  };
  for (auto& [stream, input] : inputs_) {
    for (Buffer& slot : input.held) {
      if (slot.empty()) release(slot);
    }
    if (input.assembly.empty()) release(input.assembly);
  }
  for (auto& [stream, output] : outputs_) {
    if (!output.queue.empty()) continue;
    output.queue.move_to({});
    release(output.storage);
  }
  if (!fits(size)) return 0;
  // Some to spare, so that growing stays rare also near the limit.
  const std::size_t left =
      runtime_.options.limits.buffered_bytes + buffer.capacity() - buffered_ - size;
  return size + std::min(size, left / 2);
}

}  // namespace gannet::xrce
