#include "xrce/agent/objects.hpp"

#include <algorithm>

#include "xrce/agent/discovered.hpp"

namespace gannet::xrce {
namespace {

constexpr std::size_t max_name_length = 256;

ObjectKind parent_kind(ObjectKind kind) {
  if (kind == ObjectKind::writer) return ObjectKind::publisher;
  if (kind == ObjectKind::reader) return ObjectKind::subscriber;
  const bool in_participant = kind > ObjectKind::participant && kind <= ObjectKind::replier;
  return in_participant ? ObjectKind::participant : ObjectKind::invalid;
}

void check_names(const TopicDescription& topic) {
  for (const std::string& name : {topic.name, topic.type.name}) {
    if (name.empty() || name.size() > max_name_length || name.find('\0') != std::string::npos) {
      throw Refusal(Status::invalid_data, "the names of a topic and its type need 1 to 256 bytes");
    }
  }
  if (topic.type.type && !xtypes::is_aggregate(topic.type.type->kind())) {
    throw Refusal(Status::invalid_data, topic.type.name + " is neither a structure nor a union");
  }
}

}  // namespace

ObjectTable::~ObjectTable() {
  while (!objects_.empty()) erase(objects_.begin()->first);
}

Object* ObjectTable::find(ObjectId id) {
  const auto found = objects_.find(id);
  return found != objects_.end() ? &found->second : nullptr;
}

Object& ObjectTable::require(ObjectId id) {
  if (Object* object = find(id)) return *object;
  if (Object* writer = commons_.presets.shared_writer(id)) return *writer;
  const Presets::Entry* preset = commons_.presets.find(id);
  if (preset == nullptr) throw Refusal(Status::unknown_reference, "there is no " + object_name(id));
  if (preset->parent != ObjectId::invalid) require(preset->parent);
  return adopt(id, preset->parent, preset->description);
}

Object& ObjectTable::adopt(ObjectId id, ObjectId parent,
                           std::shared_ptr<const Description> description) {
  Objects planned;
  planned[id] = {.id = id, .parent = parent, .description = std::move(description)};
  install(planned, ObjectId::invalid);
  return *find(id);
}

bool ObjectTable::lies_within(const Object& object, ObjectId ancestor) const {
  if (ancestor == ObjectId::invalid) return false;
  if (object.id == ancestor) return true;
  // A parent's kind always stands above its child's, so this ends.
  const auto parent = objects_.find(object.parent);
  return parent != objects_.end() && lies_within(parent->second, ancestor);
}

Context ObjectTable::context_for(const ObjectVariant& object, ObjectId replaced, Dialect dialect) {
  const AgentOptions& options = commons_.runtime.options;
  Context context{commons_.catalog, owner_, dialect, options.default_domain};
  if (object.kind == ObjectKind::participant && object.domain != any_domain) {
    if (object.domain < 0 || object.domain > highest_domain) {
      throw Refusal(Status::invalid_data, "there is no domain " + std::to_string(object.domain));
    }
    context.domain = static_cast<std::uint32_t>(object.domain);
  }
  if (parent_kind(object.kind) != ObjectKind::invalid) {
    if (kind_of(object.parent) != parent_kind(object.kind)) {
      throw Refusal(Status::unknown_reference,
                    "its parent is no " + std::string(to_string(parent_kind(object.kind))));
    }
    const Object& parent = require(object.parent);
    const Object& participant =
        kind_of(parent.id) == ObjectKind::participant ? parent : require(parent.parent);
    context.parent = parent.description.get();
    context.participant = participant.description.get();
    for (const auto& [id, other] : objects_) {
      if (kind_of(id) != ObjectKind::topic || other.parent != participant.id) continue;
      context.topics.emplace_back(id, &other.description->topic);
    }
  }
  context.discovered_type = [this](std::string_view name) {
    return discovered_type(domains(), name);
  };
  std::size_t kept = weight_;
  for (const auto& [id, other] : objects_) kept -= lies_within(other, replaced) ? other.weight : 0;
  context.allowance = options.limits.buffered_bytes - kept;
  return context;
}

Status ObjectTable::create(const Create& request, CreationMode mode, Decoder source) {
  // The id in the request is a prefix, which the kind completes (7.7.8).
  const ObjectId id = object_id(number_of(request.request.object), request.object.kind);
  const auto has = [&](CreationMode flag) {
    return (static_cast<int>(mode) & static_cast<int>(flag)) != 0;
  };
  const bool exists = find(id) != nullptr;
  if (exists && mode == CreationMode::fresh) {
    throw Refusal(Status::already_exists, "it exists already");
  }

  Context context = context_for(request.object, id, source.encoding().dialect);
  const std::size_t allowance = context.allowance;
  const auto description = std::make_shared<const Description>(describe(request.object, context));
  if (const Object* old = find(id); exists && has(CreationMode::reuse)) {
    // A nested object has a parent although its representation names none.
    const bool same_place = parent_kind(request.object.kind) == ObjectKind::invalid ||
                            old->parent == request.object.parent;
    if (same_place && *old->description == *description) return Status::ok_matched;
    if (!has(CreationMode::replace)) throw Refusal(Status::mismatch, "it exists, and differs");
  }

  Objects planned;
  plan(planned, id, request.object.parent, description, id);
  Object& root = planned.at(id);
  root.request_encoding = source.encoding();
  const Bytes payload = source.rest();
  root.request.assign(payload.begin(), payload.end());
  // A parsed type takes some multiple of its text.
  context.spend(weight(*description) + payload.size() * (kind_of(id) == ObjectKind::type ? 8 : 1));
  root.weight = allowance - context.allowance;
  install(planned, id);
  return Status::ok;
}

void ObjectTable::plan(Objects& planned, ObjectId id, ObjectId parent,
                       const std::shared_ptr<const Description>& description,
                       ObjectId replaced) const {
  const auto old = objects_.find(id);
  if (planned.contains(id) || (old != objects_.end() && !lies_within(old->second, replaced))) {
    // Several participants may each have a topic of one name, and each knows its own by that name.
    if (kind_of(id) == ObjectKind::topic) return;
    throw Refusal(Status::already_exists,
                  "the id of '" + description->name + "', " + object_name(id) + ", is taken");
  }
  planned[id] = {.id = id, .parent = parent, .description = description};
  for (const Description& child : description->children) {
    plan(planned, id_of_name(child.name, child.kind), id, {description, &child}, replaced);
  }
}

void ObjectTable::check_topic(const Object& object, ObjectId replaced) const {
  const TopicDescription& topic = object.description->topic;
  for (const auto& [id, other] : objects_) {
    if (kind_of(id) != ObjectKind::topic || other.parent != object.parent) continue;
    const TopicDescription& known = other.description->topic;
    if (known.name == topic.name && known.type.name != topic.type.name &&
        !lies_within(other, replaced)) {
      throw Refusal(Status::dds_error, "topic " + topic.name + " has type " + known.type.name);
    }
  }
}

void ObjectTable::realize(Object& object) {
  const Description& description = *object.description;
  const ObjectKind kind = description.kind;
  if (kind > ObjectKind::replier) return;
  const bool service = kind == ObjectKind::requester || kind == ObjectKind::replier;
  if (kind == ObjectKind::topic || kind >= ObjectKind::writer) check_names(description.topic);
  if (service) check_names(description.reply_topic);

  object.domain = commons_.domains.join(description.domain);
  if (kind == ObjectKind::writer || service) {
    object.publication = std::make_unique<Publication>(commons_.runtime, commons_.domains,
                                                       object.domain, description);
  }
  if (kind == ObjectKind::reader || service) {
    object.subscription = std::make_unique<Subscription>(commons_.runtime, commons_.domains,
                                                         object.domain, description);
  }
  if (!service) return;
  calls::Ends ends{object.domain->shared_participant()};
  object.publication->lend_to(ends);
  object.subscription->lend_to(ends);
  object.service = Service::create(kind, commons_.runtime, std::move(ends));
  object.publication->join(*object.service);
  object.subscription->join(*object.service);
}

// Nothing is announced, and nothing replaced, until all the new objects are there (7.8.3.1).
void ObjectTable::install(Objects& planned, ObjectId replaced) {
  const std::size_t limit = commons_.runtime.options.limits.objects;
  const auto kept = std::ranges::count_if(
      objects_, [&](const auto& entry) { return !lies_within(entry.second, replaced); });
  if (owner_ != Catalog::files && kept + planned.size() > limit) {
    throw Refusal(Status::resources, "a client may have " + std::to_string(limit) + " objects");
  }
  for (auto& [id, object] : planned) {
    if (kind_of(id) == ObjectKind::topic) check_topic(object, replaced);
    realize(object);
  }
  for (auto& [id, object] : planned) {
    if (object.domain) object.domain->enable();
    if (object.publication) object.publication->enable();
    if (object.subscription) object.subscription->enable();
  }

  if (find(replaced) != nullptr) remove(replaced);
  for (const auto& [id, object] : planned) {
    for (const Definition& definition : object.description->definitions) {
      commons_.catalog.add(owner_, definition);
    }
    if (object.subscription) subscriptions_.push_back(object.subscription.get());
    weight_ += object.weight;
  }
  objects_.merge(planned);
}

void ObjectTable::remove(ObjectId id) {
  if (find(id) == nullptr) {
    if (commons_.presets.find(id) != nullptr) {
      throw Refusal(Status::denied, "it belongs to the agent's configuration");
    }
    throw Refusal(Status::unknown_reference, "there is no " + object_name(id));
  }
  std::vector<ObjectId> doomed;
  for (const auto& [other, object] : objects_) {
    if (lies_within(object, id)) doomed.push_back(other);
  }
  for (const ObjectId other : doomed) erase(other);
}

void ObjectTable::erase(ObjectId id) {
  const Object& object = objects_.at(id);
  for (const Definition& definition : object.description->definitions) {
    commons_.catalog.remove(definition);
  }
  std::erase(subscriptions_, object.subscription.get());
  weight_ -= object.weight;
  objects_.erase(id);
}

std::vector<Domain*> ObjectTable::domains() const {
  std::vector<Domain*> joined;
  for (const auto& [id, object] : objects_) {
    if (object.domain && std::ranges::find(joined, object.domain.get()) == joined.end()) {
      joined.push_back(object.domain.get());
    }
  }
  return joined;
}

void Presets::load(const std::string& path) {
  const Context context{commons_.catalog};
  std::vector<const Definition*> added;
  std::string subject;
  try {
    read_definitions(path, context, [&](Definition definition) {
      added.push_back(&definitions_.emplace_back(std::move(definition)));
      commons_.catalog.add(Catalog::files, *added.back());
    });
    // Only now, so that a file's sections may stand in any order.
    for (const Definition* definition : added) {
      subject = std::string(to_string(definition->kind)) + " '" + definition->name + "': ";
      add(*definition);
    }
  } catch (const std::exception& error) {
    const std::string cause = error.what();
    throw std::runtime_error(cause.starts_with(path) ? cause : path + ": " + subject + cause);
  }
}

void Presets::add(const Definition& definition) {
  Context context{commons_.catalog, Catalog::files, Dialect::standard,
                  commons_.runtime.options.default_domain};
  Description description = context.begin(definition.kind);
  if (definition.type) {
    description.topic.type = {definition.name, definition.type};
  } else {
    description = describe_xml(definition.kind, definition.xml, context, definition.name);
  }
  // Fast DDS's profiles are only patterns. They were described to show their faults now.
  if (definition.xml.starts_with("<profiles>")) return;
  description.name = definition.name;
  description.xml = definition.xml;
  list(ObjectId::invalid, std::make_shared<const Description>(std::move(description)),
       definition.kind == ObjectKind::application);
}

void Presets::list(ObjectId parent, const std::shared_ptr<const Description>& description,
                   bool start) {
  const ObjectId id = id_of_name(description->name, description->kind);
  const auto [entry, added] = entries_.try_emplace(id, Entry{parent, description});
  if (added) {
    if (start && description->kind == ObjectKind::writer) shared_.adopt(id, parent, description);
  } else if (description->kind != ObjectKind::topic && description->kind != ObjectKind::type) {
    core::log(LogLevel::warning, "'" + description->name + "' cannot be reached as " +
                                     object_name(id) + ", which is '" +
                                     entry->second.description->name + "'");
  }
  for (const Description& child : description->children) list(id, {description, &child}, start);
}

const Presets::Entry* Presets::find(ObjectId id) const {
  const auto found = entries_.find(id);
  return found != entries_.end() ? &found->second : nullptr;
}

}  // namespace gannet::xrce
