#include "shm/exchange/admission.hpp"

#include <grp.h>
#include <pwd.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <charconv>
#include <stdexcept>

namespace gannet::shm {
namespace {

template <class Entry, class Id>
Id id_of(const std::string& name, const char* kind,
         int (*look_up)(const char*, Entry*, char*, std::size_t, Entry**), Id Entry::* member) {
  Id number = 0;
  const char* const end = name.data() + name.size();
  const auto parsed = std::from_chars(name.data(), end, number);
  if (parsed.ec == std::errc{} && parsed.ptr == end) return number;

  std::vector<char> storage(std::size_t{1} << 16);
  Entry entry{};
  Entry* found = nullptr;
  look_up(name.c_str(), &entry, storage.data(), storage.size(), &found);
  if (found == nullptr) throw std::invalid_argument(kind + (" named '" + name + "'"));
  return entry.*member;
}

std::vector<gid_t> peer_groups(const Descriptor& socket) {
  socklen_t size = 0;
  getsockopt(socket.get(), SOL_SOCKET, SO_PEERGROUPS, nullptr, &size);  // asks for the size
  std::vector<gid_t> groups(size / sizeof(gid_t));
  if (getsockopt(socket.get(), SOL_SOCKET, SO_PEERGROUPS, groups.data(), &size) != 0) return {};
  return groups;
}

}  // namespace

Admission::Admission(std::span<const std::string> users, std::span<const std::string> groups)
    : users_{0, geteuid()} {
  for (const std::string& name : users) {
    users_.push_back(id_of(name, "GANNET_SHM_USERS: no user", getpwnam_r, &passwd::pw_uid));
  }
  for (const std::string& name : groups) {
    groups_.push_back(id_of(name, "GANNET_SHM_GROUPS: no group", getgrnam_r, &group::gr_gid));
  }
}

std::optional<std::string> Admission::objection(const Descriptor& socket) const {
  ucred peer{};
  socklen_t size = sizeof peer;
  if (getsockopt(socket.get(), SOL_SOCKET, SO_PEERCRED, &peer, &size) != 0) {
    return "its user is unknown";
  }
  if (std::ranges::count(users_, peer.uid) != 0) return std::nullopt;
  std::vector<gid_t> groups = peer_groups(socket);
  groups.push_back(peer.gid);
  if (std::ranges::find_first_of(groups, groups_) != groups.end()) return std::nullopt;
  return "user " + std::to_string(peer.uid) + " is not admitted (see GANNET_SHM_USERS)";
}

}  // namespace gannet::shm
