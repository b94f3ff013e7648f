"""The work that both products do: single reports, batches, pulls and checks."""

import itertools
import statistics
import time
from collections.abc import Callable
from pathlib import Path

from bench import data
from bench.crowdsec import CrowdSec
from bench.load import Load, Reply, Request, fetch
from bench.product import Product
from bench.session import Session, expect

BATCH = 1_000
CONNECTION_COUNTS = (1, 4, 16, 64, 256)
TRIAL_SECONDS = 1
# CrowdSec's fill is timed in the middle of each of so many stages, for this share of the stage.
STAGES, TIMED_SHARE = 10, 0.2
# Half of them listed. The checks go through them in turn.
CHECKED_ADDRESSES = 100_000


def single_reports(session: Session, make: Callable[[], Product], counts: tuple[int, ...]) -> None:
    """A short trial at each connection count, then a longer run at the best one, each on an empty database."""
    trials = []
    for connections in counts:
        with make() as product:
            trials.append(product.load_reports(f"single.at{connections}", product.report(), connections, TRIAL_SECONDS))
    best = max(trials, key=lambda trial: trial.rate)
    with make() as product:
        last = product.load_reports("single", product.report(), best.connections, 2 * session.seconds)
    product.record("single.connections", best.connections)
    crowded = [load for load in [*trials, last] if load.connections == 256]
    product.record("single.failed", sum(load.failed for load in crowded))


def fill(product: Product, count: int, name: str = "fill") -> None:
    """Fills an empty database with `count` addresses, one batch after another."""
    addresses = data.addresses(count)
    _send_batches(product, name, addresses)
    product.expected.staying.update(addresses)


def sampled_fill(peer: CrowdSec, count: int) -> None:
    """Gives the rate of `fill`, which at a million would take CrowdSec a third of the whole run."""
    addresses, stage = data.addresses(count), count // STAGES
    timed = max(round(stage * TIMED_SHARE / BATCH), 1) * BATCH
    done, times = 0, []
    for start in range((stage - timed) // 2, count, stage):
        peer.insert(addresses[done:start])
        done = start + timed
        times.append(_time_batches(peer, addresses[start:done]))
    peer.insert(addresses[done:])
    peer.expected.staying.update(addresses)
    expect(peer.stored() == count, f"CrowdSec was given {count} bans and stored {peer.stored()}")
    peer.record("fill", timed * STAGES / sum(times), f"by stage {[round(timed / each) for each in times]}")


def rates(product: Product, batches: int) -> None:
    """Of single reports and of batches, for new addresses on top of a full database."""
    load = product.load_reports("rate", product.report(), product.report_connections, product.session.seconds)
    product.record("rate.failed", load.failed)
    _send_batches(product, "batches", product.newcomers(batches * BATCH))


def _time_batches(product: Product, addresses: list[str]) -> float:
    started = time.perf_counter()
    for start in range(0, len(addresses), BATCH):
        product.send_batch(start, addresses[start : start + BATCH])
    return time.perf_counter() - started


def _send_batches(product: Product, name: str, addresses: list[str]) -> None:
    before, cpu = product.stored(), product.cpu_seconds()
    took, sent = _time_batches(product, addresses), time.perf_counter()
    expect(product.is_listed(addresses[-1]), f"{product.name} does not list the last address of its last batch")
    if product.keeps_lists:
        took += time.perf_counter() - sent
    product.settle()
    cost = (product.cpu_seconds() - cpu) / len(addresses)
    stored = product.stored() - before
    expect(stored == len(addresses), f"{product.name} accepted {len(addresses)} reports and stored {stored}")
    product.record(name, len(addresses) / took, f"{cost * 1e6:.1f} µs of CPU a report")


def expect_whole(product: Product, pulled: Reply) -> None:
    product.expected.check(f"{product.name}'s list", product.entries(pulled), pulled.asked, pulled.answered)


def pulls_after(product: Product, name: str, change: Callable[[str], object], rounds: int) -> Reply:
    """Each round has `change` list one more address, and pulls at once. Returns the last pull."""
    times = []
    for _ in range(rounds):
        change(*product.newcomers(1))
        pulled = fetch(product.pull())
        expect_whole(product, pulled)
        times.append(pulled.seconds)
    product.record(f"pull.{name}", statistics.median(times), [round(each, 3) for each in times])
    return pulled


def pulls(product: Product, rounds: int, repeats: int) -> Reply:
    """After a report, and then `repeats` times with nothing reported. Returns the last pull."""
    checked = pulls_after(product, "reported", lambda address: fetch(product.report(address)), rounds)
    again = [fetch(product.pull()) for _ in range(repeats)]
    for before, pulled in itertools.pairwise([checked, *again]):
        if pulled.body != before.body:
            expect_whole(product, pulled)
    product.record("pull.unchanged", statistics.median(pulled.seconds for pulled in again))
    product.record("pull.bytes", len(checked.body))
    return again[-1]


def file_of_checks(product: Product, listed: list[str]) -> Path:
    file = product.folder / "checked.txt"
    file.write_bytes(data.lines(each for address in listed for each in (address, data.neighbour(address))))
    return file


def checks(product: Product, name: str, request: Request, addresses: list[str]) -> Load:
    """Checks listed `addresses` and their neighbours in turn, at the best connection count."""
    staying = (address for address in addresses if address in product.expected.staying)
    listed = list(itertools.islice(staying, CHECKED_ADDRESSES // 2))
    for address in listed[:3]:
        expect(product.is_listed(address), f"{product.name} does not list {address}")
        expect(not product.is_listed(data.neighbour(address)), f"{product.name} lists the address after {address}")
    file = file_of_checks(product, listed)

    def measure(name: str, connections: int, seconds: int) -> Load:
        load = product.load(name, request, connections, seconds, file)
        is_even = abs(load.hits - load.misses) <= load.connections + load.failed + 1
        expect(is_even, f"half are listed, but {product.name} found {load.hits} and not {load.misses}")
        return load

    trials = [measure(f"{name}.at{count}", count, TRIAL_SECONDS) for count in product.check_connections]
    best = max(trials, key=lambda trial: trial.rate)
    last = measure(name, best.connections, product.session.seconds)
    expect(last.succeeded, f"{product.name} answered no check in {last.seconds:.0f} s")
    product.record(f"{name}.failed", sum(load.failed for load in [*trials, last]))
    return last
