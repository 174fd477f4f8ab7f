#include "xtypes/representation/type_text.hpp"

#include "tests/support/process.hpp"
#include "tests/xtypes/dynamic/fixtures.hpp"
#include "xtypes/assignability/assignability.hpp"

namespace gannet::xtypes {
namespace {

constexpr std::array every_type_format{TypeFormat::idl, TypeFormat::xml, TypeFormat::xsd};

constexpr const char* annotated_idl = R"(module outer { module _module {
  const double RATE = 1.0e3; const wchar MARK = L'\u20ac'; const int64 LOWEST = -9223372036854775807 - 1;
  @annotation Tag { enum Level { LOW, HIGH }; string type default "a\"b"; Level level default HIGH; long n default 3; };
  @unit("m/s") @min(0) @default(2) typedef float Speed;
  typedef sequence<@try_construct(TRIM) string<3>, 1> Names;
  @ignore_literal_names @mutable enum Side { @Tag(n = 1) LEFT, RIGHT };
  @topic(name = "t") @data_representation(XCDR2 | XML) @Tag(type = "x", level = LOW)
  @verbatim(language = "c++", placement = AFTER_DECLARATION, text = "// \"one\"\n// two")
  struct Sample {
    enum Inside { ONE, TWO };
    @hashid Speed _struct; @hashid("h") @default(RIGHT) Side side; @default("\t\\") wstring text;
    @default('\'') char letter; @default(TRUE) boolean flag; @default(TWO) Inside inside; Names names;
    map<@try_construct(TRIM) string<2>, @external Sample> others; uint8 item;
  };
  struct One { long item; };
}; };)";

// Empty if each type of `one` is the same in `other`, but for aliases if `exactly` is false.
std::string first_difference(const TypeLibrary& one, const TypeLibrary& other,
                             bool exactly = true) {
  for (const Declaration& declaration : one.declarations()) {
    if (!declaration.type) continue;
    const auto twin = other.find(declaration.type->name);
    if (!twin) return declaration.type->name + " is missing";
    if (const auto mismatch =
            check_assignable(*declaration.type, *twin, {.allow_coercion = false})) {
      return mismatch->message();
    }
    if (const auto place = find_difference(*declaration.type, *twin); place && exactly)
      return *place;
  }
  return {};
}

TEST(TypeText, EveryKindSurvivesEachFormat) {
  for (const TypeFormat format : every_type_format) {
    const std::string text = write_types(kinds_library(), format);
    const auto back = parse_types(text, format);
    // XML spells a sequence of sequences with an alias between them.
    EXPECT_EQ(first_difference(kinds_library(), *back, format != TypeFormat::xml), "");
    EXPECT_EQ(first_difference(*back, *parse_types(write_types(*back, format), format)), "");
  }
}

TEST(TypeText, AnnotationsAndConstantsSurviveEachFormat) {
  const auto library = parse_idl(annotated_idl);
  for (const TypeFormat format : every_type_format) {
    const std::string text = write_types(*library, format);
    const auto back = parse_types(text, format, {.default_extensibility = Extensibility::final});
    EXPECT_EQ(back->warnings, std::vector<std::string>());
    EXPECT_EQ(first_difference(*library, *back), "") << text;
    for (const Declaration& declaration : library->declarations()) {
      if (!declaration.constant || format == TypeFormat::xsd) continue;
      const Constant* twin = back->find_constant(declaration.constant->name);
      EXPECT_TRUE(twin && twin->value == declaration.constant->value) << declaration.constant->name;
    }
  }
}

TEST(TypeText, OneTypeIsWrittenWithAllThatItNeeds) {
  EXPECT_EQ(write_types(*kinds_library().find("kinds::Term"), TypeFormat::idl), R"(module kinds {
  union Term;

  @appendable
  struct Sum {
    sequence<::kinds::Term> terms;
    @external(TRUE) ::kinds::Term first;
  };

  @appendable
  union Term switch (char) {
    case 'n': int32 number;
    case 's': ::kinds::Sum sum;
  };
};
)");
  auto builder = DynamicTypeBuilder::structure("Rows");
  builder.add_member("rows", DynamicType::sequence(DynamicType::array(DynamicType::string(), {2})));
  const DynamicType rows = builder.build();
  for (const TypeFormat format : every_type_format) {
    const auto back = parse_types(write_types(*rows, format), format)->find("Rows");
    EXPECT_FALSE(check_assignable(*rows, *back, {.allow_coercion = false}));
  }
}

TEST(TypeText, XmlSamplesAreValidAgainstTheSchema) {
  const ScratchFolder folder;
  std::vector<std::string> command{
      "xmllint", "--noout", "--schema",
      folder.write("kinds.xsd", write_types(kinds_library(), TypeFormat::xsd))};
  for (const DynamicType& type : kinds_of_topic()) {
    for (unsigned seed = 0; seed < 3 && !type->nested; ++seed) {
      command.push_back(
          folder.write(std::to_string(command.size()), to_xml(random_sample(type, seed))));
    }
  }
  const auto checked = testing::run(command);
  EXPECT_EQ(checked.status, 0) << checked.errors;
}

TEST(TypeText, ReadsTheXmlOfTheSpecificationAndOfOtherVendors) {
  const ScratchFolder folder;
  folder.write("shared.xml", utf16_with_mark(R"(<?xml version="1.0" encoding="UTF-16"?>
    <dds:types xmlns:dds="http://www.omg.org/dds"><dds:include file="main.xml"/>
      <dds:const name="N" type="int32" value="2 + 3"/>
      <dds:enum name="E" bitBound="16"><dds:enumerator name="A" value="N"/></dds:enum>
    </dds:types>)"));
  const auto library = read_types(folder.write("main.xml", R"(<dds><types>
    <include file="shared.xml"/><include file="./shared.xml"/>
    <module name="m" autoid="hash">
      <union name="U"><discriminator type="nonBasic" nonBasicTypeName="E"/>
        <case><caseDiscriminator value="A"/><member name="a" type="float32"/></case></union>
      <type><struct name=" S" extensibility="mutable">
        <member name="a" type="long" key="true" id="10" min="1" default="2" unit="m"/>
        <member name="b" type="string" stringMaxLength="2 * N" sequenceMaxLength="-1" tryConstruct="trim"/>
        <member name="c" type="U" arrayDimensions=" 6,N " hashid="some text" optional="true"/>
        <member name="d" type="byte" arrayDimensions="2" mapKeyType="int16" mapMaxLength="4"/>
      </struct></type>
    </module></types></dds>)"));
  EXPECT_EQ(first_difference(*parse_idl(R"(@bit_bound(16) enum E { @value(5) A };
    @autoid(HASH) module m {
      union U switch (E) { case A: float a; }; typedef octet S_d_array[2];
      @mutable struct S {
        @key @id(10) @min(1) @default(2) @unit("m") long a; @try_construct(TRIM) sequence<string<10> > b;
        @hashid("some text") @optional U c[6][5]; map<short, S_d_array, 4> d; }; };)"),
                             *library),
            "");
  EXPECT_EQ(library->files.size(), 2U);
  EXPECT_TRUE(library->declarations().front().included);
  EXPECT_FALSE(library->declarations().back().included);
}

TEST(TypeText, ReadsTheXsdOfTheSpecificationAndOfConnext) {
  const auto library = parse_types(R"(<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema">
    <xs:complexType name="Derived"><xs:complexContent><xs:extension base="tns:Base"><xs:sequence>
      <xs:element name="y" minOccurs="0" maxOccurs="1" type="xs:int"/> <!-- @id 20 -->
      <xs:element name="m" type="MyMap"/>
      <xs:element name="many" minOccurs="0" maxOccurs="unbounded" type="dds:wstring"/>
    </xs:sequence></xs:extension></xs:complexContent></xs:complexType>
    <xs:complexType name="Base">
      <xs:annotation><xs:appInfo source="http://www.omg.org/Type/Annotation/Usage">
        <omg:annotate omg:type="Mine" widgets="12" label="plain text"/></xs:appInfo></xs:annotation>
      <xs:sequence><xs:element name="x" type="xs:short"/> <!-- @key true -->
        <!-- @hashid hash text--></xs:sequence>
    </xs:complexType> <!-- @struct true --> <!-- @extensibility mutable -->
    <xs:complexType name="Mine">
      <xs:annotation><xs:appInfo source="http://www.omg.org/Type/Annotation/Definition"/></xs:annotation>
      <xs:attribute name="widgets" type="xs:int"/><xs:attribute name="label" type="xs:string" default="none"/>
    </xs:complexType>
    <xs:complexType name="MyMap"><xs:sequence maxOccurs="32">
      <xs:element name="key" type="xs:int"/><xs:element name="value" type="xs:double"/>
    </xs:sequence></xs:complexType></xs:schema>)",
                                   TypeFormat::xsd);
  EXPECT_EQ(first_difference(*parse_idl(R"(
    @annotation Mine { long widgets; string label default "none"; }; typedef map<long, double, 32> MyMap;
    @mutable @Mine(widgets = 12, label = "plain text") struct Base { @key @hashid("hash text") short x; };
    struct Derived : Base { @optional @id(20) long y; MyMap m; sequence<wstring> many; };)"),
                             *library),
            "");
}

TEST(TypeText, ErrorsNameTheFileAndTheLine) {
  const auto xml = [](const std::string& body) {
    return error_of(
        [&] { parse_types("<types>\n" + body + "</types>", TypeFormat::xml, {}, "t.xml"); });
  };
  const auto in_structure = [&](const std::string& member) {
    return xml("<struct name='S'>\n<member name='a' " + member + "/></struct>");
  };
  const auto xsd = [](const std::string& body) {
    return error_of([&] {
      parse_types("<schema><complexType name='S'>\n" + body + "</complexType></schema>",
                  TypeFormat::xsd, {}, "t.xsd");
    });
  };
  const std::pair<std::string, const char*> errors[] = {
      {in_structure("type='Missing'"), "t.xml:3: error: unknown type 'Missing'"},
      {in_structure("type='int32' kee='true'"),
       "t.xml:3: error: <member> cannot have the attribute kee"},
      {in_structure("type='int32' stringMaxLength='2'"),
       "cannot have the attribute stringMaxLength"},
      {in_structure("type='int32' key='yes'"), "key must be true or false"},
      {in_structure("type='int32' key='true' optional='true'"),
       "t.xml:3: error: 'S', member 'a': a key cannot"},
      {in_structure(""), "needs the attribute type"},
      {xml("<struct name='a b'/>"), "'a b' is not a valid name"},
      {xml("<strukt name='S'/>"), "t.xml:2: error: <strukt> is not expected"},
      {xml("<include file='none.xml'/>"), "cannot find the included file 'none.xml'"},
      {xml("\n<struct>"), "t.xml:3: error: not well-formed"},
      {xsd("<sequence>\n<element name='a' type='xs:date'/></sequence>"),
       "t.xsd:3: error: unknown type 'xs:date'"},
      {xsd("<attribute name='a' type='xs:int'/>"), "t.xsd:2: error: <attribute> has no meaning"},
  };
  for (const auto& [error, part] : errors) EXPECT_TRUE(mentions(error, part));
}

}  // namespace
}  // namespace gannet::xtypes
