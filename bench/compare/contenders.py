"""How each program is run. Every function takes one measurement and returns its figures, such as
`median` and `p99` in microseconds one way, or `rate` in samples a second. A program that interleaves
several cases returns such figures for each."""

import contextlib
import itertools
import json
import re
import time
from collections.abc import Callable, Container, Iterator, Sequence
from pathlib import Path

from hosts import Command, Environment, Failure, Hosts, Process
from results import Run
from settings import Settings

STARTUP_SECONDS = 8
MOST_INTERLEAVED = 10  # cases of one run, each of which gets its full length

# The near side's role, and the far side's.
PING_PONG = "ping", "pong"
STREAM = "sub", "pub"

# What Cyclone DDS's own performance test sets, and the same with datagrams that IP does not fragment.
CYCLONE_BUFFERS = (
    "<Internal><Watermarks><WhcHigh>500kB</WhcHigh></Watermarks>"
    '<SocketReceiveBufferSize min="default" max="10MB"/></Internal>'
)
CYCLONE_CONFIGURATIONS = {
    "default": "",
    "large": CYCLONE_BUFFERS
    + "<General><MaxMessageSize>65500B</MaxMessageSize><FragmentSize>4000B</FragmentSize></General>",
    "mtu": CYCLONE_BUFFERS
    + "<General><MaxMessageSize>1456B</MaxMessageSize>"
    "<MaxRexmitMessageSize>1456B</MaxRexmitMessageSize></General>",
}

ROUDI_POOLS = """[general]
version = 1
[[segment]]
[[segment.mempool]]
size = 128
count = 2000
[[segment.mempool]]
size = 4194304
count = 12
"""

run_numbers = itertools.count()


def wait_for(ready: Callable[[], bool], what: str) -> None:
    deadline = time.monotonic() + STARTUP_SECONDS
    while not ready():
        if time.monotonic() > deadline:
            raise Failure(f"{what} did not start")
        time.sleep(0.02)


def figures_of(output: str) -> Run:
    try:
        summary = json.loads(output[output.index("{") :])
    except ValueError:
        raise Failure(f"no JSON in {output[-300:]!r}") from None
    if "perftest" in summary:
        summary = summary["perftest"][0]["summary"]
    if summary.get("lost"):
        raise Failure(f"{summary['lost']} samples of a reliable stream were lost")
    return {"rate": summary["packets/sAve"]} if "packets/sAve" in summary else dict(summary)


class Rig:
    """Two places to run: the near side measures, the far side echoes or streams."""

    def __init__(self, settings: Settings, hosts: Hosts, far_listens_on: str = "") -> None:
        self.far_listens_on = far_listens_on
        self.settings = settings
        self.near, self.far = hosts
        self.cyclone_addition = ""  # to each configuration
        self.best_cyclone: dict[tuple[int, int], list[str]] = {}

    def start_near(
        self, command: Command, environment: Environment | None = None, cpus: str = ""
    ) -> Process:
        if path := self.far_listens_on:
            sockets = Path(f"/proc/{self.far.holder.pid}/net/unix")
            wait_for(lambda: path in sockets.read_text(), "the far side")
        return self.near.start(command, cpus or self.settings.cpus[0], environment)

    def start_far(
        self, command: Command, environment: Environment | None = None, cpus: str = ""
    ) -> Process:
        return self.far.start(command, cpus or self.settings.cpus[1], environment)

    def finish(self, process: Process, accepted: Container[int] = (0,), seconds: float = 0) -> str:
        return process.finish((seconds or self.settings.seconds) + STARTUP_SECONDS, accepted)

    def program(
        self,
        name: str,
        roles: tuple[str, str] = PING_PONG,
        size: int = 32,
        wait: str = "spin",
        variant: str = "",
        longer: int = 1,
        free_threads: bool = False,
        sides: Sequence[str] = (),
        environments: Sequence[Environment] = ({}, {}),
    ) -> Run:
        """One of bench/'s programs. `sides` holds each side's --settings. With `free_threads` only
        the application's thread is pinned, and the middleware's may use either side's CPUs."""
        seconds = self.settings.seconds * longer
        sides = sides or [f"/dev/shm/run{next(run_numbers)}"] * 2
        peers = self.far.address, self.near.address
        near, far = (
            [f"{self.settings.build}/bench/bin/bench-{name}", role, "--size", size, "--wait", wait]
            + ["--seconds", seconds, "--variant", variant, "--settings", settings, "--peer", peer]
            + (["--pin", re.split("[,-]", own)[0]] if free_threads else [])
            for role, settings, peer, own in zip(roles, sides, peers, self.settings.cpus)
        )
        cpus = ",".join(self.settings.cpus) if free_threads else ""
        with self.start_far(far, environments[1], cpus):
            with self.start_near(near, environments[0], cpus) as measuring:
                return figures_of(self.finish(measuring, seconds=seconds * MOST_INTERLEAVED))

    def gannet_rate(
        self,
        transport: str,
        size: int,
        flags: Sequence[str] = (),
        udp: str = "auto",
        environment: Environment | None = None,
    ) -> Run:
        """`flags` are the publisher's. Both sides spin over shared memory."""
        common = [f"{self.settings.build}/bin/gannet-perftest", "-transport", transport]
        common += ["-outputFormat", "json", "-noPrintIntervals"]
        common += ["-wait", "spin"] if transport == "SHMEM" else []
        publish = [*common, "-pub", "-dataLen", size, "-executionTime", self.settings.seconds, *flags]
        variables = {"GANNET_UDP": udp, **(environment or {})}
        with self.start_far([*common, "-sub"], variables) as subscriber:
            with self.start_near(publish, variables) as publisher:
                self.finish(publisher)
                return figures_of(self.finish(subscriber))

    def gannet_alone(self, *arguments: object) -> Run:
        program = f"{self.settings.build}/bench/bin/bench-resources"
        with self.start_near([program, *arguments]) as alone:
            return figures_of(self.finish(alone))

    def ddsperf(self, near: Command, far: Command, configuration: str, pattern: str) -> list[str]:
        """It reports once a second, and its first second includes discovery."""
        environment = {"CYCLONEDDS_URI": CYCLONE_CONFIGURATIONS[configuration] + self.cyclone_addition}
        with self.start_far(["ddsperf", "-D", 30, *far], environment):
            with self.start_near(["ddsperf", "-1", "-D", 2, *near], environment) as measuring:
                found = list(re.finditer(pattern, self.finish(measuring, accepted=(0, 1))))
        if not found:
            raise Failure("ddsperf printed no result")
        return [group for group in found[-1].groups() if group]

    def cyclone_latency(self) -> Run:
        pattern = r" 50% ([\d.]+)us .* 99% ([\d.]+)us"
        median, p99 = self.ddsperf(["ping", "size", 32], ["pong"], "default", pattern)
        return {"median": float(median), "p99": float(p99)}

    def cyclone_rate(self, size: int, configurations: list[str], keys: int = 1) -> Run:
        """Tries each configuration the first time, and keeps to the fastest."""
        near, far = ["-n", keys, "sub"], ["-n", keys, "pub", "size", size]
        rates = {
            name: float(self.ddsperf(near, far, name, r" delta (\d+) ")[0])
            for name in self.best_cyclone.get((size, keys), configurations)
        }
        best = max(rates, key=rates.__getitem__)
        self.best_cyclone[size, keys] = [best]
        return {"rate": rates[best], "note": f"`{best}`"}

    def iceoryx(self, roles: tuple[str, str] = PING_PONG, size: int = 32, wait: str = "spin") -> Run:
        with self.roudi():
            return self.program("iceoryx", roles, size, wait)

    @contextlib.contextmanager
    def roudi(self) -> Iterator[None]:
        self.near.shell(f"printf '{ROUDI_POOLS}' >/tmp/roudi.toml")
        with self.start_near(["stdbuf", "-oL", "iox-roudi", "-c", "/tmp/roudi.toml"]) as roudi:
            wait_for(lambda: "ready for clients" in roudi.text(), "iox-roudi")
            yield
