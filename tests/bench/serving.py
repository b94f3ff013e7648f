"""How IRDB serves its lists: after a start, after a change, and to checks, each beside what it is held against."""

import statistics
import subprocess
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from bench import compared, data, rows
from bench.filled import Filled
from bench.load import Load, Request, fetch, mean_rate, run_wrk
from bench.population import LONGEST_RUN
from bench.scoring import MAIN_POLICY, THRESHOLDS
from bench.session import Session, expect
from bench.turns import TURN_SECONDS, take_turns
from harness import program

UNCHANGED_PULLS = 9
IPRANGE_RUNS = 3
# For each second of --seconds. On a busy machine, the ratio of two routes is off by a tenth in a single turn.
CHECK_TURNS = 8


def building_starts(session: Session, names: Sequence[str], rounds: int) -> None:
    """Each is on a new copy of its database."""

    def start(name: str, _: int) -> float:
        with Filled(session, name, is_last_use=False) as irdb:
            compared.expect_whole(irdb, irdb.first_pull)
            return irdb.first_pull.seconds

    for name, times in take_turns(names, rounds, start).items():
        session.record(f"{name}.start.building", statistics.median(times), [round(each, 3) for each in times])


def first_start(irdb: Filled) -> None:
    """Checks the lists that it has built, and records what that took and what is in the database."""
    irdb.record("start.building.memory", irdb.peak_memory())
    compared.expect_whole(irdb, irdb.first_pull)
    for policy in THRESHOLDS.keys() - {MAIN_POLICY}:
        irdb.expect_list(policy, fetch(irdb.pull(policy)))

    now, population = time.time(), irdb.population
    irdb.record("first_bytes", irdb.first_bytes / len(population.addresses))
    irdb.record("addresses", len(population.addresses))
    irdb.record("reports", irdb.stored())
    irdb.record("entries", irdb.first_pull.body.count(b"\n"))
    irdb.record("outdated", rows.count_outdated(population, now))
    irdb.record("leaving", sum(leaves > now for leaves in irdb.expected.leaving.values()) / LONGEST_RUN)


def restarts(servers: Sequence[Filled], rounds: int) -> None:
    def restart(irdb: Filled, _: int) -> float:
        irdb.cache_database()
        pulled = irdb.restart()
        compared.expect_whole(irdb, pulled)
        return pulled.seconds

    for irdb, times in take_turns(servers, rounds, restart).items():
        irdb.record("start", statistics.median(times), [round(each, 3) for each in times])


def pulls(irdb: Filled, rounds: int) -> None:
    pulled = compared.pulls(irdb, rounds, UNCHANGED_PULLS)
    compared.pulls_after(irdb, "blocked", irdb.block, rounds)
    if irdb.name == "aged":
        _iprange(irdb, pulled.body)


def _iprange(irdb: Filled, plain_list: bytes) -> None:
    file = irdb.folder / "list.txt"
    file.write_bytes(plain_list)
    times = []
    for _ in range(IPRANGE_RUNS):
        started = time.perf_counter()
        printed = subprocess.run([program("iprange"), file], stdout=subprocess.PIPE, check=True).stdout
        times.append(time.perf_counter() - started)
    expect(_covered(printed) == _covered(plain_list), "iprange printed another list than it read")
    irdb.record("iprange", statistics.median(times))


def _covered(plain_list: bytes) -> int:
    """How many addresses its entries cover."""
    return sum(1 << 32 - int(entry.partition(b"/")[2] or 32) for entry in plain_list.split())


@dataclass(frozen=True)
class Route:
    irdb: Filled
    name: str


def _beside_checks(irdb: Filled) -> dict[str, Request]:
    """The routes that a server's checks are held against."""
    port, pull = irdb.api.port, irdb.pull()
    if irdb.name == "aged":
        visitor = {**pull.headers, "X-Forwarded-For": data.UNREPORTED}
        return {
            "cheap.forward_auth": Request(port, "/api/v1/forward-auth", visitor, status=204, hit="^$"),
            "cheap.no_route": Request(port, "/nothing", status=404, hit='"error"'),
            "cheap.healthz": Request(port, "/healthz", hit='"db":"ok"'),
        }
    # Only a fresh list stays the same for long enough.
    if irdb.name == "fresh":
        headers = {**pull.headers, "If-None-Match": fetch(pull).headers["ETag"]}
        return {"not_modified": replace(pull, headers=headers, status=304, hit="^$")}
    return {}


def checks(servers: Sequence[Filled], seconds: int) -> None:
    turns = CHECK_TURNS * seconds
    files = {irdb: compared.file_for_trials(irdb, irdb.population.addresses) for irdb in servers}
    trials = {irdb: compared.check_trials(irdb, "check", irdb.check(), file) for irdb, file in files.items()}
    staying = {irdb: [it for it in irdb.population.addresses if it in irdb.expected.staying] for irdb in servers}
    requests = {
        Route(irdb, name): request
        for irdb in servers
        for name, request in {"check": irdb.check(), **_beside_checks(irdb)}.items()
    }

    def unchecked(irdb: Filled, turn: int) -> Path:
        """None that has been checked before, so that no answer is remembered."""
        listed = staying[irdb][compared.CHECKED_ADDRESSES // 2 :][turn::turns] or staying[irdb]
        return compared.file_of_checks(irdb, listed)

    def one_turn(route: Route, turn: int) -> Load:
        file = unchecked(route.irdb, turn) if route.name == "check" else None
        if file:
            route.irdb.cache_database()
        load = run_wrk(requests[route], trials[route.irdb][0].connections, TURN_SECONDS, file)
        route.irdb.settle()
        if file:
            expect(load.succeeded, f"{route.irdb.name} answered no check in {load.seconds:.0f} s")
            compared.expect_half_listed(route.irdb, load)
        return load

    loads = take_turns(requests, turns, one_turn)
    for route, own in loads.items():
        route.irdb.record(route.name, mean_rate(own), f"by turn {[round(load.rate) for load in own]}")
    for irdb in servers:
        irdb.record("check.failed", sum(load.failed for load in trials[irdb] + loads[Route(irdb, "check")]))
        cheap = [own for route, own in loads.items() if route.irdb is irdb and route.name.startswith("cheap.")]
        if cheap:
            irdb.record("cheapest", max(map(mean_rate, cheap)))
