#pragma once

#include <stdexcept>

namespace gannet::security {

// A certificate, key or document that is not accepted. The text names the cause. It may quote a
// peer, with every byte outside printable ASCII escaped.
class Refusal : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace gannet::security
