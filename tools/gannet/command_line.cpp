#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>

#include <cstdlib>
#include <memory>

#include "tools/common/interrupt.hpp"
#include "tools/common/output.hpp"
#include "tools/gannet/commands.hpp"
#include "tools/gannet/describe.hpp"
#include "tools/gannet/top/top.hpp"
#include "tools/keys/command.hpp"

namespace gannet::tools {
namespace {

// Also refuses NaN, which CLI::Range lets through.
CLI::Validator between(double least, double most, const std::string& expected) {
  return {[=](const std::string& text) {
            char* end = nullptr;
            const double value = std::strtod(text.c_str(), &end);
            const bool good = !text.empty() && *end == '\0' && value >= least && value <= most;
            return good ? std::string() : "expected " + expected + ", not '" + text + "'";
          },
          ""};
}

CLI::Validator any_seconds() { return between(0, 1e9, "a number of seconds"); }

CLI::Validator counting_from(int least) {
  return between(least, 1e18, "a whole number from " + std::to_string(least));
}

// Takes a number with k, M or G, and with or without a B behind that.
CLI::Validator any_size() {
  return {[](std::string& text) {
            char* end = nullptr;
            double bytes = std::strtod(text.c_str(), &end);
            std::string unit = CLI::detail::to_lower(CLI::detail::trim_copy(end));
            const std::size_t power = std::string_view("kmgt").find(unit[0]);
            if (power != std::string_view::npos) {
              bytes *= static_cast<double>(std::uint64_t{1024} << (10 * power));
              unit.erase(0, 1);
            }
            if (!(bytes >= 65536 && bytes < 1e18) || !(unit.empty() || unit == "b" || unit == "ib"))
              return "expected a size from 64k, such as 500M or 2G, not '" + text + "'";
            text = std::to_string(static_cast<std::uint64_t>(bytes));
            return std::string();
          },
          ""};
}

// A flag that may be repeated, and takes one value each time.
void add_list(CLI::App& command, const std::string& flag, const std::string& value_name,
              std::vector<std::string>& values, const std::string& help) {
  command.add_option(flag, values, help)->type_name(value_name)->allow_extra_args(false);
}

CLI::App& add_command(CLI::App& program, const std::string& name, const std::string& help,
                      const std::string& examples, CommonOptions& common) {
  CLI::App& command = *program.add_subcommand(name, help);
  command.footer("Examples:\n" + examples);
  command.add_option("-d,--domain", common.domain, "DDS domain [0]")
      ->type_name("N")
      ->envname("ROS_DOMAIN_ID")
      ->check(between(0, 232, "a domain from 0 to 232"));
  add_list(command, "--interface", "NAME", common.interfaces, "Use only this interface");
  add_list(command, "--peer", "ADDRESS", common.peers, "Also look for participants there");
  command.add_flag("--json", common.json, "Print JSON, one document a line");
  return command;
}

void add_wait(CLI::App& command, CommonOptions& common) {
  command.add_option("--wait", common.wait, "How long discovery gets [1]")
      ->type_name("SECONDS")
      ->check(any_seconds());
}

void add_type_files(CLI::App& command, TypeOptions& types) {
  add_list(command, "--idl", "FILE", types.files,
           "Take types from this IDL, XML, XSD, .msg or .srv file");
  add_list(command, "-I", "FOLDER", types.include_directories, "Look for included files there");
}

void add_files(CLI::App& command, std::vector<std::string>& files) {
  add_list(command, "--file", "PATH", files, "Read this recording, as for any TOPIC named *.mcap");
}

// Moves the recordings among the arguments to `files`, and returns the rest.
std::vector<std::string> set_files_apart(const std::vector<std::string>& arguments,
                                         std::vector<std::string>& files) {
  std::vector<std::string> rest;
  for (const std::string& word : arguments) (names_mcap_file(word) ? files : rest).push_back(word);
  return rest;
}

void add_type_choice(CLI::App& command, TypeOptions& types) {
  add_type_files(command, types);
  command.add_option("--type", types.name, "The type's name in that file")
      ->type_name("NAME")
      ->needs("--idl");
}

template <class Options>
void add_readers(CLI::App& command, Options& options, const std::string& usual) {
  command.add_option("--readers", options.readers, "Wait for this many readers first " + usual)
      ->type_name("N")
      ->check(counting_from(0));
  command.add_option("--timeout", options.timeout, "How long to wait for readers [10]")
      ->type_name("SECONDS")
      ->check(any_seconds());
  command.add_flag("--stay", options.stay, "Stay for late readers, until Ctrl-C");
}

CLI::App& add_ls(CLI::App& program, CommonOptions& common, LsOptions& options) {
  CLI::App& command = add_command(program, "ls", "List participants, topics, types and QoS",
                                  "  gannet ls\n"
                                  "  gannet ls --watch -d 7\n"
                                  "  gannet ls 'rt/camera/*' --types\n"
                                  "  gannet ls run.mcap",
                                  common);
  add_wait(command, common);
  command.add_option("TOPIC", options.topics, "Only these topics, with their types; * is any text");
  add_files(command, options.files);
  command.callback([&options] { options.topics = set_files_apart(options.topics, options.files); });
  command.add_flag("--watch", options.watch, "Print again at each change, until Ctrl-C");
  command.add_flag("--types", options.types, "Print each type as IDL");
  return command;
}

CLI::App& add_spy(CLI::App& program, CommonOptions& common, SpyOptions& options) {
  CLI::App& command = add_command(program, "spy", "Print a topic's samples",
                                  "  gannet spy pose --count 3\n"
                                  "  gannet spy pose --filter 'x > 1.5' --json > recording.json\n"
                                  "  gannet spy /scan --stats\n"
                                  "  gannet spy pose run.mcap",
                                  common);
  const auto arguments = std::make_shared<std::vector<std::string>>();
  command.add_option("TOPIC", *arguments, "A DDS topic, or a ROS 2 one such as /chatter");
  add_files(command, options.files);
  command.callback([&options, arguments] {
    const std::vector<std::string> topics = set_files_apart(*arguments, options.files);
    if (topics.size() > 1) throw CLI::ExtrasError({topics.begin() + 1, topics.end()});
    if (!topics.empty()) options.topic = topics[0];
  });
  add_type_choice(command, options.types);
  command.add_option("-n,--count", options.count, "End after this many samples")
      ->type_name("N")
      ->check(counting_from(1));
  command.add_option("--timeout", options.timeout, "End then; fail if too few samples came")
      ->type_name("SECONDS")
      ->check(any_seconds());
  command.add_option("--filter", options.filter, "Only samples for which this holds")
      ->type_name("SQL");
  command.add_flag("--stats", options.statistics,
                   "Print rate, bandwidth, jitter and loss each second instead");
  command.add_option("--buffer", options.buffer, "For samples that wait to be printed [64M]")
      ->type_name("SIZE")
      ->transform(any_size());
  return command;
}

CLI::App& add_record(CLI::App& program, CommonOptions& common, RecordOptions& options) {
  CLI::App& command = add_command(program, "record", "Record topics to an MCAP file",
                                  "  gannet record pose '/camera/*' -o run.mcap\n"
                                  "  gannet record --all -o run.mcap --split-size 2G",
                                  common);
  command.add_option("TOPIC", options.topics,
                     "These topics, also if they come later; * is any text");
  command.add_flag("-a,--all", options.all, "Every topic")->excludes("TOPIC");
  add_list(command, "-x,--exclude", "TOPIC", options.excluded, "But not these");
  command.add_flag("--services", options.services, "Also the requests and replies of ROS 2");
  command.add_option("-o,--output", options.output, "The MCAP file")->type_name("FILE")->required();
  command.add_flag("-f,--force", options.force, "Overwrite it if it exists");
  static const std::vector<std::string> kinds{"none", "lz4", "zstd"};
  command
      .add_option_function<std::string>(
          "--compression",
          [&options](const std::string& kind) {
            options.compression =
                static_cast<mcap::Compression>(std::ranges::find(kinds, kind) - kinds.begin());
          },
          "[lz4]")
      ->type_name("KIND")
      ->transform(CLI::IsMember(kinds, CLI::ignore_case));
  command.add_option("--split-size", options.split_size, "Begin another file at this size")
      ->type_name("SIZE")
      ->transform(any_size());
  command.add_option("--split-time", options.split_time, "Begin another file after this time")
      ->type_name("SECONDS")
      ->check(between(0.1, 1e9, "a number of seconds from 0.1"));
  command.add_option("--duration", options.duration, "End then [at Ctrl-C]")
      ->type_name("SECONDS")
      ->check(any_seconds());
  command.add_option("--buffer", options.buffer, "For samples that wait for the disk [128M]")
      ->type_name("SIZE")
      ->transform(any_size());
  add_type_files(command, options.types);
  return command;
}

CLI::App& add_replay(CLI::App& program, CommonOptions& common, ReplayOptions& options) {
  CLI::App& command =
      add_command(program, "replay", "Publish an MCAP recording, Gannet's or rosbag2's",
                  "  gannet replay run.mcap\n"
                  "  gannet replay run_*.mcap --start 60 --end 90 --rate 0.5 --loop\n"
                  "  gannet replay run.mcap --topic pose --rename pose=old_pose",
                  common);
  add_wait(command, common);
  command.add_option("FILE", options.files, "MCAP files, or folders of them")->required();
  add_list(command, "-t,--topic", "TOPIC", options.topics, "Only these topics; * is any text");
  add_list(command, "-x,--exclude", "TOPIC", options.excluded, "Not these");
  add_list(command, "--rename", "OLD=NEW", options.renamings, "Publish a topic under another name");
  command.add_option("--rate", options.rate, "Times the recorded speed; 0 for no pauses [1]")
      ->type_name("N")
      ->check(between(0, 1e9, "a rate from 0"));
  command.add_option("--start", options.start, "Begin this far into the recording")
      ->type_name("SECONDS")
      ->check(any_seconds());
  command.add_option("--end", options.end, "End this far into the recording")
      ->type_name("SECONDS")
      ->check(any_seconds());
  command.add_flag("--loop", options.loop, "Begin again at the end, until Ctrl-C");
  add_readers(command, options, "[0]");
  add_type_files(command, options.types);
  return command;
}

CLI::App& add_pub(CLI::App& program, CommonOptions& common, PubOptions& options) {
  CLI::App& command =
      add_command(program, "pub", "Publish JSON, such as `spy --json` prints",
                  "  gannet pub pose '{\"x\": 1.5}'\n"
                  "  gannet pub pose '{\"x\": 1.5}' --idl Pose.idl -n 50 --rate 10\n"
                  "  gannet pub pose --timing < recording.json",
                  common);
  add_wait(command, common);
  command.add_option("TOPIC", options.topic, "A DDS topic, or a ROS 2 one such as /chatter")
      ->required();
  add_type_choice(command, options.types);
  command.add_option("JSON", options.samples, "The samples [standard input]");
  command.add_option("-n,--count", options.count, "Send the arguments this often; 0 for ever [1]")
      ->type_name("N")
      ->check(counting_from(0))
      ->needs("JSON");
  command.add_option("--rate", options.rate, "Samples a second [no limit]")
      ->type_name("N")
      ->check(between(1e-6, 1e9, "a positive rate"));
  command.add_flag("--timing", options.original_timing, "Keep a recording's original timing")
      ->excludes("--rate");
  static const std::vector<std::string> kinds(durability_names.begin(), durability_names.end());
  command
      .add_option_function<std::string>(
          "--durability",
          [&options](const std::string& kind) {
            options.durability =
                static_cast<core::Durability>(std::ranges::find(kinds, kind) - kinds.begin());
          },
          "The least to offer [what the readers ask]")
      ->type_name("KIND")
      ->check(CLI::IsMember(kinds));
  command.add_option("--depth", options.depth, "Samples an instance that `gannet keep` holds [1]")
      ->type_name("N")
      ->check(counting_from(1));
  add_list(command, "--partition", "NAME", options.partitions, "Write there [the readers']");
  add_readers(command, options, "[1]");
  return command;
}

CLI::App& add_top(CLI::App& program, CommonOptions& common, TopOptions& options) {
  CLI::App& command = add_command(program, "top", "Watch each topic's rate, losses and delays",
                                  "  gannet top\n"
                                  "  gannet top 'camera/*' --sort bytes\n"
                                  "  gannet top --prometheus 9464",
                                  common);
  add_wait(command, common);
  command.add_option("TOPIC", options.topics, "Only these topics; * is any text");
  command.add_option("--interval", options.interval, "Between two tables [1]")
      ->type_name("SECONDS")
      ->check(between(0.1, 3600, "from 0.1 to 3600 seconds"));
  command.add_option("--sort", options.order, "Which topics come first [trouble]")
      ->check(CLI::IsMember({"trouble", "name", "rate", "bytes"}));
  command.add_option("-n,--count", options.count, "End after this many tables")
      ->type_name("N")
      ->check(counting_from(1));
  command.add_option("--prometheus", options.prometheus, "Serve /metrics there [on 127.0.0.1]")
      ->type_name("[HOST:]PORT");
  return command;
}

CLI::App& add_call(CLI::App& program, CommonOptions& common, CallOptions& options) {
  CLI::App& command = add_command(program, "call", "Call a service, and print its reply",
                                  "  gannet call set '{\"id\": 7}'\n"
                                  "  gannet call /arm/home --idl Home.srv",
                                  common);
  command.add_option("SERVICE", options.service, "As `gannet ls` names it")->required();
  command.add_option("JSON", options.request, "The request [every member's default]");
  add_type_files(command, options.types);
  command.add_option("--timeout", options.timeout, "For the server and its reply together [10]")
      ->type_name("SECONDS")
      ->check(any_seconds());
  return command;
}

CLI::App& add_doctor(CLI::App& program, CommonOptions& common, DoctorOptions& options) {
  CLI::App& command = add_command(program, "doctor", "Explain why there is no data",
                                  "  gannet doctor\n"
                                  "  gannet doctor pose --json",
                                  common);
  add_wait(command, common);
  command.add_option("TOPIC", options.topic, "Only this topic or service");
  return command;
}

void add_keep(CLI::App& program, CommonOptions& common, KeepOptions& options) {
  CLI::App& command = add_command(program, "keep", "Hold TRANSIENT and PERSISTENT topics",
                                  "  gannet keep\n"
                                  "  gannet keep 'map/*' --store /var/lib/gannet/maps.db --sync",
                                  common);
  command.add_option("TOPIC", options.topics, "Only these topics; * is any text");
  add_type_files(command, options.types);
  command.add_option("--store", options.store, "The SQLite file [gannet-keep-DOMAIN.db]")
      ->type_name("FILE");
  command.add_flag("--sync", options.sync, "Also survive a power cut: sync before acknowledging");
}

CLI::App& add_rendezvous(CLI::App& program, CommonOptions& common, RendezvousOptions& options) {
  CLI::App& command = add_command(program, "rendezvous", "Introduce participants without multicast",
                                  "  gannet rendezvous -p 7399\n"
                                  "  GANNET_PEERS=base:7399 gannet ls",
                                  common);
  command.get_option("--domain")->description("Of participants that do not announce theirs [0]");
  command.get_option("--peer")->description("Also admit this host");
  command.add_option("-p,--port", options.port, "The UDP port that participants name")
      ->type_name("PORT")
      ->required()
      ->check(between(1, 65535, "a port from 1 to 65535"));
  return command;
}

}  // namespace

int run_command_line(int count, const char* const* arguments) {
  CLI::App program("Looks into a DDS domain, whichever vendors are in it.", "gannet");
  program.set_version_flag("--version", GANNET_VERSION);
  program.require_subcommand(0, 1);
  CommonOptions common;
  LsOptions ls;
  SpyOptions spy;
  PubOptions pub;
  RecordOptions record;
  ReplayOptions replay;
  TopOptions top;
  CallOptions call;
  DoctorOptions doctor;
  KeepOptions keep;
  RendezvousOptions rendezvous;
  const CLI::App& lists = add_ls(program, common, ls);
  const CLI::App& spies = add_spy(program, common, spy);
  const CLI::App& publishes = add_pub(program, common, pub);
  const CLI::App& records = add_record(program, common, record);
  const CLI::App& replays = add_replay(program, common, replay);
  const CLI::App& watches = add_top(program, common, top);
  const CLI::App& calls = add_call(program, common, call);
  const CLI::App& examines = add_doctor(program, common, doctor);
  add_keep(program, common, keep);
  const CLI::App& introduces = add_rendezvous(program, common, rendezvous);
  const std::function<int()> run_keys = keys::add_keys_command(program);
  program.footer(
      "Examples:\n  gannet ls\n  gannet spy pose --json\n  gannet doctor pose\n\n"
      "Exit status: 0 done or interrupted, 1 failed or found a problem, 2 bad usage.");

  try {
    program.parse(count, arguments);
  } catch (const CLI::ParseError& error) {
    return program.exit(error) == 0 ? 0 : exit_usage;
  }
  if (program.get_subcommands().empty()) {
    std::fputs(program.help().c_str(), stderr);
    return exit_usage;
  }

  catch_interrupts();
  try {
    if (program.got_subcommand("keys")) return run_keys();
    if (lists.parsed()) return run_ls(common, ls);
    if (spies.parsed()) return run_spy(common, spy);
    if (publishes.parsed()) return run_pub(common, pub);
    if (records.parsed()) return run_record(common, record);
    if (replays.parsed()) return run_replay(common, replay);
    if (watches.parsed()) return run_top(common, top);
    if (calls.parsed()) return run_call(common, call);
    if (examines.parsed()) return run_doctor(common, doctor);
    if (introduces.parsed()) return run_rendezvous(common, rendezvous);
    return run_keep(common, keep);
  } catch (const BadArgument& error) {
    note(error.what());
    return exit_usage;
  } catch (const std::exception& error) {
    note(error.what());
    return exit_failure;
  }
}

}  // namespace gannet::tools
