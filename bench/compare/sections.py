"""What is measured, and the target that each figure is held to. A section's docstring is its title."""

from collections.abc import Callable
from functools import partial

from calls import calls
from contenders import PING_PONG, STREAM, Rig
from hosts import Hosts, one_host, two_hosts
from links import bottleneck, control, heavy_loss, sharing, udp_write
from monitoring import monitoring
from paths import paths
from paced import churn, paced
from recording import recording
from results import Case, Run, Targets, cases_of, measure
from scale import growth, processes
from secured import secured, secured_processes
from settings import Settings

KB = 1024
MB = 1024 * KB
STREAM_SIZES = {"32 B": 32, "1 kB": KB, "1 MB": MB}
WAITS = {"spin": "spinning", "sleep": "sleeping"}
KEYS = 100


def shm_latency(settings: Settings) -> Targets:
    """Shared memory: ping-pong of loans"""
    sizes = ["32 B", "64 kB", "4 MB", "64 MB"]
    shapes = ["100 keys", "two readers", "two writers"]
    spinning = "Gannet, spinning, {}".format
    with one_host(settings.build) as hosts:
        rig = Rig(settings, hosts)
        cases = cases_of(
            partial(rig.program, "ping-pong", variant="shapes"),
            {"Shared line": "floor"} | {spinning(key): key for key in [*sizes, *shapes, "8 MB image"]},
        )
        cases["iceoryx, spinning, 32 B"] = rig.iceoryx
        cases["iceoryx, spinning, 4 MB"] = partial(rig.iceoryx, size=4 * MB)
        cases |= cases_of(
            partial(rig.program, "ping-pong", variant="small", wait="sleep"),
            {"Futex": "floor", "Gannet, sleeping, 32 B": "32 B"},
        )
        cases["iceoryx, sleeping, 32 B"] = partial(rig.iceoryx, wait="sleep")
        cases |= cases_of(
            partial(rig.program, "cyclone", wait="sleep"),
            {f"Cyclone DDS, sleeping, {key}": key for key in ("32 B", "100 keys")},
        )
        cases["Fast DDS, sleeping, 32 B"] = partial(rig.program, "fastdds", variant="shm")
        found = Targets(measure(cases, settings.repeats))
    for size in sizes:
        found.at_most(spinning(size), 2, "Shared line", "the shared line")
    for shape in shapes:
        found.at_most(spinning(shape), 1.25, spinning("32 B"), "the 32 B loan")
    found.at_most(spinning("32 B"), 2, "Shared line", "its p99", "p99")
    for size in "32 B", "4 MB":
        found.at_most(spinning(size), 1 / 3, f"iceoryx, spinning, {size}", "iceoryx")
    rounds = zip(*(found.rounds(spinning(size)) for size in sizes))
    spread = [max(each) / min(each) for each in rounds]
    found.judge(spinning(sizes[-1]), "slowest size at most 1.15 x the fastest", spread, 1.15)
    found.at_most(spinning("8 MB image"), 3, "Shared line", "the shared line")
    found.at_most("Gannet, sleeping, 32 B", 1.2, "Futex", "the futex")
    return found


def shm_throughput(settings: Settings) -> Targets:
    """Shared memory: throughput at 32 B, one reader"""
    kinds = {"keyless": 1, f"{KEYS} keys": KEYS}
    with one_host(settings.build) as hosts:
        rig = Rig(settings, hosts)
        cases: dict[str, Case] = {}
        for kind, keys in kinds.items():
            flags = ["-keyed", "-instances", str(keys)] if keys > 1 else []
            cases[f"Gannet, {kind}"] = partial(rig.gannet_rate, "SHMEM", 32, flags)
            cases[f"Cyclone DDS, {kind}"] = partial(rig.cyclone_rate, 32, ["default", "large"], keys)
        cases["iceoryx"] = partial(rig.iceoryx, STREAM)
        cases["Fast DDS"] = partial(rig.program, "fastdds", STREAM, variant="shm")
        found = Targets(measure(cases, settings.repeats))
    for kind in kinds:
        found.at_least(f"Gannet, {kind}", 10, f"Cyclone DDS, {kind}", "Cyclone DDS")
    found.at_least("Gannet, keyless", 3, "iceoryx", "iceoryx")
    return found


def resources(settings: Settings) -> Targets:
    """Memory, idle CPU and the cost of a write"""
    writes = [("32 B", 1), ("32 B", 4), ("32 B", 16), ("4 MB", 1), ("4 MB", 16)]
    write = "Loan and write of {}, readers: {}".format
    resident, idle = "Resident, one writer and one reader", "CPU of an idle participant"
    with one_host(settings.build) as hosts:
        alone = Rig(settings, hosts).gannet_alone
        cases: dict[str, Case] = {resident: partial(alone, "resident")}
        for label, readers in writes:
            size = "small" if label == "32 B" else "large"
            cases[write(label, readers)] = partial(alone, "write", readers, size)
        figures = measure(cases, settings.repeats)
        found = Targets(figures | measure({idle: partial(alone, "idle")}, 1))
    found.below(resident, 10, "MB")
    found.below(idle, 0.1, "%")
    found.at_most(write("32 B", 16), 4, write("32 B", 4), "that for 4")
    for readers in 1, 16:
        found.at_most(write("4 MB", readers), 1.15, write("32 B", readers), "that of 32 B")
    return found


def udp_latencies(settings: Settings, hosts: Hosts) -> Targets:
    rig = Rig(settings, hosts)
    cases: dict[str, Case] = {}
    for wait, word in WAITS.items():
        members = {"Bare socket": "floor", "Gannet": "auto", "Gannet on io_uring": "io_uring"}
        cases |= cases_of(
            partial(rig.program, "ping-pong", variant="udp", wait=wait),
            {f"{name}, {word}": key for name, key in members.items()},
        )
    cases["Cyclone DDS, sleeping"] = rig.cyclone_latency
    cases["Fast DDS, sleeping"] = partial(rig.program, "fastdds", variant="udp")
    return Targets(measure(cases, settings.repeats))


def loopback(settings: Settings) -> Targets:
    """UDP on loopback: ping-pong at 32 B"""
    with one_host(settings.build) as hosts:
        found = udp_latencies(settings, hosts)
    found.at_most("Gannet on io_uring, spinning", 1.6, "Bare socket, spinning", "the bare socket")
    found.at_most("Gannet on io_uring, sleeping", 1, "Cyclone DDS, sleeping", "Cyclone DDS")
    return found


def veth_latency(settings: Settings) -> Targets:
    """UDP between two hosts: ping-pong at 32 B"""
    with two_hosts(settings.build) as hosts:
        found = udp_latencies(settings, hosts)
    for word, limit in ("spinning", 1.4), ("sleeping", 1.2):
        found.at_most(f"Gannet, {word}", limit, f"Bare socket, {word}", "the bare socket")
        found.at_most(f"Gannet, {word}", 1, f"Gannet on io_uring, {word}", "io_uring")
    for peer in "Cyclone DDS", "Fast DDS":
        found.at_most("Gannet, sleeping", 1, f"{peer}, sleeping", peer)
    return found


def veth_throughput(settings: Settings) -> Targets:
    """UDP between two hosts: throughput"""
    with two_hosts(settings.build) as hosts:
        rig = Rig(settings, hosts)
        cases: dict[str, Case] = {}
        for label, size in STREAM_SIZES.items():
            gannet = partial(rig.gannet_rate, "UDPv4", size)
            cases |= {
                f"Gannet, {label}": gannet,
                f"Gannet on io_uring, {label}": partial(gannet, udp="io_uring"),
                f"Cyclone DDS, {label}": partial(rig.cyclone_rate, size, ["default", "large"]),
                f"Fast DDS, {label}": partial(rig.program, "fastdds", STREAM, size, variant="udp"),
            }
        found = Targets(measure(cases, settings.repeats))
    for label in STREAM_SIZES:
        found.at_least(f"Gannet, {label}", 5, f"Cyclone DDS, {label}", "Cyclone DDS")
    return found


def default_qos(settings: Settings) -> Targets:
    """UDP between two hosts: throughput without a LATENCY_BUDGET"""
    sizes = {"32 B": 32, "1 kB": KB}
    with two_hosts(settings.build) as hosts:
        rig = Rig(settings, hosts)
        cases: dict[str, Case] = {}
        for label, size in sizes.items():
            cases[f"Gannet, {label}"] = partial(rig.gannet_rate, "UDPv4", size, ["-batchSize", "0"])
            cases[f"Cyclone DDS, {label}"] = partial(rig.cyclone_rate, size, ["default", "large"])
        found = Targets(measure(cases, settings.repeats))
    for label in sizes:
        found.at_least(f"Gannet, {label}", 2, f"Cyclone DDS, {label}", "`ddsperf`, which batches")
    return found


def loss(settings: Settings) -> Targets:
    """UDP between two hosts: throughput with offloads off, and with loss"""
    with two_hosts(settings.build, offloads=False) as clean:
        with two_hosts(settings.build, offloads=False, loss_percent=1) as lossy:
            cases: dict[str, Case] = {}
            for rig, suffix, labels, configurations in (
                (Rig(settings, clean), "", STREAM_SIZES, ["large"]),
                (Rig(settings, lossy), ", 1% loss", ["1 kB", "1 MB"], ["default", "mtu"]),
            ):
                for label in labels:
                    size = STREAM_SIZES[label]
                    cases |= {
                        f"Gannet, {label}{suffix}": partial(rig.gannet_rate, "UDPv4", size),
                        f"Cyclone DDS, {label}{suffix}": partial(
                            rig.cyclone_rate, size, configurations
                        ),
                    }
            heavy = "Gannet, 2,000 samples of 50 kB, 30% loss"
            cases[heavy] = partial(heavy_loss, settings)
            found = Targets(measure(cases, settings.repeats))
    found.below(heavy, 5000, "ms")
    found.at_least("Gannet, 1 kB, 1% loss", 10, "Cyclone DDS, 1 kB, 1% loss", "Cyclone DDS")
    for label in "1 kB", "1 MB":
        found.at_least(f"Gannet, {label}, 1% loss", 0.7, f"Gannet, {label}", "without loss")
    return found


def dpdk(settings: Settings) -> Targets:
    """DPDK on net_memif: ping-pong at 32 B, spinning"""
    sockets = ["/tmp/gannet.memif", "/tmp/floor.memif"]
    near, far = (
        "--no-huge -m 192 --no-pci --no-shconf"
        + "".join(
            f" --vdev net_memif{port},role={role},socket={path}" for port, path in enumerate(sockets)
        )
        for role in ("client", "server")
    )
    addresses = [{"GANNET_DPDK": f"address=10.1.0.{host}/24"} for host in (1, 2)]
    with one_host(settings.build) as hosts:
        # Gannet's port is the later to start.
        rig = Rig(settings, hosts, far_listens_on=sockets[0])
        program = partial(rig.program, "dpdk", sides=[near, far], environments=addresses)
        cases = cases_of(program, {"Bare DPDK": "floor", "Gannet": "32 B"})
        found = Targets(measure(cases, settings.repeats))
    found.at_most("Gannet", 2.5, "Bare DPDK", "bare DPDK")
    return found


def transport(settings: Settings) -> Targets:
    """The transport alone, between two hosts"""

    def program(udp: str, wait: str, roles: tuple[str, str] = PING_PONG, size: int = 32) -> Run:
        # New hosts, since an io_uring frees its ports some time after its process has ended.
        with two_hosts(settings.build) as hosts:
            return Rig(settings, hosts).program("transport", roles, size, wait, udp)

    cases: dict[str, Case] = {}
    for udp in "socket", "io_uring":
        for wait, word in WAITS.items():
            members = {f"{udp}, {word}": "transport", f"Floor of {udp}, {word}": "floor"}
            cases |= cases_of(partial(program, udp, wait), members)
        cases[f"{udp}, batches of 1,472 B datagrams"] = partial(program, udp, "spin", STREAM, 1472)
    return Targets(measure(cases, settings.repeats))


def by_name(*sections: Callable[[Settings], Targets]) -> dict[str, Callable[[Settings], Targets]]:
    return {section.__name__.replace("_", "-"): section for section in sections}


MAIN_SECTIONS = by_name(
    paced, churn, shm_latency, shm_throughput, veth_latency, veth_throughput, dpdk, processes
)
SECTIONS = MAIN_SECTIONS | by_name(
    calls,
    resources, growth, loopback, loss, transport, default_qos, bottleneck, sharing, control, paths,
    udp_write, recording, secured, secured_processes, monitoring
)
