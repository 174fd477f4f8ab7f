"""Measures the floors, Gannet and its peers in one run, and prints each target beside its ratio."""

import argparse
import json
import os
import platform
import re
import sys
from pathlib import Path

import chart
from results import Section, section_text
from sections import SECTIONS
from settings import Settings

DOCS = Path(__file__).resolve().parents[2] / "docs"
BEGIN, END = "<!-- scripts/compare: begin -->\n", "<!-- scripts/compare: end -->\n"


def default_cpus() -> str:
    """The last two or four that this process may use, in halves: the first take most interrupts."""
    cpus = sorted(os.sched_getaffinity(0))
    each = 2 if len(cpus) >= 4 else 1
    halves = cpus[-2 * each : -each], cpus[-each:]
    return ":".join(",".join(map(str, half)) for half in halves)


def parse_arguments() -> Settings:
    parser = argparse.ArgumentParser(prog="scripts/compare", description=__doc__)
    add = parser.add_argument
    add("sections", nargs="*", metavar="SECTION", help=f"{', '.join(SECTIONS)} (default: all)")
    add("--repeats", type=int, default=3, help="runs of each case (default: 3)")
    add("--seconds", type=float, default=0.3, help="length of a run (default: 0.3)")
    add("--cpus", default=default_cpus(), help="each side's CPUs (default: %(default)s)")
    add("--docs", action="store_true", help="update docs/performance.md and docs/performance.svg")
    add("--saved", action="store_true", help="measure nothing: show the saved results")
    add("--no-build", action="store_true", help="use the programs as they are")
    settings = parser.parse_args()
    for name in settings.sections:
        if name not in SECTIONS:
            parser.error(f"no section is named '{name}'; there are {', '.join(SECTIONS)}")
    if settings.repeats < 1 or settings.seconds <= 0:
        parser.error("--repeats and --seconds must be positive")
    if not re.fullmatch(r"[\d,-]+:[\d,-]+", settings.cpus):
        parser.error("--cpus needs a list of CPUs for each side, such as 2:3 or 4,5:6,7")
    return Settings(
        sections=settings.sections,
        repeats=settings.repeats,
        seconds=settings.seconds,
        cpus=settings.cpus.split(":"),
        docs=settings.docs,
        saved=settings.saved,
        build=DOCS.parent / "build" / "release",
    )


def conditions(settings: Settings) -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    kernel = platform.release().split("-")[0]
    return (
        f"{model[1] if model else platform.machine()}, {os.cpu_count()} CPUs, Linux {kernel}; "
        f"runs of {settings.seconds:g} s, repeats: {settings.repeats}."
    )


def update_docs(results: dict[str, Section]) -> None:
    page = DOCS / "performance.md"
    before, rest = page.read_text().split(BEGIN)
    tables = "\n".join(section_text(results[name]) for name in SECTIONS if name in results)
    page.write_text(f"{before}{BEGIN}\n{tables}\n{END}{rest.split(END)[1]}")
    (DOCS / "performance.svg").write_text(chart.draw(results))


def main() -> bool:
    settings = parse_arguments()
    saved = settings.build / "compare.json"
    results = json.loads(saved.read_text()) if saved.exists() else {}
    names = settings.sections or list(SECTIONS)
    for name in names:
        if not settings.saved:
            found = SECTIONS[name](settings)
            results[name] = {
                "title": SECTIONS[name].__doc__,
                "conditions": conditions(settings),
                "figures": found.figures,
                "targets": found.rows,
            }
            saved.write_text(json.dumps(results, indent=1))
        if name in results:
            print(section_text(results[name]), flush=True)
    (settings.build / "compare.svg").write_text(chart.draw(results))
    if settings.docs:
        update_docs(results)

    shown = [results[name] for name in names if name in results]
    verdicts = [row[-1] for section in shown for row in section["targets"]]
    print(f"{verdicts.count('met')} of {len(verdicts)} targets met. Figures and chart: {saved.parent}")
    return any("failure" in figure for section in shown for figure in section["figures"].values())


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
