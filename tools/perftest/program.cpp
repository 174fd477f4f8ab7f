#include <fmt/core.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <random>
#include <system_error>

#include "tools/common/interrupt.hpp"
#include "tools/perftest/report.hpp"
#include "tools/perftest/sides.hpp"

namespace gannet::perftest {
namespace {

// The subscribers of -both. They are forked before this process has any thread.
class LocalSubscribers {
 public:
  LocalSubscribers(const Options& options, const std::string& partition) {
    const pid_t parent = getpid();
    for (std::uint32_t i = 0; options.role == Role::both && i < options.subscribers; ++i) {
      const pid_t child = fork();
      if (child < 0) throw std::system_error(errno, std::generic_category(), "fork");
      if (child == 0) _exit(serve(options, partition, parent));
      children_.push_back(child);
    }
  }
  LocalSubscribers(const LocalSubscribers&) = delete;
  LocalSubscribers& operator=(const LocalSubscribers&) = delete;

  // They have nothing left to say once the publisher has ended.
  ~LocalSubscribers() {
    for (const pid_t child : children_) {
      kill(child, SIGKILL);
      waitpid(child, nullptr, 0);
    }
  }

  void check_alive() {
    const auto ended = [](pid_t child) { return waitpid(child, nullptr, WNOHANG) != 0; };
    if (std::erase_if(children_, ended) != 0) throw std::runtime_error("the subscriber failed");
  }

 private:
  static int serve(const Options& options, const std::string& partition, pid_t parent) {
    // Ctrl-C reaches the whole process group. It is for the publisher to end the run.
    std::signal(SIGINT, SIG_IGN);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (getppid() != parent) return 1;
    try {
      Display silent(options, true);
      subscribe(options, partition, silent);
      return 0;
    } catch (const std::exception& error) {
      tools::note(fmt::format("subscriber: {}", error.what()));
      return 1;
    }
  }

  std::vector<pid_t> children_;
};

int run_test(const Options& options, const std::vector<std::string>& arguments) {
  Display display(options, false);
  for (const std::string& warning : options.warnings) display.note(warning);
  std::optional<tools::Output> report;
  if (!options.report_file.empty()) report.emplace(options.report_file);

  int status = 0;
  try {
    // A partition of its own keeps -both apart from any other test in the domain.
    const std::string partition =
        options.role == Role::both ? fmt::format("both-{:08x}", std::random_device()()) : "";
    LocalSubscribers subscribers(options, partition);
    if (options.role == Role::subscriber) {
      subscribe(options, partition, display);
    } else {
      publish(options, partition, display, [&] { subscribers.check_alive(); });
    }
  } catch (const std::exception& error) {
    display.note(error.what());
    status = 1;
  }

  // What was measured before a failure is kept.
  display.printer().finish();
  if (report && !display.results().empty()) {
    const std::string command = command_text(arguments);
    Circumstances circumstances = describe_host();
    circumstances.insert(circumstances.begin(), {{"Command", command}, {"Gannet", GANNET_VERSION}});
    report->write(html_report(display.results(), circumstances));
  }
  return status;
}

}  // namespace

int run_program(const std::vector<std::string>& arguments) {
  try {
    const Options options = parse_options(arguments);
    tools::catch_interrupts();
    if (!options.help) return run_test(options, arguments);
    tools::Output().write(help_text());
    return 0;
  } catch (const UsageError& error) {
    tools::note(fmt::format("{} (see -help)", error.what()));
    return 2;
  } catch (const std::exception& error) {
    tools::note(error.what());
    return 1;
  }
}

}  // namespace gannet::perftest
