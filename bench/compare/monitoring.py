"""The section on monitoring: what `gannet top` costs, in itself and in those that it watches."""

import contextlib
import os
import re
import statistics
import time
from pathlib import Path

from hosts import Failure, Host, Process
from results import Run, Targets, cases_of, measure
from settings import Settings

PROCESSES = 100
# These have GANNET_MONITORING=off. Announcements cost a process several times what reports do, and
# that cost drifts with the machine, so it is taken from processes in the same seconds.
CONTROLS = 10
WINDOW_SECONDS = 10
FORMS: dict[str, list[str]] = {"table": [], "JSON": ["--json"]}


def busy_nanoseconds(process: Process) -> int:
    if process.child.poll() is not None:
        raise Failure(f"a process has ended. {process.text(1)[-300:]}".strip())
    threads = Path(f"/proc/{process.child.pid}/task").glob("*/schedstat")
    return sum(int(thread.read_text().split()[0]) for thread in threads)


def shares(processes: list[Process]) -> list[float]:
    """Of a core, in percent, over all threads of each."""
    before = [busy_nanoseconds(process) for process in processes]
    time.sleep(WINDOW_SECONDS)
    spent = [busy_nanoseconds(process) - start for process, start in zip(processes, before)]
    return [nanoseconds / WINDOW_SECONDS / 1e7 for nanoseconds in spent]


def answering(output: str) -> int:
    """In the first table or document."""
    found = re.search(r"of which (\d+) answer", output)
    return int(found[1]) if found else output.split('"topics"')[0].count('"reports":true')


def watch(settings: Settings) -> Run:
    cpus = ",".join(map(str, os.sched_getaffinity(0)))
    member = settings.build / "bench" / "bin" / "bench-watched"
    gannet = settings.build / "bin" / "gannet"
    switches = [{"GANNET_MONITORING": word} for word in ["on"] * PROCESSES + ["off"] * CONTROLS]
    with Host(settings.build) as host, contextlib.ExitStack() as running:
        members = [
            running.enter_context(host.start([member, number, len(switches)], cpus, switch))
            for number, switch in enumerate(switches)
        ]
        deadline = time.monotonic() + 120
        while not all("ready" in process.text() for process in members):
            if time.monotonic() > deadline:
                raise Failure("the processes did not match")
            time.sleep(0.1)
        time.sleep(5)  # for discovery to fall quiet

        run: Run = {}
        spent = [0.0] * len(members)
        for form, flags in FORMS.items():
            with host.start([gannet, "top", "--wait", 3, *flags], cpus) as top:
                time.sleep(5)
                *watched, own = shares([*members, top])
                if answering(top.text()) != PROCESSES:
                    raise Failure(f"only {answering(top.text())} processes answered")
                top.child.terminate()
                top.finish(10)
            run[form] = {"percent": own}
            spent = [earlier + share / len(FORMS) for earlier, share in zip(spent, watched)]
    control = statistics.mean(spent[PROCESSES:])
    added = [share - control for share in spent[:PROCESSES]]
    figures = {"control": control, "mean": statistics.mean(added), "most": max(added)}
    return run | {name: {"percent": share} for name, share in figures.items()}


def monitoring(settings: Settings) -> Targets:
    """`gannet top` on 100 processes with 20 endpoints each: share of a core"""
    tops = {f"`top`, {form}": form for form in FORMS}
    most = "Added to a process, at most"
    members = {
        "A process that does not answer": "control",
        "Added to a process, mean": "mean",
        most: "most",
    }
    # A round is long and varies little.
    cases = cases_of(lambda: watch(settings), tops | members)
    found = Targets(measure(cases, (settings.repeats + 2) // 3))
    for case in tops:
        found.below(case, 5, "%")
    found.below(most, 0.1, "%")
    return found
