"""What one costly client, prefix or policy does to the server, and to those who share it."""

import asyncio
import statistics
from collections.abc import Awaitable
from contextlib import closing, suppress
from typing import TypeVar

from bench import streams
from bench.databases import Filled
from bench.load import Refused, Reply, fetch
from bench.scoring import AGREEING_POLICY, CURVES, MAIN_POLICY, THRESHOLDS
from bench.session import expect

CROWDED_PREFIX, PREFIX_ADDRESSES, PREFIX_ROUNDS = "2001:db8:ffff:1:", 300_000, 25
LIMITED_PULLS, LIMIT_STEP = 120, 500
CONSUMERS, CONSUMER_LIMIT, PULLS_PER_SECOND, REPORTS_PER_SECOND = 100, 50_000, 10, 20
EDITED_POLICY = "strict"
BYSTANDER_PAUSE = 0.05

T = TypeVar("T")


def crowded_prefix(irdb: Filled) -> None:
    """Each check follows a report of its address, as during an attack, so that no answer is remembered."""
    count = irdb.session.scaled(PREFIX_ADDRESSES)
    crowd = [f"{CROWDED_PREFIX}1:1:{host >> 16:x}:{host & 0xFFFF:x}" for host in range(1 << 16, (1 << 16) + count)]
    irdb.report_each(crowd[:1], "witness")
    irdb.report_each(crowd[1:])
    listed = irdb.population.expected(AGREEING_POLICY).staying - set(irdb.population.feed())
    ordinary = [address for address in irdb.population.addresses if address in listed]
    irdb.settle()

    async def timed(connection: streams.Connection, address: str) -> float:
        await connection.send(irdb.report(address))
        reply = await connection.send(irdb.check(address, AGREEING_POLICY))
        expect(reply.json()["listed"], f"a check of {address} got {reply.json()}")
        return reply.seconds

    async def rounds() -> list[float]:
        with closing(streams.Connection()) as connection:
            return [await timed(connection, side[it]) for it in range(PREFIX_ROUNDS) for side in (crowd, ordinary)]

    times = streams.run(rounds())
    irdb.record(statistics.median(times[::2]), f"the slowest took {max(times[::2]):.4f}")
    irdb.session.record("baseline", statistics.median(times[1::2]))


def _beside_bystander(irdb: Filled, policy: str, work: Awaitable[T]) -> T:
    """Records the slowest pull of a consumer that keeps pulling this policy's list until `work` is done."""

    async def pull_throughout() -> tuple[list[Reply], T]:
        working, pulls = asyncio.ensure_future(work), list[Reply]()
        while not working.done():
            await asyncio.sleep(BYSTANDER_PAUSE)
            pulls.append(await streams.send(irdb.pull(policy)))
        return pulls, working.result()

    fetch(irdb.pull(policy))
    pulls, result = streams.run(pull_throughout())
    slowest = max(pulls, key=lambda pulled: pulled.seconds)
    irdb.expect_list(policy, slowest)
    irdb.record(slowest.seconds, f"of {len(pulls)} pulls")
    return result


def _expect_limited(irdb: Filled, pulled: Reply, limit: int) -> None:
    entries = irdb.entries(pulled)
    expect(len(set(entries)) == len(entries) == limit, f"a pull of {limit} entries has {len(entries)}")
    unlisted = [it for it in entries if it not in irdb.expected.staying and it not in irdb.expected.leaving]
    expect(not unlisted, f"a limited pull has {unlisted[:3]}, which the list has not")


def many_limits(irdb: Filled) -> None:
    """The server may refuse some of the greedy token's pulls, but none of the bystander's."""
    answered: dict[int, Reply] = {}

    async def pull(limit: int) -> None:
        with suppress(Refused):
            answered[limit] = await streams.send(irdb.pull(query=f"?limit={limit}"))

    async def all_at_once() -> None:
        await asyncio.gather(*(pull(irdb.session.scaled(LIMIT_STEP) * (it + 1)) for it in range(LIMITED_PULLS)))

    _beside_bystander(irdb, AGREEING_POLICY, all_at_once())
    expect(answered, "every pull with a limit was refused")
    for limit, pulled in answered.items():
        _expect_limited(irdb, pulled, limit)


def aggregated_pulls(irdb: Filled) -> None:
    """Reports come faster than pulls, so each consumer finds a changed list. No two addresses can be merged."""
    callers, limit = streams.add_consumers(irdb, CONSUMERS), irdb.session.scaled(CONSUMER_LIMIT)
    addresses = irdb.newcomers(CONSUMERS * REPORTS_PER_SECOND // PULLS_PER_SECOND)

    async def pull(number: int, caller: str) -> Reply:
        await asyncio.sleep(number / PULLS_PER_SECOND)
        return await streams.send(irdb.pull(caller, f"?aggregate=true&limit={limit}"))

    async def beside_reports() -> list[Reply]:
        pulls = asyncio.gather(*(pull(number, caller) for number, caller in enumerate(callers)))
        return (await asyncio.gather(pulls, streams.report_steadily(irdb, addresses, REPORTS_PER_SECOND)))[0]

    irdb.settle()
    before, pulls = irdb.cpu_seconds(), streams.run(beside_reports())
    irdb.settle()
    irdb.record(irdb.cpu_seconds() - before, f"the slowest pull took {max(it.seconds for it in pulls):.3f}")
    for pulled in pulls:
        _expect_limited(irdb, pulled, limit)


def threshold_edit(irdb: Filled) -> None:
    """Gives the strictest policy the main one's thresholds, after which their lists must be the same."""
    edit = irdb.edit_of("/policies", EDITED_POLICY, thresholds=dict.fromkeys(CURVES, THRESHOLDS[MAIN_POLICY]))

    async def edit_and_pull() -> Reply:
        await streams.send(edit)
        return await streams.send(irdb.pull(EDITED_POLICY))

    irdb.expect_list(EDITED_POLICY, _beside_bystander(irdb, MAIN_POLICY, edit_and_pull()), irdb.expected)
    irdb.settle()
    irdb.session.record("memory", irdb.peak_memory())
