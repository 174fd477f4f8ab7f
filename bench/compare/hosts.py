"""Hosts made of namespaces, and the processes that run on them."""

import contextlib
import os
import subprocess
import tempfile
from collections.abc import Container, Iterator, Sequence
from pathlib import Path

Command = Sequence[object]  # each word is turned into text
Environment = dict[str, str]

# A host has its own /tmp and /dev/shm, so that no peer reaches another host through shared memory
# and nothing is left behind. The build folder is mounted again in case it lies under /tmp.
HOLDER = """
cd "$0"
mount -t tmpfs none /tmp
mount -t tmpfs none /dev/shm
mkdir -p "$0"
mount --no-canonicalize --rbind . "$0"
ip link set lo up multicast on
echo ready
exec cat
"""

# The benchmark is the same whatever the caller's shell has set.
IGNORED_VARIABLES = ("GANNET_", "CYCLONEDDS_", "FASTRTPS_", "FASTDDS_")


class Failure(Exception):
    """A measurement gave no figure."""


def clean_environment() -> Environment:
    environment = {k: v for k, v in os.environ.items() if not k.startswith(IGNORED_VARIABLES)}
    environment["PATH"] += ":/usr/sbin:/sbin"
    return environment


class Process(contextlib.AbstractContextManager["Process"]):
    """Ends with its `with` block, or with this program."""

    def __init__(self, command: Command, environment: Environment) -> None:
        self.files = [tempfile.TemporaryFile() for _ in range(2)]
        self.child = subprocess.Popen(
            ["setpriv", "--pdeathsig", "KILL", *map(str, command)],
            stdin=subprocess.DEVNULL,
            stdout=self.files[0],
            stderr=self.files[1],
            env=clean_environment() | environment,
        )

    def __exit__(self, *_: object) -> None:
        self.child.kill()
        self.child.wait()
        for file in self.files:
            file.close()

    def text(self, stream: int = 0) -> str:
        return os.pread(self.files[stream].fileno(), 1 << 20, 0).decode(errors="replace")

    def finish(self, timeout: float, accepted: Container[int] = (0,)) -> str:
        """Returns its output."""
        try:
            status = self.child.wait(timeout)
        except subprocess.TimeoutExpired:
            raise Failure(f"no result in {timeout:g} s. {self.text(1)[-300:]}".strip()) from None
        if status not in accepted:
            raise Failure(f"exit status {status}. {self.text(1)[-300:]}".strip())
        return self.text()


class Host(contextlib.AbstractContextManager["Host"]):
    def __init__(self, build: Path, address: str = "127.0.0.1") -> None:
        self.address = address
        self.holder = subprocess.Popen(
            ["unshare", "--net", "--mount", "sh", "-ec", HOLDER, build],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=clean_environment(),
        )
        if not self.holder.stdout or not self.holder.stdout.readline():
            raise SystemExit("compare: this machine refuses network or mount namespaces")
        self.enter = ["nsenter", "--target", str(self.holder.pid), "--net", "--mount"]

    def __exit__(self, *_: object) -> None:
        self.holder.communicate()

    def shell(self, script: str) -> None:
        command = [*self.enter, "sh", "-ec", script]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL, env=clean_environment())

    def start(self, command: Command, cpus: str, environment: Environment | None = None) -> Process:
        return Process([*self.enter, "taskset", "--cpu-list", cpus, *command], environment or {})


Hosts = tuple[Host, Host]


@contextlib.contextmanager
def one_host(build: Path) -> Iterator[Hosts]:
    with Host(build) as host:
        yield host, host


@contextlib.contextmanager
def two_hosts(build: Path, offloads: bool = True, loss_percent: int = 0) -> Iterator[Hosts]:
    """Joined by a veth pair with an MTU of 1500."""
    with Host(build, "10.1.0.1") as near, Host(build, "10.1.0.2") as far:
        near.shell(
            "ip link add name eth0 index 10 type veth"
            f" peer name eth0 index 11 netns {far.holder.pid}"
        )
        for host in near, far:
            if not offloads:
                host.shell("ip link set eth0 gso_max_segs 1; ethtool -K eth0 tx off gro off")
            if loss_percent:
                # Before routing, where each IP fragment is still a packet of its own.
                host.shell(
                    "nft 'add table ip loss;"
                    " add chain ip loss arrival { type filter hook prerouting priority -450; };"
                    " add rule ip loss arrival iifname eth0 ip protocol udp"
                    f" numgen random mod 100 < {loss_percent} drop'"
                )
            host.shell(
                f"ip address add {host.address}/24 dev eth0; ip link set eth0 up;"
                " ip route add default dev eth0"
            )
        for host in near, far:
            host.shell("until ip link show eth0 | grep -q 'state UP'; do sleep 0.01; done")
        yield near, far
