// Another vendor's program that sends back, on topic `from_NAME`, what it takes from `to_NAME`:
// samples and disposes. All options that bear on types are the vendor's defaults.
//
// It halves `last` and doubles `extended`, so that two errors cannot cancel out. It prints whether
// it has optional members, the name of each type and "ready". It ends with its input.
#pragma once

#include <poll.h>
#include <unistd.h>

#include <cstdio>
#include <functional>
#include <stdexcept>
#include <string>
#include <vector>

namespace gannet::interop {

// Takes what there is of one type, and sends it back.
using Reflector = std::function<void()>;

template <class Sample>
void change_in_mirror(Sample& sample) {
  if constexpr (requires { sample.last(); }) {
    sample.last() /= 2;
  } else {
    sample.last /= 2;
  }
  if constexpr (requires { sample.extended(); }) {
    sample.extended() *= 2;
  } else if constexpr (requires { sample.extended; }) {
    sample.extended *= 2;
  }
}

class Mirror {
 public:
  explicit Mirror(bool has_optionals) {
    std::puts(has_optionals ? "optional members" : "no optional members");
  }

  // A type that the vendor's library refuses is left out, as one that its compiler refuses.
  void add(const std::string& name, const std::function<Reflector()>& make) {
    try {
      reflectors_.push_back(make());
      std::printf("%s\n", name.c_str());
    } catch (const std::runtime_error& error) {
      std::fprintf(stderr, "%s: %s\n", name.c_str(), error.what());
    }
  }

  void run() const {
    std::puts("ready");
    std::fflush(stdout);
    for (pollfd input{STDIN_FILENO, POLLIN, 0}; poll(&input, 1, 2) == 0;) {
      for (const Reflector& reflect : reflectors_) reflect();
    }
  }

 private:
  std::vector<Reflector> reflectors_;
};

}  // namespace gannet::interop
