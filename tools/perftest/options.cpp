#include "tools/perftest/options.hpp"

#include <fmt/core.h>
#include <strings.h>

#include <algorithm>
#include <charconv>
#include <limits>
#include <string_view>
#include <utility>

namespace gannet::perftest {
namespace {

constexpr std::uint32_t default_size = 100;
constexpr std::string_view default_sweep = "32,128,1k,8k,64k,1M,4M";
constexpr std::uint32_t largest_batched_size = 8192;
constexpr std::uint64_t no_limit = std::numeric_limits<std::int64_t>::max();

bool starts_alike(std::string_view name, std::string_view start) {
  return start.size() <= name.size() && strncasecmp(name.begin(), start.data(), start.size()) == 0;
}

bool alike(std::string_view left, std::string_view right) {
  return left.size() == right.size() && starts_alike(left, right);
}

// The text that follows a flag.
struct Value {
  std::string_view flag;
  std::string_view text;

  [[noreturn]] void refuse(std::string_view expected) const {
    throw UsageError(fmt::format("-{}: expected {}, not '{}'", flag, expected, text));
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

  std::uint32_t bytes(std::uint32_t least) const {
    std::string_view unit;
    const std::optional<std::uint32_t> read = leading<std::uint32_t>(unit);
    std::uint64_t scale = 0;
    if (unit.empty() || alike(unit, "B")) scale = 1;
    if (alike(unit, "k") || alike(unit, "kB") || alike(unit, "kiB")) scale = 1U << 10;
    if (alike(unit, "M") || alike(unit, "MB") || alike(unit, "MiB")) scale = 1U << 20;
    if (!read || scale == 0 || *read * scale < least || *read * scale > max_sample_size) {
      refuse(fmt::format("a size from {} to {} bytes (64M)", least, max_sample_size));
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
  std::string_view rest = value.text.empty() ? default_sweep : value.text;
  for (bool more = true; more;) {
    const std::size_t end = rest.find_first_of(",:");
    options.sizes.push_back(Value{value.flag, rest.substr(0, end)}.bytes(min_sample_size));
    more = end != std::string_view::npos;
    rest.remove_prefix(more ? end + 1 : 0);
  }
}

void set_rate(Options& options, const Value& value) {
  const std::size_t colon = value.text.find(':');
  options.rate = Value{value.flag, value.text.substr(0, colon)}.number(0.001, 1e9);
  options.pace_by_sleeping = colon != std::string_view::npos &&
                             Value{value.flag, value.text.substr(colon + 1)}.choice<bool>(
                                 {{"spin", false}, {"sleep", true}});
}

void set_transport(Options& options, const Value& value) {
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
     set_rate},
    {"bestEffort", "", "Do not repair losses", set<&Options::best_effort>},
    {"keyed", "", "Use a keyed type", set<&Options::keyed>},
    {"instances", "N", "Keys to rotate through, with -keyed [1]",
     set_number<&Options::instances, 1U, 1'000'000U>},
    {"batchSize", "BYTES", "Bytes sent together, or 0 [one full send, up to 8k a sample]",
     [](Options& options, const Value& value) { options.batch_size = value.bytes(0); }},
    {"zeroCopy", "", "Loan samples and read them in place, with the payload untouched",
     set<&Options::zero_copy>},
    {"flatData", "", "The same through a builder and a view, as for a type of variable size",
     set<&Options::flat_data>},

    {"", "", "Each side's own"},
    {"domain", "N", "DDS domain [1]", set_number<&Options::domain, 0U, 232U>},
    {"transport", "KIND", "SHMEM, UDPv4, UDPv6 or DPDK [chosen for each peer]", set_transport},
    {"nic", "INTERFACE", "Name or address of the interface to use [all; lo with -both]",
     set_text<&Options::interface>},
    {"peer", "ADDRESS", "Also look for the other side there; may be repeated",
     [](Options& options, const Value& value) { options.peers.emplace_back(value.text); }},
    {"wait", "MODE", "spin, sleep, or auto: spin briefly, then sleep [auto]", set_waiting},
    {"sendQueueSize", "N", "Unacknowledged samples that a writer holds [by size]",
     set_number<&Options::send_queue, 1U, 10'000'000U>},
    {"receiveQueueSize", "N", "Untaken samples that a reader holds [by size]",
     set_number<&Options::receive_queue, 1U, 10'000'000U>},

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

const Flag& find_flag(std::string_view argument) {
  const std::size_t dashes = argument.starts_with("--") ? 2 : 1;
  if (!argument.starts_with('-') || argument.size() == dashes) {
    throw UsageError(fmt::format("'{}' is not a flag, and no flag before it takes it", argument));
  }
  const std::string_view name = argument.substr(dashes);
  std::vector<const Flag*> candidates;
  for (const Flag& flag : flags) {
    if (alike(flag.name, name)) return flag;
    if (starts_alike(flag.name, name)) candidates.push_back(&flag);
  }
  if (candidates.empty()) throw UsageError(fmt::format("unknown flag {}", argument));
  if (candidates.size() > 1) {
    std::string names;
    for (const Flag* flag : candidates) names += fmt::format(" -{}", flag->name);
    throw UsageError(fmt::format("{} could be any of{}", argument, names));
  }
  return *candidates.front();
}

void check_combination(const Options& options, const std::vector<std::string_view>& given) {
  const auto has = [&](std::string_view name) { return std::ranges::count(given, name) != 0; };
  if (has("sub") && options.role != Role::subscriber) {
    throw UsageError("-sub: give only one of -pub, -sub and -both");
  }
  if (has("sweep") && has("dataLen")) throw UsageError("-sweep: it takes the place of -dataLen");
  if (options.instances > 1 && !options.keyed) throw UsageError("-instances: it needs -keyed");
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
  for (std::size_t i = 0; i < arguments.size(); ++i) {
    const Flag& flag = find_flag(arguments[i]);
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
    flag.apply(options, value);
    given.push_back(flag.name);
  }
  if (options.help) return options;
  check_combination(options, given);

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

std::string help_text() {
  std::string text =
      "Measures latency and throughput between two processes.\n"
      "Latency is one way: half the round trip.\n\n"
      "Usage: gannet-perftest -pub|-sub|-both [FLAG...]\n";
  for (const Flag& flag : flags) {
    text += flag.name.empty() ? fmt::format("\n{}:\n", flag.help)
                              : fmt::format("  -{:<24}{}\n",
                                            fmt::format("{} {}", flag.name, flag.value), flag.help);
  }
  return text +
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
      });
    }
  }
  return runs;
}

std::uint32_t default_queue_size(std::uint32_t sample_size) noexcept {
  return std::clamp((8U << 20) / sample_size, 2U, 8192U);
}

}  // namespace gannet::perftest
