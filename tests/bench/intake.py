"""How fast both products take reports, singly and in batches."""

import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass

from bench import data
from bench.crowdsec import CrowdSec
from bench.load import Load, fetch, mean_rate, run_wrk
from bench.product import Product
from bench.session import Session, expect
from bench.turns import TRIAL_SECONDS, TURN_SECONDS, take_turns_without_rest

BATCH = 1_000
CONNECTION_COUNTS = (1, 4, 16, 64, 256)
# A fill has so many turns. CrowdSec is timed for this share of each, or it would take a third of the whole run.
STAGES, TIMED_SHARE = 10, 0.2
# In each turn on a full database.
BATCHES, PEER_BATCHES = 15, 4


@dataclass(frozen=True)
class Timed:
    reports: int
    seconds: float


def single_reports(session: Session, makers: Sequence[Callable[[], Product]], counts: tuple[int, ...]) -> None:
    """A short trial at each connection count, then a longer run at the best one, each on an empty database."""
    trials = [[_trial(make, connections) for connections in counts] for make in makers]
    with ExitStack() as servers:
        products = {servers.enter_context(make()): own for make, own in zip(makers, trials, strict=True)}
        best = {product: max(own, key=lambda trial: trial.rate).connections for product, own in products.items()}
        loads = _report_in_turns("single", best, 2 * session.seconds)
    for product, own in products.items():
        product.record("single.connections", best[product])
        product.record("single.failed", sum(load.failed for load in own + loads[product] if load.connections == 256))


def _trial(make: Callable[[], Product], connections: int) -> Load:
    with make() as product:
        return product.load_reports(f"single.at{connections}", product.report(), connections, TRIAL_SECONDS)


def _report_in_turns(name: str, connections: Mapping[Product, int], turns: int) -> dict[Product, list[Load]]:
    before = {product: (product.stored(), product.cpu_seconds()) for product in connections}
    loads = take_turns_without_rest(
        connections, turns, lambda product, _: run_wrk(product.report(), connections[product], TURN_SECONDS)
    )
    for product, own in loads.items():
        stored, cpu = before[product]
        product.expected.admits_wrk = True
        product.settle()
        product.expect_stored(stored, *own)
        cost = (product.cpu_seconds() - cpu) / max(sum(load.succeeded for load in own), 1)
        product.record(name, mean_rate(own), _remark([load.rate for load in own], cost))
    return loads


def fill(products: Sequence[Product], count: int, name: str = "fill", stages: int = STAGES) -> None:
    """Fills empty databases with `count` addresses, one batch after another."""
    addresses = data.addresses(count)
    _send_in_turns(name, dict.fromkeys(products, addresses), stages, _time_stage)
    for product in products:
        product.expected.staying.update(addresses)


def rates(products: Sequence[Product], seconds: int) -> None:
    """Of single reports and of batches, for new addresses on top of a full database."""
    loads = _report_in_turns("rate", {product: product.report_connections for product in products}, 2 * seconds)
    for product, own in loads.items():
        product.record("rate.failed", sum(load.failed for load in own))
    batches = {product: BATCHES if product.keeps_lists else PEER_BATCHES for product in products}
    newcomers = {product: product.newcomers(seconds * each * BATCH) for product, each in batches.items()}
    _send_in_turns("batches", newcomers, seconds, _time_batches)


def _send_in_turns(
    name: str, addresses: Mapping[Product, list[str]], turns: int, send: Callable[[Product, list[str]], Timed]
) -> None:
    def one_turn(product: Product, turn: int) -> Timed:
        share = len(addresses[product]) // turns
        timed = send(product, addresses[product][turn * share : (turn + 1) * share])
        if turn < turns - 1:
            return timed
        sent = time.perf_counter()
        is_listed = product.is_listed(addresses[product][-1])
        expect(is_listed, f"{product.name} does not list the last address of its last batch")
        return Timed(timed.reports, timed.seconds + time.perf_counter() - sent) if product.keeps_lists else timed

    before = {product: (product.stored(), product.cpu_seconds()) for product in addresses}
    for product, own in take_turns_without_rest(addresses, turns, one_turn).items():
        (stored, cpu), count = before[product], len(addresses[product])
        product.settle()
        added = product.stored() - stored
        expect(added == count, f"{product.name} accepted {count} reports and stored {added}")
        reports, seconds = sum(each.reports for each in own), sum(each.seconds for each in own)
        cost = (product.cpu_seconds() - cpu) / reports
        product.record(name, reports / seconds, _remark([each.reports / each.seconds for each in own], cost))


def _time_batches(product: Product, addresses: list[str]) -> Timed:
    batches = [addresses[start : start + BATCH] for start in range(0, len(addresses), BATCH)]
    requests = [product.batch(batch) for batch in batches]
    started = time.perf_counter()
    replies = [fetch(request) for request in requests]
    seconds = time.perf_counter() - started
    for batch, reply in zip(batches, replies, strict=True):
        product.expect_accepted(len(batch), reply)
    return Timed(len(addresses), seconds)


def _time_stage(product: Product, addresses: list[str]) -> Timed:
    if not isinstance(product, CrowdSec):
        return _time_batches(product, addresses)
    count = max(round(len(addresses) * TIMED_SHARE / BATCH), 1) * BATCH
    start = (len(addresses) - count) // 2
    product.insert(addresses[:start])
    timed = _time_batches(product, addresses[start : start + count])
    product.insert(addresses[start + count :])
    return timed


def _remark(rates: list[float], cpu_seconds: float) -> str:
    return f"by turn {[round(rate) for rate in rates]}, {cpu_seconds * 1e6:,.1f} µs of CPU a report"
