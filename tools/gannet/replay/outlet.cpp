#include "tools/gannet/replay/outlet.hpp"

#include <algorithm>

#include "tools/common/interrupt.hpp"
#include "tools/gannet/untyped_keys.hpp"
#include "xtypes/assignability/peer_type.hpp"
#include "xtypes/dynamic/dynamic_support.hpp"

namespace gannet::tools {
namespace {

core::Qos qos_to_replay(const OutletSetup& setup) {
  core::Qos qos = setup.writer.qos;
  // A volatile writer's depth decides only what a slow reader loses.
  if (!qos.durable()) qos.history.kind = core::HistoryKind::keep_all;
  qos.history.depth = std::max(qos.history.depth, 1);
  qos.limits = {};
  qos.max_blocking_time = std::chrono::milliseconds(100);
  qos.latency_budget = {};
  qos.autodispose = false;  // the disposes that it caused are in the file
  // The writer may have adapted to its readers, and this one then does too.
  if (setup.type && setup.writer.any_representation) {
    qos.representations.clear();
  } else {
    qos.representations = {
        setup.encapsulation == xtypes::Encapsulation::xml  ? xtypes::Representation::xml
        : setup.encapsulation < xtypes::Encapsulation::xml ? xtypes::Representation::xcdr1
                                                           : xtypes::Representation::xcdr2};
  }
  return qos;
}

Error insist(core::FunctionRef<Error()> attempt) {
  Error error = attempt();
  while (error == Error::timeout && !interrupted()) error = attempt();
  return error;
}

}  // namespace

Outlet::Outlet(Domain& domain, const OutletSetup& setup)
    : qos_(qos_to_replay(setup)), by_hashes_(setup.needs_hashes()) {
  const std::string& name = setup.writer.type_name;
  support_ = setup.type   ? xtypes::make_serialized_support(name, setup.type)
             : by_hashes_ ? make_hashed_support(name, setup.encapsulation)
                          : xtypes::make_serialized_support(name, setup.encapsulation);
  recorded_support_ = support_;
  writer_ = domain.create_writer({setup.writer.topic, name, support_, qos_});

  // Readers take the dialect from the sender's vendor, which is now ours.
  if (setup.type && setup.dialect != xtypes::Dialect::standard) {
    const xtypes::Encoding own{setup.type.share(), {}, writer_->representation()};
    const xtypes::Encoding peer{
        xtypes::type_at_peer(own.type, setup.dialect, setup.recorded_type.share().get()),
        setup.dialect, own.representation};
    translator_ = xtypes::Translator::from_peer(peer, own);
    if (!translator_ && xtypes::differs_in(*own.type, peer.dialect, peer.representation))
      translator_ = std::make_unique<xtypes::Translator>(peer, own);
    recorded_support_ = xtypes::make_serialized_support(name, peer.type);
  }
  keys_ = KeyFinder(recorded_support_);
}

const xtypes::Key& Outlet::key_of(const ArchivedChange& change) {
  key_.clear();
  if (by_hashes_) {
    const xtypes::KeyHash hash = change.key_hash.value_or(xtypes::KeyHash{});
    key_.assign(hash.begin(), hash.end());
  } else if (change.kind != core::ChangeKind::alive) {
    key_ = keys_.key_of_end(change).value_or(xtypes::Key());
  } else if (support_->keyed()) {
    keys_.note_sample(change);
    if (!recorded_support_->key_of_payload(change.payload, key_)) key_.clear();
  }
  return key_;
}

Error Outlet::publish(const ArchivedChange& change) {
  if (change.departed) return withdraw();
  const xtypes::Key& key = key_of(change);
  const bool alive = change.kind == core::ChangeKind::alive;
  // An end by a hash alone, of an instance from before the recording, means nothing to its readers.
  if (support_->keyed() && key.empty()) return alive ? Error::bad_sample : Error::none;
  if (core::unregisters(change.kind)) {
    instances_.erase(key);
  } else {
    instances_.insert(key);
  }
  if (alive) return write(change);
  if (!by_hashes_) return end_key(key, change.kind);
  const HashedSample sample{change.payload, support_->key_hash(key), change.key_only};
  return end_sample(&sample, change.kind);
}

Error Outlet::write(const ArchivedChange& sample) {
  if (by_hashes_) {
    const HashedSample hashed{sample.payload, support_->key_hash(key_)};
    return insist([&] { return writer_->write(&hashed, {}); });
  }
  const std::optional<xtypes::Payload> payload =
      translator_ ? translator_->translate(sample.payload.body, sample.payload.encapsulation, false)
                  : sample.payload;
  if (!payload) return Error::bad_sample;
  core::Chunk* chunk = nullptr;
  Error error = writer_->loan(payload->body.size(), chunk);
  if (error != Error::none) return error;
  std::ranges::copy(payload->body, chunk->data);
  error = insist([&] {
    return writer_->write_loan(*chunk, payload->body.size(), payload->encapsulation, {});
  });
  if (error != Error::none) writer_->return_loan(*chunk);
  return error;
}

Error Outlet::end_key(const xtypes::Key& key, core::ChangeKind kind) {
  if (by_hashes_) {
    const HashedSample sample{.key_hash = support_->key_hash(key)};
    return end_sample(&sample, kind);
  }
  xtypes::SerializedSample sample;
  if (support_->keyed() && !support_->key_to_sample(key, &sample)) return Error::bad_sample;
  return end_sample(&sample, kind);
}

// The recording may have begun after the instance's last sample.
Error Outlet::end_sample(const void* sample, core::ChangeKind kind) {
  core::InstanceHandle handle = 0;
  const Error error = writer_->register_instance(sample, handle);
  if (error != Error::none) return error;
  return insist([&] { return writer_->end_instance(kind, sample, {}); });
}

// To its readers that is the same as closing, and it needs no discovery for the next round.
Error Outlet::withdraw() {
  for (const xtypes::Key& key : std::exchange(instances_, {})) {
    if (const Error error = end_key(key, core::ChangeKind::unregistered); error != Error::none)
      return error;
  }
  return Error::none;
}

}  // namespace gannet::tools
