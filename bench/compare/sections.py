"""What is measured, and the target that each figure is held to. A section's docstring is its title."""

from functools import partial

from contenders import Rig
from hosts import Hosts, one_host, two_hosts
from results import Case, FastestThird, Targets, measure
from scale import scale
from settings import Settings

KB = 1024
MB = 1024 * KB
STREAM_SIZES = {"32 B": 32, "1 kB": KB, "1 MB": MB}


def shm_latency(settings: Settings) -> Targets:
    """Shared memory: latency"""
    sizes = {"32 B": 32, "64 kB": 64 * KB, "4 MB": 4 * MB, "64 MB": 64 * MB}
    with one_host(settings.build) as hosts:
        rig = Rig(settings, hosts)
        loans = partial(rig.program, "loans", variant="plain")
        cases: dict[str, Case] = {"Memory floor": partial(rig.program, "floors", variant="memory")}
        for label, size in sizes.items():
            cases[f"Gannet, spinning, {label}"] = partial(loans, size=size)
        cases |= {
            "Gannet, spinning, 8 MB image": partial(loans, variant="image", size=8 * MB),
            "gannet-perftest -zeroCopy, spinning, 32 B": partial(
                rig.gannet, "SHMEM", wait="spin", flags=["-zeroCopy"]
            ),
            "iceoryx, spinning, 32 B": rig.iceoryx,
            "iceoryx, spinning, 4 MB": partial(rig.iceoryx, size=4 * MB),
            "The memory floor on slow lines": partial(rig.program, "floors", variant="slow"),
            "Sleeping floor": partial(rig.program, "floors", variant="memory", wait="sleep"),
            "Gannet, sleeping, 32 B": partial(loans, wait="sleep"),
            "iceoryx, sleeping, 32 B": partial(rig.iceoryx, wait="sleep"),
            "Fast DDS, sleeping, 32 B": partial(rig.program, "fastdds", variant="shm"),
        }
        found = FastestThird(measure(cases, settings.repeats))
    for label in sizes:
        ratio = found.ratio(f"Gannet, spinning, {label}", "Memory floor")
        found.at_most(f"Spinning, {label}, to the memory floor", 2, ratio)
    for label in "32 B", "4 MB":
        ratio = found.ratio(f"Gannet, spinning, {label}", f"iceoryx, spinning, {label}")
        found.at_most(f"Spinning, {label}, to iceoryx", 1 / 3, ratio)
    spread = found.spread([f"Gannet, spinning, {label}" for label in sizes])
    found.at_most("Slowest size to fastest", 1.15, spread)
    ratio = found.ratio("Gannet, spinning, 32 B", "Memory floor", "p99")
    found.at_most("p99, spinning, 32 B, to the floor's p99", 2, ratio)
    ratio = found.ratio("Gannet, spinning, 8 MB image", "Memory floor")
    found.at_most("8 MB image, builder and view, to the memory floor", 3, ratio)
    ratio = found.ratio("Gannet, sleeping, 32 B", "Sleeping floor")
    found.at_most("Sleeping to the sleeping floor", 1.2, ratio)
    return found


def shm_throughput(settings: Settings) -> Targets:
    """Shared memory: throughput at 32 B, one reader"""
    with one_host(settings.build) as hosts:
        rig = Rig(settings, hosts)
        cases: dict[str, Case] = {
            "Gannet": partial(rig.gannet, "SHMEM", stream=True, wait="spin"),
            "iceoryx": partial(rig.iceoryx, stream=True),
            "Fast DDS": partial(rig.program, "fastdds", stream=True, variant="shm"),
            "Cyclone DDS (loopback UDP)": partial(rig.cyclone_rate, 32, ["default", "large"]),
        }
        found = Targets(measure(cases, settings.repeats))
    found.at_least("To Cyclone DDS", 10, found.ratio("Gannet", "Cyclone DDS (loopback UDP)"))
    found.at_least("To iceoryx", 3, found.ratio("Gannet", "iceoryx"))
    return found


def resources(settings: Settings) -> Targets:
    """Memory, idle CPU and the cost of a write"""
    writes = [(1, "32 B"), (4, "32 B"), (16, "32 B"), (1, "4 MB"), (16, "4 MB")]
    with one_host(settings.build) as hosts:
        alone = Rig(settings, hosts).gannet_alone
        cases: dict[str, Case] = {"Resident, one writer and one reader": partial(alone, "resident")}
        for readers, label in writes:
            case = partial(alone, "write", readers, "small" if label == "32 B" else "large")
            cases[f"Loan and write of {label}, readers: {readers}"] = case
        figures = measure(cases, settings.repeats)
        found = Targets(figures | measure({"CPU of an idle participant": partial(alone, "idle")}, 1))
    found.at_most("Resident memory", 10, found.value("Resident, one writer and one reader"), "MB")
    found.at_most("Idle CPU, of one core", 0.1, found.value("CPU of an idle participant"), "%")
    write = "Loan and write of {}, readers: {}".format
    ratio = found.ratio(write("32 B", 16), write("32 B", 4))
    found.at_most("A write for 16 readers to one for 4", 4, ratio)
    for readers in 1, 16:
        ratio = found.ratio(write("4 MB", readers), write("32 B", readers))
        found.at_most(f"A write of 4 MB to one of 32 B, readers: {readers}", 1.15, ratio)
    return found


def udp_latencies(settings: Settings, hosts: Hosts) -> Targets:
    rig = Rig(settings, hosts)
    cases: dict[str, Case] = {}
    for wait, word in ("spin", "spinning"), ("sleep", "sleeping"):
        floor = "UDP floor" if wait == "spin" else "Blocking UDP floor"
        cases[floor] = partial(rig.program, "floors", variant="udp", wait=wait)
        for udp in "auto", "io_uring":
            name = "Gannet" if udp == "auto" else f"Gannet on {udp}"
            cases[f"{name}, {word}"] = partial(rig.gannet, "UDPv4", wait=wait, udp=udp)
    cases["Cyclone DDS, sleeping"] = rig.cyclone_latency
    cases["Fast DDS, sleeping"] = partial(rig.program, "fastdds", variant="udp")
    return Targets(measure(cases, settings.repeats))


def loopback(settings: Settings) -> Targets:
    """UDP on loopback: latency at 32 B"""
    with one_host(settings.build) as hosts:
        found = udp_latencies(settings, hosts)
    ratio = found.ratio("Gannet on io_uring, spinning", "UDP floor")
    found.at_most("io_uring, spinning, to the UDP floor", 1.6, ratio)
    ratio = found.ratio("Gannet on io_uring, sleeping", "Cyclone DDS, sleeping")
    found.at_most("io_uring, sleeping, to Cyclone DDS", 1, ratio)
    return found


def veth_latency(settings: Settings) -> Targets:
    """UDP between two hosts: latency at 32 B"""
    with two_hosts(settings.build) as hosts:
        found = udp_latencies(settings, hosts)
    found.at_most("Spinning to the UDP floor", 1.25, found.ratio("Gannet, spinning", "UDP floor"))
    ratio = found.ratio("Gannet, sleeping", "Blocking UDP floor")
    found.at_most("Sleeping to the blocking UDP floor", 1.15, ratio)
    for peer in "Cyclone DDS", "Fast DDS":
        found.at_most(f"Sleeping to {peer}", 1, found.ratio("Gannet, sleeping", f"{peer}, sleeping"))
    for word in "spinning", "sleeping":
        ratio = found.ratio(f"Gannet, {word}", f"Gannet on io_uring, {word}")
        found.at_most(f"`auto` (sockets) to io_uring, {word}", 1, ratio)
    return found


def veth_throughput(settings: Settings) -> Targets:
    """UDP between two hosts: throughput"""
    with two_hosts(settings.build) as hosts:
        rig = Rig(settings, hosts)
        cases: dict[str, Case] = {}
        for label, size in STREAM_SIZES.items():
            gannet = partial(rig.gannet, "UDPv4", stream=True, size=size)
            cases |= {
                f"Gannet, {label}": gannet,
                f"Gannet on io_uring, {label}": partial(gannet, udp="io_uring"),
                f"Cyclone DDS, {label}": partial(rig.cyclone_rate, size, ["default", "large"]),
                f"Fast DDS, {label}": partial(
                    rig.program, "fastdds", stream=True, size=size, variant="udp"
                ),
            }
        found = Targets(measure(cases, settings.repeats))
    for label in STREAM_SIZES:
        ratio = found.ratio(f"Gannet, {label}", f"Cyclone DDS, {label}")
        found.at_least(f"{label} to Cyclone DDS", 5, ratio)
    return found


def loss(settings: Settings) -> Targets:
    """UDP between two hosts: throughput with offloads off, and with 1% loss"""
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
                        f"Gannet, {label}{suffix}": partial(rig.gannet, "UDPv4", True, size),
                        f"Cyclone DDS, {label}{suffix}": partial(
                            rig.cyclone_rate, size, configurations
                        ),
                    }
            found = Targets(measure(cases, settings.repeats))
    ratio = found.ratio("Gannet, 1 kB, 1% loss", "Cyclone DDS, 1 kB, 1% loss")
    found.at_least("1 kB with loss to Cyclone DDS", 10, ratio)
    for label in "1 kB", "1 MB":
        ratio = found.ratio(f"Gannet, {label}, 1% loss", f"Gannet, {label}")
        found.at_least(f"{label} with loss to without", 0.5, ratio)
    return found


def dpdk(settings: Settings) -> Targets:
    """DPDK on net_memif: latency at 32 B, spinning"""
    devices = [
        f"--no-huge -m 128 --no-pci --no-shconf --vdev net_memif0,role={role},socket=/tmp/memif"
        for role in ("client", "server")
    ]
    addresses = ["10.1.0.1", "10.1.0.2"]
    addressed = [f"{device} address={own}/24" for device, own in zip(devices, addresses)]
    with one_host(settings.build) as hosts:
        rig = Rig(settings, hosts, far_listens_on="/tmp/memif")
        cases: dict[str, Case] = {
            "Bare DPDK": partial(rig.program, "dpdk", ends=list(zip(devices, addresses))),
            "Gannet's transport alone": partial(
                rig.program, "transport", variant="dpdk", ends=list(zip(addressed, addresses[::-1]))
            ),
            "Gannet": partial(rig.gannet, "DPDK", wait="spin", dpdk=addressed),
        }
        found = FastestThird(measure(cases, settings.repeats))
    found.at_most("To bare DPDK", 2, found.ratio("Gannet", "Bare DPDK"))
    return found


def transport(settings: Settings) -> Targets:
    """The transport alone, between two hosts"""
    with two_hosts(settings.build) as hosts:
        rig = Rig(settings, hosts)
        cases: dict[str, Case] = {}
        for wait, word in ("spin", "spinning"), ("sleep", "sleeping"):
            cases[f"Floor, {word}"] = partial(rig.program, "floors", variant="udp", wait=wait)
            for udp in "socket", "io_uring":
                cases[f"{udp}, {word}"] = partial(rig.program, "transport", wait=wait, variant=udp)
        for udp in "socket", "io_uring":
            case = partial(rig.program, "transport", stream=True, size=1472, variant=udp)
            cases[f"{udp}, trains of 1,472 B datagrams"] = case
        return Targets(measure(cases, settings.repeats))


SECTIONS = {
    section.__name__.replace("_", "-"): section
    for section in (
        shm_latency,
        shm_throughput,
        resources,
        scale,
        loopback,
        veth_latency,
        veth_throughput,
        loss,
        dpdk,
        transport,
    )
}
