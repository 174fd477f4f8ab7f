// Any text to each reader of XML: types, schemas, samples (and their JSON form), QoS profiles, and
// the objects of an XRCE client in both dialects. Two bytes pick the reader and what it expects.
#include "xrce/agent/xml.hpp"

#include "dds/core/QosProvider.hpp"
#include "tests/fuzz/support/types.hpp"
#include "xtypes/dynamic/random_sample.hpp"
#include "xtypes/representation/data_text.hpp"
#include "xtypes/representation/type_text.hpp"

namespace gannet::fuzz {
namespace {

using namespace xtypes;
using xrce::ObjectKind;

enum class Reader : std::uint8_t { types, schema, sample, json, profiles, object, count };

// Nothing of ours writes profiles or objects.
constexpr std::string_view writer_qos = R"(<datawriter_qos>
<user_data><value>1, 0x2</value></user_data>
<history><kind>KEEP_LAST_HISTORY_QOS</kind><depth>3</depth></history>
<reliability><kind>DDS_RELIABLE_RELIABILITY_QOS</kind></reliability>
<durability><kind>TRANSIENT_LOCAL_DURABILITY_QOS</kind></durability>
<deadline><period><sec>1</sec><nanosec>5</nanosec></period></deadline>
<lifespan><duration><sec>DURATION_INFINITE_SEC</sec></duration></lifespan>
<resource_limits><max_samples>LENGTH_UNLIMITED</max_samples></resource_limits>
<representation><value><element>XCDR2_DATA_REPRESENTATION</element></value></representation>
<memory><pool_limit>1000000</pool_limit><lock>false</lock></memory>
</datawriter_qos>
)";
constexpr std::string_view other_qos = R"(<datareader_qos topic_filter="t*">
<liveliness><kind>AUTOMATIC_LIVELINESS_QOS</kind></liveliness>
<ownership><kind>EXCLUSIVE_OWNERSHIP_QOS</kind></ownership>
<destination_order><kind>BY_SOURCE_TIMESTAMP_DESTINATIONORDER_QOS</kind></destination_order>
<type_consistency><kind>ALLOW_TYPE_COERCION</kind></type_consistency>
</datareader_qos>
<topic_qos name="N"><topic_data><value>QUJD RA==</value></topic_data></topic_qos>
<publisher_qos>
<partition><name><element>a</element></name></partition>
<presentation><access_scope>TOPIC_PRESENTATION_QOS</access_scope></presentation>
<group_data><value><element>7</element></value></group_data>
</publisher_qos>
<participant_qos>
<property><value><element><name>a</name><value>b</value></element></value></property>
</participant_qos>
)";
constexpr std::string_view domain = R"(<domain name="D" domain_id="3">
<register_type name="R" type_ref="Known"/>
<topic name="t" register_type_ref="R"><topic_qos base_name="L::P"/></topic>
</domain>
)";
constexpr std::string_view participant = R"(<domain_participant name="Q" domain_ref="D">
<topic name="u" register_type_ref="Known"/>
<publisher name="p"><publisher_qos base_name="L:P"/>
<data_writer name="w" topic_ref="t"><data_writer_qos base_name="L::P"/></data_writer>
</publisher>
<subscriber name="s">
<data_reader name="r" topic_ref="u"><content_filter><expression>a = %0</expression>
<expression_parameters><element>1</element></expression_parameters></content_filter></data_reader>
</subscriber>
</domain_participant>
)";
constexpr std::string_view fast_dds_profiles = R"(<profiles>
<transport_descriptor><transport_id>u</transport_id><type>UDPv4</type>
<interfaceWhiteList><address>127.0.0.1</address></interfaceWhiteList></transport_descriptor>
<participant><rtps><userData><value>1.ff</value></userData>
<useBuiltinTransports>false</useBuiltinTransports>
<userTransports><transport_id>u</transport_id></userTransports></rtps></participant>
<data_writer><topic><name>t</name><dataType>Known</dataType>
<historyQos><kind>KEEP_ALL</kind><depth>2</depth></historyQos></topic>
<qos><reliability><kind>RELIABLE</kind></reliability>
<deadline><period><sec>1</sec><nanosec>2</nanosec></period></deadline>
<lifespan><duration>DURATION_INFINITY</duration></lifespan>
<partition><names><name>a</name></names></partition></qos></data_writer>
<requester service_name="s"request_type="A" reply_type="B"/>
</profiles>
)";
// What other vendors write, and our writers do not.
constexpr std::string_view foreign_types = R"(<dds><types>
<const name="N" type="long" value="2"/>
<const name="T" type="string" value="text"/>
<annotation name="Note"><member name="text" type="string" default="a"/></annotation>
<forward_dcl name="S" kind="struct"/>
<type><valuetype name="S" extensibility="mutable" topLevel="false">
<annotate name="Note"><member name="text" value="b"/></annotate>
<verbatim language="c" placement="end-file"><text>t</text></verbatim>
<member name="a" type="long" key_type="string" mapMaxLength="N" arrayDimensions="2,N"/>
<member name="b" type="nonBasic" nonBasicTypeName="Known" pointer="true" visibility="public"/>
</valuetype></type>
</types></dds>
)";

std::string profile() {
  return "<qos_profile name=\"P\">\n" + std::string(writer_qos) + std::string(other_qos) +
         "</qos_profile>\n";
}

// What another client has defined, for an object to refer to.
struct Surroundings {
  Surroundings() {
    const DynamicType known(parse_idl("struct Known { long a; };")->find("Known"));
    definitions = {{ObjectKind::type, "Known", {}, known},
                   {ObjectKind::qos_profile, "L::P", profile()},
                   {ObjectKind::domain, "D", std::string(domain)},
                   {ObjectKind::participant, "Q", std::string(participant)}};
    for (const xrce::Definition& definition : definitions) catalog.add(2, definition);
    parent.topics.push_back({"t", {"Known", known}});
  }

  std::vector<xrce::Definition> definitions;
  xrce::Catalog catalog;
  xrce::Description parent{.kind = ObjectKind::participant};
};

void read_object(std::uint8_t choice, std::string_view text) {
  static const Surroundings around;
  const auto kind = static_cast<ObjectKind>(choice % 16);
  xrce::Context context{.catalog = around.catalog,
                        .client = 1,
                        .dialect = static_cast<xrce::Dialect>(choice / 16 % 2),
                        .allowance = 100'000};
  if (kind >= ObjectKind::topic && kind <= ObjectKind::replier) {
    context.participant = context.parent = &around.parent;
  }
  const std::size_t before = files_opened();
  try {
    xrce::describe_xml(kind, text, context);
  } catch (const std::runtime_error& error) {
    require(dynamic_cast<const xrce::Refusal*>(&error) || dynamic_cast<const TypeError*>(&error),
            error.what());
  }
  require(files_opened() == before, "a client has made the agent read a file");
}

void read_profiles(std::string_view text) {
  try {
    const dds::core::QosProvider provider("str://" + std::string(text));
    provider.participant_qos();
    provider.publisher_qos();
    provider.datawriter_qos();
    provider.datareader_qos("P", "topic");
    provider.topic_qos("L::P::N");
  } catch (const dds::core::InvalidArgumentError& error) {
    require(*error.what() != '\0');
  }
}

void read_sample(Reader reader, const DynamicType& type, std::string_view text) {
  DynamicData data;
  try {
    data = reader == Reader::json ? from_json(type, text) : from_xml(type, text);
    encode(data, Representation::xcdr2);
  } catch (const DataError&) {
    return;
  }
  const std::string printed = to_json(data);
  require(to_json(from_json(type, printed)) == printed, printed);
}

void read_types(TypeFormat format, std::string_view text) {
  try {
    use_types(*parse_types(text, format));
  } catch (const TypeError& error) {
    require(*error.what() != '\0');
  }
}

}  // namespace

Seeds make_seeds() {
  Seeds seeds;
  for (std::size_t index = 0; index < known_types().size(); ++index) {
    const DynamicType& type = known_types()[index];
    seeds.push_back(choices(Reader::types, 0) + write_types(*type, TypeFormat::xml));
    seeds.push_back(choices(Reader::schema, 0) + write_types(*type, TypeFormat::xsd));
    const DynamicData data = random_sample(type, index, 2);
    seeds.push_back(index % 2 == 0 ? choices(Reader::sample, index) + to_xml(data)
                                   : choices(Reader::json, index) + to_json(data, 1));
  }
  seeds.push_back(choices(Reader::profiles, 0) + "<dds><qos_library name=\"L\">\n" + profile() +
                  "<qos_profile name=\"Q\" base_name=\"P\" is_default_qos=\"true\">\n"
                  "<topic_qos base_name=\"P::N\"/>\n</qos_profile>\n</qos_library></dds>");
  const auto add_object = [&](ObjectKind kind, std::string_view text) {
    seeds.push_back(choices(Reader::object, kind) + std::string(text));
  };
  using enum ObjectKind;
  add_object(type, foreign_types);
  add_object(qos_profile, "<qos_library name=\"L\">\n" + profile() + "</qos_library>");
  add_object(domain, fuzz::domain);
  add_object(participant, "<domain_participant name=\"C\" base_name=\"Q\"/>");
  add_object(application,
             "<application name=\"A\">\n" + std::string(fuzz::participant) + "</application>");
  for (const ObjectKind kind : {participant, topic, publisher, writer, reader, requester}) {
    add_object(kind, fuzz::participant);
    add_object(kind, fast_dds_profiles);
  }
  return seeds;
}

}  // namespace gannet::fuzz

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace gannet::fuzz;
  using gannet::xtypes::TypeFormat;
  Input input(data, size);
  const auto reader = static_cast<Reader>(input.take() % static_cast<int>(Reader::count));
  const std::uint8_t choice = input.take();
  if (reader == Reader::object) {
    read_object(choice, input.text());
  } else if (reader == Reader::profiles) {
    read_profiles(input.text());
  } else if (reader == Reader::sample || reader == Reader::json) {
    read_sample(reader, known_types()[choice % known_types().size()], input.text());
  } else {
    read_types(reader == Reader::types ? TypeFormat::xml : TypeFormat::xsd, input.text());
  }
  return 0;
}
