"""How IRDB serves its lists: after a start, after a report and to checks, and in how much memory."""

import statistics

from bench import data, intake
from bench.crowdsec import beside_crowdsec
from bench.databases import AGED, Filled
from bench.load import Load, Request, fetch, mean_rate, run_wrk
from bench.scoring import THRESHOLDS
from bench.session import expect, say

STARTS = 3
# One of CrowdSec's takes a third of a minute.
PULLS, PEER_PULLS = 5, 1
CHECK_TURNS, CHECK_CONNECTIONS = 10, 64
MEMORY_TURNS = 3


def _start_time(irdb: Filled) -> float:
    pulls = [irdb.serve() for _ in range(STARTS)]
    for pulled in pulls:
        irdb.expect_whole(pulled)
    say(f"The starts took {[round(pulled.seconds, 3) for pulled in pulls]}")
    return statistics.median(pulled.seconds for pulled in pulls)


def starts(irdb: Filled) -> None:
    irdb.record(_start_time(irdb))


def pull_after_report(irdb: Filled) -> None:
    with beside_crowdsec(irdb) as products:
        for product in products:
            product.cache_database()
            times = []
            for _ in range(PULLS if product is irdb else PEER_PULLS):
                fetch(product.report(*product.newcomers(1)))
                pulled = fetch(product.pull())
                product.expect_whole(pulled)
                times.append(pulled.seconds)
            product.record(statistics.median(times), [round(each, 3) for each in times])


def _turn_of_checks(irdb: Filled, turn: int) -> Load:
    """Listed addresses and their unlisted neighbours. No other turn has the same, so no answer is remembered."""
    listed = (it for it in irdb.population.addresses[turn::CHECK_TURNS] if it in irdb.expected.staying)
    file = irdb.folder / "checked.txt"
    file.write_bytes(data.lines(each for address in listed for each in (address, data.neighbour(address))))
    irdb.cache_database()
    load = run_wrk(irdb.check(), CHECK_CONNECTIONS, file)
    is_even = abs(load.hits - load.misses) <= CHECK_CONNECTIONS + 1
    expect(load.succeeded and is_even, f"half are listed, but checks found {load.hits} and not {load.misses}")
    return load


def checks(irdb: Filled) -> None:
    port, visitor = irdb.api.port, {**irdb.pull().headers, "X-Forwarded-For": data.UNREPORTED}
    cheap = [
        Request(port, "/api/v1/forward-auth", visitor, status=204, hit="^$"),
        Request(port, "/nothing", status=404, hit='"error"'),
        Request(port, "/healthz", hit='"db":"ok"'),
    ]
    turns = [
        [_turn_of_checks(irdb, turn), *(run_wrk(request, CHECK_CONNECTIONS) for request in cheap)]
        for turn in range(CHECK_TURNS)
    ]
    own, *others = map(mean_rate, zip(*turns, strict=True))
    irdb.record(own)
    irdb.session.record("baseline", max(others), {it.path: round(rate) for it, rate in zip(cheap, others, strict=True)})


def _everyday_peak(irdb: Filled) -> float:
    for policy in THRESHOLDS:
        irdb.expect_list(policy, fetch(irdb.pull(policy)))
    irdb.expected.admits_wrk = True
    for turn in range(MEMORY_TURNS):
        _turn_of_checks(irdb, turn)
        intake.turn_of_reports(irdb)
        intake.turn_of_batches(irdb)
    irdb.expect_whole(fetch(irdb.pull()))
    return irdb.peak_memory()


def memory(irdb: Filled) -> None:
    irdb.record(_everyday_peak(irdb))


def tenfold(irdb: Filled) -> None:
    irdb.record(_start_time(irdb))
    irdb.session.record("memory", _everyday_peak(irdb))
    irdb.api.stop()
    with Filled(irdb.session, AGED) as million:
        irdb.session.record("baseline", _start_time(million))
