// The .msg and .srv files of ROS 2, and its type hashes.
#include <gtest/gtest.h>

#include <map>

#include "tests/support/process.hpp"
#include "tests/xtypes/idl/scratch.hpp"
#include "xtypes/idl/ros2_hash.hpp"
#include "xtypes/idl/text_file.hpp"
#include "xtypes/representation/type_text.hpp"

namespace gannet::xtypes {
namespace {

// No file is opened.
std::shared_ptr<TypeLibrary> read_interface(const std::string& text,
                                            const std::string& name = "robot/msg/Arm.msg") {
  static const std::map<std::string, std::string> others{
      {"builtin_interfaces/msg/Time.msg", "int32 sec\nuint32 nanosec\n"},
      {"std_msgs/msg/Header.msg", "builtin_interfaces/Time stamp\nstring frame_id\n"},
      {"robot/msg/Joint.msg", "float64 angle"},
      {"robot/msg/Loop.msg", "Arm arm"}};
  const auto find = [](const std::string& wanted) {
    return others.contains(wanted) ? std::optional(others.at(wanted)) : std::nullopt;
  };
  return parse_idl(text, {.find_text = find}, name);
}

std::string as_idl(const std::shared_ptr<TypeLibrary>& library) {
  return write_types(*library, TypeFormat::idl);
}

std::string as_ros2_idl(const std::string& idl) {
  return as_idl(
      parse_idl(idl, {.default_extensibility = Extensibility::final, .ros2_names = true}));
}

TEST(Ros2Interface, AMessageIsItsIdl) {
  const std::string message =
      "\xef\xbb\xbf# An arm = 6 joints, at 20 \xc2\xb0"
      "C\r\n"
      "\r\n"
      "  bool\tready   TRUE # comment\r\n"
      "int8 LOW=-0x80\n"
      "byte raw\n"
      "char[4] code\n"
      "uint16 TEN = 010\n"
      "uint64 mask 0b101\n"
      "float32 gain +.5\n"
      "float64 LIMIT=1e3\n"
      "string<=8[<=2] labels\n"
      "string motto 'it\\'s \"a\\b\" = c'\n"
      "wstring wide bare words\n"
      "string NOTHING=\n"
      "Joint[] struct\n"
      "robot/Joint[2] pair";
  EXPECT_EQ(as_idl(read_interface(message)), as_ros2_idl(R"(
    module robot { module msg {
      struct Joint { double angle; };
      module Arm_Constants {
        const int8 LOW = -128; const uint16 TEN = 10; const double LIMIT = 1000.0;
        const string NOTHING = "";
      };
      struct Arm {
        @default(TRUE) boolean ready; octet raw; uint8 code[4]; @default(5) uint64 mask;
        @default(0.5) float gain; sequence<string<8>, 2> labels;
        @default("it's \"a\\b\" = c") string motto; @default(L"bare words") wstring wide;
        sequence<Joint> _struct; Joint pair[2];
      };
    }; };)"));
}

TEST(Ros2Interface, AServiceIsTwoMessagesAndAnEmptyOneHasAMember) {
  EXPECT_EQ(as_idl(read_interface("--- \nuint8 OK=1\nJoint joint\n", "robot/srv/Home.srv")),
            as_ros2_idl(R"(module robot {
              module msg { struct Joint { double angle; }; };
              module srv {
                struct Home_Request { uint8 structure_needs_at_least_one_member; };
                module Home_Response_Constants { const uint8 OK = 1; };
                struct Home_Response { msg::Joint joint; };
              }; };)"));
}

TEST(Ros2Interface, AFaultIsNamedWithItsLine) {
  const std::pair<const char*, const char*> cases[] = {
      {"int32", "expected a type and a name"},
      {"int32 a;", "'a;' is no name"},
      {"double a", "'double' is neither a primitive"},
      {"time a", "use builtin_interfaces/Time"},
      {"int32[2][2] a", "'int32[2][2]' is no type"},
      {"int32<=2 a", "is no type"},
      {"int32[0] a", "a size is a number above 0"},
      {"uint8 a 256", "256 does not fit"},
      {"uint8 A=-1", "does not fit"},
      {"float64 a 1,5", "'1,5' is no value of type float64"},
      {"float64 a --1", "is no value"},
      {"bool a yes", "is no value of type bool"},
      {"string a \"b\"c\"", "needs a backslash"},
      {"Joint A=1", "a constant needs a primitive type"},
      {"Joint a 1", "can have no default"},
      {"int8[] a 1", "is no list"},
      {"bool first", "first"},
      {"Arm[] a", "cannot hold itself"},
      {"other/Gone a", "other/msg/Gone.msg"},
      {"---", "only a .srv file"},
  };
  for (const auto& [line, cause] : cases) {
    try {
      read_interface(std::string("uint8 ONE=1\nbool first\n") + line);
      ADD_FAILURE() << line << " was accepted";
    } catch (const TypeError& error) {
      EXPECT_TRUE(std::string_view(error.what()).starts_with("robot/msg/Arm.msg:3:1: error: "))
          << error.what();
      EXPECT_NE(std::string_view(error.what()).find(cause), std::string_view::npos) << error.what();
    }
  }
  EXPECT_THROW(read_interface("Loop loop"), TypeError);
  EXPECT_THROW(read_interface("bool a", "robot/srv/Home.srv"), TypeError);
  EXPECT_THROW(read_interface("---\n---", "robot/srv/Home.srv"), TypeError);
  EXPECT_THROW(read_interface("bool a", "my robot/msg/Arm.msg"), TypeError);
  EXPECT_EQ(read_interface("int8[] a [1, 2]")->warnings,
            std::vector<std::string>{
                "robot/msg/Arm.msg:1:1: warning: the default of an array is ignored"});
}

TEST(Ros2Interface, PackagesAreFoundByIncludeDirectoriesAndThePrefixPath) {
  const testing::Scratch scratch;
  scratch.write("robot-main/package.xml", "<package format=\"3\"><name> robot </name></package>");
  scratch.write("robot-main/msg/Joint.msg", "float64 angle");
  scratch.write("robot-main/srv/Move.srv", "Joint to\nunits/Speed speed\n---\nclock/Time when");
  scratch.write("deps/units/msg/Speed.msg", "float32 value");
  scratch.write("opt/share/clock/msg/Time.idl",
                "module clock { module msg { struct Time { long s; }; }; };");
  const auto generate = [&](const std::string& prefixes) {
    return testing::run(
        {GANNET_IDL_PROGRAM, "-I", "deps", "robot-main/srv/Move.srv"},
        {.environment = {"AMENT_PREFIX_PATH=" + prefixes}, .directory = scratch.path()});
  };
  EXPECT_EQ(generate("").errors,
            "robot-main/srv/Move.srv:4:1: error: cannot find 'clock/msg/Time.msg' in an include "
            "directory (-I) or in AMENT_PREFIX_PATH\n");
  ASSERT_EQ(generate("/nowhere::" + scratch.path("opt")).errors, "");
  const std::string header = read_text_file(scratch.path("Move.hpp"));
  EXPECT_NE(header.find("struct Move_Request {"), std::string::npos);
  EXPECT_NE(header.find("#include \"units/msg/Speed.hpp\""), std::string::npos);
  EXPECT_NE(read_text_file(scratch.path("Move.cpp")).find("\"robot::srv::dds_::Move_Response_\""),
            std::string::npos);
}

// The values are those that ROS 2 Jazzy shows for these types.
TEST(Ros2Hash, IsThatOfRos2) {
  EXPECT_EQ(ros2_type_hash(*read_interface("string data", "std_msgs/msg/String.msg")
                                ->find("std_msgs::msg::dds_::String_")),
            "RIHS01_df668c740482bbd48fb39d76a70dfd4bd59db1288021743503259e948f6b1a18");
  const auto library = read_interface("std_msgs/Header header");
  EXPECT_EQ(ros2_type_hash(*library->find("std_msgs::msg::dds_::Header_")),
            "RIHS01_f49fb3ae2cf070f793645ff749683ac6b06203e41c891e17701b1cb597ce6a01");
  EXPECT_EQ(ros2_type_hash(*parse_idl("struct Plain { long a; };")->find("Plain")), "");
  EXPECT_EQ(ros2_type_name("robot::srv::dds_::Move_Request_"), "robot/srv/Move_Request");
}

}  // namespace
}  // namespace gannet::xtypes
