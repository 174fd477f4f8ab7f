"""The sections that write at 1 kHz, as a control loop does."""

from functools import partial

from contenders import Rig
from hosts import one_host
from results import Case, Targets, cases_of, measure
from settings import Settings

# A p99.9 needs some thousand samples.
LONGER = 10


def paced(settings: Settings) -> Targets:
    """One host, 1 kHz: latency one way, keyed, KEEP_LAST 100"""
    ways = {"spin": ("spinning", "Shared line", 3), "sleep": ("sleeping", "Futex", 1.2)}
    with one_host(settings.build) as hosts:
        program = partial(
            Rig(settings, hosts).program, roles=("sub", "pub"), longer=LONGER, free_threads=True
        )
        cases: dict[str, Case] = {}
        for wait, (word, floor, _) in ways.items():
            gannet = {floor: "floor", f"Gannet, {word}": "keyed"}
            cases |= cases_of(partial(program, "paced", wait=wait), gannet)
            cyclone = {f"Cyclone DDS, {word}": "keyed"}
            cases |= cases_of(partial(program, "cyclone", wait=wait), cyclone)
        found = Targets(measure(cases, settings.repeats))
    for word, floor, limit in ways.values():
        found.at_most(f"Gannet, {word}", limit, floor, f"the {floor.lower()}")
    return found


def churn(settings: Settings) -> Targets:
    """One host, 1 kHz: a write while four readers come and go every 20 ms"""
    with one_host(settings.build) as hosts:
        rig = Rig(settings, hosts)
        cases: dict[str, Case] = {}
        for vendor, name in ("Gannet", "paced"), ("Cyclone DDS", "cyclone"):
            program = partial(
                rig.program, name, ("writer", "readers"), longer=LONGER // 2, free_threads=True
            )
            cases |= cases_of(program, {f"{vendor}, {key}": key for key in ("quiet", "churning")})
        found = Targets(measure(cases, settings.repeats))
    found.at_most("Gannet, churning", 3, "Gannet, quiet", "the quiet p99", "p99")
    found.never("Gannet, churning", "sleeps")
    found.never("Gannet, churning", "page faults")
    return found
