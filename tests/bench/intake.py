"""How fast both products take reports for new addresses, singly and in batches, on top of a full database."""

import signal
import time
from collections.abc import Callable, Sequence
from typing import TypeVar

from bench import data
from bench.crowdsec import beside_crowdsec
from bench.databases import Filled
from bench.load import Load, fetch, mean_rate, run_wrk
from bench.product import Product
from bench.session import expect

BATCH = 1_000
SINGLE_TURNS, BATCH_TURNS = 8, 5

T = TypeVar("T")


def _take_turns(products: Sequence[Product], turns: int, work: Callable[[Product], T]) -> dict[Product, list[T]]:
    """A shared machine's speed changes within seconds. Outside its turns a server is suspended, and can do no work."""
    results: dict[Product, list[T]] = {product: [] for product in products}
    for product in products:
        product.send_signal(signal.SIGSTOP)
    for product in [*products] * turns:
        product.cache_database()
        product.send_signal(signal.SIGCONT)
        results[product].append(work(product))
        product.send_signal(signal.SIGSTOP)
    for product in products:
        product.send_signal(signal.SIGCONT)
    return results


def turn_of_reports(product: Product) -> Load:
    return run_wrk(product.report(), product.report_connections)


def turn_of_batches(product: Product) -> float:
    """The seconds until its list has them all. The bodies are made beforehand."""
    addresses = product.newcomers(product.batches_in_a_turn * product.session.scaled(BATCH))
    requests = [product.batch(batch) for batch in data.chunks(addresses, product.session.scaled(BATCH))]
    started = time.perf_counter()
    for request in requests:
        fetch(request)
    product.catch_up(addresses[-1])
    return time.perf_counter() - started


def single_reports(irdb: Filled) -> None:
    with beside_crowdsec(irdb) as products:
        before = {product: product.stored() for product in products}
        for product, loads in _take_turns(products, SINGLE_TURNS, turn_of_reports).items():
            product.settle()
            accepted, added = sum(load.succeeded for load in loads), product.stored() - before[product]
            # The requests that were under way at a turn's end may be rows too.
            most = accepted + SINGLE_TURNS * product.report_connections
            expect(0 < accepted <= added <= most, f"{product.folder.name} accepted {accepted} and stored {added}")
            product.record(mean_rate(loads), f"by turn {[round(mean_rate([load])) for load in loads]}")


def batches(irdb: Filled) -> None:
    with beside_crowdsec(irdb) as products:
        before = {product: product.stored() for product in products}
        for product, times in _take_turns(products, BATCH_TURNS, turn_of_batches).items():
            each, added = product.batches_in_a_turn * irdb.session.scaled(BATCH), product.stored() - before[product]
            expect(added == each * BATCH_TURNS, f"{product.folder.name} stored {added} of {each * BATCH_TURNS}")
            product.record(added / sum(times), f"by turn {[round(each / seconds) for seconds in times]}")
    irdb.expect_whole(fetch(irdb.pull()))
