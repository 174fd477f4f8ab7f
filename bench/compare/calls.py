"""The section on request and reply."""

from functools import partial

from contenders import Rig
from hosts import Environment, one_host, two_hosts
from results import Case, Run, Targets, cases_of, measure
from settings import Settings

SIZES = "32 B", "4 MB"
NEAR, APART = "one host", "two hosts"
FIRST_REPLY, CYCLONE_FIRST_REPLY = "First reply", "First reply, Cyclone DDS"

# A veth runs the receiver's kernel within the send. So the server's time includes waking a thread of
# each client that has been idle, unless the clients have none.
APART_WITHOUT_THREADS = f"{APART}, clients without threads"
CROWDS: dict[str, tuple[str, Environment]] = {
    NEAR: (NEAR, {}),
    APART_WITHOUT_THREADS: (APART, {"GANNET_THREADS": "off"}),
    APART: (APART, {}),
}

# By default Cyclone DDS waits 10 ms before it asks a new writer for its samples.
CYCLONE_EAGER: Environment = {
    "CYCLONEDDS_URI": "<Internal><PreEmptiveAckDelay>0ms</PreEmptiveAckDelay>"
    "<AckDelay>0ms</AckDelay><NackDelay>0ms</NackDelay></Internal>"
}


def cyclone_first_reply(rig: Rig) -> Run:
    """The best of its ways."""
    tunings: dict[str, Environment] = {"default": {}, "no delays": CYCLONE_EAGER}
    runs = [
        rig.program("calls-cyclone", variant=way, environments=[environment] * 2, free_threads=True)
        | {"note": f"{way}, {tuning}"}
        for way in ("matched", "durable")
        for tuning, environment in tunings.items()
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
        for crowd, (place, clients) in CROWDS.items():
            members = {
                f"{label}, {size}, {crowd}": f"{key} {count}"
                for label, key in (("A reply", "reply"), ("A whole call", "call"))
                for size, count in (("1 client", 1), ("100 clients", 100))
            }
            program = partial(rigs[place].program, "calls", environments=[{}, clients])
            cases |= cases_of(partial(program, variant="clients"), members)
        near = rigs[NEAR]
        cases[FIRST_REPLY] = partial(near.program, "calls", wait="sleep", variant="first", free_threads=True)
        cases[CYCLONE_FIRST_REPLY] = partial(cyclone_first_reply, near)
        found = Targets(measure(cases, settings.repeats))
    for place, limit in (NEAR, 1.5), (APART, 1.2):
        for size in SIZES:
            found.at_most(f"Call of {size}, {place}", limit, f"Ping-pong of {size}, {place}", "ping-pong")
        found.below(f"Warm calls, {place}", 0, "allocations")
    for crowd in NEAR, APART_WITHOUT_THREADS:
        found.at_most(f"A reply, 100 clients, {crowd}", 1.5, f"A reply, 1 client, {crowd}", "with one")
    found.at_most(FIRST_REPLY, 0.5, CYCLONE_FIRST_REPLY, "Cyclone DDS")
    return found
