// The calls that name a writer's instances.
#include <new>

#include "engine/endpoint/local_writer.hpp"

namespace gannet::engine {

using core::ChangeKind;
using core::WriterInstance;

Error LocalWriter::register_instance(const void* key_sample, InstanceHandle& handle) noexcept {
  const Hold hold(*this);
  WriterInstance* instance = nullptr;
  const Error error = find_instance(key_sample, 0, instance);
  if (error != Error::none && error != Error::unknown_instance) return error;
  instance = cache_.register_instance(key_);
  if (instance == nullptr) return Error::out_of_resources;
  handle = instance->handle;
  return Error::none;
}

// Leaves the sample's key in `key_`.
Error LocalWriter::find_instance(const void* key_sample, InstanceHandle handle,
                                 WriterInstance*& instance) noexcept {
  if (phase_ != Phase::enabled) return phase_error();
  try {
    if (key_sample != nullptr && keyed_) type_->key_of_sample(key_sample, key_);
  } catch (const std::bad_alloc&) {
    return Error::out_of_resources;
  }
  instance =
      key_sample != nullptr ? cache_.instances().find(key_) : cache_.instances().find(handle);
  const bool found =
      instance != nullptr && instance->registered && (handle == 0 || handle == instance->handle);
  return found ? Error::none : Error::unknown_instance;
}

Error LocalWriter::end_instance(ChangeKind kind, const void* key_sample,
                                const WriteOptions& options) noexcept {
  const Hold hold(*this);
  WriterInstance* instance = nullptr;
  const Error error = find_instance(key_sample, options.instance, instance);
  if (error == Error::unknown_instance && key_sample != nullptr && options.instance == 0 &&
      core::disposes(kind)) {
    // Disposing registers, as writing does: another writer may have made the instance.
    instance = cache_.register_instance(key_);
    if (instance == nullptr) return Error::out_of_resources;
  } else if (error != Error::none) {
    return error;
  }
  if (kind == ChangeKind::unregistered && qos_.autodispose)
    kind = ChangeKind::disposed_unregistered;
  return publish_end(kind, *instance, options);
}

InstanceHandle LocalWriter::lookup_instance(const void* key_sample) noexcept {
  const Hold hold(*this);
  WriterInstance* instance = nullptr;
  return find_instance(key_sample, 0, instance) == Error::none ? instance->handle : 0;
}

Error LocalWriter::key_value(InstanceHandle handle, void* key_sample) noexcept {
  const Hold hold(*this);
  WriterInstance* instance = nullptr;
  const Error error = find_instance(nullptr, handle, instance);
  return error != Error::none ? error : copy_key(instance->key, key_sample);
}

}  // namespace gannet::engine
