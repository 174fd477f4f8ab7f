"""Measures the floors, Gannet and its peers in one run, and prints each target beside its ratio."""

import argparse
import json
import os
import platform
import re
import sys
import time
from pathlib import Path

import chart
from results import MET, NEARLY_MET, Section, Targets
from sections import MAIN_SECTIONS, SECTIONS
from settings import Settings
from tables import section_text

DOCS = Path(__file__).resolve().parents[2] / "docs"


def default_cpus() -> str:
    """The last two or four that this process may use, in halves: the first take most interrupts."""
    cpus = sorted(os.sched_getaffinity(0))
    each = 2 if len(cpus) >= 4 else 1
    halves = cpus[-2 * each : -each], cpus[-each:]
    return ":".join(",".join(map(str, half)) for half in halves)


def parse_arguments() -> Settings:
    parser = argparse.ArgumentParser(prog="scripts/compare", description=__doc__)
    add = parser.add_argument
    add("sections", nargs="*", metavar="SECTION", help=f"default: {' '.join(MAIN_SECTIONS)}")
    others = " ".join(name for name in SECTIONS if name not in MAIN_SECTIONS)
    add("--all", action="store_true", help=f"every section, so also {others}")
    add("--repeats", type=int, default=3, help="runs of each case (default: 3)")
    add("--seconds", type=float, default=0.3, help="of a case, 5 or 10 x at 1 kHz (default: 0.3)")
    add("--cpus", default=default_cpus(), help="each side's CPUs (default: %(default)s)")
    add("--docs", action="store_true", help="update docs/performance.md and docs/performance.svg")
    add("--saved", action="store_true", help="measure nothing: show the saved results")
    add("--no-build", action="store_true", help="use the programs as they are")
    add("--programs", type=Path, metavar="FOLDER", help="use another build folder, as it is")
    settings = parser.parse_args()
    for name in settings.sections:
        if name not in SECTIONS:
            parser.error(f"no section is named '{name}'; there are {', '.join(SECTIONS)}")
    if settings.repeats < 1 or settings.seconds <= 0:
        parser.error("--repeats and --seconds must be positive")
    if not re.fullmatch(r"[\d,-]+:[\d,-]+", settings.cpus):
        parser.error("--cpus needs a list of CPUs for each side, such as 2:3 or 4,5:6,7")
    return Settings(
        sections=settings.sections or list(SECTIONS if settings.all else MAIN_SECTIONS),
        repeats=settings.repeats,
        seconds=settings.seconds,
        cpus=settings.cpus.split(":"),
        docs=settings.docs,
        saved=settings.saved,
        build=(settings.programs or DOCS.parent / "build" / "release").resolve(),
    )


def conditions(settings: Settings, found: Targets) -> str:
    rounds = max(len(found.rounds(case)) for case in found.figures)
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    kernel = platform.release().split("-")[0]
    return (
        f"{model[1] if model else platform.machine()}, {os.cpu_count()} CPUs, Linux {kernel}; "
        f"rounds: {rounds}, `--seconds {settings.seconds:g}`."
    )


def update_docs(results: dict[str, Section]) -> None:
    """A section that has no result keeps its text."""
    page = DOCS / "performance.md"
    text = page.read_text()
    for name, section in results.items():
        begin, end = f"<!-- {name} -->\n", f"<!-- end of {name} -->\n"
        before, rest = text.split(begin)
        text = f"{before}{begin}{section_text(section)}\n{end}{rest.split(end)[1]}"
    page.write_text(text)
    if all(section in results for _, section, _ in chart.PANELS):
        (DOCS / "performance.svg").write_text(chart.draw(results))
    if "control" in results:
        (DOCS / "links.svg").write_text(chart.draw(results, chart.LINK_PANELS))


def main() -> bool:
    settings = parse_arguments()
    saved = settings.build / "comparison.json"
    results = json.loads(saved.read_text()) if saved.exists() else {}
    names = settings.sections
    for name in names:
        if not settings.saved:
            start = time.monotonic()
            found = SECTIONS[name](settings)
            print(f"compare: {name} took {time.monotonic() - start:.0f} s", file=sys.stderr)
            results[name] = {
                "title": SECTIONS[name].__doc__,
                "conditions": conditions(settings, found),
                "figures": found.figures,
                "targets": found.rows,
            }
            saved.write_text(json.dumps(results, indent=1))
        if name in results:
            print(section_text(results[name]), flush=True)
    (settings.build / "comparison.svg").write_text(chart.draw(results))
    if settings.docs:
        update_docs(results)

    shown = [results[name] for name in names if name in results]
    verdicts = [row["verdict"] for section in shown for row in section["targets"]]
    met, nearly = verdicts.count(MET), verdicts.count(NEARLY_MET)
    print(f"{met + nearly} of {len(verdicts)} targets met, {nearly} of them only within a fifth.")
    print(f"Figures and chart: {saved.parent}")
    return any("failure" in figure for section in shown for figure in section["figures"].values())


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
