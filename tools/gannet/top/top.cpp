#include "tools/gannet/top/top.hpp"

#include <sys/ioctl.h>
#include <unistd.h>

#include "engine/api/monitoring.hpp"
#include "tools/common/interrupt.hpp"
#include "tools/gannet/domain.hpp"
#include "tools/gannet/top/ledger.hpp"
#include "tools/gannet/top/metrics_server.hpp"

namespace gannet::tools {
namespace top {
namespace {

// A reader of the reports, which nobody has to wake.
class Watcher {
 public:
  Watcher(const CommonOptions& common, const TopOptions& options)
      : domain_(common),
        ledger_(domain_.participant().guid().prefix, options.topics,
                seconds(2.5 * options.interval + 1)) {
    engine::EndpointSetup setup = engine::report_endpoint();
    setup.qos.latency_budget = seconds(options.interval);
    reader_ = domain_.participant().create_reader(setup);
    reader_->enable();
    domain_.participant().add_observer(ledger_);
  }
  Watcher(const Watcher&) = delete;
  Watcher& operator=(const Watcher&) = delete;
  ~Watcher() { domain_.participant().remove_observer(ledger_); }

  // Returns early only at an interrupt.
  void listen_until(Clock::time_point end, const Output& output) {
    do {
      domain_.sleep_until(std::min(end, Clock::now() + std::chrono::milliseconds(100)));
      take_reports();
      output.check_reader();
    } while (!interrupted() && Clock::now() < end);
  }

  Overview overview() {
    Overview overview = ledger_.overview(Clock::now());
    const bool most_have_gone = sources_.size() > 2 * (overview.participants.size() + 1);
    if (most_have_gone) sources_.clear();
    return overview;
  }

 private:
  void take_reports() {
    engine::Batch* batch = nullptr;
    const Error error = reader_->access({.take = true}, batch);
    if (error != Error::none) throw std::runtime_error(std::string(to_string(error)));
    if (batch == nullptr) return;
    for (const core::Sample& sample : batch->samples) {
      if (!sample.info.valid) continue;
      if (const auto source = source_of(sample.info.publication))
        ledger_.enter(*source, *static_cast<const monitoring::Report*>(sample.data), Clock::now());
    }
    reader_->give_back(batch);
  }

  // By its writer and not by its content, so that nobody can report in another's name.
  std::optional<core::GuidPrefix> source_of(core::InstanceHandle writer) {
    if (const auto known = sources_.find(writer); known != sources_.end()) return known->second;
    const auto record = domain_.participant().find_endpoint(writer);
    if (!record) return std::nullopt;
    return sources_[writer] = record->guid.prefix;
  }

  Domain domain_;
  Ledger ledger_;
  std::shared_ptr<engine::Reader> reader_;
  std::map<core::InstanceHandle, core::GuidPrefix> sources_;
};

Order order_named(const std::string& word) {
  using enum Order;
  return word == "name" ? name : word == "rate" ? rate : word == "bytes" ? bytes : trouble;
}

// On a terminal it takes the place of the last, and its lines do not wrap.
std::string page_of(const Overview& overview, Order order, bool redraws, const Output& output) {
  winsize size{};
  if (redraws) ioctl(STDOUT_FILENO, TIOCGWINSZ, &size);
  const Screen screen{size.ws_col, size.ws_row > 0 ? size.ws_row - 1U : 0U};
  std::string page = redraws ? "\x1b[H\x1b[?7l" : "";
  for (const std::string& line : table_lines(overview, order, screen, output))
    page += (redraws ? "\x1b[K" : "") + line + '\n';
  return page + (redraws ? "\x1b[J\x1b[?7h" : "\n");
}

}  // namespace
}  // namespace top

int run_top(const CommonOptions& common, const TopOptions& options) {
  Output output;
  std::optional<top::MetricsServer> server;
  if (options.prometheus) server.emplace(*options.prometheus);
  top::Watcher watcher(common, options);
  if (server) note("serving " + server->url());
  const bool redraws = output.is_terminal() && !options.count;

  // A rate needs two reports.
  const core::Duration interval = seconds(options.interval);
  Clock::time_point due = Clock::now() + seconds(common.wait) + interval;
  for (std::uint64_t shown = 0; shown != options.count; ++shown) {
    watcher.listen_until(due, output);
    if (interrupted()) break;
    due = std::max(due + interval, Clock::now() + interval / 2);
    const auto overview = std::make_shared<top::Overview>(watcher.overview());
    overview->domain = common.domain;
    overview->time =
        std::chrono::duration<double>(std::chrono::system_clock::now().time_since_epoch()).count();
    if (server) server->show(overview);
    if (common.json) {
      output.write(top::overview_json(*overview) + '\n');
    } else if (!server) {
      output.write(top::page_of(*overview, top::order_named(options.order), redraws, output));
    }
  }
  return 0;
}

}  // namespace gannet::tools
