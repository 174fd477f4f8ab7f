"""Repeated measurements, their targets, and both as tables."""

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

UNITS = {
    "median": "µs",
    "rate": "samples/s",
    "megabytes": "MB",
    "percent": "%",
    "nanoseconds": "ns",
    "milliseconds": "ms",
}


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
    rounds = {"value": values}
    if kind == "median":
        rounds["p99"] = [run["p99"] for run in runs]
        summary["p99"] = statistics.median(rounds["p99"])
    return summary | {"rounds": rounds} | {"unit": UNITS[kind], "note": runs[-1].get("note", "")}


class Targets:
    """A measure is one number for each round, and none if a case failed. Its median is judged."""

    def __init__(self, figures: dict[str, Figure]) -> None:
        self.figures = figures
        self.rows: list[list[str]] = []

    def value(self, name: str, key: str = "value") -> list[float]:
        return list(self.figures[name].get("rounds", {}).get(key, []))

    def ratio(self, name: str, base: str, key: str = "value") -> list[float]:
        pairs = zip(self.value(name, key), self.value(base, key))
        return [above / below for above, below in pairs if below]

    def spread(self, names: list[str]) -> list[float]:
        return [max(each) / min(each) for each in zip(*map(self.value, names))]

    def at_most(self, text: str, limit: float, rounds: list[float], unit: str = "x") -> None:
        self.add(text, f"at most {limit:.3g} {unit}", rounds, unit, lambda found: found <= limit)

    def at_least(self, text: str, limit: float, rounds: list[float], unit: str = "x") -> None:
        self.add(text, f"at least {limit:.3g} {unit}", rounds, unit, lambda found: found >= limit)

    def add(
        self, text: str, target: str, rounds: list[float], unit: str, meets: Callable[[float], bool]
    ) -> None:
        if not rounds:
            self.rows.append([text, target, "", "", "not measured"])
            return
        median = statistics.median(rounds)
        extent = f"{number(min(rounds))} to {number(max(rounds))}"
        verdict = "met" if meets(median) else "MISSED"
        self.rows.append([text, target, f"{number(median)} {unit}", extent, verdict])


class FastestThird(Targets):
    """For latencies that are mostly the moving of cache lines. A host may place virtual CPUs anew
    for each case, and a floor from a distant pair would flatter a case from a close one. So each
    case's fastest rounds are paired by rank."""

    def value(self, name: str, key: str = "value") -> list[float]:
        rounds = sorted(super().value(name, key))
        return rounds[: (len(rounds) + 2) // 3]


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
        text += "\n" + table(["Measure", "Target", "Measured", "Range", "Verdict"], section["targets"])
    return text
