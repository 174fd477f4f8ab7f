"""The section on request and reply."""

from functools import partial

from contenders import Rig
from hosts import Environment, one_host, two_hosts
from results import Case, Run, Targets, cases_of, measure
from settings import Settings

SIZES = "32 B", "4 MB"
NEAR, APART = "one host", "two hosts"
FIRST_REPLY, CYCLONE_FIRST_REPLY = "First reply", "First reply, Cyclone DDS"

# By default it waits 10 ms before it asks a new writer for its samples.
CYCLONE_EAGER: Environment = {
    "CYCLONEDDS_URI": "<Internal><PreEmptiveAckDelay>0ms</PreEmptiveAckDelay>"
    "<AckDelay>0ms</AckDelay><NackDelay>0ms</NackDelay></Internal>"
}


def cyclone_first_reply(rig: Rig) -> Run:
    """The best of its ways."""
    runs = [
        rig.program("calls-cyclone", variant=way, environments=[environment] * 2, free_threads=True)
        | {"note": f"{way}, {tuning}"}
        for way in ("matched", "durable")
        for tuning, environment in (("default", {}), ("no delays", CYCLONE_EAGER))
    ]
    return min(runs, key=lambda run: float(run["milliseconds"]))


def calls(settings: Settings) -> Targets:
    """Request and reply: half of a round trip, and what a server and a new client pay"""
    with one_host(settings.build) as host, two_hosts(settings.build) as hosts:
        rigs = {NEAR: Rig(settings, host), APART: Rig(settings, hosts)}
        cases: dict[str, Case] = {}
        for place, rig in rigs.items():
            program = partial(rig.program, "calls", longer=1 if place == NEAR else 4)
            members = {}
            for size in SIZES:
                members[f"Ping-pong of {size}, {place}"] = size
                members[f"Call of {size}, {place}"] = f"call {size}"
            cases |= cases_of(partial(program, variant="round-trip"), members)
            cases[f"Warm calls, {place}"] = partial(program, variant="allocations")
        for place, rig in rigs.items():
            members = {
                f"{label}, {count} client(s), {place}": f"{key} {count}"
                for label, key in (("A reply", "reply"), ("A whole call", "call"))
                for count in (1, 100)
            }
            cases |= cases_of(partial(rig.program, "calls", variant="clients"), members)
        near = rigs[NEAR]
        cases[FIRST_REPLY] = partial(near.program, "calls", wait="sleep", variant="first", free_threads=True)
        cases[CYCLONE_FIRST_REPLY] = partial(cyclone_first_reply, near)
        found = Targets(measure(cases, settings.repeats))
    for place, limit in (NEAR, 1.5), (APART, 1.2):
        for size in SIZES:
            found.at_most(f"Call of {size}, {place}", limit, f"Ping-pong of {size}, {place}", "ping-pong")
        found.below(f"Warm calls, {place}", 0, "allocations")
        found.at_most(f"A reply, 100 client(s), {place}", 1.5, f"A reply, 1 client(s), {place}", "with one")
    found.at_most(FIRST_REPLY, 0.5, CYCLONE_FIRST_REPLY, "Cyclone DDS")
    return found
