"""The sections behind a bottleneck. Goodput is samples' bytes as a share of the link's rate."""

import contextlib
import dataclasses
import json
import re
import time
from collections.abc import Callable, Iterator
from functools import partial

from contenders import Rig, figures_of, wait_for
from hosts import Environment, Failure, Host, Process, one_host, two_hosts
from results import Case, Run, Targets, cases_of, measure
from settings import Settings
from switch import Link, Switch, bytes_sent, switched

SMALL_FRAME, FRAME, CAMERA_FRAME = 50_000, 200_000, 4_000_000
RATES = 10, 100, 1000
QUEUES = 32, 128, 1000
SETTLING_SECONDS = 1
PATIENCE_SECONDS = 30


def length(settings: Settings) -> float:
    return 7 * settings.seconds


def all_cpus(settings: Settings) -> str:
    return ",".join(settings.cpus)


def network(settings: Settings, link: Link, senders: int = 1) -> contextlib.AbstractContextManager[Switch]:
    return switched(settings.build, 1 + senders, link, all_cpus(settings))


@contextlib.contextmanager
def stream(
    settings: Settings,
    receiver: Host,
    sender: Host,
    size: int = FRAME,
    variant: str = "",
    window: tuple[float, float] | None = None,
) -> Iterator[Process]:
    """Gives the subscriber once it has the first frame. It measures from the window's first time
    after that, and for the second."""
    skipped, seconds = window or (SETTLING_SECONDS, length(settings))
    program = f"{settings.build}/bench/bin/bench-link"
    flags: list[object] = ["--size", size, "--variant", variant, "--settings", skipped, "--seconds", seconds]
    own: Environment = {"GANNET_DOMAIN_TAG": sender.address, "GANNET_WAIT": "sleep"}
    with receiver.start([program, "sub", *flags], all_cpus(settings), own) as subscriber:
        with sender.start([program, "pub", *flags], all_cpus(settings), own):
            wait_for(lambda: "started" in subscriber.text(1), "the stream")
            yield subscriber


def goodput(subscriber: Process, link: Link, size: int = FRAME) -> Run:
    figures = figures_of(subscriber.finish(PATIENCE_SECONDS))
    return figures | {"percent": link.percent(figures.pop("rate") * size)}


def with_bytes_sent(sender: Host, link: Link, finish: Callable[[], Run]) -> Run:
    start, before = time.monotonic(), bytes_sent(sender)
    run = finish()
    sent = link.percent((bytes_sent(sender) - before) / (time.monotonic() - start))
    return run | {"sent": sent / max(run["percent"], 0.01)}


def gannet_alone(settings: Settings, link: Link) -> Run:
    with network(settings, link) as switch:
        receiver, sender = switch.hosts
        with stream(settings, receiver, sender) as subscriber:
            time.sleep(SETTLING_SECONDS)
            return with_bytes_sent(sender, link, partial(goodput, subscriber, link))


def cyclone_goodput(subscriber: Process, link: Link, size: int) -> Run:
    """ddsperf reports once a second, and its first second includes discovery."""
    counts = re.findall(r" delta (\d+) ", subscriber.finish(PATIENCE_SECONDS, (0, 1)))[1:]
    return {"percent": link.percent(size * sum(map(int, counts)) / max(len(counts), 1))}


@contextlib.contextmanager
def cyclone_stream(settings: Settings, switch: Switch, size: int) -> Iterator[Process]:
    receiver, sender = switch.hosts
    seconds = 2 + round(length(settings))
    with sender.start(["ddsperf", "-D", 60, "pub", "size", size], all_cpus(settings)):
        with receiver.start(["ddsperf", "-1", "-D", seconds, "sub"], all_cpus(settings)) as subscriber:
            time.sleep(SETTLING_SECONDS)
            yield subscriber


def cyclone_alone(settings: Settings, link: Link) -> Run:
    with network(settings, link) as switch, cyclone_stream(settings, switch, FRAME) as subscriber:
        return with_bytes_sent(switch.hosts[1], link, partial(cyclone_goodput, subscriber, link, FRAME))


@contextlib.contextmanager
def stream_to_cyclone(settings: Settings, switch: Switch, reliable: bool, seconds: int) -> Iterator[Process]:
    """`gannet pub` writes ddsperf's type. The first second is left out, as for the others."""
    receiver, sender = switch.hosts[:2]
    sample = json.dumps({"baggage": [1] * SMALL_FRAME}, separators=(",", ":"))
    topic, flags = ("DDSPerfRDataKS", []) if reliable else ("DDSPerfUDataKS", ["-u"])
    reading: list[object] = ["ddsperf", *flags, "-1", "-D", seconds, "sub"]
    writing: list[object] = [settings.build / "bin/gannet", "pub", topic, sample, "-n", 0, "--wait", 0.1]
    with receiver.start(reading, all_cpus(settings)) as subscriber, sender.start(writing, all_cpus(settings)):
        time.sleep(SETTLING_SECONDS)
        yield subscriber


def to_cyclone(settings: Settings, link: Link, reliable: bool) -> Run:
    with network(settings, link) as switch:
        with stream_to_cyclone(settings, switch, reliable, 2 + round(length(settings))) as subscriber:
            return with_bytes_sent(switch.hosts[1], link, partial(cyclone_goodput, subscriber, link, SMALL_FRAME))


def simulated(rig: Rig, link: Link) -> Run:
    program = f"{rig.settings.build}/bench/bin/bench-simulated-link"
    numbers = link.megabits, 1000 * link.queue_kilobytes, link.round_trip_milliseconds, FRAME
    with rig.start_near([program, *numbers]) as process:
        return figures_of(process.finish(PATIENCE_SECONDS))


def bottleneck(settings: Settings) -> Targets:
    """Behind a bottleneck: goodput of a reliable stream of 200 kB samples"""
    real = [Link(rate, queue) for rate in RATES for queue in QUEUES]
    real += [Link(rate, 128, delay) for rate in RATES[:2] for delay in (10, 50)]
    too_fast = [Link(RATES[2], queue, delay) for queue in QUEUES for delay in (10, 50)]
    with one_host(settings.build) as hosts:
        ours: dict[str, Case] = {f"Gannet, {link}": partial(gannet_alone, settings, link) for link in real}
        for link in too_fast:
            ours[f"Gannet, {link}, simulated"] = partial(simulated, Rig(settings, hosts), link)
        peers: dict[str, Case] = {
            f"Cyclone DDS, {Link(rate)}": partial(cyclone_alone, settings, Link(rate)) for rate in RATES
        }
        for rate in RATES:
            ours[f"Gannet to Cyclone DDS, {Link(rate)}"] = partial(to_cyclone, settings, Link(rate), True)
        for link in [*map(Link, RATES), Link(100, 16)]:
            ours[f"The same, best effort, {link}"] = partial(to_cyclone, settings, link, False)
        found = Targets(measure(ours | peers, settings.repeats))
    for case in ours:
        found.above(case, 80, "%")
        found.judge(case, "at most 1.3 bytes sent for each", found.rounds(case, "sent"), 1.3)
    return found


@contextlib.contextmanager
def tcp_stream(settings: Settings, switch: Switch, algorithm: str) -> Iterator[Process]:
    """From the third host. The client measures after its first two seconds."""
    receiver, _, sender = switch.hosts
    with receiver.start(["iperf3", "--server", "--forceflush"], all_cpus(settings)) as server:
        wait_for(lambda: "listening" in server.text(), "iperf3")
        command: list[object] = ["iperf3", "--client", receiver.address, "--json", "--congestion", algorithm]
        command += ["--omit", 2, "--time", max(round(2 * length(settings)), 1)]
        with sender.start(command, all_cpus(settings)) as client:
            yield client


def tcp_goodput(client: Process, link: Link) -> Run:
    report = json.loads(client.finish(PATIENCE_SECONDS))
    return {"percent": link.percent(report["end"]["sum_received"]["bits_per_second"] / 8)}


def beside_tcp(settings: Settings, link: Link, algorithm: str) -> Run:
    with network(settings, link, 2) as switch:
        with stream(settings, switch.hosts[0], switch.hosts[1], window=(2, 2 * length(settings))) as subscriber:
            with tcp_stream(settings, switch, algorithm) as client:
                return {"first": goodput(subscriber, link), "second": tcp_goodput(client, link)}


def to_cyclone_beside_tcp(settings: Settings, link: Link) -> Run:
    """TCP begins first, so that all of ddsperf's seconds are shared."""
    with network(settings, link, 2) as switch, tcp_stream(settings, switch, "cubic") as client:
        with stream_to_cyclone(settings, switch, True, 2 + round(2 * length(settings))) as subscriber:
            return {"first": cyclone_goodput(subscriber, link, SMALL_FRAME), "second": tcp_goodput(client, link)}


def beside_gannet(settings: Settings, link: Link) -> Run:
    with network(settings, link, 2) as switch:
        receiver, sender, other = switch.hosts
        with stream(settings, receiver, sender) as first, stream(settings, receiver, other) as second:
            return {"first": goodput(first, link), "second": goodput(second, link)}


def after_a_drop(settings: Settings, link: Link, recovers: bool) -> Run:
    """Over the last half second of the two that follow the change."""
    tenth = dataclasses.replace(link, megabits=link.megabits // 10)
    changes = [(1, tenth), (2, link)] if recovers else [(1, tenth)]
    window = sum(wait for wait, _ in changes) + 1.5, 0.5
    size = FRAME // 10
    with network(settings, link) as switch:
        with stream(settings, switch.hosts[0], switch.hosts[1], size, window=window) as subscriber:
            for wait, changed in changes:
                time.sleep(wait)
                switch.narrow(changed)
            return goodput(subscriber, changes[-1][1], size)


def sharing(settings: Settings) -> Targets:
    """Behind 100 Mbit/s and a queue of 128 kB: goodput on a link that is shared, or changes"""
    link = Link(100)
    shares: dict[str, Case] = {}
    for algorithm in "cubic", "reno":
        names = {f"Gannet beside TCP {algorithm}": "first", f"TCP {algorithm} beside Gannet": "second"}
        shares |= cases_of(partial(beside_tcp, settings, link, algorithm), names)
    names = {"Gannet to Cyclone DDS beside TCP cubic": "first", "TCP cubic beside that": "second"}
    shares |= cases_of(partial(to_cyclone_beside_tcp, settings, link), names)
    names = {"First of two Gannet hosts": "first", "Second of two Gannet hosts": "second"}
    shares |= cases_of(partial(beside_gannet, settings, link), names)
    changes: dict[str, Case] = {
        "2 s after a drop to a tenth": partial(after_a_drop, settings, link, False),
        "2 s after it recovers": partial(after_a_drop, settings, link, True),
    }
    found = Targets(measure(shares | changes, settings.repeats))
    for case in shares:
        found.above(case, 25, "%")
    for case in changes:
        found.above(case, 80, "%")
    return found


def gannet_control(settings: Settings, link: Link) -> Run:
    with network(settings, link) as switch:
        receiver, sender = switch.hosts
        with stream(settings, receiver, sender, CAMERA_FRAME, "control", (0, length(settings))) as subscriber:
            figures = goodput(subscriber, link, CAMERA_FRAME)
    frames = {"percent": figures.pop("percent")}
    return {"control": figures, "frames": frames}


def cyclone_control(settings: Settings, link: Link) -> Run:
    """ddsperf gives half of a round trip, which flatters it: the way back is empty."""
    with network(settings, link) as switch, cyclone_stream(settings, switch, CAMERA_FRAME) as subscriber:
        receiver, sender = switch.hosts
        with receiver.start(["ddsperf", "-i", 1, "-D", 60, "pong"], all_cpus(settings)):
            ping: list[object] = ["ddsperf", "-i", 1, "-1", "-D", 3, "ping", "1000Hz", "size", 32]
            with sender.start(ping, all_cpus(settings)) as pinger:
                found = re.findall(r" 50% ([\d.]+)us .* 99% ([\d.]+)us", pinger.finish(PATIENCE_SECONDS, (0, 1)))
        if not found:
            raise Failure("ddsperf printed no result")
        latency = {"median": float(found[-1][0]), "p99": float(found[-1][1])}
        return {"control": latency, "frames": cyclone_goodput(subscriber, link, CAMERA_FRAME)}


def control(settings: Settings) -> Targets:
    """Behind a queue of 128 kB: a 1 kHz topic beside 4 MB frames that saturate the link"""
    cases: dict[str, Case] = {}
    for vendor, program, rates in ("Gannet", gannet_control, RATES), ("Cyclone DDS", cyclone_control, (100,)):
        for rate in rates:
            names = {f"{vendor}, {key}, {rate:,} Mbit/s": key for key in ("control", "frames")}
            cases |= cases_of(partial(program, settings, Link(rate)), names)
    found = Targets(measure(cases, settings.repeats))
    case = "Gannet, control, 100 Mbit/s"
    found.judge(case, "p99 at most 5 ms", [each / 1000 for each in found.rounds(case, "p99")], 5, "ms")
    found.judge(case, "none lost", found.rounds(case, "control lost"), 0, "")
    found.above("Gannet, frames, 100 Mbit/s", 70, "%")
    return found


def heavy_loss(settings: Settings) -> Run:
    """The time that 2,000 samples of 50 kB take."""
    with two_hosts(settings.build, offloads=False, loss_percent=30) as (near, far):
        with stream(settings, near, far, 50_000, window=(0, length(settings))) as subscriber:
            rate = figures_of(subscriber.finish(PATIENCE_SECONDS))["rate"]
    return {"milliseconds": 2000 / rate * 1000}


def write_cost(settings: Settings, switch: Switch, readers: int, environment: Environment) -> Run:
    program = f"{settings.build}/bench/bin/bench-udp-write"
    flags: list[object] = ["--settings", readers, "--seconds", 5 * settings.seconds]
    flags += ["--pin", re.split("[,-]", settings.cpus[0])[0]]
    with contextlib.ExitStack() as stack:
        for host in switch.hosts[1 : 1 + readers]:
            stack.enter_context(host.start([program, "readers", *flags], settings.cpus[1]))
        with switch.hosts[0].start([program, "writer", *flags], all_cpus(settings), environment) as writer:
            output = writer.finish(PATIENCE_SECONDS)
    return figures_of(output)


def udp_write(settings: Settings) -> Targets:
    """UDP between hosts, 1 kHz: what a write costs its caller"""
    ways = {
        "Sockets": {"GANNET_UDP": "socket"},
        "io_uring": {"GANNET_UDP": "io_uring"},
        "io_uring with polling": {"GANNET_URING_CPU": re.split("[,-]", settings.cpus[1])[-1]},
    }
    audiences = {"one host": 1, "16 hosts": 16}
    with switched(settings.build, 17, None, all_cpus(settings)) as switch:
        cases: dict[str, Case] = {
            f"{way}, {audience}": partial(write_cost, settings, switch, readers, environment)
            for audience, readers in audiences.items()
            for way, environment in ways.items()
        }
        found = Targets(measure(cases, settings.repeats))
    found.at_most("io_uring with polling, one host", 1 / 4, "Sockets, one host", "sockets")
    return found
