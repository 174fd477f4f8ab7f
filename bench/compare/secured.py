"""The section on security: what certificates and a shared secret cost."""

import re
from functools import partial

from contenders import Rig
from enclave import cyclone_security, make_enclave
from hosts import Environment, Failure, Host, Hosts, one_host, two_hosts
from results import Case, Run, Targets, cases_of, measure
from scale import Programs
from settings import Settings

MB = 1024 * 1024
PROCESSES = 30
WITH_SECRET: Environment = {"GANNET_SECRET_FILE": "/tmp/secret"}


def share_secret(hosts: Hosts) -> None:
    for host in hosts:
        host.shell("umask 077; echo 'only the benchmark knows this' >/tmp/secret")


def cipher_rate(rig: Rig) -> Run:
    """In samples of 1 MB, by blocks of the size that suits it best."""
    command = ["openssl", "speed", "-evp", "aes-256-gcm", "-bytes", 16384, "-seconds", 1, "-mr"]
    with rig.start_near(command) as speed:
        found = re.search(r"^\+F:.*:([\d.]+)$", rig.finish(speed, seconds=1), re.MULTILINE)
    if not found:
        raise Failure("openssl printed no result")
    return {"rate": float(found[1]) / MB}


def secured(settings: Settings) -> Targets:
    """With security"""
    loans = ["32 B", "4 MB"]
    enclave = make_enclave(settings.build)
    certified: Environment = {"GANNET_SECURITY": str(enclave)}
    with one_host(settings.build) as host, two_hosts(settings.build) as hosts:
        share_secret(host)
        share_secret(hosts)
        near, apart = Rig(settings, host), Rig(settings, hosts)
        cases: dict[str, Case] = {}
        for suffix, environment in ("", {}), (", secured", certified), (", with a secret", WITH_SECRET):
            both = [environment] * 2
            cases |= cases_of(
                partial(near.program, "ping-pong", variant="shapes", environments=both),
                {f"Loan of {size}{suffix}": size for size in loans},
            )
            cases |= cases_of(
                partial(apart.program, "ping-pong", variant="udp", environments=both),
                {f"UDP, 32 B{suffix}": "auto"},
            )
            for label, size in ("1 kB", 1024), ("1 MB", MB):
                rate = partial(apart.gannet_rate, "UDPv4", size, environment=environment)
                cases[f"Stream of {label}{suffix}"] = rate
        apart.cyclone_addition = cyclone_security(enclave)
        cases["`ddsperf`, 1 kB, secured"] = partial(apart.cyclone_rate, 1024, ["default", "large"])
        cases["`openssl speed`, per MB"] = partial(cipher_rate, near)
        found = Targets(measure(cases, settings.repeats))
    for label in loans:
        found.at_most(f"Loan of {label}, secured", 1.25, f"Loan of {label}", "without")
    pairs = zip(found.rounds("UDP, 32 B, secured"), found.rounds("UDP, 32 B"))
    found.judge("UDP, 32 B, secured", "at most 2 µs more", [with_it - without for with_it, without in pairs], 2, "µs")
    found.at_least("Stream of 1 kB, secured", 5, "`ddsperf`, 1 kB, secured", "secured `ddsperf`")
    found.at_least("Stream of 1 MB, secured", 0.5, "`openssl speed`, per MB", "`openssl speed`")
    return found


def secured_processes(settings: Settings) -> Targets:
    """With security: 30 processes that start together"""
    enclave = make_enclave(settings.build)
    with Host(settings.build) as host:
        programs = Programs(settings, host)
        certified = {"GANNET_SECURITY": str(enclave)}
        cases = cases_of(partial(programs.run, "crowd-gannet", [PROCESSES], certified), {"Gannet": "time"})
        cyclone = partial(programs.cyclone_crowd, PROCESSES, cyclone_security(enclave))
        cases |= cases_of(cyclone, {"Cyclone DDS": "time"})
        found = Targets(measure(cases, (settings.repeats + 2) // 3))
    found.at_most("Gannet", 0.5, "Cyclone DDS", "Cyclone DDS")
    return found
