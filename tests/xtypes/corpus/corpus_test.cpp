// Generates, compiles and loads whole IDL files, and holds each of their types against the dynamic
// codec and, where idlc takes the file, against Cyclone.
//
// Other people's IDL is looked for in ../shared/corpus beside the repository. A part of it is
// tried, or all with GANNET_TEST_CORPUS=all, which is what the `corpus` target does.
#include <dlfcn.h>
#include <gtest/gtest.h>

#include <algorithm>

#include "tests/support/process.hpp"
#include "tests/xtypes/agreement.hpp"
#include "tests/xtypes/corpus/cyclone_codec.hpp"
#include "tests/xtypes/idl/scratch.hpp"
#include "xtypes/generator/mapping.hpp"
#include "xtypes/idl/idl.hpp"

namespace gannet::testing {
namespace {

namespace fs = std::filesystem;
namespace generator = xtypes::generator;

const fs::path corpus_folder = GANNET_SOURCE_DIR "/../shared/corpus";

bool wants_whole_corpus() {
  const char* const wish = std::getenv("GANNET_TEST_CORPUS");
  return wish && std::string_view(wish) == "all";
}

std::vector<fs::path> corpus_files(const fs::path& folder,
                                   std::initializer_list<std::string_view> part) {
  std::vector<fs::path> files;
  for (const fs::path path : fs::recursive_directory_iterator(folder)) {
    const bool wanted = wants_whole_corpus() || std::ranges::count(part, path.stem().string()) != 0;
    if (wanted && path.extension() == ".idl" && path.parent_path().filename() != "helpers")
      files.push_back(fs::canonical(path));
  }
  std::ranges::sort(files);
  return files;
}

// Files whose types can share a program.
class Batch {
 public:
  Batch(const fs::path& root, bool ros2)
      : root_(fs::canonical(root)),
        options_{.include_directories = {root_},
                 .default_extensibility =
                     ros2 ? xtypes::Extensibility::final : xtypes::Extensibility::appendable,
                 .ros2_names = ros2} {}

  void add(const fs::path& file, bool tested = true) {
    if (std::ranges::count(files_, file) != 0) return;
    files_.push_back(file);
    const auto library = xtypes::parse_idl_file(file, options_);
    for (const std::string& included : library->files)
      add(fs::canonical(included), tested && options_.ros2_names);
    const generator::Options options{.name = file.stem(), .ros2 = options_.ros2_names};
    const generator::Output output = generate(*library, options);
    const std::string stem = relative_stem(file);
    scratch_.write(stem + ".hpp", output.header);
    scratch_.write(stem + ".cpp", output.source);
    scratch_.write(stem + ".views.hpp", output.views);
    includes_ += generator::substitute("#include \"$0.cpp\"\n#include \"$0.views.hpp\"\n", {stem});
    const bool in_cyclone = generate_for_cyclone(file);
    const generator::Mapping mapping(*library, options);
    for (const xtypes::Type* type : mapping.aggregates()) {
      if (type->nested || !tested) continue;
      supports_ += "&gannet::xtypes::TopicTraits<" + mapping.type(*type) + ">::support(),\n";
      std::string symbol = mapping.idl_name(*type) + "_desc";
      for (std::size_t at = 0; (at = symbol.find("::")) != std::string::npos;)
        symbol.replace(at, 2, "_");
      descriptors_.push_back(in_cyclone ? symbol : "");
    }
  }

  // Returns how many types were held against Cyclone.
  std::size_t check(unsigned seeds) {
    scratch_.write("all.cpp", includes_ +
                                  "extern \"C\" {\n[[gnu::visibility(\"default\")]] const "
                                  "gannet::xtypes::TypeSupport* supports[] = {\n" +
                                  supports_ + "nullptr};\n}\n");
    void* const ours =
        load({GANNET_CXX_COMPILER, "-std=c++20", "-Wall", "-Wextra", "-Wpedantic", "-Wshadow",
              "-Werror", "-fvisibility=hidden", "-I", GANNET_SOURCE_DIR, "all.cpp"},
             "ours.so");
    void* const theirs =
        cyclone_command_.size() > 2 ? load(cyclone_command_, "theirs.so") : nullptr;
    std::size_t compared = 0;
    for (std::size_t i = 0; ours && i < descriptors_.size(); ++i) {
      const xtypes::TypeSupport& support =
          *static_cast<const xtypes::TypeSupport**>(dlsym(ours, "supports"))[i];
      EXPECT_EQ(disagreement(support, seeds), "");
      // idlc gives no descriptor to a type that it takes to be nested.
      if (const void* descriptor = theirs ? dlsym(theirs, descriptors_[i].c_str()) : nullptr) {
        EXPECT_EQ(cyclone_disagreement(support, descriptor, seeds), "");
        ++compared;
      }
    }
    std::printf("%s: %zu types, %zu of them beside Cyclone\n", files_[0].filename().c_str(),
                descriptors_.size(), compared);
    return compared;
  }

 private:
  std::string relative_stem(const fs::path& file) const {
    return file.lexically_relative(root_).replace_extension();
  }

  bool generate_for_cyclone(const fs::path& file) {
    const std::string stem = relative_stem(file);
    const Completed result =
        run({"idlc", "-t", "-x", options_.ros2_names ? "final" : "appendable", "-I", root_, file},
            {.directory = fs::path(scratch_.path(stem)).parent_path()});
    if (result.status == 0) cyclone_command_.push_back(stem + ".c");
    return result.status == 0;
  }

  // The library stays loaded, since its type supports live for ever.
  void* load(std::vector<std::string> command, const std::string& name) const {
    command.insert(command.end(), {"-I.", "-O0", "-fPIC", "-shared", "-o", name});
    const Completed result =
        run(command, {.directory = scratch_.path()}, {}, std::chrono::minutes(30));
    EXPECT_EQ(result.status, 0) << files_[0] << "\n" << result.errors.substr(0, 4000);
    void* const library =
        result.status == 0 ? dlopen(scratch_.path(name).c_str(), RTLD_NOW) : nullptr;
    EXPECT_TRUE(library || result.status != 0) << dlerror();
    return library;
  }

  Scratch scratch_;
  fs::path root_;
  xtypes::IdlOptions options_;
  std::vector<fs::path> files_;
  std::string includes_;
  std::string supports_;
  std::vector<std::string> descriptors_;
  std::vector<std::string> cyclone_command_{GANNET_C_COMPILER, "-w"};
};

TEST(Corpus, BytesAndKeysEqualCyclones) {
  const fs::path file = fs::canonical(GANNET_SOURCE_DIR "/tests/xtypes/corpus/cyclone.idl");
  Batch batch(file.parent_path(), false);
  batch.add(file);
  EXPECT_EQ(batch.check(12), 14U);
}

TEST(Corpus, AwkwardIdl) {
  const fs::path file = fs::canonical(GANNET_SOURCE_DIR "/tests/xtypes/corpus/awkward.idl");
  Batch batch(file.parent_path(), false);
  batch.add(file);
  batch.check(5);
}

TEST(Corpus, EveryConstructOfIdl) {
  const fs::path folder = corpus_folder / "types";
  if (!fs::exists(folder)) GTEST_SKIP() << folder << " is absent";
  for (const fs::path& file : corpus_files(folder, {"declarations"})) {
    Batch batch(folder, false);
    batch.add(file);
    batch.check(4);
  }
}

TEST(Corpus, Ros2Messages) {
  const fs::path folder = corpus_folder / "ros2";
  if (!fs::exists(folder)) GTEST_SKIP() << folder << " is absent";
  Batch batch(folder, true);
  for (const fs::path& file : corpus_files(folder, {"Imu", "JointState"})) batch.add(file);
  EXPECT_GT(batch.check(8), 0U);
}

TEST(Corpus, EveryFileGenerates) {
  if (!fs::exists(corpus_folder)) GTEST_SKIP() << corpus_folder << " is absent";
  for (const fs::path file : fs::recursive_directory_iterator(corpus_folder)) {
    if (file.extension() != ".idl") continue;
    const auto library =
        xtypes::parse_idl_file(file, {.include_directories = {corpus_folder / "ros2"}});
    EXPECT_NO_THROW(generator::generate(*library, {.name = file.stem()})) << file;
  }
}

}  // namespace
}  // namespace gannet::testing
