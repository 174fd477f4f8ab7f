"""Repeated measurements, their targets, and both as tables."""

import math
import statistics
import sys

from hosts import Failure

UNITS = {"median": "µs", "rate": "samples/s", "megabytes": "MB", "percent": "%", "nanoseconds": "ns"}


def measure(cases, repeats):
    """Runs the cases in turn, round after round, so that a drifting machine moves them together.
    Gives each case's medians and range, or its `failure`."""
    runs = {name: [] for name in cases}
    failures = {}
    for _ in range(repeats):
        for name, case in cases.items():
            if name in failures:
                continue
            try:
                runs[name].append(case())
            except Failure as failure:
                failures[name] = str(failure)
                print(f"compare: {name}: {failure}", file=sys.stderr)
    return {
        name: {"failure": failures[name]} if name in failures else summarise(runs[name])
        for name in cases
    }


def summarise(runs):
    kind = next(key for key in UNITS if key in runs[0])
    values = [run[kind] for run in runs]
    summary = {"value": statistics.median(values), "low": min(values), "high": max(values)}
    if kind == "median":
        summary["p99"] = statistics.median(run["p99"] for run in runs)
    return summary | {"unit": UNITS[kind], "note": runs[-1].get("note", "")}


class Targets:
    """A figure that failed is NaN, and so is every ratio made from it."""

    def __init__(self, figures):
        self.figures = figures
        self.rows = []

    def value(self, name, key="value"):
        return self.figures[name].get(key, math.nan)

    def ratio(self, name, base, key="value"):
        return self.value(name, key) / (self.value(base, key) or math.nan)

    def spread(self, names):
        values = [self.value(name) for name in names]
        return math.nan if any(map(math.isnan, values)) else max(values) / min(values)

    def at_most(self, text, limit, measured, unit="x"):
        self.add(text, f"at most {limit:.3g} {unit}", measured, unit, measured <= limit)

    def at_least(self, text, limit, measured, unit="x"):
        self.add(text, f"at least {limit:.3g} {unit}", measured, unit, measured >= limit)

    def add(self, text, target, measured, unit, met):
        if math.isnan(measured):
            self.rows.append([text, target, "", "not measured"])
        else:
            self.rows.append([text, target, f"{number(measured)} {unit}", "met" if met else "MISSED"])


def number(value):
    return f"{float(f'{value:.3g}'):,.0f}" if value >= 100 else f"{value:#.3g}"


def table(head, rows):
    """Markdown that also reads well in a terminal."""
    widths = [max(len(row[column]) for row in [head, *rows]) for column in range(len(head))]
    lines = [head, ["-" * width for width in widths], *rows]
    return "".join("| " + " | ".join(map(str.ljust, line, widths)) + " |\n" for line in lines)


def figure_row(name, figure):
    if "failure" in figure:
        return [name, "failed", "", ""]
    return [
        name,
        f"{number(figure['value'])} {figure['unit']}",
        f"{number(figure['low'])} to {number(figure['high'])}",
        f"p99 {number(figure['p99'])} µs" if "p99" in figure else figure["note"],
    ]


def section_text(section):
    rows = [figure_row(name, figure) for name, figure in section["figures"].items()]
    text = f"### {section['title']}\n\n{section['conditions']}\n\n"
    text += table(["Case", "Median of the runs", "Range", "Also"], rows)
    if section["targets"]:
        text += "\n" + table(["Measure", "Target", "Measured", "Verdict"], section["targets"])
    return text
