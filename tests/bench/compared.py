"""How both products serve their lists: pulls and checks."""

import itertools
import statistics
from collections.abc import Callable
from pathlib import Path

from bench import data
from bench.load import Load, Reply, Request, fetch
from bench.product import Product
from bench.session import expect
from bench.turns import TRIAL_SECONDS

# Half of them listed. The checks go through them in turn.
CHECKED_ADDRESSES = 100_000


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


def expect_half_listed(product: Product, load: Load) -> None:
    is_even = abs(load.hits - load.misses) <= load.connections + load.failed + 1
    expect(is_even, f"half are listed, but {product.name} found {load.hits} and not {load.misses}")


def file_for_trials(product: Product, addresses: list[str]) -> Path:
    """The first of `addresses` that are listed, with their neighbours. A few are checked one by one."""
    staying = (address for address in addresses if address in product.expected.staying)
    listed = list(itertools.islice(staying, CHECKED_ADDRESSES // 2))
    for address in listed[:3]:
        expect(product.is_listed(address), f"{product.name} does not list {address}")
        expect(not product.is_listed(data.neighbour(address)), f"{product.name} lists the address after {address}")
    return file_of_checks(product, listed)


def check_trials(product: Product, name: str, request: Request, file: Path) -> list[Load]:
    """One at each connection count, the fastest first."""
    trials = [product.load(f"{name}.at{it}", request, it, TRIAL_SECONDS, file) for it in product.check_connections]
    for trial in trials:
        expect_half_listed(product, trial)
    return sorted(trials, key=lambda trial: -trial.rate)


def checks(product: Product, name: str, request: Request, addresses: list[str]) -> None:
    """The trials, and then the same addresses for longer at the best connection count."""
    file = file_for_trials(product, addresses)
    trials = check_trials(product, name, request, file)
    last = product.load(name, request, trials[0].connections, product.session.seconds, file)
    expect(last.succeeded, f"{product.name} answered no check in {last.seconds:.0f} s")
    expect_half_listed(product, last)
    product.record(f"{name}.failed", sum(load.failed for load in [*trials, last]))
