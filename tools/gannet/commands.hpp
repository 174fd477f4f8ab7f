// The commands of the `gannet` program. Each returns its exit status, or throws what went wrong.
#pragma once

#include <cstdint>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "core/qos/qos.hpp"

namespace gannet::tools {

inline constexpr int exit_failure = 1;
inline constexpr int exit_usage = 2;

// The command line is at fault, though it took the network to find that out.
class BadArgument : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

struct CommonOptions {
  std::uint32_t domain = 0;
  std::vector<std::string> interfaces;
  std::vector<std::string> peers;
  bool json = false;
  double wait = 1;  // seconds for discovery
};

// Types from files, in place of those that peers offer.
struct TypeOptions {
  std::vector<std::string> files;
  std::vector<std::string> include_directories;
  std::string name;
};

struct LsOptions {
  std::vector<std::string> topics;
  bool watch = false;
  bool types = false;
};

struct SpyOptions {
  std::string topic;
  TypeOptions types;
  std::string filter;
  std::optional<std::uint64_t> count;
  std::optional<double> timeout;
  bool statistics = false;
};

struct PubOptions {
  std::string topic;
  std::vector<std::string> samples;  // empty to read standard input
  TypeOptions types;
  std::uint64_t count = 1;
  double rate = 0;
  bool original_timing = false;
  core::Durability durability = core::Durability::volatile_only;
  std::int32_t depth = 1;
  std::vector<std::string> partitions;
  std::size_t readers = 1;
  double timeout = 10;
  bool stay = false;
};

struct DoctorOptions {
  std::string topic;
};

struct KeepOptions {
  std::vector<std::string> topics;
  TypeOptions types;
  std::string store;
  bool sync = false;
};

struct RendezvousOptions {
  std::uint16_t port = 0;
};

int run_ls(const CommonOptions& common, const LsOptions& options);
int run_spy(const CommonOptions& common, const SpyOptions& options);
int run_pub(const CommonOptions& common, const PubOptions& options);
int run_doctor(const CommonOptions& common, const DoctorOptions& options);
int run_keep(const CommonOptions& common, const KeepOptions& options);
int run_rendezvous(const CommonOptions& common, const RendezvousOptions& options);

// Runs the command that the arguments name, and reports its failure.
int run_command_line(int count, const char* const* arguments);

}  // namespace gannet::tools
