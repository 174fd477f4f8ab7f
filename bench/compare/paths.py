"""The section on paths: how long data stops when one fails, or when a name server is silent."""

import time
from functools import partial

from contenders import figures_of, wait_for
from hosts import Environment, two_hosts
from links import PATIENCE_SECONDS, all_cpus, stream
from results import Case, Run, Targets, measure
from settings import Settings
from switch import bytes_sent

DROP = (
    "nft 'add table inet split; add chain inet split input {{ type filter hook input priority 0; }};"
    " add rule inet split input {} drop'"
)


def second_path(settings: Settings) -> Run:
    """The longest wait of a reliable stream. The link that splits is the one in use."""
    with two_hosts(settings.build) as (near, far):
        near.shell(f"ip link add name eth1 index 20 type veth peer name eth1 index 21 netns {far.holder.pid}")
        for number, host in enumerate((near, far), 1):
            host.shell(f"ip address add 10.2.0.{number}/24 dev eth1; ip link set eth1 up")
        far.shell("until ip link show eth1 | grep -q 'state UP'; do sleep 0.01; done")
        with stream(settings, near, far, window=(0, 2)) as subscriber:
            time.sleep(0.5)
            busier = max(("eth0", "eth1"), key=partial(bytes_sent, far))
            for host in near, far:
                host.shell(DROP.format(f"iifname {busier}"))
            figures = figures_of(subscriber.finish(PATIENCE_SECONDS))
    return {"milliseconds": 1000 * figures["longest gap"], "frames lost": figures["frames lost"]}


def first_frame(settings: Settings, other_peers: list[str]) -> Run:
    """From the start of the publisher, which has no multicast."""
    program = f"{settings.build}/bench/bin/bench-link"
    flags: list[object] = ["--size", 32, "--settings", 0]
    with two_hosts(settings.build) as (near, far):
        far.shell(DROP.format("udp dport 53"))
        alone: Environment = {"GANNET_MULTICAST": "off"}
        naming = alone | {"GANNET_PEERS": ",".join([*other_peers, near.address])}
        with near.start([program, "sub", *flags], all_cpus(settings), alone) as subscriber:
            start = time.monotonic()
            with far.start([program, "pub", *flags], all_cpus(settings), naming):
                wait_for(lambda: "started" in subscriber.text(1), "the stream")
                return {"milliseconds": 1000 * (time.monotonic() - start)}


def paths(settings: Settings) -> Targets:
    """Paths that fail: how long data waits"""
    absent = ["nobody.invalid", *(f"10.1.0.{number}" for number in range(3, 103))]
    cases: dict[str, Case] = {
        "One of two LANs splits": partial(second_path, settings),
        "First sample": partial(first_frame, settings, []),
        "The same with a silent name server and 100 absent peers": partial(first_frame, settings, absent),
    }
    found = Targets(measure(cases, settings.repeats))
    case = "One of two LANs splits"
    found.judge(case, "at most 1 s", found.rounds(case), 1000, "ms")
    found.judge(case, "none lost", found.rounds(case, "frames lost"), 0, "")
    return found
