#include "tools/perftest/options.hpp"

#include <fmt/core.h>
#include <sched.h>
#include <strings.h>

#include <algorithm>
#include <charconv>
#include <limits>
#include <string_view>
#include <utility>

#include "tools/perftest/foreign_flags.hpp"

namespace gannet::perftest {
namespace {

constexpr std::uint32_t default_size = 100;
constexpr std::string_view default_sweep = "32,128,1k,8k,64k,1M,4M";
constexpr std::uint32_t largest_batched_size = 8192;
constexpr std::uint32_t max_instances = 1'000'000;
constexpr std::uint64_t no_limit = std::numeric_limits<std::int64_t>::max();

bool starts_alike(std::string_view name, std::string_view start) {
  return start.size() <= name.size() && strncasecmp(name.begin(), start.data(), start.size()) == 0;
}

bool alike(std::string_view left, std::string_view right) {
  return left.size() == right.size() && starts_alike(left, right);
}

// Has at least one part.
std::vector<std::string_view> parts_of(std::string_view text, std::string_view separators) {
  std::vector<std::string_view> parts;
  for (std::size_t start = 0, end = 0; end != std::string_view::npos; start = end + 1) {
    end = text.find_first_of(separators, start);
    parts.push_back(text.substr(start, end - start));
  }
  return parts;
}

// The text that follows a flag.
struct Value {
  std::string_view flag;
  std::string_view text;

  [[noreturn]] void refuse(std::string_view expected) const {
    throw UsageError(fmt::format("-{}: expected {}, not '{}'", flag, expected, text));
  }

  std::vector<Value> split(std::string_view separators, std::size_t least = 1,
                           std::size_t most = SIZE_MAX, std::string_view form = {}) const {
    std::vector<Value> values;
    for (const std::string_view part : parts_of(text, separators)) values.push_back({flag, part});
    if (values.size() < least || values.size() > most) refuse(form);
    return values;
  }

  // Reads a number and leaves what follows it in `rest`.
  template <class Number>
  std::optional<Number> leading(std::string_view& rest) const {
    Number number{};
    const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
    rest = text.substr(static_cast<std::size_t>(end - text.data()));
    return error == std::errc{} ? std::optional(number) : std::nullopt;
  }

  template <class Number>
  Number number(Number least, Number most) const {
    std::string_view rest;
    const std::optional<Number> read = leading<Number>(rest);
    if (!read || !rest.empty() || !(*read >= least && *read <= most)) {
      refuse(fmt::format("a {}number from {} to {}", std::is_integral_v<Number> ? "whole " : "",
                         least, most));
    }
    return *read;
  }

  std::uint32_t bytes(std::uint32_t least, std::uint32_t most = max_sample_size) const {
    std::string_view unit;
    const std::optional<std::uint32_t> read = leading<std::uint32_t>(unit);
    std::uint64_t scale = 0;
    if (unit.empty() || alike(unit, "B")) scale = 1;
    if (alike(unit, "k") || alike(unit, "kB") || alike(unit, "kiB")) scale = 1U << 10;
    if (alike(unit, "M") || alike(unit, "MB") || alike(unit, "MiB")) scale = 1U << 20;
    if (!read || scale == 0 || *read * scale < least || *read * scale > most) {
      refuse(fmt::format("a size from {} to {} bytes ({}M)", least, most, most >> 20));
    }
    return static_cast<std::uint32_t>(*read * scale);
  }

  template <class Choice>
  Choice choice(std::initializer_list<std::pair<std::string_view, Choice>> choices) const {
    std::string names;
    for (const auto& [name, meaning] : choices) {
      if (alike(name, text)) return meaning;
      names += fmt::format("{}{}", names.empty() ? "one of " : ", ", name);
    }
    refuse(names);
  }
};

void set_role(Options& options, Role role, const Value& value) {
  // The default is the subscriber, so `parse_options` looks for -sub itself.
  if (options.role != Role::subscriber && options.role != role) {
    throw UsageError(fmt::format("-{}: give only one of -pub, -sub and -both", value.flag));
  }
  options.role = role;
}

void set_sweep(Options& options, const Value& value) {
  options.sizes.clear();
  const Value sizes{value.flag, value.text.empty() ? default_sweep : value.text};
  for (const Value& size : sizes.split(",:")) options.sizes.push_back(size.bytes(min_sample_size));
}

template <bool bits>
void set_rate(Options& options, const Value& value) {
  const std::vector<Value> parts = value.split(":", 1, 2, "N, N:spin or N:sleep");
  options.rate = parts[0].text == "0" ? 0 : parts[0].number(bits ? 1e4 : 0.001, bits ? 1e13 : 1e9);
  options.rate_is_bits = bits;
  options.pace_by_sleeping =
      parts.size() == 2 && parts[1].choice<bool>({{"spin", false}, {"sleep", true}});
}

void set_pause(Options& options, const Value& value) {
  options.pause = std::chrono::round<std::chrono::nanoseconds>(
      std::chrono::duration<double, std::milli>(value.number(0.0, 1e9)));
}

void set_filter(Options& options, const Value& value) {
  const std::vector<Value> ends = value.split(":", 1, 2, "KEY or FIRST:LAST");
  const std::uint32_t first = ends.front().number(0U, max_instances - 1);
  options.filter = {first, ends.back().number(first, max_instances - 1)};
}

void set_verbosity(Options& options, const Value& value) {
  using enum LogLevel;
  options.log = value.choice<LogLevel>({{"0", off}, {"1", error}, {"2", warning}, {"3", debug}});
}

void set_priorities(Options& options, const Value& value) {
  options.priorities.clear();
  for (const Value& part : value.split(":", 3, 3, "X:Y:Z")) {
    const bool letter = part.text.size() == 1 && part.text[0] > '9';
    options.priorities.push_back(letter ? part.choice<int>({{"h", 99}, {"n", 50}, {"l", 1}})
                                        : part.number(1, 99));
  }
}

void set_affinity(Options& options, const Value& value) {
  options.cpus.clear();
  for (const Value& thread : value.split(":", 4, 4, "A:B:C:D")) {
    std::vector<int>& cpus = options.cpus.emplace_back();
    for (const Value& range : thread.split(",")) {
      const std::vector<Value> ends = range.split("-", 1, 2, "processors such as 0,2-3");
      const int first = ends.front().number(0, CPU_SETSIZE - 1);
      const int last = ends.back().number(first, CPU_SETSIZE - 1);
      for (int cpu = first; cpu <= last; ++cpu) cpus.push_back(cpu);
    }
  }
}

void set_multicast_address(Options& options, const Value& /*value*/) {
  options.multicast = true;
  options.warnings.emplace_back("-multicastAddr acts as -multicast: the group is the standard's");
}

template <auto member>
void set_queue(Options& options, const Value& value) {
  constexpr std::uint32_t most = 100'000'000;
  options.*member = value.text == "-1" ? most : value.number(1U, most);
}

template <auto member>
void set_buffer(Options& options, const Value& value) {
  options.*member = value.bytes(1, 1U << 30);
}

template <auto member>
void set_security(Options& options, const Value& value) {
  options.security.certificates = true;
  if constexpr (std::is_same_v<decltype(member), bool SecurityOptions::*>) {
    options.security.*member = true;
  } else {
    options.security.*member = value.text;
  }
}

void accept(Options& /*options*/, const Value& /*value*/) {}

void set_transport(Options& options, const Value& value) {
  for (const std::string_view foreign : {"TCP", "TLS", "DTLS", "WAN"}) {
    if (alike(foreign, value.text))
      throw UsageError(fmt::format("-transport: Gannet has no {} transport; use UDPv4", foreign));
  }
  options.transport = value.choice<Transport>({{"SHMEM", Transport::shared_memory},
                                               {"UDPv4", Transport::udp_v4},
                                               {"UDPv6", Transport::udp_v6},
                                               {"DPDK", Transport::dpdk}});
}

void set_waiting(Options& options, const Value& value) {
  options.waiting = value.choice<Waiting>(
      {{"spin", Waiting::spin}, {"sleep", Waiting::sleep}, {"auto", Waiting::automatic}});
}

void set_format(Options& options, const Value& value) {
  if (alike("legacy", value.text)) {
    options.warnings.emplace_back("-outputFormat legacy acts as table, whose lines differ");
    options.format = Format::table;
    return;
  }
  options.format = value.choice<Format>(
      {{"csv", Format::csv}, {"json", Format::json}, {"table", Format::table}});
}

void set_duration(Options& options, const Value& value) {
  options.duration = std::chrono::round<std::chrono::nanoseconds>(
      std::chrono::duration<double>(value.number(0.0, 1e9)));
}

template <auto member, auto setting = true>
void set(Options& options, const Value& /*value*/) {
  options.*member = setting;
}

template <auto member>
void set_text(Options& options, const Value& value) {
  options.*member = value.text;
}

template <auto member, auto least, auto most>
void set_number(Options& options, const Value& value) {
  options.*member = value.number<decltype(most)>(least, most);
}

// An entry with no name is a heading of the help text. A value in brackets may be left out.
struct Flag {
  std::string_view name;
  std::string_view value;
  std::string_view help;
  void (*apply)(Options&, const Value&) = nullptr;
  const ForeignFlag* foreign = nullptr;
};

constexpr Flag flags[] = {
    {"", "", "Role"},
    {"pub", "", "Publish, and report latency",
     [](Options& options, const Value& value) { set_role(options, Role::publisher, value); }},
    {"sub", "", "Subscribe, and report throughput (the default)",
     [](Options& options, const Value& value) { set_role(options, Role::subscriber, value); }},
    {"both", "", "Run both sides on this host, and report both",
     [](Options& options, const Value& value) { set_role(options, Role::both, value); }},
    {"numPublishers", "N", "Publishers that a subscriber waits for [1]",
     set_number<&Options::publishers, 1U, 1000U>},
    {"numSubscribers", "N", "Subscribers that a publisher waits for [1]",
     set_number<&Options::subscribers, 1U, 1000U>},
    {"pidMultiPubTest", "N", "This publisher's number; only 0 measures latency [0]",
     set_number<&Options::publisher_number, 0U, 999U>},
    {"sidMultiSubTest", "N", "This subscriber's number, its turn to answer pings [0]",
     set_number<&Options::subscriber_number, 0U, 999U>},

    {"", "", "The test (a subscriber learns these from the publisher)"},
    {"dataLen", "BYTES", "Sample size, 32 to 64M, header included [100]",
     [](Options& options, const Value& value) { options.sizes = {value.bytes(min_sample_size)}; }},
    {"sweep", "[SIZES]", "One run at each size [32,128,1k,8k,64k,1M,4M]", set_sweep},
    {"scan", "[SIZES]", "The same", set_sweep},
    {"latencyTest", "", "Wait for the answer to each ping", set<&Options::latency_test>},
    {"throughputTest", "", "Write as fast as possible (the default); with -latencyTest, do both",
     set<&Options::throughput_test>},
    {"latencyCount", "N", "Samples for each ping [10000; 1 in a latency test]",
     set_number<&Options::samples_per_ping, 1U, no_limit>},
    {"numIter", "N", "Samples in a run [100000000; 10000000 in a latency test]",
     set_number<&Options::samples, 1U, no_limit>},
    {"executionTime", "SECONDS", "Length of a run [no limit; 2 with -both, -sweep or -report]",
     set_duration},
    {"pubRate", "N[:spin|sleep]", "Samples a second; latency counts from the intended send time",
     set_rate<false>},
    {"pubRatebps", "N[:spin|sleep]", "The same in bits a second", set_rate<true>},
    {"sleep", "MS", "Sleep this long between two samples [0]", set_pause},
    {"bestEffort", "", "Do not repair losses", set<&Options::best_effort>},
    {"keyed", "", "Use a keyed type", set<&Options::keyed>},
    {"instances", "N", "Keys to rotate through, with -keyed [1]",
     set_number<&Options::instances, 1U, max_instances>},
    {"writeInstance", "N", "Write only this key",
     set_number<&Options::only_instance, 0U, max_instances - 1>},
    {"durability", "0|1|2|3", "Volatile, transient-local, transient or persistent [0]",
     set_number<&Options::durability, 0U, 3U>},
    {"batchSize", "BYTES", "Bytes sent together, or 0 [one full send, up to 8k a sample]",
     [](Options& options, const Value& value) { options.batch_size = value.bytes(0); }},
    {"zeroCopy", "", "Loan samples and read them in place, with the payload untouched",
     set<&Options::zero_copy>},
    {"flatData", "", "The same through a builder and a view, as for a type of variable size",
     set<&Options::flat_data>},
    {"dynamicData", "", "Write and read DynamicData, not a generated type",
     set<&Options::dynamic_data>},

    {"", "", "Each side's own"},
    {"domain", "N", "DDS domain [1]", set_number<&Options::domain, 0U, 232U>},
    {"transport", "KIND", "SHMEM, UDPv4, UDPv6 or DPDK [chosen for each peer]", set_transport},
    {"nic", "INTERFACE", "Name or address of the interface to use [all; lo with -both]",
     set_text<&Options::interface>},
    {"allowInterfaces", "INTERFACE", "The same", set_text<&Options::interface>},
    {"peer", "ADDRESS", "Also look for the other side there; may be repeated",
     [](Options& options, const Value& value) { options.peers.emplace_back(value.text); }},
    {"wait", "MODE", "spin, sleep, or auto: spin briefly, then sleep [auto]", set_waiting},
    {"sendQueueSize", "N", "Unacknowledged samples that a writer holds [by size]",
     set_queue<&Options::send_queue>},
    {"receiveQueueSize", "N", "Untaken samples that a reader holds [by size]",
     set_queue<&Options::receive_queue>},
    {"sendBufferSize", "BYTES", "Of each UDP socket [4M]", set_buffer<&Options::send_buffer>},
    {"receiveBufferSize", "BYTES", "Of each UDP socket [4M]", set_buffer<&Options::receive_buffer>},
    {"multicast", "", "Share the datagrams with other such subscribers", set<&Options::multicast>},
    {"multicastAddr", "ADDRESS", "The same; the address is ignored", set_multicast_address},
    {"multicastAddress", "ADDRESS", "The same", set_multicast_address},
    {"cft", "FIRST[:LAST]", "A subscriber takes only these keys, by a content filter", set_filter},
    {"qosFile", "FILE", "Start from its ThroughputQos and LatencyQos profiles",
     set_text<&Options::qos_file>},
    {"qosLibrary", "NAME", "The profiles' library [PerftestQosLibrary]",
     set_text<&Options::qos_library>},
    {"noXmlQos", "", "Read no QoS file (the default)", accept},
    {"useReadThread", "", "Read on the program's own thread, not in a listener (always so)",
     accept},
    {"threadPriorities", "X:Y:Z", "SCHED_FIFO 1-99, h, n or l: sending, receiving, the rest",
     set_priorities},
    {"threadCPUAffinity", "A:B:C:D", "Processors of the main, service, discovery, listener threads",
     set_affinity},
    {"verbosity", "0|1|2|3", "The log: silent, errors, warnings or all [2]", set_verbosity},

    {"", "", "Security (or set GANNET_SECURITY); files default to RTI's in ./resource/secure"},
    {"secureGovernanceFile", "FILE", "Signed governance",
     set_security<&SecurityOptions::governance>},
    {"securePermissionsFile", "FILE", "Signed permissions",
     set_security<&SecurityOptions::permissions>},
    {"secureCertAuthority", "FILE", "The CA of identities and permissions",
     set_security<&SecurityOptions::authority>},
    {"secureCertFile", "FILE", "This side's certificate",
     set_security<&SecurityOptions::certificate>},
    {"securePrivateKey", "FILE", "Its private key", set_security<&SecurityOptions::private_key>},
    {"secureEncryptDiscovery", "", "These four choose one of RTI's governance files",
     set_security<&SecurityOptions::encrypt_discovery>},
    {"secureSign", "", "", set_security<&SecurityOptions::sign>},
    {"secureEncryptData", "", "", set_security<&SecurityOptions::encrypt_data>},
    {"secureEncryptSM", "", "", set_security<&SecurityOptions::encrypt_submessages>},
    {"securePSK", "SECRET", "A shared secret, or file:PATH",
     [](Options& options, const Value& value) { options.security.secret = value.text; }},

    {"", "", "Output"},
    {"outputFormat", "FORMAT", "csv, json or table [csv]", set_format},
    {"json", "", "Short for -outputFormat json", set<&Options::format, Format::json>},
    {"outputFile", "FILE", "Write the results there [standard output]",
     set_text<&Options::output_file>},
    {"noPrintIntervals", "", "Print only summaries", set<&Options::intervals, false>},
    {"noOutputHeaders", "", "Print no titles or column names", set<&Options::headers, false>},
    {"cpu", "", "Add this process's CPU use, in percent of one core", set<&Options::cpu>},
    {"latencyFile", "FILE", "Write every latency there", set_text<&Options::latency_file>},
    {"report", "FILE.html", "Write a page of charts; implies both tests unless one is named",
     set_text<&Options::report_file>},
    {"help", "", "Print this text", set<&Options::help>},
};

Flag find_flag(std::string_view argument) {
  const std::size_t dashes = argument.starts_with("--") ? 2 : 1;
  if (!argument.starts_with('-') || argument.size() == dashes) {
    throw UsageError(fmt::format("'{}' is not a flag, and no flag before it takes it", argument));
  }
  const std::string_view name = argument.substr(dashes);
  std::vector<Flag> candidates(std::begin(flags), std::end(flags));
  for (const ForeignFlag& foreign : foreign_flags) {
    for (const std::string_view each : parts_of(foreign.names, " ")) {
      candidates.push_back({each, foreign.value, {}, nullptr, &foreign});
    }
  }
  std::erase_if(candidates, [&](const Flag& flag) { return !starts_alike(flag.name, name); });
  if (candidates.empty()) throw UsageError(fmt::format("unknown flag {}", argument));
  for (const Flag& flag : candidates) {
    if (alike(flag.name, name)) return flag;
  }
  // A flag that means something comes first, and so does one with which all the others begin.
  if (candidates.front().foreign == nullptr) {
    std::erase_if(candidates, [](const Flag& flag) { return flag.foreign != nullptr; });
  }
  std::string names;
  bool settled = true;
  for (const Flag& flag : candidates) {
    names += fmt::format(" -{}", flag.name);
    settled = settled && starts_alike(flag.name, candidates.front().name);
  }
  if (!settled) throw UsageError(fmt::format("{} could be any of{}", argument, names));
  return candidates.front();
}

// Calls `visit` with each flag, its value, and the index of the last argument that they take.
template <class Visit>
void for_each_flag(std::span<const std::string> arguments, Visit visit) {
  for (std::size_t i = 0; i < arguments.size(); ++i) {
    const Flag flag = find_flag(arguments[i]);
    Value value{flag.name, {}};
    if (!flag.value.empty()) {
      // A negative number is a bad value, not the next flag.
      const std::string_view next = i + 1 < arguments.size() ? arguments[i + 1].c_str() : "";
      const bool is_flag = next.starts_with('-') && next.find_first_of("0123456789") != 1;
      if (!next.empty() && !is_flag) {
        value.text = arguments[++i];
      } else if (!flag.value.starts_with('[')) {
        throw UsageError(fmt::format("-{} needs a value: {}", flag.name, flag.value));
      }
    }
    visit(flag, value, i);
  }
}

void check_combination(const Options& options, const std::vector<std::string_view>& given) {
  const auto has = [&](std::string_view name) { return std::ranges::count(given, name) != 0; };
  if (has("sub") && options.role != Role::subscriber) {
    throw UsageError("-sub: give only one of -pub, -sub and -both");
  }
  if (has("sweep") && has("dataLen")) throw UsageError("-sweep: it takes the place of -dataLen");
  if (options.instances > 1 && !options.keyed) throw UsageError("-instances: it needs -keyed");
  if (options.only_instance >= options.instances) {
    throw UsageError("-writeInstance: it must be less than -instances");
  }
  if (options.filter && options.role == Role::both && !options.keyed) {
    throw UsageError("-cft: it needs -keyed");
  }
  if (options.dynamic_data && (options.zero_copy || options.flat_data)) {
    throw UsageError("-dynamicData: it cannot be loaned, as -zeroCopy and -flatData need");
  }
  if (options.rate > 0 && options.pause.count() != 0) {
    throw UsageError("-sleep: give only one of -sleep and -pubRate");
  }
  if (has("noXmlQos") && (has("qosFile") || has("qosLibrary"))) {
    throw UsageError("-noXmlQos: it contradicts -qosFile and -qosLibrary");
  }
  if (has("lightWeightSecurity") && !has("securePSK")) {
    throw UsageError("-lightWeightSecurity: it needs -securePSK");
  }
  // With RTI Perftest any of its -secure flags turns security on, so this run must not go without.
  const auto tunes_security = [](std::string_view name) { return name.starts_with("secure"); };
  const auto tuning = std::ranges::find_if(given, tunes_security);
  if (tuning != given.end() && !options.security.certificates && !has("securePSK")) {
    throw UsageError(fmt::format("-{}: it needs -secureGovernanceFile or -securePSK", *tuning));
  }
  if (options.role == Role::both && options.publishers > 1) {
    throw UsageError("-numPublishers: -both runs one publisher");
  }
  if (has("report") && options.role == Role::subscriber) {
    throw UsageError("-report: the publisher writes it; add -pub or -both");
  }
  if (options.role == Role::both && options.transport == Transport::dpdk) {
    throw UsageError("-both: with DPDK each side needs its own device; use -pub and -sub");
  }
}

}  // namespace

Options parse_options(std::span<const std::string> arguments) {
  Options options;
  options.sizes = {default_size};
  std::vector<std::string_view> given;
  for_each_flag(arguments, [&](const Flag& flag, const Value& value, std::size_t /*index*/) {
    given.push_back(flag.name);
    if (flag.foreign == nullptr) return flag.apply(options, value);
    if (flag.foreign->refused) {
      throw UsageError(fmt::format("-{}: {}", flag.name, flag.foreign->reason));
    }
    options.warnings.push_back(fmt::format("ignoring -{}: {}", flag.name, flag.foreign->reason));
  });
  if (options.help) return options;
  check_combination(options, given);

  if (options.qos_file.empty() && std::ranges::count(given, "qosLibrary") != 0) {
    options.qos_file = "perftest_qos_profiles.xml";
  }
  if (options.pause.count() != 0) options.pace_by_sleeping = true;
  if (options.filter && options.role == Role::publisher) {
    options.warnings.emplace_back("ignoring -cft, which is for a subscriber");
  }
  const bool reports = !options.report_file.empty();
  if (!options.latency_test && !options.throughput_test) {
    options.throughput_test = true;
    options.latency_test = reports;
  }
  const bool has_end = options.samples || std::ranges::count(given, "executionTime") != 0;
  if (!has_end && (reports || options.role == Role::both || options.sizes.size() > 1)) {
    options.duration = std::chrono::seconds(2);
  }
  return options;
}

std::string command_text(std::span<const std::string> arguments) {
  std::vector<std::string> words(arguments.begin(), arguments.end());
  for_each_flag(arguments, [&](const Flag& flag, const Value& /*value*/, std::size_t index) {
    if (flag.name == "securePSK") words[index] = "SECRET";
  });
  std::string text = "gannet-perftest";
  for (const std::string& word : words) text += ' ' + word;
  return text;
}

std::string help_text() {
  std::string text =
      "Measures latency and throughput between two processes.\n"
      "Latency is one way: half the round trip.\n\n"
      "Usage: gannet-perftest -pub|-sub|-both [FLAG...]\n";
  for (const Flag& flag : flags) {
    text += flag.name.empty() ? fmt::format("\n{}:\n", flag.help)
                              : fmt::format("  -{:<28}{}\n",
                                            fmt::format("{} {}", flag.name, flag.value), flag.help);
  }
  return text +
         "\nRTI Perftest's other flags get a warning, or are refused with the reason.\n"
         "\nExamples:\n"
         "  gannet-perftest -both -latencyTest -zeroCopy -wait spin -dataLen 4M\n"
         "  gannet-perftest -both -sweep -transport UDPv4 -report udp.html\n"
         "  gannet-perftest -sub -nic eth0                          (on one host)\n"
         "  gannet-perftest -pub -nic eth0 -executionTime 10        (on another)\n"
         "\nExit status: 0 done or interrupted, 1 failed or the other side died, 2 bad usage.\n";
}

std::vector<Run> plan_runs(const Options& options) {
  std::vector<Run> runs;
  for (const std::uint32_t size : options.sizes) {
    for (const bool ping_pong : {true, false}) {
      if (!(ping_pong ? options.latency_test : options.throughput_test)) continue;
      const std::uint64_t usual_samples = ping_pong ? 10'000'000 : 100'000'000;
      // By default the writer ends each batch itself, when it has enough for one send.
      const std::uint32_t batch_size =
          options.batch_size.value_or(size <= largest_batched_size ? UINT32_MAX : 0);
      runs.push_back({
          .size = size,
          .ping_pong = ping_pong,
          .samples =
              options.samples.value_or(options.duration.count() != 0 ? no_limit : usual_samples),
          .samples_per_ping = options.samples_per_ping.value_or(ping_pong ? 1 : 10'000),
          .samples_per_batch = ping_pong ? 1 : std::max(batch_size / size, 1U),
          .rate = options.rate_is_bits ? options.rate / (8.0 * size) : options.rate,
      });
    }
  }
  return runs;
}

std::uint32_t default_queue_size(std::uint32_t sample_size) noexcept {
  return std::clamp((8U << 20) / sample_size, 2U, 8192U);
}

}  // namespace gannet::perftest
