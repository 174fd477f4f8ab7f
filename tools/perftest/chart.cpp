#include "tools/perftest/chart.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "tools/common/text.hpp"

namespace gannet::perftest {
namespace {

constexpr double chart_width = 860;
constexpr double chart_height = 340;
constexpr double plot_left = 90;
constexpr double plot_right = chart_width - 40;
constexpr double plot_top = 14;
constexpr double plot_bottom = chart_height - 50;
constexpr std::size_t line_colours = 8;

struct Axis {
  double low;
  double high;
  double start;
  double end;

  double place(double value) const {
    return high > low ? start + (end - start) * (value - low) / (high - low) : (start + end) / 2;
  }
};

std::string power_label(int exponent, const std::string& unit) {
  constexpr const char* prefixes[] = {"n", "μ", "m", "", "k", "M", "G", "T", "P"};
  const int group = std::clamp((exponent + 9) / 3, 0, 8);
  return fmt::format("{:g} {}{}", std::pow(10, exponent + 9 - 3 * group), prefixes[group], unit);
}

std::string label(double x, double y, const char* anchor, const std::string& text) {
  return fmt::format("<text x=\"{:.1f}\" y=\"{:.1f}\" text-anchor=\"{}\">{}</text>\n", x, y, anchor,
                     tools::escape_html(text));
}

std::string grid(const Chart& chart, const Axis& across, const Axis& up) {
  std::string svg;
  for (auto exponent = static_cast<int>(up.low); exponent <= up.high; ++exponent) {
    const double y = up.place(exponent);
    svg += fmt::format("<path class=\"grid\" d=\"M{} {:.1f}H{}\"/>", plot_left, y, plot_right);
    svg += label(plot_left - 10, y + 4, "end", power_label(exponent, chart.y_unit));
  }
  double last_label = 0;
  for (const Chart::Tick& tick : chart.x_ticks) {
    const double x = across.place(tick.x);
    svg += fmt::format("<path class=\"grid\" d=\"M{:.1f} {}V{}\"/>", x, plot_top, plot_bottom);
    if (tick.label.empty() || x - last_label < 52) continue;
    svg += label(x, plot_bottom + 20, "middle", tick.label);
    last_label = x;
  }
  return svg + label((plot_left + plot_right) / 2, chart_height - 6, "middle", chart.x_title);
}

std::string trace(const Chart::Line& line, std::size_t index, const Axis& across, const Axis& up) {
  std::string points;
  std::string markers;
  for (const Chart::Point& point : line.points) {
    if (!(point.y > 0)) continue;
    const double x = across.place(point.x);
    const double y = up.place(std::log10(point.y));
    points += fmt::format("{:.1f},{:.1f} ", x, y);
    if (point.note.empty()) continue;
    markers += fmt::format(R"(<circle cx="{:.1f}" cy="{:.1f}" r="4"><title>{}</title></circle>)", x,
                           y, tools::escape_html(point.note));
  }
  return fmt::format("<g class=\"line c{}\"><polyline points=\"{}\"/>{}</g>\n",
                     index % line_colours, points, markers);
}

}  // namespace

std::string draw(const Chart& chart) {
  double least = std::numeric_limits<double>::infinity();
  double most = 0;
  for (const Chart::Line& line : chart.lines) {
    for (const Chart::Point& point : line.points) {
      if (point.y > 0) least = std::min(least, point.y);
      most = std::max(most, point.y);
    }
  }
  if (most == 0) return {};
  const Axis across{chart.x_ticks.front().x, chart.x_ticks.back().x, plot_left, plot_right};
  const Axis up{std::floor(std::log10(least)), std::floor(std::log10(most)) + 1, plot_bottom,
                plot_top};

  std::string svg = grid(chart, across, up);
  std::string legend;
  for (std::size_t i = 0; i < chart.lines.size(); ++i) {
    svg += trace(chart.lines[i], i, across, up);
    if (chart.lines.size() == 1) continue;
    legend += fmt::format("<span><i class=\"c{}\"></i>{}</span>", i % line_colours,
                          tools::escape_html(chart.lines[i].name));
  }
  return fmt::format(
      "<figure><h2>{0}</h2>\n<svg viewBox=\"0 0 {1} {2}\" role=\"img\" aria-label=\"{0}\">\n"
      "{3}</svg>\n<figcaption>{4}</figcaption></figure>\n",
      tools::escape_html(chart.title), chart_width, chart_height, svg, legend);
}

}  // namespace gannet::perftest
