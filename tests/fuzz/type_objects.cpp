// What a peer says of its types: TypeInformation, TypeLookup requests and replies, and TypeObjects.
//
// A registry keeps only an object whose hash is right, which a peer can arrange and a mutation
// cannot. So the last kind of input is a list of objects that are taken for what they claim to be.
#include "tests/fuzz/support/types.hpp"
#include "xtypes/assignability/assignability.hpp"
#include "xtypes/idl/idl.hpp"
#include "xtypes/representation/type_text.hpp"
#include "xtypes/typeobject/object_format.hpp"
#include "xtypes/typeobject/type_lookup.hpp"

namespace gannet::fuzz {
namespace {

using namespace xtypes;

enum class Subject : std::uint8_t { information, request, reply, objects };

constexpr GuidBytes server{std::byte{1}};

struct Owner {
  Owner() {
    for (const DynamicType& type : known_types()) locals.push_back(registry.add(type.share()));
    locals.push_back(registry.add(parse_idl(R"(
      enum Level { LOW, HIGH };
      @annotation Note { boolean a default TRUE; int8 b default -1; short c default 2; long long d;
        unsigned short e default 3; unsigned long f default 4; float g default 0.5; double h;
        long double i default 1.5; string j default "j"; wstring k default L"k"; Level l; octet m; };
      @Note(d = 1) @unit("m") @range(min = 0, max = 9) typedef long Distance;
      @Note(h = 2.5, j = "x") @verbatim(language = "c", text = "t") struct Noted {
        @Note(l = HIGH) @hashid("h") Distance far; string<300> text; sequence<long, 300> list;
        map<short, wstring<300>, 300> table; octet block[300]; };)")
                                      ->find("Noted")));
  }

  TypeRegistry registry;
  std::vector<std::shared_ptr<const LocalType>> locals;
};

const Owner& owner() {
  static const Owner made;
  return made;
}

Payload take_message(Input& input) {
  const bool big = input.take() % 2 != 0;
  return {input.rest(), big ? Encapsulation::cdr2_big : type_lookup_encapsulation};
}

void use_remote_type(const std::shared_ptr<const Type>& type, const Type& local) {
  use_type(type);
  for (const Representation representation : {Representation::xcdr1, Representation::xcdr2}) {
    check_assignable(local, *type, {}, representation);
    check_assignable(*type, local, {true, false, false, true, true}, representation);
  }
  for (const TypeFormat format : {TypeFormat::idl, TypeFormat::xml, TypeFormat::xsd}) {
    try {
      write_types(*type, format);
    } catch (const TypeError&) {
      continue;  // not every format can say everything
    }
  }
}

// The first object is the type's own.
void read_objects(Input& input, const LocalType& local) {
  TypeRegistry registry;
  std::optional<TypeId> root;
  while (!input.empty()) {
    const std::vector<std::byte> name = input.part();
    const std::vector<std::byte> bytes = input.part();
    StreamReader name_reader(name, {});
    StreamReader object_reader(bytes, {});
    const std::optional<TypeId> id = object_format::read_id(name_reader);
    const auto scanned = object_format::scan_object(object_reader);
    if (!id || !scanned) continue;
    registry.remember(*id, scanned->object);
    if (!root) root = id;
  }
  if (const auto type = registry.resolve({.complete = root}).type)
    use_remote_type(type, *local.type);
}

std::string objects_seed(const TypeObjects& all) {
  std::string seed;
  for (const auto& [id, object] : all.objects) {
    std::vector<std::byte> name;
    StreamWriter out(name);
    object_format::write_id(out, id);
    seed.insert(id == all.id ? 0 : seed.size(), part(name) + part(object.bytes));
  }
  return seed;
}

}  // namespace

Seeds make_seeds() {
  Seeds seeds;
  for (std::size_t index = 0; index < owner().locals.size(); ++index) {
    const LocalType& local = *owner().locals[index];
    for (const TypeObjects* objects : {&local.minimal, &local.complete}) {
      seeds.push_back(choices(Subject::objects, index) + objects_seed(*objects));
    }
    if (index % 4 != 0) continue;
    std::vector<TypeId> ids;
    ids.reserve(local.complete.objects.size());
    for (const auto& [id, object] : local.complete.objects) ids.push_back(id);
    const std::vector<std::byte> request = make_type_request({}, 1, server, ids);
    const auto reply =
        answer_type_request(owner().registry, server, {request, type_lookup_encapsulation});
    seeds.push_back(choices(Subject::information, index, 0) + raw(local.information));
    seeds.push_back(choices(Subject::request, index, 0) + raw(request));
    if (reply) seeds.push_back(choices(Subject::reply, index, 0) + raw(*reply));
  }
  return seeds;
}

}  // namespace gannet::fuzz

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace gannet::fuzz;
  using namespace gannet::xtypes;
  Input input(data, size);
  const auto subject = static_cast<Subject>(input.take() % 4);
  const LocalType& local = *input.pick(owner().locals);
  if (subject == Subject::objects) {
    read_objects(input, local);
    return 0;
  }
  const Payload message = take_message(input);
  TypeRegistry registry({.max_cached_bytes = 8192, .max_type_bytes = 6000, .max_type_objects = 9});
  if (subject == Subject::information) {
    const bool little = message.encapsulation == type_lookup_encapsulation;
    if (const auto found = parse_type_information(message.body, little)) registry.resolve(*found);
  } else if (subject == Subject::request) {
    answer_type_request(owner().registry, server, message);
  } else if (absorb_type_reply(registry, message)) {
    require(registry.cached_bytes() <= 8192);
    registry.resolve({.complete = local.complete.id});
  }
  return 0;
}
