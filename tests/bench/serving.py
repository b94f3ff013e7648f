"""How IRDB serves its lists: after a start, after a change, and to checks, each beside what it is held against."""

import statistics
import subprocess
import time
from collections import defaultdict
from dataclasses import replace

from bench import compared, data, rows
from bench.filled import Filled
from bench.load import Request, fetch
from bench.population import LONGEST_RUN
from bench.scoring import MAIN_POLICY, THRESHOLDS
from bench.session import expect
from harness import program

UNCHANGED_PULLS = 9
IPRANGE_RUNS = 3
TURNS, TURN_SECONDS = 9, 1


def first_start(irdb: Filled) -> None:
    """Checks and records the start that built the lists, and says what is in the database."""
    compared.expect_whole(irdb, irdb.first_pull)
    for policy in THRESHOLDS.keys() - {MAIN_POLICY}:
        irdb.expect_list(policy, fetch(irdb.pull(policy)))
    irdb.record("start.building", irdb.first_pull.seconds)
    irdb.record("start.building.memory", irdb.first_peak)

    now, population = time.time(), irdb.population
    irdb.record("first_bytes", irdb.first_bytes / len(population.addresses))
    irdb.record("addresses", len(population.addresses))
    irdb.record("reports", irdb.stored())
    irdb.record("entries", irdb.first_pull.body.count(b"\n"))
    irdb.record("outdated", rows.count_outdated(population, now))
    irdb.record("leaving", sum(leaves > now for leaves in irdb.expected.leaving.values()) / LONGEST_RUN)


def restarts(irdb: Filled, rounds: int) -> None:
    times = []
    for _ in range(rounds):
        pulled = irdb.restart()
        compared.expect_whole(irdb, pulled)
        times.append(pulled.seconds)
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


def checks(irdb: Filled) -> None:
    connections = compared.checks(irdb, "check", irdb.check(), irdb.population.addresses).connections
    if irdb.name == "aged":
        _beside_cheap_routes(irdb, connections)
    # Only a fresh list stays the same for long enough.
    if irdb.name == "fresh":
        pull = irdb.pull()
        headers = {**pull.headers, "If-None-Match": fetch(pull).headers["ETag"]}
        conditional = replace(pull, headers=headers, status=304, hit="^$")
        irdb.load("not_modified", conditional, connections, irdb.session.seconds)


def _beside_cheap_routes(irdb: Filled, connections: int) -> None:
    """They take turns, because the machine's speed changes by more than the difference between them."""
    port, visitor = irdb.api.port, {**irdb.pull().headers, "X-Forwarded-For": data.UNREPORTED}
    cheap = {
        "forward_auth": Request(port, "/api/v1/forward-auth", visitor, status=204, hit="^$"),
        "no_route": Request(port, "/nothing", status=404, hit='"error"'),
        "healthz": Request(port, "/healthz", hit='"db":"ok"'),
    }
    staying = [address for address in irdb.population.addresses if address in irdb.expected.staying]
    rates: dict[str, list[float]] = defaultdict(list)
    for turn in range(TURNS):
        # None that has been checked before, so that no answer is remembered.
        unchecked = staying[compared.CHECKED_ADDRESSES // 2 :][turn::TURNS] or staying
        file = compared.file_of_checks(irdb, unchecked)
        rates["check"].append(irdb.load("in_turn.check", irdb.check(), connections, TURN_SECONDS, file).rate)
        for name, request in cheap.items():
            rates[name].append(irdb.load(f"in_turn.{name}", request, connections, TURN_SECONDS).rate)
    irdb.record("check.in_turns", statistics.mean(rates["check"]))
    irdb.record("cheapest", max(statistics.mean(rates[name]) for name in cheap))
