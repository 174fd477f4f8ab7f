// gannet-agent: lets DDS-XRCE clients take part in DDS domains.
#include <CLI/CLI.hpp>
#include <sys/resource.h>

#include <atomic>
#include <charconv>
#include <csignal>
#include <cstdio>

#include "core/base/log.hpp"
#include "xrce/posix/transports.hpp"
#include "xrce/server/server.hpp"

namespace {

using gannet::LogLevel;
using gannet::xrce::ClientKey;
using gannet::xrce::Server;
using gannet::xrce::ServerOptions;
using gannet::xrce::ServerTransport;

std::atomic<Server*> running = nullptr;

ClientKey parse_key(std::string_view text) {
  const std::string_view digits =
      text.substr(text.starts_with("0x") || text.starts_with("0X") ? 2 : 0);
  const char* last = digits.end();
  ClientKey key = 0;
  const auto [end, error] = std::from_chars(digits.begin(), last, key, 16);
  if (error == std::errc() && end == last && key != 0) return key;
  throw CLI::ValidationError(
      "--allow",
      "'" + std::string(text) + "' is not a client key: up to 8 hexadecimal digits, not 0");
}

void add_limits(CLI::App& app, gannet::xrce::AgentLimits& limits) {
  const auto add = [&](const char* name, auto& limit, const char* help) {
    app.add_option(name, limit, help)->check(CLI::Range(1, INT32_MAX))->group("Limits");
  };
  add("--max-clients", limits.clients, "Sessions");
  add("--max-participants", limits.participants, "DDS participants, which clients share");
  add("--max-objects", limits.objects, "Objects of one client");
  add("--max-sample-bytes", limits.sample_bytes, "Size of one sample");
  add("--max-buffered-bytes", limits.buffered_bytes, "Stream buffers of one client");
  add("--max-history", limits.history, "Samples in one writer or reader");
}

void add_options(CLI::App& app, ServerOptions& options) {
  static const std::vector<std::string> transports{"udp4", "udp6",   "tcp4",
                                                   "tcp6", "serial", "pseudoterminal"};
  app.add_option_function<std::string>(
         "transport",
         [&](const std::string& name) {
           options.transport = static_cast<ServerTransport>(std::ranges::find(transports, name) -
                                                            transports.begin());
         },
         "How clients reach the agent")
      ->required()
      ->check(CLI::IsMember(transports));
  app.add_option("-p,--port", options.port, "UDP or TCP port; 0 for any");
  app.add_option("--bind", options.address, "Listen on this address only");
  app.add_flag("--anonymous-clients", options.admits_anonymous,
               "Open a secured domain to whoever reaches the port");
  app.add_option("-D,--dev", options.device, "Serial device");
  app.add_option("-b,--baudrate", options.baud, "Bits a second")->check(CLI::Range(1, INT32_MAX));
  app.add_option_function<std::uint16_t>(
         "-d,--discovery", [&](std::uint16_t port) { options.discovery_port = port; },
         "Answer clients that look for an agent, on this UDP port")
      ->expected(0, 1)
      ->default_str(std::to_string(gannet::xrce::discovery_port));

  gannet::xrce::AgentOptions& agent = options.agent;
  app.add_option("-r,--refs", agent.reference_files, "XML file of what clients may refer to")
      ->allow_extra_args(false)
      ->default_str("");
  app.add_option_function<std::vector<std::string>>(
         "--allow",
         [&](const std::vector<std::string>& keys) {
           for (const std::string& key : keys) agent.allowed_keys.push_back(parse_key(key));
         },
         "Admit only these client keys, in hexadecimal, between commas")
      ->delimiter(',')
      ->allow_extra_args(false);
  app.add_option_function<double>(
         "--client-timeout",
         [&](double seconds) {
           agent.client_timeout =
               std::chrono::ceil<std::chrono::milliseconds>(std::chrono::duration<double>(seconds));
         },
         "Seconds of silence after which a client is probed and dropped; 0 for never")
      ->check(CLI::Range(0.0, 1e9))
      ->default_str("600");
  app.add_option("--domain", agent.default_domain, "For clients that ask for domain 255")
      ->envname("XRCE_DOMAIN_ID_OVERRIDE")
      ->check(CLI::Range(0, 232));
  app.add_option_function<std::size_t>(
         "-v,--verbose",
         [&](std::size_t level) {
           using enum LogLevel;
           agent.dds.log = std::array{off, error, error, warning, info, debug, debug}.at(level);
         },
         "0 silent, 2 errors, 3 warnings, 4 clients and objects, 5 everything")
      ->check(CLI::Range(0, 6))
      ->default_str("4");
  add_limits(app, agent.limits);
}

void check_combination(const CLI::App& app, const ServerOptions& options) {
  const bool network = options.transport < ServerTransport::serial;
  const bool serial = options.transport == ServerTransport::serial;
  const auto only = [&](const char* flag, bool applies, const char* transports) {
    if (!applies && app.count(flag) != 0) {
      throw CLI::ValidationError(flag, std::string("applies only to ") + transports);
    }
  };
  for (const char* flag : {"--port", "--bind", "--discovery", "--anonymous-clients"})
    only(flag, network, "UDP and TCP");
  only("--dev", serial, "serial");
  only("--baudrate", !network, "serial and pseudoterminal");
  if (serial && options.device.empty()) throw CLI::RequiredError("--dev");
}

void serve(const ServerOptions& options) {
  // Each writer and each TCP client takes descriptors, and the usual soft limit is 1024.
  if (rlimit files{}; getrlimit(RLIMIT_NOFILE, &files) == 0) {
    files.rlim_cur = files.rlim_max;
    setrlimit(RLIMIT_NOFILE, &files);
  }
  gannet::set_log_level(options.agent.dds.log);
  Server server(options);
  running = &server;
  for (const int number : {SIGINT, SIGTERM}) {
    std::signal(number, [](int) {
      if (Server* target = running) target->stop();
    });
  }
  std::signal(SIGPIPE, SIG_IGN);
  std::printf("Listening on %s\n", server.describe().c_str());
  std::fflush(stdout);
  server.run();
  running = nullptr;
  const gannet::xrce::AgentStatistics counts = server.statistics();
  gannet::core::log(LogLevel::info,
                    "samples written to DDS: " + std::to_string(counts.samples_written) +
                        ", delivered to clients: " + std::to_string(counts.samples_delivered) +
                        ", refused: " + std::to_string(counts.samples_refused));
}

}  // namespace

int main(int count, char** arguments) {
  CLI::App app("Lets DDS-XRCE clients, such as micro-ROS and PX4, take part in DDS domains.",
               "gannet-agent");
  try {
    ServerOptions options;
    if (std::getenv("GANNET_LOG") == nullptr) options.agent.dds.log = LogLevel::info;
    app.option_defaults()->always_capture_default();
    app.set_version_flag("--version", "gannet-agent " GANNET_VERSION);
    add_options(app, options);
    app.parse(count, arguments);
    check_combination(app, options);
    serve(options);
    return 0;
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "gannet-agent: %s\n", error.what());
    return 1;
  }
}
