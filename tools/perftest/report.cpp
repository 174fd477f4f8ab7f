#include "tools/perftest/report.hpp"

#include <fmt/core.h>
#include <sys/utsname.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <ctime>
#include <fstream>

#include "tools/common/text.hpp"
#include "tools/perftest/chart.hpp"

namespace gannet::perftest {
namespace {

constexpr const char* page_start = R"(<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Gannet performance report</title>
<style>
:root { color-scheme: light dark; --ink: #1c2430; --soft: #5b6675; --rule: #dde2e9; --page: #fff }
@media (prefers-color-scheme: dark) {
  :root { --ink: #e6eaf0; --soft: #9aa6b6; --rule: #303947; --page: #12171f }
}
body { font: 15px/1.5 system-ui, sans-serif; color: var(--ink); background: var(--page);
       max-width: 860px; margin: 2rem auto; padding: 0 1rem }
h1 { font-size: 1.7rem; margin-bottom: 0 }
h2 { font-size: 1.1rem; margin: 2.2rem 0 .6rem }
p, dt, th { color: var(--soft) }
figure { margin: 0 }
figcaption { display: flex; flex-wrap: wrap; gap: .2rem 1.3rem; justify-content: center }
figcaption i { display: inline-block; width: 1.1rem; height: 4px; margin: 0 .4rem 3px 0;
               background: currentColor }
.scroll { overflow-x: auto }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { text-align: right; padding: .35rem .4rem; font-size: 14px; white-space: nowrap;
         border-bottom: 1px solid var(--rule) }
dl { display: grid; grid-template-columns: max-content 1fr; gap: .2rem 1.5rem }
dd { margin: 0; overflow-wrap: anywhere }
svg text { fill: var(--soft); font-size: 13px }
.grid { stroke: var(--rule) }
.line { fill: currentColor }
.line polyline { fill: none; stroke: currentColor; stroke-width: 2; stroke-linejoin: round }
.c0 { color: #2878c8 } .c1 { color: #e08a00 } .c2 { color: #009e73 } .c3 { color: #d5453c }
.c4 { color: #9467bd } .c5 { color: #4cb8dc } .c6 { color: #d672b0 } .c7 { color: #8a8f3a }
</style>
<h1>Gannet performance report</h1>
<p>Latency is one way: half the round trip. Vertical axes are logarithmic. Over shared memory
with <span style="white-space: nowrap">-zeroCopy or -flatData</span>, bit/s counts bytes that are
lent and never copied.</p>
)";

std::string percentile_label(int nines) {
  return fmt::format("{:.{}f}%", 100 - std::pow(10, 2 - nines), std::max(nines - 2, 0));
}

Chart latency_chart(const std::vector<RunResult>& results) {
  Chart chart{.title = "One-way latency by percentile", .x_title = "Percentile", .y_unit = "s"};
  double reach = 1;
  for (const RunResult& result : results) {
    if (!result.latency) continue;
    Chart::Line& line = chart.lines.emplace_back(Chart::Line{tools::format_size(result.size), {}});
    for (const auto& [nines, latency] : result.latency->curve) {
      std::string note;
      if (nines == std::floor(nines)) {
        note = fmt::format("{}, {}: {:.3f} μs", line.name,
                           percentile_label(static_cast<int>(nines)), latency);
      }
      line.points.push_back({nines, latency * 1e-6, note});
      reach = std::max(reach, std::ceil(nines));
    }
  }
  chart.x_ticks = {{0, ""}, {std::log10(2), "50%"}};
  for (int nines = 1; nines <= reach; ++nines) {
    chart.x_ticks.push_back({static_cast<double>(nines), percentile_label(nines)});
  }
  return chart;
}

Chart throughput_chart(std::vector<RunResult> results, bool in_bits) {
  Chart chart{.title = in_bits ? "Throughput by size" : "Samples a second by size",
              .x_title = "Sample size",
              .y_unit = in_bits ? "bit/s" : "/s",
              .lines = {{}}};
  std::ranges::sort(results, {}, &RunResult::size);
  for (const RunResult& result : results) {
    if (!result.throughput || result.ping_pong) continue;
    const double value = result.throughput->rate * (in_bits ? result.size * 8.0 : 1);
    const std::string size = tools::format_size(result.size);
    chart.x_ticks.push_back({std::log2(result.size), size});
    chart.lines[0].points.push_back(
        {std::log2(result.size), value,
         fmt::format("{}: {}{}", size, tools::format_scaled(value), chart.y_unit)});
  }
  return chart;
}

std::string summary_table(const std::vector<RunResult>& results) {
  std::string html =
      "<h2>Summary</h2>\n<div class=\"scroll\"><table>\n<tr><th>Size<th>Transport<th>Median (μs)"
      "<th>99% (μs)<th>99.99% (μs)<th>Max (μs)<th>Samples/s<th>Bit/s<th>Lost\n";
  for (const RunResult& result : results) {
    html += fmt::format("<tr><td>{}<td>{}", tools::format_size(result.size),
                        tools::escape_html(result.route));
    if (const std::optional<Latency>& latency = result.latency) {
      html += fmt::format("<td>{:.3f}<td>{:.3f}<td>{:.3f}<td>{:.3f}", latency->percentiles[0],
                          latency->percentiles[2], latency->percentiles[3], latency->max);
    } else {
      html += "<td>–<td>–<td>–<td>–";
    }
    if (result.throughput && !result.ping_pong) {
      const double rate = result.throughput->rate;
      html += fmt::format("<td>{}<td>{}<td>{}\n", tools::format_scaled(rate),
                          tools::format_scaled(rate * result.size * 8), result.throughput->lost);
    } else {
      html += "<td>–<td>–<td>–\n";
    }
  }
  return html + "</table></div>\n";
}

}  // namespace

Circumstances describe_host() {
  const std::time_t now = std::time(nullptr);
  std::tm parts{};
  std::array<char, 32> date{};
  std::strftime(date.data(), date.size(), "%F %R UTC", gmtime_r(&now, &parts));

  std::string processor = fmt::format("{} cores", sysconf(_SC_NPROCESSORS_ONLN));
  std::ifstream processors("/proc/cpuinfo");
  for (std::string line; std::getline(processors, line);) {
    if (!line.starts_with("model name")) continue;
    processor += ',' + line.substr(line.find(':') + 1);
    break;
  }
  utsname system{};
  uname(&system);
  return {{"Date", date.data()},
          {"Host", system.nodename},
          {"Processor", processor},
          {"Kernel", fmt::format("{} {} {}", system.sysname, system.release, system.machine)}};
}

std::string html_report(const std::vector<RunResult>& results, const Circumstances& circumstances) {
  const std::vector<RunResult> merged = merge_by_size(results);
  std::string html = page_start + summary_table(merged) + draw(latency_chart(merged)) +
                     draw(throughput_chart(merged, true)) + draw(throughput_chart(merged, false));
  html += "<h2>How it was measured</h2>\n<dl>\n";
  for (const auto& [name, value] : circumstances) {
    html += fmt::format("<dt>{}<dd>{}\n", tools::escape_html(name), tools::escape_html(value));
  }
  return html + "</dl>\n</html>\n";
}

}  // namespace gannet::perftest
