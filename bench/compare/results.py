"""Repeated measurements, their targets, and both as tables."""

import math
import statistics
import sys
from collections.abc import Callable, Mapping
from typing import Any

from hosts import Failure

# Each is kept as JSON: one run's figures, a case's summary, and a section's whole result.
Run = dict[str, Any]
Figure = dict[str, Any]
Section = dict[str, Any]
Case = Callable[[], Run]

UNITS = {"median": "µs", "rate": "samples/s", "megabytes": "MB", "percent": "%", "nanoseconds": "ns"}


def measure(cases: Mapping[str, Case], repeats: int) -> dict[str, Figure]:
    """Runs the cases in turn, round after round, so that a drifting machine moves them together.
    Gives each case's medians and range, or its `failure`."""
    runs: dict[str, list[Run]] = {name: [] for name in cases}
    failures: dict[str, str] = {}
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


def summarise(runs: list[Run]) -> Figure:
    kind = next(key for key in UNITS if key in runs[0])
    values = [run[kind] for run in runs]
    summary = {"value": statistics.median(values), "low": min(values), "high": max(values)}
    if kind == "median":
        summary["p99"] = statistics.median(run["p99"] for run in runs)
    return summary | {"unit": UNITS[kind], "note": runs[-1].get("note", "")}


class Targets:
    """A figure that failed is NaN, and so is every ratio made from it."""

    def __init__(self, figures: dict[str, Figure]) -> None:
        self.figures = figures
        self.rows: list[list[str]] = []

    def value(self, name: str, key: str = "value") -> float:
        return float(self.figures[name].get(key, math.nan))

    def ratio(self, name: str, base: str, key: str = "value") -> float:
        return self.value(name, key) / (self.value(base, key) or math.nan)

    def spread(self, names: list[str]) -> float:
        values = [self.value(name) for name in names]
        return math.nan if any(map(math.isnan, values)) else max(values) / min(values)

    def at_most(self, text: str, limit: float, measured: float, unit: str = "x") -> None:
        self.add(text, f"at most {limit:.3g} {unit}", measured, unit, measured <= limit)

    def at_least(self, text: str, limit: float, measured: float, unit: str = "x") -> None:
        self.add(text, f"at least {limit:.3g} {unit}", measured, unit, measured >= limit)

    def add(self, text: str, target: str, measured: float, unit: str, met: bool) -> None:
        if math.isnan(measured):
            self.rows.append([text, target, "", "not measured"])
        else:
            self.rows.append([text, target, f"{number(measured)} {unit}", "met" if met else "MISSED"])


def number(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.0f}" if value >= 100 else f"{value:#.3g}"


def table(head: list[str], rows: list[list[str]]) -> str:
    """Markdown that also reads well in a terminal."""
    widths = [max(len(row[column]) for row in [head, *rows]) for column in range(len(head))]
    lines = [head, ["-" * width for width in widths], *rows]
    return "".join("| " + " | ".join(map(str.ljust, line, widths)) + " |\n" for line in lines)


def figure_row(name: str, figure: Figure) -> list[str]:
    if "failure" in figure:
        return [name, "failed", "", ""]
    return [
        name,
        f"{number(figure['value'])} {figure['unit']}",
        f"{number(figure['low'])} to {number(figure['high'])}",
        f"p99 {number(figure['p99'])} µs" if "p99" in figure else figure["note"],
    ]


def section_text(section: Section) -> str:
    rows = [figure_row(name, figure) for name, figure in section["figures"].items()]
    text = f"### {section['title']}\n\n{section['conditions']}\n\n"
    text += table(["Case", "Median of the runs", "Range", "Also"], rows)
    if section["targets"]:
        text += "\n" + table(["Measure", "Target", "Measured", "Verdict"], section["targets"])
    return text
