// The commands of the `gannet` program. Each returns its exit status, or throws what went wrong.
#pragma once

#include <cstdint>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "core/qos/qos.hpp"
#include "tools/mcap/compression.hpp"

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
  std::vector<std::string> files;  // recordings, in place of the domain
  bool watch = false;
  bool types = false;
};

struct SpyOptions {
  std::string topic;               // empty for all of a recording's
  std::vector<std::string> files;  // recordings, in place of the domain
  TypeOptions types;
  std::string filter;
  std::optional<std::uint64_t> count;
  std::optional<double> timeout;
  bool statistics = false;
  std::size_t buffer = std::size_t{64} << 20;
};

struct RecordOptions {
  std::vector<std::string> topics;
  bool all = false;
  std::vector<std::string> excluded;
  bool services = false;
  TypeOptions types;
  std::string output;
  bool force = false;
  mcap::Compression compression = mcap::Compression::lz4;
  std::optional<std::size_t> split_size;
  std::optional<double> split_time;
  std::optional<double> duration;
  std::size_t buffer = std::size_t{128} << 20;
};

struct ReplayOptions {
  std::vector<std::string> files;
  std::vector<std::string> topics;
  std::vector<std::string> excluded;
  std::vector<std::string> renamings;
  TypeOptions types;
  double rate = 1;  // 0 for no pauses
  double start = 0;
  std::optional<double> end;
  bool loop = false;
  std::size_t readers = 0;
  double timeout = 10;
  bool stay = false;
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

struct CallOptions {
  std::string service;
  std::string request = "{}";
  TypeOptions types;
  double timeout = 10;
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
int run_spy_on_files(const CommonOptions& common, const SpyOptions& options);
int run_record(const CommonOptions& common, const RecordOptions& options);
int run_replay(const CommonOptions& common, const ReplayOptions& options);
int run_pub(const CommonOptions& common, const PubOptions& options);
int run_call(const CommonOptions& common, const CallOptions& options);
int run_doctor(const CommonOptions& common, const DoctorOptions& options);
int run_keep(const CommonOptions& common, const KeepOptions& options);
int run_rendezvous(const CommonOptions& common, const RendezvousOptions& options);

// Runs the command that the arguments name, and reports its failure.
int run_command_line(int count, const char* const* arguments);

}  // namespace gannet::tools
