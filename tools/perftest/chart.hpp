// Line charts as SVG. They take their colours from the page's style sheet.
#pragma once

#include <string>
#include <vector>

namespace gannet::perftest {

struct Chart {
  struct Point {
    double x;
    double y;          // on a logarithmic axis, which leaves out what is not positive
    std::string note;  // a point with one gets a marker, which shows it under the pointer
  };
  struct Line {
    std::string name;  // a chart of several lines has a legend
    std::vector<Point> points;
  };
  struct Tick {
    double x;
    std::string label;
  };

  std::string title;
  std::string x_title;
  std::string y_unit;
  std::vector<Tick> x_ticks;  // in rising order; the first and the last span the axis
  std::vector<Line> lines;
};

// A <figure>, or nothing if there is no point to draw.
std::string draw(const Chart& chart);

}  // namespace gannet::perftest
