// Makes the keystore with which other suites run once more: test_enclave FOLDER
#include <filesystem>

#include "tools/keys/keystore.hpp"

int main(int argc, char** argv) {
  namespace keys = gannet::keys;
  using namespace std::chrono_literals;
  if (argc != 2) return 2;
  // The model's clock starts in 2001.
  const keys::Validity always{std::chrono::sys_days(2000y / 1 / 1), keys::valid_for().not_after};
  std::filesystem::remove_all(argv[1]);
  keys::Keystore::create(argv[1], keys::KeyKind::ec, {.domain_tags = {"*"}}, always);
  keys::Keystore(argv[1]).add("all", {.publish = {"*"}, .subscribe = {"*"}, .domain_tags = {"*"}},
                              always);
}
