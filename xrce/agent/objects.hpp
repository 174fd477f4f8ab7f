// The objects of one client (XRCE 7.8.3), and those of the configuration files (9.3).
#pragma once

#include <list>

#include "xrce/agent/describe.hpp"
#include "xrce/agent/endpoints.hpp"

namespace gannet::xrce {

struct Object {
  ObjectId id = ObjectId::invalid;
  ObjectId parent = ObjectId::invalid;
  // Shares the whole description that it was created from.
  std::shared_ptr<const Description> description;
  // The CREATE that asked for it. Empty for a nested or a configured object.
  std::vector<std::byte> request;
  Encoding request_encoding;
  std::size_t weight = 0;

  std::shared_ptr<Domain> domain;
  std::unique_ptr<Service> service;
  std::unique_ptr<Publication> publication;
  std::unique_ptr<Subscription> subscription;
};

class Presets;

// What the tables of all clients draw on.
struct Commons {
  Runtime& runtime;
  Domains& domains;
  Catalog& catalog;
  Presets& presets;
};

// A call that cannot be met throws, and then has changed nothing.
class ObjectTable {
 public:
  ObjectTable(const Commons& commons, ClientKey owner) : commons_(commons), owner_(owner) {}
  ObjectTable(const ObjectTable&) = delete;
  ObjectTable& operator=(const ObjectTable&) = delete;
  ~ObjectTable();

  // `source` is the decoder that `request` came from, as it was before.
  Status create(const Create& request, CreationMode mode, Decoder source);
  // With all that lies inside it.
  void remove(ObjectId id);

  Object* find(ObjectId id);
  // Also finds a configured object: the writer that all share, or else makes the client its own.
  Object& require(ObjectId id);
  // Makes a configured object, without what lies inside it.
  Object& adopt(ObjectId id, ObjectId parent, std::shared_ptr<const Description> description);

  const std::vector<Subscription*>& subscriptions() const noexcept { return subscriptions_; }
  // The domains that the client has joined.
  std::vector<Domain*> domains() const;

 private:
  using Objects = std::map<ObjectId, Object>;

  Context context_for(const ObjectVariant& object, ObjectId replaced, Dialect dialect);
  bool lies_within(const Object& object, ObjectId ancestor) const;
  void plan(Objects& planned, ObjectId id, ObjectId parent,
            const std::shared_ptr<const Description>& description, ObjectId replaced) const;
  void check_topic(const Object& object, ObjectId replaced) const;
  void realize(Object& object);
  void install(Objects& planned, ObjectId replaced);
  void erase(ObjectId id);

  Commons commons_;
  ClientKey owner_;
  Objects objects_;
  std::vector<Subscription*> subscriptions_;
  std::size_t weight_ = 0;
};

// The objects that the files describe, under the ids that their names give them.
class Presets {
 public:
  struct Entry {
    ObjectId parent;
    std::shared_ptr<const Description> description;
  };

  Presets(Runtime& runtime, Domains& domains, Catalog& catalog)
      : commons_{runtime, domains, catalog, *this}, shared_(commons_, Catalog::files) {}

  // Throws std::runtime_error with the file and the cause.
  void load(const std::string& path);
  const Entry* find(ObjectId id) const;
  // An application's writers start with the agent and serve every client, so that a device's first
  // sample finds its readers already matched.
  Object* shared_writer(ObjectId id) { return shared_.find(id); }

 private:
  void add(const Definition& definition);
  void list(ObjectId parent, const std::shared_ptr<const Description>& description, bool start);

  Commons commons_;
  std::list<Definition> definitions_;
  std::map<ObjectId, Entry> entries_;
  ObjectTable shared_;
};

}  // namespace gannet::xrce
