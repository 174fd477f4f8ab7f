// Which users may map this participant's pools: its own, root, and those that the settings name.
#pragma once

#include <sys/types.h>

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/base/descriptor.hpp"

namespace gannet::shm {

class Admission {
 public:
  // Names or numbers. Throws std::invalid_argument for a name that the host does not know.
  Admission(std::span<const std::string> users, std::span<const std::string> groups);

  // Why the process at the other end of `socket` is not admitted, or nothing if it is.
  std::optional<std::string> objection(const Descriptor& socket) const;

 private:
  std::vector<uid_t> users_;
  std::vector<gid_t> groups_;
};

}  // namespace gannet::shm
