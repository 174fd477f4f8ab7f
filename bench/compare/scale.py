"""The sections on scale. Their programs, in bench/scale, give several figures in one run."""

import os
import time
from functools import partial

from contenders import CYCLONE_BUFFERS, figures_of
from hosts import Command, Environment, Failure, Host
from results import Case, Run, Targets, cases_of, measure
from settings import Settings

PROCESSES = 100
GROWTH = {"topics": (100, 1000), "instances": (10_000, 100_000)}
WRITES = {
    "few": "to 20 of them",
    "in turn": "to all in turn",
    "shuffled": "to all, shuffled once",
    "reshuffled": "to all, shuffled anew",
}
PATIENCE_SECONDS = 250

# With `crowd` a busy host drops fewer datagrams, repeats fewer, and lets no lease end.
CYCLONE_CROWDS = {
    "crowd": CYCLONE_BUFFERS
    + "<Discovery><LeaseDuration>60s</LeaseDuration></Discovery><Internal>"
    '<HeartbeatInterval min="500ms" minsched="500ms">1s</HeartbeatInterval>'
    "<PreEmptiveAckDelay>1s</PreEmptiveAckDelay><RetransmitMerging>always</RetransmitMerging>"
    "<RetransmitMergingPeriod>200ms</RetransmitMergingPeriod></Internal>",
    "default": "",
}


class Programs:
    """They have every CPU, as on a real host."""

    def __init__(self, settings: Settings, host: Host) -> None:
        self.folder = settings.build / "bench" / "bin"
        self.host = host
        self.cyclone_configurations = list(CYCLONE_CROWDS)

    def run(
        self,
        name: str,
        arguments: Command,
        environment: Environment | None = None,
        patience: float = PATIENCE_SECONDS,
    ) -> Run:
        cpus = ",".join(map(str, os.sched_getaffinity(0)))
        command = [self.folder / f"bench-{name}", *arguments]
        with self.host.start(command, cpus, environment) as process:
            return figures_of(process.finish(patience))

    def cyclone_crowd(self, size: int = PROCESSES, addition: str = "") -> Run:
        """Tries each configuration the first time, and keeps to the fastest that works. One is ended
        once it has taken longer than another's whole run."""
        runs: dict[str, Run] = {}
        failures = []
        patience: float = PATIENCE_SECONDS
        for name in self.cyclone_configurations:
            start = time.monotonic()
            try:
                environment = {"CYCLONEDDS_URI": CYCLONE_CROWDS[name] + addition}
                runs[name] = self.run("crowd-cyclone", [size], environment, patience)
                patience = time.monotonic() - start
            except Failure as failure:
                failures.append(f"`{name}`: {failure}")
        if not runs:
            raise Failure("; ".join(failures))
        best = min(runs, key=lambda name: float(runs[name]["time"]["milliseconds"]))
        self.cyclone_configurations = [best]
        runs[best]["time"]["note"] += f", `{best}`"
        return runs[best]


def processes(settings: Settings) -> Targets:
    """Scale: 100 processes that start together"""
    with Host(settings.build) as host:
        programs = Programs(settings, host)
        crowds: dict[str, Case] = {
            "Gannet": partial(programs.run, "crowd-gannet", [PROCESSES]),
            "Cyclone DDS": programs.cyclone_crowd,
        }
        cases: dict[str, Case] = {}
        for vendor, crowd in crowds.items():
            cases |= cases_of(crowd, {f"{vendor}, {key}": key for key in ("time", "memory")})
        # A round is long and varies little.
        found = Targets(measure(cases, (settings.repeats + 2) // 3))
    found.at_most("Gannet, time", 1 / 3, "Cyclone DDS, time", "Cyclone DDS")
    found.at_most("Gannet, memory", 1, "Cyclone DDS, memory", "Cyclone DDS")
    return found


def growth(settings: Settings) -> Targets:
    """Scale: ten times the topics or instances"""
    grown = "{:,} {}: {}".format
    costs = {"topics": {"set-up": "set-up", "memory": "memory"}}
    costs["instances"] = costs["topics"] | {f"a write, {words}": key for key, words in WRITES.items()}
    costs["instances"]["a walk by `next_instance`"] = "walk"
    with Host(settings.build) as host:
        programs = Programs(settings, host)
        cases: dict[str, Case] = {}
        for subject, counts in GROWTH.items():
            for count in counts:
                members = {grown(count, subject, cost): key for cost, key in costs[subject].items()}
                cases |= cases_of(partial(programs.run, "growth", [subject, count]), members)
        found = Targets(measure(cases, settings.repeats))
    for subject, (few, many) in GROWTH.items():
        for cost, key in costs[subject].items():
            limit = 1.5 if key in WRITES else 12
            base = grown(few, subject, cost)
            found.at_most(grown(many, subject, cost), limit, base, f"that of {few:,}")
    return found
