"""Hosts on a switch, whose port to the first of them may be a bottleneck."""

import contextlib
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from contenders import wait_for
from hosts import Host


@dataclass(frozen=True)
class Link:
    megabits: int
    queue_kilobytes: int = 128
    round_trip_milliseconds: int = 0

    def __str__(self) -> str:
        delay = f", {self.round_trip_milliseconds} ms" if self.round_trip_milliseconds else ""
        return f"{self.megabits:,} Mbit/s, {self.queue_kilobytes:,} kB{delay}"

    def percent(self, bytes_a_second: float) -> float:
        return 100 * 8 * bytes_a_second / (self.megabits * 1e6)


@dataclass
class Switch:
    box: Host
    hosts: list[Host]

    def narrow(self, link: Link) -> None:
        # The burst is 200 µs of the link, without which the kernel's timers cannot fill it.
        burst = max(25 * link.megabits, 3200)
        self.box.shell(
            f"tc qdisc replace dev port0 root tbf rate {link.megabits}mbit"
            f" burst {burst} limit {1000 * link.queue_kilobytes}"
        )


def bytes_sent(host: Host, interface: str = "eth0") -> int:
    lines = Path(f"/proc/{host.holder.pid}/net/dev").read_text().splitlines()
    return next(int(line.split()[9]) for line in lines if f"{interface}:" in line)


@contextlib.contextmanager
def delay_line(box: Host, round_trip_milliseconds: int, cpus: str) -> Iterator[None]:
    """Puts wirefilter between the first host's port and the others."""
    box.shell(
        "ip link add name far up type bridge mcast_snooping 0; ip link set port0 master far;"
        " for side in switch far; do ip tuntap add name tap-$side mode tap;"
        " ip link set tap-$side master $side txqueuelen 10000 up; done"
    )
    # Its stages end with the first process of their own namespace.
    command = ["unshare", "--pid", "--fork", "--kill-child", "dpipe", "vde_plug", "tap://tap-switch"]
    command += ["=", "wirefilter", "-d", str(round_trip_milliseconds / 2)]
    with box.start([*command, "=", "vde_plug", "tap://tap-far"], cpus):
        show = [*box.enter, "ip", "-brief", "link"]
        wait_for(lambda: b"NO-CARRIER" not in subprocess.check_output(show), "wirefilter")
        yield


@contextlib.contextmanager
def switched(build: Path, count: int, link: Link | None, cpus: str) -> Iterator[Switch]:
    """Every datagram crosses it alone, as on a wire."""
    with contextlib.ExitStack() as stack:
        box = stack.enter_context(Host(build))
        box.shell("ip link add name switch up type bridge mcast_snooping 0")
        hosts = [stack.enter_context(Host(build, f"10.1.0.{index + 1}")) for index in range(count)]
        for index, host in enumerate(hosts):
            box.shell(
                f"ip link add name port{index} index {100 + index} master switch up type veth"
                f" peer name eth0 index 11 gso_max_segs 1 netns {host.holder.pid}"
            )
            host.shell(
                f"ip address add {host.address}/24 dev eth0; ip link set eth0 up;"
                " ip route add default dev eth0;"
                " until ip link show eth0 | grep -q 'state UP'; do sleep 0.01; done"
            )
        switch = Switch(box, hosts)
        if link:
            switch.narrow(link)
        if link and link.round_trip_milliseconds:
            stack.enter_context(delay_line(box, link.round_trip_milliseconds, cpus))
        yield switch
