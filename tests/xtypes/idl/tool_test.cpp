#include <gtest/gtest.h>

#include <sstream>

#include "tests/support/process.hpp"
#include "tests/xtypes/idl/scratch.hpp"
#include "xtypes/idl/text_file.hpp"

namespace gannet::testing {
namespace {

using xtypes::read_text_file;

class IdlTool : public ::testing::Test {
 protected:
  Completed generate(std::vector<std::string> arguments) const {
    arguments.insert(arguments.begin(), GANNET_IDL_PROGRAM);
    return run(arguments, {.directory = scratch_.path()});
  }
  bool mentions(const std::string& file, const std::string& text) const {
    return read_text_file(scratch_.path(file)).find(text) != std::string::npos;
  }

  Scratch scratch_;
};

TEST_F(IdlTool, WritesItsFilesByTheFlags) {
  scratch_.write("include/size.idl", "const long SIZE = N;");
  scratch_.write("Pose.idl",
                 "#include <size.idl>\nmodule a { @verbatim(placement = END_DECLARATION, text = "
                 "\"int extra;\") struct Pose { double x[SIZE]; }; };");
  const Completed result =
      generate({"-I", "include", "-DN=7", "-o", "out/deep", "--accessors", "--ros2", "Pose.idl"});
  ASSERT_EQ(result.status, 0) << result.errors;
  EXPECT_TRUE(mentions("out/deep/Pose.hpp", "std::array<double, 7>& x()"));
  EXPECT_TRUE(mentions("out/deep/Pose.hpp", "int extra;"));
  EXPECT_TRUE(mentions("out/deep/Pose.cpp", "\"a::dds_::Pose_\""));
  EXPECT_FALSE(mentions("out/deep/Pose.cpp", "begin_delimited"));
  EXPECT_TRUE(mentions("out/deep/Pose.views.hpp", "View<::a::Pose>"));
}

TEST_F(IdlTool, NamesWhatIsWrongAndWritesNothing) {
  scratch_.write("good.idl", "struct A {};");
  scratch_.write("other/good.idl", "struct B {};");
  scratch_.write("bad.idl", "struct {");
  scratch_.write("clash.idl", "struct A { struct B {} b; }; struct A_B {};");
  scratch_.write("mine.idl", "struct C {};");
  scratch_.write("mine.cpp", "int main() {}\n");
  const std::tuple<std::vector<std::string>, int, const char*> cases[] = {
      {{}, 2, "no input file"},
      {{"--acessors", "good.idl"}, 2, "--acessors"},
      {{"--default-extensibility", "soft", "good.idl"}, 2, "not 'soft'"},
      {{"good.idl", "absent.idl"}, 1, "absent.idl: error: cannot read: No such file"},
      {{"good.idl", "bad.idl"}, 1, "bad.idl:1:8: error: expected a name"},
      {{"good.idl", "other/good.idl"}, 1, "also makes good.hpp"},
      {{"good.idl", "clash.idl"}, 1, "would both be '::A_B'"},
      {{"good.idl", "mine.idl"}, 1, "mine.cpp: error: gannet-idl did not write this file"},
      {{"--to", "idl", "good.idl"}, 1, "would replace its input"},
      {{"--to", "json", "good.idl"}, 2, "not 'json'"},
      {{"-o", "bad.idl/out", "good.idl"}, 1, "cannot write"},
  };
  for (const auto& [arguments, status, cause] : cases) {
    const Completed result = generate(arguments);
    EXPECT_EQ(result.status, status) << cause;
    EXPECT_NE(result.errors.find(cause), std::string::npos) << result.errors;
    EXPECT_FALSE(scratch_.has("good.hpp")) << cause;
  }
  EXPECT_TRUE(mentions("mine.cpp", "int main"));
}

TEST_F(IdlTool, ConvertsAmongIdlXmlAndXsd) {
  scratch_.write("a.idl",
                 "module m { @appendable enum E { A }; @mutable struct S { @key @id(4) E e; "
                 "sequence<string<3>, 2> names; }; };");
  const std::vector<std::string> steps[] = {{"-o", "direct", "a.idl"},
                                            {"--to", "xml", "a.idl"},
                                            {"--to", "xsd", "a.xml"},
                                            {"--to", "xsd", "a.xml"},
                                            {"--to", "idl", "-o", "back", "a.xsd"},
                                            {"back/a.idl"},
                                            {"-o", "from_xml", "a.xml"}};
  for (const auto& arguments : steps) {
    const Completed result = generate(arguments);
    ASSERT_EQ(result.status, 0) << result.errors;
  }
  EXPECT_EQ(read_text_file(scratch_.path("a.cpp")), read_text_file(scratch_.path("direct/a.cpp")));
  EXPECT_TRUE(mentions("from_xml/a.hpp", "std::vector<std::string> names"));
}

TEST_F(IdlTool, BuiltInTypesAreUpToDate) {
  const std::string stem = GANNET_SOURCE_DIR "/xtypes/builtin/builtin_types";
  ASSERT_EQ(generate({"--accessors", stem + ".idl"}).status, 0);
  for (const std::string suffix : {".hpp", ".cpp", ".views.hpp"}) {
    EXPECT_TRUE(read_text_file(scratch_.path("builtin_types" + suffix)) ==
                read_text_file(stem + suffix))
        << "see " << stem << ".idl";
  }
}

TEST_F(IdlTool, TheTypeOfReportsIsUpToDate) {
  const std::string stem = GANNET_SOURCE_DIR "/engine/report/report";
  ASSERT_EQ(generate({"-D", "REPORT_MODULE=monitoring", stem + ".idl"}).status, 0);
  for (const std::string suffix : {".hpp", ".cpp"}) {
    EXPECT_TRUE(read_text_file(scratch_.path("report" + suffix)) == read_text_file(stem + suffix))
        << "see " << stem << ".idl";
  }
}

TEST_F(IdlTool, CMakeRegeneratesWhenAnIncludeChanges) {
  scratch_.write("idl/pkg/a.idl", "#include \"size.idl\"\nstruct A { long x[SIZE]; };");
  scratch_.write("idl/size.idl", "#define SIZE 3");
  scratch_.write(
      "CMakeLists.txt",
      "cmake_minimum_required(VERSION 3.10)\nproject(user CXX)\n"
      "add_library(Gannet::xtypes INTERFACE IMPORTED)\nadd_executable(Gannet::gannet-idl "
      "IMPORTED)\n"
      "set_target_properties(Gannet::gannet-idl PROPERTIES IMPORTED_LOCATION \"" GANNET_IDL_PROGRAM
      "\")\n"
      "include(\"" GANNET_SOURCE_DIR
      "/cmake/GannetIdl.cmake\")\n"
      "gannet_add_idl(types FILES idl/pkg/a.idl INCLUDE_DIRECTORIES idl)\n");
  const auto cmake = [&](std::vector<std::string> arguments) {
    arguments.insert(arguments.begin(), "cmake");
    const Completed result = run(arguments, {.directory = scratch_.path(), .merge_errors = true});
    EXPECT_EQ(result.status, 0) << result.output;
    return result.output;
  };
  const std::vector<std::string> build{"--build", "build", "--target", "types_sources"};
  const std::string header = "build/types_generated/pkg/a.hpp";
  cmake({"-G", "Ninja", "-B", "build", "-DCMAKE_CXX_COMPILER_FORCED=ON"});
  cmake(build);
  EXPECT_TRUE(mentions(header, "std::int32_t, 3>"));
  EXPECT_EQ(cmake(build).find("Generating"), std::string::npos);

  std::filesystem::last_write_time(
      scratch_.write("idl/size.idl", "#define SIZE 4"),
      std::filesystem::file_time_type::clock::now() + std::chrono::seconds(2));
  cmake(build);
  EXPECT_TRUE(mentions(header, "std::int32_t, 4>"));
}

TEST_F(IdlTool, TwoBitmasksOfAnXmlFileMayShareAFlagsName) {
  scratch_.write("a.xml", R"(<types><directive kind="copy">//</directive>
    <bitmask name="A"><flag name="ON"/></bitmask><bitmask name="B"><flag name="ON"/></bitmask>
    <struct name="S"><member name="a" type="nonBasic" nonBasicTypeName="A"/></struct></types>)");
  const Completed result = generate({"a.xml"});
  EXPECT_EQ(result.status, 0) << result.errors;
}

TEST_F(IdlTool, EveryMacroOfTheSystemsHeadersMayBeAName) {
  std::string headers;
  for (const char* header : {"cerrno", "climits", "cmath", "csignal", "cstdint", "cstdio", "ctime",
                             "fcntl.h", "poll.h", "sys/stat.h", "termios.h", "unistd.h"}) {
    headers += std::string("#include <") + header + ">\n";
  }
  scratch_.write("headers.cpp", headers);
  const auto compile = [&](std::vector<std::string> arguments) {
    arguments.insert(arguments.begin(),
                     {GANNET_CXX_COMPILER, "-std=c++20", "-I" GANNET_SOURCE_DIR});
    return run(arguments, {.directory = scratch_.path()});
  };
  std::istringstream definitions(compile({"-dM", "-E", "headers.cpp"}).output);
  std::string idl;
  int count = 0;
  for (std::string line; std::getline(definitions, line);) {
    const std::string name = line.substr(8, line.find_first_of(" (", 8) - 8);
    if (name.starts_with('_')) continue;
    idl += "module m" + std::to_string(++count) + " { const long _" + name + " = 1; };\n";
  }
  ASSERT_GT(count, 1000);
  scratch_.write("names.idl",
                 idl + "enum E { EINVAL, O_RDWR }; struct S { @key E st_mtime, B0; };");
  ASSERT_EQ(generate({"names.idl"}).errors, "");
  scratch_.write("use.cpp", headers + "#include \"names.hpp\"\nstatic_assert(O_RDWR == 2);\n");
  const Completed result = compile({"-fsyntax-only", "names.cpp", "use.cpp"});
  EXPECT_EQ(result.status, 0) << result.errors.substr(0, 2000);
}

}  // namespace
}  // namespace gannet::testing
