"""Repeated measurements, and the targets that they are held to."""

import statistics
import sys
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from hosts import Failure

# Each is kept as JSON: one run's figures, a case's summary, a judged target, and a section's result.
Run = dict[str, Any]
Figure = dict[str, Any]
Target = dict[str, Any]
Section = dict[str, Any]
Case = Callable[[], Run]

UNITS = {
    "median": "µs",
    "rate": "samples/s",
    "megabytes": "MB",
    "percent": "%",
    "nanoseconds": "ns",
    "milliseconds": "ms",
    "allocations": "allocations",
}
PERCENTILES = "p99", "p99.9"
COUNTS = "sleeps", "page faults"

# With fewer, two spinning sides took turns on their cores, and a slow floor would pass any subject.
FEWEST_TIMED = 100

# A ratio moves this much between runs on a shared host.
TOLERANCE = 1 / 5
MET, NEARLY_MET, MISSED, NOT_MEASURED = "met", "met, within a fifth", "MISSED", "not measured"


def cases_of(program: Case, members: Mapping[str, str]) -> dict[str, Case]:
    """For a program that measures several cases in one run. `members` gives each case's key in its
    result. The first case runs the program, and the others read the same result."""
    latest: Run = {}

    def case(first: bool, key: str) -> Run:
        if first:
            latest.clear()
            latest.update(program())
        if key not in latest:
            raise Failure("its run failed")
        return dict(latest[key])

    return {
        name: partial(case, index == 0, key) for index, (name, key) in enumerate(members.items())
    }


def measure(cases: Mapping[str, Case], repeats: int) -> dict[str, Figure]:
    """Runs the cases in turn, round after round, so that a drifting machine moves them together.
    Gives each case's figures in every round, or its `failure`."""
    runs: dict[str, list[Run]] = {name: [] for name in cases}
    failures: dict[str, str] = {}
    for _ in range(repeats):
        for name, case in cases.items():
            if name in failures:
                continue
            try:
                run = case()
                if run.get("count", FEWEST_TIMED) < FEWEST_TIMED:
                    raise Failure(f"only {run['count']} were timed: the host is too busy")
                runs[name].append(run)
            except Failure as failure:
                failures[name] = str(failure)
                print(f"compare: {name}: {failure}", file=sys.stderr)
    return {
        name: {"failure": failures[name]} if name in failures else summarise(runs[name])
        for name in cases
    }


def summarise(runs: list[Run]) -> Figure:
    kind = next(key for key in UNITS if key in runs[0])
    rounds = {"value": [run[kind] for run in runs]}
    for key in *PERCENTILES, *COUNTS, "count", "sent", "control lost", "frames lost", "samples lost":
        if key in runs[0]:
            rounds[key] = [run[key] for run in runs]
    value = statistics.median(rounds["value"])
    return {"value": value, "rounds": rounds, "unit": UNITS[kind], "note": runs[-1].get("note", "")}


class Targets:
    """A ratio is taken within each round, and its median is judged."""

    def __init__(self, figures: dict[str, Figure]) -> None:
        self.figures = figures
        self.rows: list[Target] = []

    def rounds(self, case: str, key: str = "value") -> list[float]:
        """Empty if the case failed."""
        return list(self.figures[case].get("rounds", {}).get(key, []))

    def ratios(self, case: str, base: str, key: str = "value") -> list[float]:
        pairs = zip(self.rounds(case, key), self.rounds(base, key))
        return [above / below for above, below in pairs if below]

    def at_most(self, case: str, limit: float, base: str, words: str, key: str = "value") -> None:
        self.judge(case, f"at most {limit:.3g} x {words}", self.ratios(case, base, key), limit)

    def at_least(self, case: str, limit: float, base: str, words: str) -> None:
        target = f"at least {limit:.3g} x {words}"
        self.judge(case, target, self.ratios(case, base), limit, at_least=True)

    def below(self, case: str, limit: float, unit: str) -> None:
        self.judge(case, f"at most {limit:,g} {unit}", self.rounds(case), limit, unit)

    def above(self, case: str, limit: float, unit: str) -> None:
        target = f"at least {limit:.3g} {unit}"
        self.judge(case, target, self.rounds(case), limit, unit, at_least=True)

    def never(self, case: str, key: str) -> None:
        """One in any round is a miss."""
        rounds = self.rounds(case, key)
        self.judge(case, f"no {key}", [sum(rounds)] if rounds else [], 0, "")

    def judge(
        self,
        case: str,
        target: str,
        rounds: list[float],
        limit: float,
        unit: str = "x",
        at_least: bool = False,
    ) -> None:
        verdict = NOT_MEASURED
        if rounds:
            excess = (statistics.median(rounds) - limit) * (-1 if at_least else 1)
            verdict = MET if excess <= 0 else NEARLY_MET if excess <= TOLERANCE * limit else MISSED
        row = {"case": case, "target": target, "rounds": rounds, "unit": unit, "verdict": verdict}
        self.rows.append(row)
