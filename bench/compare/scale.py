"""The scale section. Its programs, in bench/scale, give several figures in one run."""

import os
from functools import partial

from contenders import CYCLONE_BUFFERS, figures_of
from hosts import Command, Environment, Failure, Host
from results import Case, Run, Targets, measure
from settings import Settings

PROCESSES = 100
GROWTH = {"topics": (100, 1000), "instances": (10_000, 100_000)}
WRITES = {
    "few": "to 20 of them",
    "in_turn": "to all in turn",
    "shuffled": "to all, shuffled once",
    "reshuffled": "to all, shuffled anew",
}
PATIENCE_SECONDS = 250

# With `crowd` a busy host drops fewer datagrams, repeats fewer, and lets no lease end.
CYCLONE_CROWDS = {
    "default": "",
    "crowd": CYCLONE_BUFFERS
    + "<Discovery><LeaseDuration>60s</LeaseDuration></Discovery><Internal>"
    '<HeartbeatInterval min="500ms" minsched="500ms">1s</HeartbeatInterval>'
    "<PreEmptiveAckDelay>1s</PreEmptiveAckDelay><RetransmitMerging>always</RetransmitMerging>"
    "<RetransmitMergingPeriod>200ms</RetransmitMergingPeriod></Internal>",
}


def cases_of(program: Case, figures: dict[str, tuple[str, str]]) -> dict[str, Case]:
    """`figures` gives each case's key in the program's result, and its kind. The first case runs
    the program, and the others read the same result."""
    latest: Run = {}

    def case(first: bool, key: str, kind: str) -> Run:
        if first:
            latest.clear()
            latest.update(program())
        if key not in latest:
            raise Failure("its run failed")
        return {kind: latest[key], "note": latest.get("note", "") if first else ""}

    return {
        name: partial(case, index == 0, *figure)
        for index, (name, figure) in enumerate(figures.items())
    }


def time_and_memory(time: str, memory: str) -> dict[str, tuple[str, str]]:
    return {time: ("milliseconds", "milliseconds"), memory: ("megabytes", "megabytes")}


class Programs:
    """They have every CPU, as on a real host."""

    def __init__(self, settings: Settings, host: Host) -> None:
        self.folder = settings.build / "bench" / "bin"
        self.host = host
        self.cyclone_configurations = list(CYCLONE_CROWDS)

    def run(self, name: str, arguments: Command, environment: Environment | None = None) -> Run:
        cpus = ",".join(map(str, os.sched_getaffinity(0)))
        command = [self.folder / f"bench-{name}", *arguments]
        with self.host.start(command, cpus, environment) as process:
            return figures_of(process.finish(PATIENCE_SECONDS))

    def crowd(self, vendor: str, environment: Environment | None = None) -> Run:
        run = self.run(f"crowd-{vendor}", [PROCESSES], environment)
        return run | {"note": f"{run['processor_seconds']:.1f} s of CPU"}

    def cyclone_crowd(self) -> Run:
        """Tries each configuration the first time, and keeps to the fastest that works."""
        runs: dict[str, Run] = {}
        failures = []
        for name in self.cyclone_configurations:
            try:
                runs[name] = self.crowd("cyclone", {"CYCLONEDDS_URI": CYCLONE_CROWDS[name]})
            except Failure as failure:
                failures.append(f"`{name}`: {failure}")
        if not runs:
            raise Failure("; ".join(failures))
        best = min(runs, key=lambda name: float(runs[name]["milliseconds"]))
        self.cyclone_configurations = [best]
        return runs[best] | {"note": f"{runs[best]['note']}, configuration `{best}`"}


def scale(settings: Settings) -> Targets:
    """Scale: processes, topics and instances"""
    matched = f"{{}}, {PROCESSES} processes matched".format
    memory = f"{{}}, memory of {PROCESSES} processes".format
    grown = "{:,} {}: {}".format
    with Host(settings.build) as host:
        programs = Programs(settings, host)
        cases: dict[str, Case] = {}
        crowds: dict[str, Case] = {
            "Gannet": partial(programs.crowd, "gannet"),
            "Cyclone DDS": programs.cyclone_crowd,
        }
        for vendor, crowd in crowds.items():
            cases |= cases_of(crowd, time_and_memory(matched(vendor), memory(vendor)))
        for subject, counts in GROWTH.items():
            for count in counts:
                name = partial(grown, count, subject)
                figures = time_and_memory(name("set-up"), name("memory"))
                for key, words in WRITES.items():
                    figures[name(f"a write, {words}")] = key, "nanoseconds"
                cases |= cases_of(partial(programs.run, "growth", [subject, count]), figures)
        found = Targets(measure(cases, settings.repeats))

    ratio = found.ratio(matched("Gannet"), matched("Cyclone DDS"))
    found.at_most(f"Time to match {PROCESSES} processes, to Cyclone DDS", 0.5, ratio)
    ratio = found.ratio(memory("Gannet"), memory("Cyclone DDS"))
    found.at_most("Their memory, to Cyclone DDS", 1, ratio)
    limits = {"set-up": 12, "memory": 12} | {f"a write, {words}": 1.5 for words in WRITES.values()}
    for subject, (few, many) in GROWTH.items():
        for cost, limit in limits.items():
            ratio = found.ratio(grown(many, subject, cost), grown(few, subject, cost))
            found.at_most(f"Ten times the {subject}: {cost}", limit, ratio)
    return found
