"""The section on `gannet record` and `gannet replay`. The other side is bench/recording."""

import json
import os
import re
import signal
import tempfile
import time
from functools import partial
from pathlib import Path

from contenders import figures_of, wait_for
from hosts import Command, Failure, Host, Process
from results import Case, Run, Targets, cases_of, measure
from settings import Settings

PATIENCE_SECONDS = 60
ROBOT_SECONDS = 10  # a p99 needs some hundred frames
SMALL_RATE = 1_000_000
# More than the recorder is expected to take.
FLOODS = {"small": 4_000_000, "large": 1000}
PLAIN_FRAMES = 600  # no fewer than are recorded


def peak_megabytes(process: Process) -> Run:
    status = Path(f"/proc/{process.child.pid}/status").read_text()
    if not (peak := re.search(r"VmHWM:\s*(\d+)", status)):
        raise Failure(f"it has ended. {process.text(1)[-300:]}")
    return {"megabytes": int(peak[1]) / 1024}


class Studio:
    """Times are taken with each side on its own CPUs, and rates with all of them."""

    def __init__(self, settings: Settings, host: Host, folder: Path) -> None:
        self.host = host
        self.gannet = settings.build / "bin" / "gannet"
        self.program = settings.build / "bench" / "bin" / "bench-recording"
        self.near, self.far = settings.cpus
        self.all = ",".join(map(str, os.sched_getaffinity(0)))
        self.file = folder / "run.mcap"

    def run(self, arguments: Command, cpus: str) -> Run:
        with self.host.start([self.program, *arguments], cpus) as process:
            return figures_of(process.finish(PATIENCE_SECONDS))

    def remove_file(self) -> None:
        self.file.unlink(missing_ok=True)
        os.sync()

    def record(self, arguments: Command, own_cpus: str, recorder_cpus: str) -> Run:
        """The program's figures, the recorder's `memory`, and the samples `recorded`."""
        self.remove_file()
        command = [self.gannet, "record", "--all", "--json", "-o", self.file]
        with self.host.start(command, recorder_cpus) as recorder:
            wait_for(lambda: "ready" in recorder.text(), "the recorder")
            found = self.run(arguments, own_cpus)
            found["memory"] = peak_megabytes(recorder)
            recorder.child.send_signal(signal.SIGINT)
            lines = recorder.finish(PATIENCE_SECONDS, accepted=(0, 1)).splitlines()
            found["closed"] = time.monotonic_ns()
        found["recorded"] = sum(topic["samples"] for topic in json.loads(lines[-1])["topics"])
        return found

    def robot_and_reader(self) -> Run:
        with self.host.start([self.program, "reader"], self.far):
            return self.run(["robot", ROBOT_SECONDS], self.near)

    def robot_and_recorder(self) -> Run:
        found = self.record(["robot", ROBOT_SECONDS], self.near, self.far)
        sent = found["state"]["sent"] + found["frames"]["sent"]
        found["memory"]["samples lost"] = sent - found["recorded"]
        return found

    def stream(self, size: str, rate: int, until: str) -> Run:
        found = self.record([size, rate, 1], self.all, self.all)
        return {
            "rate": found["recorded"] / (found[until] - found["start"]) * 1e9,
            "samples lost": found["sent"] - found["recorded"],
        }

    def plain_write(self) -> Run:
        """The faster of two: a virtual machine's first use of a page of its cache is slow."""
        rates = []
        for _ in range(2):
            self.remove_file()
            rates.append(self.run(["disk", self.file, PLAIN_FRAMES], self.all)["rate"])
        return {"rate": max(rates)}

    def timing(self) -> Run:
        self.record(["small", 1000, 3], self.near, self.far)
        with self.host.start([self.gannet, "replay", self.file, "--readers", 1], self.far):
            return self.run(["timing", self.file], self.near)

    def file_of(self, seconds: float) -> Run:
        found = self.record(["small", SMALL_RATE, seconds], self.all, self.all)
        found["seek"] = self.run(["seek", self.file], self.near)
        found["seek"]["note"] = f"{self.file.stat().st_size >> 20} MB"
        command = [self.gannet, "replay", self.file, "--rate", 0, "--wait", 0, "--stay"]
        with self.host.start(command, self.all) as replay:
            wait_for(lambda: "published" in replay.text(), "the replay's summary")
            found["replay"] = peak_megabytes(replay)
        return found


def recording(settings: Settings) -> Targets:
    """Recording and replay"""
    writes = {"A write at 1 kHz": "state", "A 4 MB write at 30 Hz": "frames"}
    costs = {"the recorder's memory": "memory", "the replay's memory": "replay", "a seek": "seek"}
    memory = "The recorder's memory for those two"
    steady = "32 B at 1 M a second"
    small, large = "32 B, more than it can take", "4 MB, more than it can take"
    # In the build folder, since a host's /tmp is memory.
    with Host(settings.build) as host, tempfile.TemporaryDirectory(dir=settings.build) as folder:
        studio = Studio(settings, host, Path(folder))
        cases: dict[str, Case] = cases_of(
            studio.robot_and_reader, {f"{name}, read": key for name, key in writes.items()}
        )
        recorded = {f"{name}, recorded": key for name, key in writes.items()}
        cases |= cases_of(studio.robot_and_recorder, recorded | {memory: "memory"})
        cases[steady] = partial(studio.stream, "small", SMALL_RATE, "end")
        cases[small] = partial(studio.stream, "small", FLOODS["small"], "closed")
        cases["4 MB, a plain write"] = studio.plain_write
        cases[large] = partial(studio.stream, "large", FLOODS["large"], "closed")
        errors = {"A bare sleep's error at 1 kHz": "floor", "The replay's error": "replay"}
        cases |= cases_of(studio.timing, errors)
        for seconds in 1, 10:
            members = {f"{seconds} M samples, {cost}": key for cost, key in costs.items()}
            cases |= cases_of(partial(studio.file_of, seconds), members)
        found = Targets(measure(cases, settings.repeats))
    for name in writes:
        found.at_most(f"{name}, recorded", 1, f"{name}, read", "the p99 when read", "p99")
    found.below(memory, 300, "MB")
    found.never(memory, "samples lost")
    found.never(steady, "samples lost")
    found.judge(small, "at least 1 M a second", found.rounds(small), SMALL_RATE, "samples/s", True)
    found.at_least(large, 0.5, "4 MB, a plain write", "a plain write")
    found.at_most("The replay's error", 2, "A bare sleep's error at 1 kHz", "the sleep's p99", "p99")
    for cost, key in costs.items():
        limit = 2 if key == "seek" else 1
        found.at_most(f"10 M samples, {cost}", limit, f"1 M samples, {cost}", "that of 1 M")
    return found
