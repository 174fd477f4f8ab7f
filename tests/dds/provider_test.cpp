// QoS from DDS-XML.
#include <unistd.h>

#include <fstream>

#include "tests/dds/fixture.hpp"

namespace behaviour {
namespace {

using dds::core::QosProvider;

constexpr std::string_view profiles = R"(<?xml version="1.0"?>
<dds xmlns="http://www.omg.org/dds/">
  <types/>
  <qos_library name="Base">
    <datawriter_qos name="Strong"><ownership_strength><value>9</value></ownership_strength></datawriter_qos>
    <qos_profile name="Reliable">
      <datareader_qos>
        <reliability><kind>RELIABLE_RELIABILITY_QOS</kind></reliability>
        <history><depth> 4 </depth></history>  <!-- kept by heirs -->
      </datareader_qos>
      <publisher_qos><partition><name><element>a</element><element>b*</element></name></partition></publisher_qos>
    </qos_profile>
  </qos_library>
  <qos_library name="Robot">
    <qos_profile name="State" base_name="Base::Reliable" is_default_qos="true">
      <domain_participant_qos>
        <user_data><value>AQID/w==</value></user_data>
        <entity_factory><autoenable_created_entities>false</autoenable_created_entities></entity_factory>
        <property><value><element><name>role</name><value>arm</value></element></value></property>
      </domain_participant_qos>
      <topic_qos><topic_data><value>1, 0x02</value></topic_data></topic_qos>
      <subscriber_qos><presentation><access_scope>GROUP_PRESENTATION_QOS</access_scope>
        <ordered_access>true</ordered_access></presentation></subscriber_qos>
      <datareader_qos>
        <durability><kind>TRANSIENT_LOCAL_DURABILITY_QOS</kind></durability>
        <deadline><period><sec>1</sec><nanosec>500000000</nanosec></period></deadline>
        <type_consistency><kind>DISALLOW_TYPE_COERCION</kind></type_consistency>
        <unshared><enabled>true</enabled></unshared>
      </datareader_qos>
      <datareader_qos topic_filter="camera/*"><history><kind>KEEP_ALL_HISTORY_QOS</kind></history></datareader_qos>
      <datawriter_qos>
        <reliability><max_blocking_time><sec>DURATION_INFINITE_SEC</sec></max_blocking_time></reliability>
        <resource_limits><max_samples>8</max_samples><max_instances>LENGTH_UNLIMITED</max_instances></resource_limits>
        <representation><value><element>XCDR2_DATA_REPRESENTATION</element></value></representation>
        <memory><samples>8</samples></memory>
      </datawriter_qos>
      <datawriter_qos name="Leader" base_name="Base::Strong">
        <ownership><kind>EXCLUSIVE_OWNERSHIP_QOS</kind></ownership>
      </datawriter_qos>
    </qos_profile>
  </qos_library>
</dds>
)";

DataReaderQos reliable_with(const History& history) {
  return DataReaderQos() << Reliability::Reliable() << history;
}

std::string fault_of(const std::string& uri) {
  try {
    const QosProvider provider(uri);
  } catch (const dds::core::InvalidArgumentError& error) {
    return error.what();
  }
  return "no fault";
}

}  // namespace

TEST(QosProvider, ResolvesProfilesInheritanceAndTopicFilters) {
  const QosProvider provider("str://" + std::string(profiles));
  EXPECT_EQ(provider.datareader_qos(), reliable_with(History::KeepLast(4))
                                           << Durability::TransientLocal() << Deadline(1500ms)
                                           << TypeConsistencyEnforcement::DisallowTypeCoercion()
                                           << gannet::policy::Unshared::Enabled());
  EXPECT_EQ(provider.datareader_qos("Base::Reliable"), reliable_with(History::KeepLast(4)));
  EXPECT_EQ(provider.datareader_qos("State", "camera/left"),
            reliable_with(History::KeepAll().depth(4)));
  EXPECT_EQ(provider.datawriter_qos(),
            DataWriterQos() << Reliability::Reliable(Duration::infinite()) << ResourceLimits(8)
                            << DataRepresentation{DataRepresentationId::XCDR2}
                            << gannet::policy::Memory(8));
  EXPECT_EQ(provider.datawriter_qos("Leader"),
            DataWriterQos() << Ownership::Exclusive() << OwnershipStrength(9));
  EXPECT_EQ(provider.publisher_qos(), PublisherQos() << Partition({"a", "b*"}));
  EXPECT_EQ(provider.subscriber_qos(), SubscriberQos()
                                           << Presentation::GroupAccessScope(false, true));
  EXPECT_EQ(provider.topic_qos().policy<TopicData>(), TopicData({1, 2}));
  EXPECT_EQ(provider.participant_qos(), dds::domain::qos::DomainParticipantQos()
                                            << UserData({1, 2, 3, 255}) << EntityFactory(false)
                                            << gannet::policy::Property({{"role", "arm"}}));
  EXPECT_THROW(provider.datareader_qos("Leader"), dds::core::InvalidArgumentError);
  EXPECT_EQ(QosProvider("str://" + std::string(profiles), "Reliable").datawriter_qos(),
            DataWriterQos());
  EXPECT_THROW(QosProvider("str://" + std::string(profiles), "Missing"),
               dds::core::InvalidArgumentError);
}

TEST(QosProvider, ReadsAFileHoweverItWasSaved) {
  const std::string path = ::testing::TempDir() + "gannet-qos-" + std::to_string(getpid()) + ".xml";
  const auto save = [&](std::string_view text, const std::string& mark, int zeros_before,
                        int zeros_after, bool crlf) {
    std::ofstream file(path, std::ios::binary);
    file << mark;
    for (const char letter : text) {
      for (const char unit :
           letter == '\n' && crlf ? std::string("\r\n") : std::string(1, letter)) {
        file << std::string(zeros_before, '\0') << unit << std::string(zeros_after, '\0');
      }
    }
  };
  const DataReaderQos expected = QosProvider("str://" + std::string(profiles)).datareader_qos();
  for (const auto& [mark, before, after] :
       {std::tuple{"", 0, 0}, {"\xef\xbb\xbf", 0, 0}, {"\xff\xfe", 0, 1}, {"\xfe\xff", 1, 0}}) {
    for (const bool crlf : {false, true}) {
      save(profiles, mark, before, after, crlf);
      EXPECT_EQ(QosProvider("file://" + path).datareader_qos(), expected);
      save("<dds>\n\n<qos/></dds>", mark, before, after, crlf);
      EXPECT_EQ(fault_of(path), path + ":3: unknown element <qos> in <dds>");
    }
  }
  unlink(path.c_str());
  EXPECT_NE(fault_of(path).find(path), std::string::npos);
}

TEST(QosProvider, ComposesBuiltInAndOwnBasesInOrder) {
  const QosProvider provider(R"(str://<qos_library name="L">
    <qos_profile name="Deep"><datareader_qos><history>
      <kind>KEEP_LAST_HISTORY_QOS</kind><depth>3</depth></history></datareader_qos></qos_profile>
    <qos_profile name="Both" base_name="BuiltinQosLib::Generic.StrictReliable"><base_name>
      <element>BuiltinQosSnippetLib::QosPolicy.Durability.TransientLocal</element>
      <element>Deep</element></base_name></qos_profile></qos_library>)");
  EXPECT_EQ(provider.datareader_qos("L::Both"), reliable_with(History::KeepLast(3))
                                                    << Durability::TransientLocal());
  EXPECT_EQ(provider.datareader_qos("BuiltinQosLib::Generic.StrictReliable"),
            reliable_with(History::KeepAll()));
}

TEST(QosProvider, BasesThatDoubleAtEachLevelAreRefused) {
  std::string text = "str://<qos_library name='L'><qos_profile name='P0'/>";
  for (int level = 0; level < 40; ++level) {
    const std::string base = "<element>P" + std::to_string(level) + "</element>";
    text.append("<qos_profile name='P" + std::to_string(level + 1) + "'><base_name>")
        .append(base)
        .append(base)
        .append("</base_name></qos_profile>");
  }
  EXPECT_NE(fault_of(text + "</qos_library>").find("limit of 1,024"), std::string::npos);
}

TEST(QosProvider, VariablesComeFromTheEnvironmentFirstAndStayText) {
  setenv("GANNET_TEST_ZONE", "<a>$(b)", 1);
  const QosProvider provider(R"xml(str://<dds><configuration_variables><value>
      <element><name>GANNET_TEST_ZONE</name><value>unused</value></element>
      <element><name>GANNET_TEST_ROW</name><value>7</value></element></value></configuration_variables>
    <qos_library name="L"><qos_profile name="P"><publisher_qos><partition><name>
      <element>$(GANNET_TEST_ZONE)/$(GANNET_TEST_ROW)</element>
    </name></partition></publisher_qos></qos_profile></qos_library></dds>)xml");
  EXPECT_EQ(provider.publisher_qos().policy<Partition>(), Partition("<a>$(b)/7"));
}

TEST(QosProvider, AnotherVendorsSettingsGetOneWarning) {
  std::vector<std::string> warnings;
  gannet::set_log_level(gannet::LogLevel::warning);
  gannet::set_log_handler(
      [&](gannet::LogLevel, std::string_view line) { warnings.emplace_back(line); });
  const QosProvider provider(R"(str://<qos_library name="L"><qos_profile name="P"><datawriter_qos>
    <protocol><push_on_write>true</push_on_write></protocol><history><depth>2</depth></history>
    <resource_limits><initial_samples>1</initial_samples></resource_limits>
    </datawriter_qos></qos_profile></qos_library>)");
  EXPECT_EQ(provider.datawriter_qos().policy<History>().depth(), 2);
  gannet::set_log_handler({});
  ASSERT_EQ(warnings.size(), 1U);
  EXPECT_TRUE(warnings[0].ends_with("protocol, resource_limits.initial_samples")) << warnings[0];
}

TEST(QosProvider, ReportsEachFaultWithItsLine) {
  const std::pair<const char*, const char*> faults[] = {
      {"<datareader_qos><histroy/></datareader_qos>",
       "unknown element <histroy> in <datareader_qos>"},
      {"<datareader_qos><lifespan/></datareader_qos>",
       "unknown element <lifespan> in <datareader_qos>"},
      {"<topic_qos><history><dept>1</dept></history></topic_qos>",
       "unknown element <dept> in <history>"},
      {"<topic_qos><history>3</history></topic_qos>", "unexpected text in <history>"},
      {"<topic_qos><history depth='3'/></topic_qos>", "<history> has no attribute 'depth'"},
      {"<topic_qos base='x'/>", "<topic_qos> has no attribute 'base'"},
      {"<topic_qos><history><kind>ALL</kind></history></topic_qos>",
       "'ALL' is not a value of <kind> in <history>: expected KEEP_LAST_HISTORY_QOS, KEEP_ALL"},
      {"<topic_qos><history><depth>1.5</depth></history></topic_qos>", "'1.5' is not a value"},
      {"<topic_qos><history><depth>4294967297</depth></history></topic_qos>",
       "'4294967297' is not"},
      {"<topic_qos><history><depth>0</depth></history></topic_qos>", "History.depth must be"},
      {"<topic_qos><deadline><period>5</period></deadline></topic_qos>", "unexpected text"},
      {"<topic_qos><topic_data><value>a!==</value></topic_data></topic_qos>", "'a!==' is not"},
      {"<topic_qos base_name='Nowhere'/>", "base_name 'Nowhere' names no profile"},
      {"<topic_qos base_name='P'/>", "base_name 'P' inherits from itself"},
      {"<topic_qos name='A'/><topic_qos name='A'/>", "'L::P::A' is defined twice"},
      {"<topic_qos><history><depth>$(GANNET_NEVER_SET)</depth></history></topic_qos>",
       "the variable GANNET_NEVER_SET is not set"},
      {"<topic_qos base_name='BuiltinQosLib::Generic.StrictRelaible'/>", "base_name 'Builtin"},
      {"<base_name><element>BuiltinQosSnippetLib::Transport.TCP.WAN.Security</element></base_name>",
       "'BuiltinQosSnippetLib::Transport.TCP.WAN.Security' asks for security"},
      {"<domain_participant_qos><property><value><element><name>dds.sec.auth.library.path</name>"
       "<value>k</value></element></value></property></domain_participant_qos>",
       "'dds.sec.auth.library.path' asks for security"},
      {"<topic_qos></history>", "Start-end tags mismatch"}};
  for (const auto& [body, cause] : faults) {
    const std::string fault =
        fault_of(std::string("str://<qos_library name='L'>\n<qos_profile name='P'>\n") + body +
                 "\n</qos_profile></qos_library>");
    EXPECT_TRUE(fault.starts_with(std::string("<string>:3: ") + cause)) << fault;
  }
}

}  // namespace behaviour
