// The calls that name a writer's instances.
#include <algorithm>
#include <new>

#include "engine/writer/local_writer.hpp"
#include "xtypes/model/digest.hpp"

namespace gannet::engine {

using core::ChangeKind;

// Leaves the key in `key_`, if there is one.
Error LocalWriter::find_instance(const void* key_sample, InstanceHandle handle,
                                 RegisteredInstance*& instance) noexcept {
  if (phase_ != Phase::enabled) return phase_error();
  try {
    if (key_sample != nullptr && keyed_) type_->key_of_sample(key_sample, key_);
    instance = key_sample != nullptr ? instances_.find(key_) : instances_.find(handle);
    if (instance != nullptr) key_ = instance->key;
  } catch (const std::bad_alloc&) {
    return Error::out_of_resources;
  }
  const bool found = instance != nullptr && (handle == 0 || handle == instance->handle);
  return found ? Error::none : Error::unknown_instance;
}

xtypes::KeyHash LocalWriter::hash_of_key() const noexcept {
  if (!keyed_) return {};
  return hides_keys_ ? xtypes::md5(key_) : type_->key_hash(key_);
}

Error LocalWriter::register_instance(const void* key_sample, InstanceHandle& handle) noexcept {
  const std::scoped_lock lock(application_);
  RegisteredInstance* instance = nullptr;
  const Error error = find_instance(key_sample, 0, instance);
  if (error == Error::unknown_instance) {
    instance = instances_.add(key_, hash_of_key());
    if (instance == nullptr) return Error::out_of_resources;
  } else if (error != Error::none) {
    return error;
  }
  handle = instance->handle;
  return Error::none;
}

Error LocalWriter::end_instance(ChangeKind kind, const void* key_sample,
                                const WriteOptions& options) noexcept {
  const std::scoped_lock lock(application_);
  RegisteredInstance* instance = nullptr;
  const Error error = find_instance(key_sample, options.instance, instance);
  // Disposing registers, as writing does: another writer may have made the instance.
  const bool registers = error == Error::unknown_instance && key_sample != nullptr &&
                         options.instance == 0 && core::disposes(kind);
  if (error != Error::none && !registers) return error;
  if (kind == ChangeKind::unregistered && qos_.autodispose) {
    kind = ChangeKind::disposed_unregistered;
  }
  return publish_end(kind, options);
}

// Of the instance whose key is in `key_`.
Error LocalWriter::publish_end(ChangeKind kind, const WriteOptions& options) noexcept {
  Content content{.encapsulation = encapsulation_, .kind = kind};
  if (!keyed_) return publish(content, options);
  try {
    content.encapsulation = type_->key_payload(key_, representation_, key_body_);
  } catch (const std::bad_alloc&) {
    return Error::out_of_resources;
  }
  content.size = key_body_.size();
  content.chunk = pool_.allocate_without_growing(content.size);
  if (content.chunk == nullptr) content.chunk = allocate_slowly(content.size);
  if (content.chunk == nullptr) return Error::out_of_resources;
  std::ranges::copy(key_body_, content.chunk->data);
  const Error error = publish(content, options);
  if (error != Error::none) pool_.release(content.chunk);
  return error;
}

InstanceHandle LocalWriter::lookup_instance(const void* key_sample) noexcept {
  const std::scoped_lock lock(application_);
  RegisteredInstance* instance = nullptr;
  return find_instance(key_sample, 0, instance) == Error::none ? instance->handle : 0;
}

Error LocalWriter::key_value(InstanceHandle handle, void* key_sample) noexcept {
  const std::scoped_lock lock(application_);
  RegisteredInstance* instance = nullptr;
  const Error error = find_instance(nullptr, handle, instance);
  return error != Error::none ? error : copy_key(instance->key, key_sample);
}

}  // namespace gannet::engine
