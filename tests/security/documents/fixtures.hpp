// What the tests of certificates and documents share.
#pragma once

#include <gtest/gtest.h>

#include <fstream>
#include <sstream>

#include "security/identity/authority.hpp"
#include "tests/security/documents/dates.hpp"
#include "tests/support/process.hpp"
#include "tests/xtypes/idl/scratch.hpp"

namespace gannet::testing {

inline ::testing::AssertionResult says(std::string_view text, std::string_view part) {
  if (text.find(part) != std::string_view::npos) return ::testing::AssertionSuccess();
  return ::testing::AssertionFailure() << '"' << text << "\" lacks \"" << part << '"';
}

inline std::string refusal_of(const std::function<void()>& attempt) {
  try {
    attempt();
  } catch (const Refusal& refusal) {
    return refusal.what();
  }
  return "(accepted)";
}
#define EXPECT_REFUSAL(expression, part) \
  EXPECT_TRUE(says(refusal_of([&] { static_cast<void>(expression); }), part))

// Replaces the first `from`, which must be there.
inline std::string edited(std::string text, std::string_view from, std::string_view to) {
  return text.replace(text.find(from), from.size(), to);
}

inline std::string replaced_everywhere(std::string text, std::string_view from,
                                       std::string_view to) {
  for (std::size_t at = 0; (at = text.find(from, at)) != text.npos; at += to.size()) {
    text.replace(at, from.size(), to);
  }
  return text;
}

// A folder in which programs run. `openssl` is the independent maker and checker.
class WithOpenssl : public ::testing::Test {
 protected:
  void SetUp() override {
    if (!program_exists("openssl")) GTEST_SKIP() << "it needs the openssl program";
  }

  Completed shell(const std::string& line) const {
    ProcessOptions options;
    options.directory = folder.path();
    return run({"sh", "-ec", line}, options);
  }
  // The output of a command that must succeed.
  std::string output_of(const std::string& line) const {
    const Completed done = shell(line);
    EXPECT_EQ(done.status, 0) << line << '\n' << done.output << done.errors;
    return done.output;
  }
  std::string read(const std::string& name) const {
    std::ostringstream text;
    text << std::ifstream(folder.path(name), std::ios::binary).rdbuf();
    return text.str();
  }
  void write(const std::string& name, Bytes bytes) const {
    folder.write(name, {reinterpret_cast<const char*>(bytes.data()), bytes.size()});
  }
  void write(const std::string& name, const Credential& credential) const {
    folder.write(name + ".pem", credential.certificate);
    folder.write(name + ".key", credential.key);
  }
  // Self-signed, in own.pem and own.key.
  Credential made_by_openssl(const std::string& subject,
                             const std::string& key = "ec -pkeyopt ec_paramgen_curve:P-256") const {
    output_of(
        "openssl req -x509 -nodes -utf8 -multivalue-rdn -keyout own.key -out own.pem -newkey " +
        key + " -subj '" + subject + "'");
    return {read("own.pem"), read("own.key")};
  }

  Scratch folder;
};

}  // namespace gannet::testing
