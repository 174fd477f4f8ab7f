// Creating, describing and deleting objects, and the configuration file.
#include "tests/xrce/rig.hpp"
#include "xrce/agent/description.hpp"
#include "xtypes/representation/type_text.hpp"
#include "xtypes/typeobject/type_object.hpp"

namespace gannet::xrce::test {
namespace {

using enum Status;
using namespace std::chrono_literals;

constexpr ObjectId type_object = object_id(7, ObjectKind::type);
constexpr ObjectId profile_object = object_id(7, ObjectKind::qos_profile);
constexpr ObjectId domain_object = object_id(7, ObjectKind::domain);
constexpr ObjectId application_object = object_id(7, ObjectKind::application);

constexpr std::string_view profile_xml = R"(<qos_library name="Lib"><qos_profile name="Deep">
  <datawriter_qos><durability><kind>TRANSIENT_LOCAL_DURABILITY_QOS</kind></durability>
    <history><kind>KEEP_LAST_HISTORY_QOS</kind><depth>20</depth></history></datawriter_qos>
  <datareader_qos><durability><kind>TRANSIENT_LOCAL_DURABILITY_QOS</kind></durability>
    <reliability><kind>RELIABLE_RELIABILITY_QOS</kind></reliability>
    <history><kind>KEEP_LAST_HISTORY_QOS</kind><depth>6</depth></history></datareader_qos>
  </qos_profile></qos_library>)";
constexpr std::string_view domain_xml = R"(<domain_library name="Domains"><domain name="Plant">
  <register_type name="Registered" type_ref="plant::Reading"/>
  <topic name="Square" register_type_ref="Registered"/></domain></domain_library>)";
constexpr std::string_view application_xml = R"(<application_library name="MyApplications">
  <application name="ShapesDemoApp"><domain_participant name="MyParticipant" domain_ref="Domains::Plant">
    <topic name="Circle" register_type_ref="Registered"/>
    <publisher name="MyPublisher"><data_writer name="MySquareWriter" topic_ref="Square">
      <datawriter_qos base_name="Lib::Deep"/></data_writer></publisher>
    <subscriber name="MySubscriber"><data_reader name="MyTriangleReader" topic_ref="Square">
      <datareader_qos base_name="Lib::Deep"/></data_reader></subscriber>
  </domain_participant></application></application_library>)";
// The ids of table 16.
constexpr ObjectId square_writer{0x1cc5};
constexpr ObjectId triangle_reader{0xaf36};

std::string configuration() {
  return "<?xml version=\"1.0\"?>\n<dds xmlns=\"http://www.omg.org/dds\">" +
         std::string(application_xml) + std::string(TypeTraits<plant::Reading>::xml) +
         std::string(profile_xml) + std::string(domain_xml) + "</dds>";
}

class Objects : public ::testing::Test {
 protected:
  void SetUp() override { ASSERT_EQ(device->connect(), ok); }

  Rig rig;
  Device device{rig, 1};
};

TEST_F(Objects, EveryCreationModeHasItsOutcome) {
  using enum CreationMode;
  ASSERT_TRUE(create_writer(*device, "modes"));
  const auto create = [&](CreationMode mode, bool reliable) {
    return device->create(
        writer,
        {.kind = ObjectKind::writer,
         .content = EndpointBinary{.topic_name = "modes", .qos = EndpointQos{reliable}},
         .parent = publisher},
        mode);
  };
  EXPECT_EQ(create(replace, true), ok);
  EXPECT_EQ(create(fresh, true), already_exists);
  EXPECT_EQ(create(reuse, true), ok_matched);
  EXPECT_EQ(create(reuse, false), mismatch);
  EXPECT_EQ(create(reuse_or_replace, true), ok_matched);
  EXPECT_EQ(create(reuse_or_replace, false), ok);
  EXPECT_EQ(create(reuse, false), ok_matched);
  EXPECT_EQ(create(replace, false), ok);

  // An update that fails leaves the object as it was.
  EXPECT_EQ(device->create_writer(writer, publisher, "absent"), unknown_reference);
  EXPECT_EQ(create(reuse, false), ok_matched);
  EXPECT_EQ(device->destroy(participant), ok);
  EXPECT_EQ(device->destroy(writer), unknown_reference) << "it went with its participant";
}

TEST_F(Objects, EachFaultHasItsStatus) {
  ASSERT_TRUE(create_reader(*device, "faults"));
  const ObjectId other = object_id(2, ObjectKind::topic);
  EXPECT_EQ(device->create_participant(object_id(2, ObjectKind::participant), 233), invalid_data);
  EXPECT_EQ(device->create_topic(other, participant, "t", "Unheard"), unknown_reference);
  EXPECT_EQ(device->create_topic(other, participant, "", "plant::Reading"), invalid_data);
  EXPECT_EQ(device->create_topic(other, subscriber, "t", "plant::Reading"), unknown_reference);
  EXPECT_EQ(device->create_topic<plant::Command>(other, participant, "faults"), dds_error);
  EXPECT_EQ(device->create_writer(writer, publisher, "faults"), unknown_reference);
  EXPECT_EQ(device->create_reader(reader, subscriber, "faults",
                                  {.deadline_ms = 1, .minimum_separation_ms = 2}),
            dds_error);
  EXPECT_EQ(device->create_reader(reader, subscriber, "faults", {.depth = 5000}), resources);
  EXPECT_EQ(device->create_reader(reader, subscriber, "faults", {.filter = "index >"}),
            invalid_data);
  EXPECT_EQ(device->create_by_reference(profile_object, "No::Such"), unknown_reference);
  for (const char* xml :
       {"<data_reader", "<topic/>", "<data_reader name='r'/>",
        "<data_reader "
        "topic_ref='faults'><datareader_qos><hostory/></datareader_qos></data_reader>"}) {
    EXPECT_EQ(device->create_from_xml(reader, xml, subscriber), invalid_data) << xml;
  }
  EXPECT_EQ(
      device->create_from_xml(
          type_object, "<types><struct name='A'><member name='a' type='int33'/></struct></types>"),
      invalid_data);
  const TemporaryFile file("<types><struct name='A'/></types>");
  EXPECT_EQ(
      device->create_from_xml(type_object, "<types><include file='" + file.path() + "'/></types>"),
      denied);
}

TEST_F(Objects, BinaryQosReachesDds) {
  ASSERT_TRUE(create_writer(*device, "qos"));
  const Buffer data = hex("0102");
  ASSERT_EQ(device->create_publisher(publisher, participant, {{{"north", "south"}}, data}), ok);
  ASSERT_EQ(device->create_writer(
                writer, publisher, "qos",
                {false, false, true, Durability::transient_local, 3, 500, 700, data, 9}),
            ok);
  const core::EndpointRecord record = Peer(rig).await("qos", true);
  EXPECT_EQ(record.type_name, "plant::Reading");
  EXPECT_TRUE(record.keyed());
  const core::Qos& qos = record.qos;
  EXPECT_FALSE(qos.reliable());
  EXPECT_EQ(qos.ownership, core::Ownership::exclusive);
  EXPECT_EQ(qos.strength, 9);
  EXPECT_EQ(qos.durability, core::Durability::transient_local);
  EXPECT_EQ(qos.deadline, 500ms);
  EXPECT_EQ(qos.lifespan, 700ms);
  EXPECT_EQ(qos.partitions, (std::vector<std::string>{"north", "south"}));
  EXPECT_EQ(qos.user_data, (core::Octets{1, 2}));
  EXPECT_EQ(qos.group_data, (core::Octets{1, 2}));
}

TEST_F(Objects, ProfilesAreDefinedExtendedAndUsed) {
  ASSERT_TRUE(create_writer(*device, "profiled"));
  ASSERT_EQ(device->create_from_xml(profile_object, profile_xml), ok);
  const ObjectId derived = object_id(8, ObjectKind::qos_profile);
  ASSERT_EQ(device->create_from_xml(derived, R"(<qos_library name="Lib">
    <qos_profile name="Short" base_name="Lib:Deep"><data_writer_qos>
      <lifespan><duration><sec>10</sec></duration></lifespan></data_writer_qos></qos_profile></qos_library>)"),
            ok);
  ASSERT_EQ(device->create_from_xml(writer, R"(<data_writer name="W" topic_ref="profiled">
    <data_writer_qos base_name="Lib::Short"><deadline><period><sec>120</sec></period></deadline>
    </data_writer_qos></data_writer>)",
                                    publisher),
            ok);
  const core::Qos qos = Peer(rig).await("profiled", true).qos;
  EXPECT_EQ(qos.durability, core::Durability::transient_local);
  EXPECT_EQ(qos.lifespan, 10s);
  EXPECT_EQ(qos.deadline, 120s);

  ASSERT_EQ(device->create_from_xml(profile_object, R"(<qos_library name="Lib">
    <qos_profile name="Deep" base_name="Short"/></qos_library>)"),
            ok);
  EXPECT_EQ(device->create_from_xml(writer, R"(<data_writer topic_ref="profiled">
    <datawriter_qos base_name="Lib::Short"/></data_writer>)",
                                    publisher),
            invalid_data);
}

TEST_F(Objects, TypesAreDefinedAndFoundByNameOrIdentifier) {
  ASSERT_EQ(device->create_participant(participant, test_domain()), ok);
  ASSERT_EQ(device->create_from_xml(type_object, TypeTraits<plant::Reading>::xml), ok);
  ASSERT_EQ(device->create_from_xml(object_id(8, ObjectKind::type), R"(<types><struct name="Pair">
    <member name="first" type="nonBasic" nonBasicTypeName="plant::Reading"/></struct></types>)"),
            ok);
  EXPECT_EQ(device->create_from_xml(topic, R"(<topic name="pairs" register_type_ref="Pair"/>)",
                                    participant),
            ok);
  ASSERT_EQ(device->create_by_reference(object_id(9, ObjectKind::type), "Reading"), ok);
  ASSERT_EQ(device->get_info(object_id(9, ObjectKind::type), GetInfo::configuration), ok);

  const auto type =
      xtypes::parse_types(device.configuration, xtypes::TypeFormat::xml)->find("plant::Reading");
  TypeIdentifier identifier{0xf1};
  identifier.hash = std::bit_cast<decltype(identifier.hash)>(
      xtypes::to_type_objects(*type, xtypes::Equivalence::minimal).id.hash);
  const auto create = [&] {
    return device->create(topic, {.kind = ObjectKind::topic,
                                  .content = TopicBinary{"hashed", "Pair", identifier},
                                  .parent = participant});
  };
  ASSERT_EQ(create(), ok);
  EXPECT_EQ(device->create_topic(topic, participant, "hashed", "plant::Reading"), ok_matched);
  identifier.hash[0] ^= 1;
  EXPECT_EQ(create(), unknown_reference);
}

TEST_F(Objects, OneClientConfiguresWhatAnotherRefersTo) {
  ASSERT_EQ(device->create_from_xml(type_object, TypeTraits<plant::Reading>::xml), ok);
  ASSERT_EQ(device->create_from_xml(profile_object, profile_xml), ok);
  ASSERT_EQ(device->create_from_xml(domain_object, domain_xml), ok);
  ASSERT_EQ(device->create_from_xml(application_object, application_xml), ok);

  Device user(rig, 2);
  ASSERT_EQ(user->connect(), ok);
  ASSERT_EQ(user->create_by_reference(application_object, "MyApplications::ShapesDemoApp"), ok);
  device->write(square_writer, plant::Reading{.index = 4});
  user->subscribe(triangle_reader);
  user.run(10);
  EXPECT_EQ(user.indices(), std::vector{4});

  ASSERT_EQ(user->create(participant, {.kind = ObjectKind::participant,
                                       .content = ParticipantBinary{"Domains::Plant", "Lib::Deep"},
                                       .domain = test_domain()}),
            ok);
  EXPECT_EQ(user->create_by_reference(topic, "Square", participant), ok);
  ASSERT_EQ(device->disconnect(), ok);
  EXPECT_EQ(user->create_by_reference(domain_object, "Domains::Plant"), unknown_reference);
}

TEST_F(Objects, AFailedNestedCreationLeavesNothing) {
  ASSERT_TRUE(create_reader(*device, "nest"));
  EXPECT_EQ(device->create_from_xml(publisher, R"(<publisher name="P">
    <data_writer name="MySquareWriter" topic_ref="nest"/>
    <data_writer name="MyCircleWriter" topic_ref="nest"><datawriter_qos>
      <history><depth>9999</depth></history></datawriter_qos></data_writer></publisher>)",
                                    participant),
            resources);
  EXPECT_EQ(device->get_info(square_writer, GetInfo::activity), unknown_reference);
  EXPECT_EQ(device->get_info(publisher, GetInfo::activity), unknown_reference);
}

TEST_F(Objects, TheirConfigurationAndActivityCanBeAsked) {
  ASSERT_TRUE(create_writer(*device, "asked"));
  device->write(writer, plant::Reading{});
  device->write(writer, plant::Reading{});
  ASSERT_EQ(device->get_info(writer, GetInfo::activity), ok);
  EXPECT_EQ(device.activity.value().samples_written, 2U);
  ASSERT_EQ(device->get_info(topic, GetInfo::configuration), ok);
  EXPECT_EQ(device.configuration, "asked");
  ASSERT_EQ(device->get_info(ObjectId::agent, GetInfo::configuration | GetInfo::activity), ok);
  EXPECT_EQ(device.activity.value().locators[0].port, 8888U);
}

TEST_F(Objects, TopicsAndTypesOfOtherParticipantsAreDiscovered) {
  Rig far;
  Device owner(far, 1);
  ASSERT_EQ(owner->connect(), ok);
  ASSERT_TRUE(create_writer(*owner, "Triangle"));
  ASSERT_EQ(device->create_participant(participant, test_domain()), ok);
  const ObjectId type = id_of_name("plant::Reading", ObjectKind::type);
  ASSERT_TRUE(rig.until([&] {
    far.agent->poll(Rig::now());
    return device->get_info(type, GetInfo::configuration) == ok;
  }));
  EXPECT_NE(device.configuration.find("sensor"), std::string::npos);
  ASSERT_EQ(device->get_info(ObjectId{0x5e52}, GetInfo::configuration), ok);
  const std::string element = R"(<topic name="Triangle" register_type_ref="plant::Reading"/>)";
  EXPECT_EQ(device.configuration, element);
  ASSERT_EQ(device->get_info(discovered_domains, GetInfo::configuration), ok);
  EXPECT_NE(device.configuration.find(element), std::string::npos);
  EXPECT_EQ(device->create_topic(topic, participant, "Triangle", "plant::Reading"), ok);
}

TEST(ObjectLimits, RefuseWithResourcesAndSpareOtherClients) {
  AgentOptions options = local_options();
  options.limits = {.participants = 1, .objects = 4, .buffered_bytes = 16384};
  Rig rig(options);
  Device greedy(rig, 1);
  Device modest(rig, 2);
  ASSERT_TRUE(greedy->connect() == ok && modest->connect() == ok);
  EXPECT_FALSE(create_writer(*greedy, "limits"));
  EXPECT_EQ(greedy->create_writer(writer, publisher, "limits"), resources);
  EXPECT_EQ(greedy->create_publisher(publisher, participant, {{{"other"}}}), ok);
  EXPECT_EQ(modest->create_participant(participant, test_domain()), ok);
  EXPECT_EQ(modest->create_participant(object_id(2, ObjectKind::participant), 0), resources);
  EXPECT_EQ(modest->create_from_xml(
                type_object, "<types><struct name='A'/>" + std::string(3000, ' ') + "</types>"),
            resources);
}

TEST(ConfigurationFile, GivesTheIdsOfTheStandard) {
  EXPECT_EQ(id_of_name("MyWriter", ObjectKind::writer), ObjectId{0x03e5});
  EXPECT_EQ(id_of_name("ShapesDemoTypes::ShapeType", ObjectKind::type), ObjectId{0x595a});
  EXPECT_EQ(id_of_name("MyQosLibrary::MyQosProfile", ObjectKind::qos_profile), ObjectId{0x3a3b});
  EXPECT_EQ(id_of_name("MySubscriber", ObjectKind::subscriber), ObjectId{0xae04});
}

TEST(ConfigurationFile, ItsObjectsAreUsedWithoutCreatingThem) {
  std::string utf16 = "\xff\xfe";
  for (const char character : configuration()) {
    utf16 += character == '\n' ? std::string("\r\0\n\0", 4) : std::string{character, '\0'};
  }
  for (const std::string& text : {configuration(), utf16}) {
    const TemporaryFile file(text);
    AgentOptions options = local_options();
    options.reference_files = {file.path()};
    Rig rig(options);
    Device sensor(rig, 1);
    Device display(rig, 2);
    ASSERT_TRUE(sensor->connect() == ok && display->connect() == ok);
    sensor->write(square_writer, plant::Reading{.index = 3});
    ASSERT_EQ(sensor->flush(), ok);
    EXPECT_EQ(sensor->destroy(square_writer), denied);
    ASSERT_EQ(sensor->disconnect(), ok);

    display->subscribe(triangle_reader);
    ASSERT_TRUE(rig.until([&] { return display.run(1), !display.readings.empty(); }));
    EXPECT_EQ(display.indices(), std::vector{3});
    EXPECT_EQ(display->create_writer(writer, ObjectId{0x13e3}, "Circle"), ok);
    ASSERT_EQ(display->get_info(ObjectId{0x56c1}, GetInfo::configuration), ok);
    EXPECT_TRUE(display.configuration.starts_with(R"(<domain_participant name="MyParticipant")"));
  }
}

TEST(ConfigurationFile, AFaultNamesTheFileAndTheCause) {
  for (const auto& [text, cause] : std::vector<std::pair<std::string, std::string>>{
           {"", "empty"},
           {"<dds>\n<types>\n</dds>", "line 3"},
           {"<dds><qos_libary/></dds>", "qos_libary"},
           {"<dds>" + std::string(application_xml) + "</dds>",
            "no domain is named 'Domains::Plant'"},
           {"<qos_library name='L'><qos_profile name='P' base_name='Q'/></qos_library>", "'Q'"},
           {"<profiles><data_writer profile_name='w'><qos><reliability><kind>SURE</kind>"
            "</reliability></qos></data_writer></profiles>",
            "writer 'w': <reliability> has no kind 'SURE'"}}) {
    const TemporaryFile file(text);
    AgentOptions options = local_options();
    options.reference_files = {file.path()};
    try {
      const Rig rig(options);
      ADD_FAILURE() << text;
    } catch (const std::runtime_error& error) {
      const std::string message = error.what();
      EXPECT_TRUE(message.starts_with(file.path()) && message.find(cause) != std::string::npos)
          << message;
    }
  }
}

}  // namespace
}  // namespace gannet::xrce::test
