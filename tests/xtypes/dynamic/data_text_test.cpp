#include "xtypes/representation/data_text.hpp"

#include "tests/xtypes/dynamic/fixtures.hpp"

namespace gannet::xtypes {
namespace {

constexpr const char* order_idl = R"(module shop {
  enum Size { S, L };
  union Payment switch (long) { case 1: string card; case 2: double cash; };
  struct Line { uint8 count; Size size; };
  struct Order {
    string<8> note; sequence<Line, 2> lines; short grid[2][1]; Payment payment;
    map<long, boolean> seen; @optional float tip;
  }; };)";

TEST(DataText, RandomSamplesRoundTrip) {
  for (const DynamicType& type : kinds_of_topic()) {
    for (unsigned seed = 0; seed < 6; ++seed) {
      const DynamicData data = random_sample(type, seed);
      const std::string json = to_json(data, seed % 2 * 2);
      EXPECT_TRUE(from_json(type, json) == data) << json;
      const std::string xml = to_xml(data, seed % 2 == 0);
      EXPECT_TRUE(from_xml(type, xml) == data) << xml;
    }
  }
}

TEST(DataText, XmlHasTheFormOfTheSpecification) {
  const DynamicType type = last_type(R"(module my {
    struct Inner { long my_integer; };
    struct MyStructure { Inner inner; sequence<double> doubles; map<long, string> m; }; };)");
  const DynamicData data =
      from_json(type, R"({"inner":{"my_integer":5},"doubles":[10,20.5],"m":{"1":"<&\r"}})");
  const std::string content =
      "<inner><my_integer>5</my_integer></inner><doubles><item>10</item><item>20.5</item></doubles>"
      "<m><key>1</key><value>&lt;&amp;&#13;</value></m>";
  EXPECT_EQ(to_xml(data), "<my.MyStructure>" + content + "</my.MyStructure>");
  EXPECT_EQ(to_xml(data, true),
            "<MyStructure xmlns=\"ddstype://www.omg.org/my\">" + content + "</MyStructure>");
  EXPECT_EQ(
      from_xml(type,
               "<p:T xmlns:p='x'>\n<p:inner> <p:my_integer> 5 </p:my_integer></p:inner></p:T>")
          .get<int>("inner.my_integer"),
      5);

  SerializedSample sample = encode(data, Representation::xml);
  sample.body.resize(sample.body.size() + 3);
  EXPECT_EQ(transcode(type, sample.payload(), Representation::xcdr2),
            encode(data, Representation::xcdr2));
  EXPECT_TRUE(mentions(error_of([&] { to_xml(DynamicData(data).set("m[1]", "\a")); }),
                       "control character 7"));
}

TEST(DataText, BytesThatAreNotUtf8ReadBackOrAreRefused) {
  const DynamicType type = last_type("struct T { string text; map<string, long> counts; };");
  DynamicData data = from_json(type, R"({"counts":{"\u0000\u0080":1}})");
  data.set("text", "caf\xe9 é \xc3");
  EXPECT_EQ(to_json(data), R"({"text":"caf\u0000é é \u0000Ã","counts":{"\u0000)"
                           "\xc2\x80"
                           R"(":1}})");
  EXPECT_TRUE(from_json(type, to_json(data)) == data);
  EXPECT_TRUE(mentions(error_of([&] { to_xml(data); }), "not UTF-8"));
}

TEST(DataText, KeepsAwkwardValues) {
  const DynamicType type =
      last_type("struct T { float a, b, c; double d; int64 e; string f; char g, h; };");
  const std::string json =
      R"({"a":"NaN","b":"-INF","c":-0.0,"d":5e-324,"e":-9223372036854775808,"f":" \"\n😀 ","g":"","h":"é"})";
  EXPECT_EQ(to_json(from_json(type, json)), json);
  EXPECT_EQ(to_json(from_xml(type, to_xml(from_json(type, json)))), json);
  EXPECT_EQ(from_json(type, R"({"b":"Infinity","e":"0x10"})").get<int>("e"), 16);
}

TEST(DataText, ReadsFilesAsPeopleSaveThem) {
  const DynamicType type = last_type(order_idl);
  const DynamicData data =
      from_json(type, R"({"note":"é","payment":{"cash":1,"discriminator":2},"tip":null})");
  EXPECT_TRUE(from_json(type, utf16_with_mark(to_json(data, 2))) == data);
  EXPECT_TRUE(from_json(type, "\xef\xbb\xbf" + to_json(data) + "\r\n") == data);
  EXPECT_TRUE(from_xml(type, utf16_with_mark("<?xml version='1.0' encoding='UTF-16'?>\n" +
                                             to_xml(data))) == data);
}

TEST(DataText, ErrorsNameTheLineAndTheMember) {
  const DynamicType type = last_type(order_idl);
  const std::pair<std::string, const char*> json[] = {
      {"{\n\"lines\": [{},\n{\"count\": 256\n}]}",
       "in:12: member 'lines[1].count': 256 does not fit uint8"},
      {"{\n\"nose\": 1}", "in:11: member 'nose': shop::Order has no such member"},
      {"{\"note\": \"a\",\n\"note\": \"b\"}", "in:11: member 'note': it is given twice"},
      {R"({"note": 5})", "member 'note': expected a string"},
      {R"({"note": null})", "only an @optional member"},
      {R"({"note": "123456789"})", "does not fit string<8>"},
      {R"({"lines": {}})", "expected an array"},
      {R"({"lines": [{},{},{}]})", "a length of 3"},
      {R"({"lines": [{"size":"M"}]})", "'M' is not a value of shop::Size, which has S, L"},
      {R"({"grid": [[1],[]]})", "member 'grid[1]': expected 1 elements, found 0"},
      {R"({"payment": {"card":"x","cash":1}})",
       "member 'payment.cash': the union has another case"},
      {R"({"seen": {"x":true}})", "member 'seen['x']'"},
      {R"({"seen": {"1":true,"01":true}})", "a key is given twice"},
      {R"({"tip": 1e999})", "in:10: "},
      {"{\n\n\"note\" \"a\"}", "in:12: syntax error"},
      {" ", "in:10: syntax error"},
      {"", "in:10: "},  // the cause's wording differs among versions of the JSON library
      {"{\n\"note\": \"\xc4\"}", "in:11: the text is not Unicode"},
      {std::string(1000, '['), "nests too deeply"},
  };
  for (const auto& each : json) {
    EXPECT_TRUE(mentions(error_of([&] { from_json(type, each.first, "in", 10); }), each.second));
  }
  const std::pair<const char*, const char*> xml[] = {
      {"<T>\n<lines><item>\n<count>x</count></item></lines></T>",
       "in:3: member 'lines[0].count': 'x' is not"},
      {"<T><lines><line/></lines></T>", "expected <item>"},
      {"<?xml version='1.0' encoding='GBK'?><T><note>\xc4\xe3</note></T>", "gbk cannot be read"},
      {"<T><payment>1</payment></T>", "expected elements, found text"},
      {"<T><seen><key>1</key></seen></T>", "<key> and <value> in turn"},
      {"<T>\n<note></T>", "in:2: error: not well-formed XML"},
  };
  for (const auto& each : xml) {
    EXPECT_TRUE(mentions(error_of([&] { from_xml(type, each.first, "in"); }), each.second));
  }
}

}  // namespace
}  // namespace gannet::xtypes
